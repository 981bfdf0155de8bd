//! Slow liquid crystal, bands and mixed light.

mod bands;
mod calibration;
mod cells;
mod fixtures;
mod mixes;
mod motion;
