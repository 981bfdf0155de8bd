//! From readings of a real rig to its profile's optics and cell curves.
//!
//! The rig shows a list of [`Patch`]es, each a flat field: one emitter through one kind of cell, or
//! one step of a cell's ramp under all of the light. Light adds, so each reading is a known sum of
//! the unknowns, and [`solve`] undoes the sums.

mod datasheet;
mod lightbox;
mod patches;
mod readings;
mod response;
mod solve;
mod store;

pub use datasheet::{Chromaticity, from_datasheets};
pub use lightbox::Lightbox;
pub use patches::{Patch, Patches};
pub use readings::{Readings, parse_typed};
pub use response::Times;
pub use solve::{Calibration, implausible, solve};
pub use store::{Destination, Keys, keep_aside};
