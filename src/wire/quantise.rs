//! From 8-bit codes to a link's fewer bits.
//!
//! The dither is ordered: a cell's threshold depends on its pixel's place alone. A still picture
//! therefore stays still, and a change in one place sends nothing for any other.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::simd::vectorised;

/// The bits of the three cells that share a link pixel.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum PixelFormat {
    Rgb565,
    Rgb666,
    Rgb888,
}

impl PixelFormat {
    pub fn bits(self) -> [u8; 3] {
        match self {
            Self::Rgb565 => [5, 6, 5],
            Self::Rgb666 => [6, 6, 6],
            Self::Rgb888 => [8, 8, 8],
        }
    }
}

const BAYER: [[u8; 4]; 4] = [[0, 8, 2, 10], [12, 4, 14, 6], [3, 11, 1, 9], [15, 7, 13, 5]];

/// Tables as long as a row, so that the loop over it is plain vector arithmetic.
#[derive(Clone)]
pub struct Quantiser {
    /// The distance between two of each cell's levels, once they are in a byte's top bits.
    steps: Vec<u8>,
    /// Each cell's highest level.
    tops: Vec<u8>,
    thresholds: [Vec<u8>; 4],
}

impl Quantiser {
    pub fn new(format: PixelFormat, cells: usize, cells_a_pixel: usize, dither: bool) -> Self {
        let bits = (0..cells).map(|i| format.bits()[i % 3]);
        let threshold = |row: [u8; 4], cell: usize| match dither {
            true => row[cell / cells_a_pixel % 4] * 16 + 7,
            false => 127,
        };
        Self {
            steps: bits.clone().map(|bits| 1 << (8 - bits)).collect(),
            tops: bits.map(|bits| u8::MAX >> (8 - bits)).collect(),
            thresholds: BAYER.map(|row| (0..cells).map(|cell| threshold(row, cell)).collect()),
        }
    }

    /// Leaves each cell of pixel row `y` at one of its levels, in the top bits of its byte.
    pub fn apply(&self, y: usize, cells: &mut [u8]) {
        let tables = self.tops.iter().zip(&self.steps).zip(&self.thresholds[y % 4]);
        vectorised(|| {
            for (cell, ((&top, &step), &threshold)) in cells.iter_mut().zip(tables) {
                let scaled = u16::from(*cell) * u16::from(top) + u16::from(threshold);
                // This is `scaled / 255`, in steps that NEON has for 16-bit lanes.
                let level = (scaled + 1 + (scaled >> 8)) >> 8;
                *cell = (level as u8).wrapping_mul(step);
            }
        });
    }
}
