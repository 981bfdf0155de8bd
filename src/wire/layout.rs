//! Where each of a pixel's cells lies on the glass.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::frame::{Cells, Size};
use crate::simd::vectorised;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Arrangement {
    /// Side by side.
    #[default]
    Stripe,
    /// Two over two.
    Quad,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Layout {
    pub cells: Cells,
    /// For each place on the glass, left to right and then down, the core's cell that lies there.
    order: [usize; 4],
    arrangement: Arrangement,
}

impl Layout {
    /// From the cells' letters in the glass's order; `None` if they are no set of cells we know.
    pub fn new(letters: &str, arrangement: Arrangement) -> Option<Self> {
        let cells = [Cells::Rgb, Cells::Rgbw, Cells::W].into_iter().find(|cells| {
            letters.len() == cells.count() && cells.name().chars().all(|c| letters.contains(c))
        })?;
        let mut order = [0, 1, 2, 3];
        for (place, letter) in letters.chars().enumerate() {
            order[place] = cells.name().find(letter)?;
        }
        let fits = arrangement == Arrangement::Stripe || cells == Cells::Rgbw;
        fits.then_some(Self { cells, order, arrangement })
    }

    /// The core's own order.
    pub fn plain(cells: Cells) -> Self {
        Self { cells, order: [0, 1, 2, 3], arrangement: Arrangement::Stripe }
    }

    /// Rows of cells in one row of pixels.
    pub fn rows(&self) -> usize {
        if self.arrangement == Arrangement::Quad { 2 } else { 1 }
    }

    /// Cells across one pixel.
    pub fn columns(&self) -> usize {
        self.cells.count() / self.rows()
    }

    /// The glass of a panel of `pixels`, counted in cells.
    pub fn glass(&self, pixels: Size) -> Size {
        Size::new(pixels.width * self.columns(), pixels.height * self.rows())
    }

    /// Whether the core's rows are the glass's rows as they stand.
    pub fn is_plain(&self) -> bool {
        self.rows() == 1 && self.order == [0, 1, 2, 3]
    }

    /// Whether the cell at this place on the glass is the W of four.
    pub fn is_white(&self, row: usize, column: usize) -> bool {
        self.order[row % self.rows() * self.columns() + column % self.columns()] == 3
    }

    /// Writes the `part`th row of cells of a row of `pixels`.
    pub fn arrange(&self, pixels: &[u8], part: usize, line: &mut [u8]) {
        let order = &self.order[part * self.columns()..][..self.columns()];
        match (self.cells.count(), order) {
            (4, &[a, b, c, d]) => pick::<4, 4>(pixels, [a, b, c, d], line),
            (4, &[a, b]) => pick::<4, 2>(pixels, [a, b], line),
            (3, &[a, b, c]) => pick::<3, 3>(pixels, [a, b, c], line),
            _ => line[..pixels.len()].copy_from_slice(pixels),
        }
    }
}

/// Shifts in place of indexing, so that the compiler can vectorise any order.
fn pick<const FROM: usize, const TO: usize>(pixels: &[u8], order: [usize; TO], line: &mut [u8]) {
    vectorised(|| {
        for (pixel, out) in pixels.as_chunks::<FROM>().0.iter().zip(line.as_chunks_mut::<TO>().0) {
            let word = pixel.iter().rev().fold(0, |word, &cell| word << 8 | u32::from(cell));
            *out = order.map(|cell| (word >> (8 * cell)) as u8);
        }
    });
}
