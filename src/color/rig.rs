//! A display as the colour methods see it: cells, emitters and sub-frames.

use crate::frame::{Cells, Light};

/// CIE 1931 XYZ, in cd/m² unless said otherwise.
pub type Xyz = [f64; 3];

#[derive(Debug, Clone, PartialEq)]
pub struct Rig {
    pub cells: Cells,
    pub emitters: Vec<Emitter>,
    pub subframes: usize,
    /// The most light that each emitter can give in each sub-frame.
    pub full_light: Light,
    pub response: Response,
    /// The W cell lies left of the RGB cells, so `pair` must mirror its two pixels.
    pub white_cell_first: bool,
}

/// One colour of backlight, on all the time at full drive.
#[derive(Debug, Clone, PartialEq)]
pub struct Emitter {
    pub name: String,
    pub watts: f64,
    /// Its light through each fully open cell, in the order of [`Cells::name`].
    pub through: Vec<Xyz>,
}

/// How much light a cell passes at each code.
#[derive(Debug, Clone, PartialEq)]
pub struct Response {
    /// One for each cell, in the order of [`Cells::name`].
    pub curves: Vec<Curve>,
    /// What a closed cell passes: 1 ÷ contrast. A cell passes `leak + (1 − leak) × curve`.
    pub leak: f64,
}

/// From 0 at code 0 to 1 at the highest code.
#[derive(Debug, Clone, PartialEq)]
pub enum Curve {
    Gamma(f64),
    /// Rising values at evenly spaced codes, the first 0 and the last 1.
    Measured(Vec<f64>),
}
