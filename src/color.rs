//! Colour: from input pixels to cell codes and light. No I/O and no clock.

mod rig;

pub use rig::{Curve, Emitter, Response, Rig, Xyz};
