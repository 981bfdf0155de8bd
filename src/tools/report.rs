//! What `convert`, `simulate`, `replay` and `compare` write: data files, and pages to look at.

mod budget;
mod chart;
mod chromaticity;
mod compare;
mod contrast;
mod files;
mod leds;
mod measure;
mod page;
mod reach;
mod simulation;
mod slow;
mod timing;
mod tuning;
mod zoom;

pub use budget::budget;
pub use compare::{Entry, compare_page};
#[cfg(feature = "internals")]
pub use contrast::pair_contrast;
pub use files::{Folder, zigzag_lines};
pub use measure::{Errors, Point, Reference, Study};
pub use reach::{Reach, Shares};
pub use simulation::{Run, simulation_page};
pub use slow::uncompensated;
pub use tuning::tuning_page;
