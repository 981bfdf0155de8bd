//! The data that passes between stages: pictures going in, cells and light coming out.

mod bands;
mod cells;
mod picture;
pub mod ring;

pub use bands::in_bands;
pub use cells::{CellFrame, Cells, Light, MAX_EMITTERS, MAX_SUBFRAMES};
pub use picture::{Depth, MAX_PIXELS, MAX_SIDE, Picture, PictureBuf, Size, turn_back};
