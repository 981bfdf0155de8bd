//! The colour core, against formulas, published values and a linear programme for each pixel.

mod adaptive;
mod exact;
pub mod fixtures;
mod model;
mod published;
mod rows;
mod solver;
