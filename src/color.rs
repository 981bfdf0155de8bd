//! Colour: from input pixels to cell codes and light. No I/O and no clock.

mod adaptive;
pub mod algebra;
mod black_body;
pub mod compass;
mod converter;
mod curves;
mod dies;
mod encoder;
mod exact;
pub mod gamut;
pub mod metrics;
mod optics;
mod published;
mod remix;
mod rows;
mod settings;
pub mod slow;
mod space;
mod tables;
mod white_point;
mod zonotope;

pub use black_body::{KELVIN, black_body};
pub use converter::Converter;
#[cfg(feature = "internals")]
pub use converter::Replanned;
#[cfg(feature = "internals")]
pub use curves::Decoder;
pub use optics::{Curve, DIES, DiePower, Emitter, OpticalModel, Response, Xyz};
#[cfg(feature = "internals")]
pub use settings::Arrange;
pub use settings::{Method, Settings, WhiteRule};
pub use space::{D65, Space};
pub use white_point::WhitePoint;
