//! From readings of a real rig to its profile's optics and cell curves.
//!
//! The rig shows a list of [`Patch`]es, each a flat field: one emitter through one kind of cell, or
//! one step of a cell's ramp under all of the light. Light adds, so each reading is a known sum of
//! the unknowns, and [`solve`] undoes the sums. Readings of other patches, as from a monitor's
//! profiling, go to a [`Fit`] instead.

pub mod argyll;
mod datasheet;
mod dies;
mod fit;
mod lightbox;
mod model;
mod numbers;
mod patches;
mod readings;
mod response;
mod samples;
mod solve;
mod store;
mod table;

pub use datasheet::{Chromaticity, from_datasheets};
pub use dies::dies_from_datasheets;
pub use fit::Fit;
pub use lightbox::Lightbox;
pub use numbers::{NOISE, parse_typed};
pub use patches::{Patch, Patches};
pub use readings::Readings;
pub use response::Times;
pub use samples::Measured;
pub use solve::{Calibration, implausible, solve};
pub use store::{Destination, Keys, keep_aside, working_profile};
