//! What a frame becomes: cell codes and light, for each sub-frame.

use super::Size;

pub const MAX_SUBFRAMES: usize = 6;
pub const MAX_EMITTERS: usize = 8;

/// The sub-pixels of one pixel, in the order in which the core writes them, a byte each.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Cells {
    Rgb,
    Rgbw,
    /// A LED with a warm and a cool white.
    Rgbwc,
    /// One cell with no filter.
    W,
}

impl Cells {
    /// One letter a cell.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Rgb => "rgb",
            Self::Rgbw => "rgbw",
            Self::Rgbwc => "rgbwc",
            Self::W => "w",
        }
    }

    pub const fn count(self) -> usize {
        self.name().len()
    }
}

/// `[sub-frame][emitter]`: the share of the emitter's full continuous output, which is
/// drive level × lit time ÷ frame time.
pub type Light = [[f32; MAX_EMITTERS]; MAX_SUBFRAMES];

/// A whole converted frame in ordinary memory.
#[derive(Debug, Clone, PartialEq)]
pub struct CellFrame {
    pub size: Size,
    pub cells: Cells,
    pub subframes: usize,
    /// `[sub-frame][row][column][cell]`, scaled to 255.
    pub codes: Vec<u8>,
    pub light: Light,
}

impl CellFrame {
    /// Closed cells and no light.
    pub fn dark(size: Size, cells: Cells, subframes: usize) -> Self {
        let codes = vec![0; subframes * size.area() * cells.count()];
        Self { size, cells, subframes, codes, light: Light::default() }
    }

    pub fn plane_len(&self) -> usize {
        self.size.area() * self.cells.count()
    }

    /// The codes of one sub-frame.
    pub fn plane(&self, subframe: usize) -> &[u8] {
        &self.codes[subframe * self.plane_len()..][..self.plane_len()]
    }
}
