//! From 8-bit codes to a link's fewer bits.
//!
//! The dither is ordered: a cell's threshold depends on its pixel's place alone. A still picture
//! therefore stays still, and a change in one place sends nothing for any other.
//!
//! Red, green and blue share their pixel's threshold, so that their errors are of brightness more
//! than of colour. W has the opposite one, and takes some of that brightness back.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Layout;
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

/// What rounds to the nearest level.
pub const NO_DITHER: u8 = 127;

/// `(code × top + threshold) ÷ 255` in the top `BITS` bits, with no product that outgrows a byte.
///
/// With `code = high × step + low`, `code × top` is `255 × high + top × low − (step − 1) × high`. The
/// last two terms and the threshold can move the level from `high` by at most one.
#[inline(always)]
pub fn quantise<const BITS: u32>(code: u8, threshold: u8) -> u8 {
    let step = 1u8 << (8 - BITS);
    let (high, low) = (code & step.wrapping_neg(), code & (step - 1));
    let (more, less) = ((low << BITS).wrapping_sub(low), high.wrapping_sub(code >> (8 - BITS)));
    let up = if more.saturating_sub(less) >= !threshold { step } else { 0 };
    let down = if less.saturating_sub(more) > threshold { step } else { 0 };
    high.wrapping_add(up).wrapping_sub(down)
}

const BAYER: [[u8; 4]; 4] = [[0, 8, 2, 10], [12, 4, 14, 6], [3, 11, 1, 9], [15, 7, 13, 5]];

/// Tables as long as a row, so that the loop over it is plain vector arithmetic.
#[derive(Clone)]
pub struct Quantiser {
    /// Every cell has six bits.
    is_even: bool,
    /// The distance between two of each cell's levels, once they are in a byte's top bits.
    steps: Vec<u8>,
    /// Each cell's highest level.
    tops: Vec<u8>,
    /// For each row of glass under four rows of pixels. The first is for a blank before the cells.
    thresholds: Vec<Vec<u8>>,
}

impl Quantiser {
    pub fn new(format: PixelFormat, layout: Layout, cells: usize, dither: bool) -> Self {
        let bits = (0..cells).map(|i| format.bits()[i % 3]);
        let threshold = |row: usize, column: usize| {
            let rank = BAYER[row / layout.rows()][column / layout.columns() % 4];
            match (dither, layout.is_white(row, column)) {
                (false, _) => NO_DITHER,
                (true, false) => rank * 16 + 7,
                (true, true) => (15 - rank) * 16 + 7,
            }
        };
        let row = |row| [0].into_iter().chain((0..cells).map(|x| threshold(row, x))).collect();
        Self {
            is_even: format == PixelFormat::Rgb666,
            steps: bits.clone().map(|bits| 1 << (8 - bits)).collect(),
            tops: bits.map(|bits| u8::MAX >> (8 - bits)).collect(),
            thresholds: (0..4 * layout.rows()).map(row).collect(),
        }
    }

    /// Leaves each cell of a `row` of glass at one of its levels, in the top bits of its byte. The
    /// cells come after `lead` blanks: none or one.
    pub fn apply(&self, row: usize, lead: usize, cells: &mut [u8]) {
        let thresholds = &self.thresholds[row % self.thresholds.len()][1 - lead..];
        if self.is_even {
            return vectorised(|| {
                cells
                    .iter_mut()
                    .zip(thresholds)
                    .for_each(|(cell, &threshold)| *cell = quantise::<6>(*cell, threshold))
            });
        }
        let tables = self.tops.iter().zip(&self.steps).zip(thresholds);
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
