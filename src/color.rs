//! Colour: from input pixels to cell codes and light. No I/O and no clock.

mod adaptive;
mod algebra;
mod converter;
mod curves;
mod exact;
pub mod gamut;
pub mod metrics;
mod published;
mod rig;
mod rows;
mod settings;
mod simd;
mod space;
mod zonotope;

pub use converter::{Converter, Replanned};
pub use rig::{Curve, Emitter, Response, Rig, Xyz};
pub use settings::{Arrange, Method, Settings, WhiteRule};
pub use simd::isa;
pub use space::Space;
