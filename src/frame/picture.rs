//! Pictures as the core reads them: one 32-bit word a pixel.

use std::fmt;

/// The longest side of any picture or panel, in pixels.
pub const MAX_SIDE: usize = 16_384;
/// The most pixels in any picture: a phone's 64-megapixel photo fits, in a quarter of a GiB.
pub const MAX_PIXELS: usize = 65_000_000;

/// A width and a height, in pixels.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub struct Size {
    pub width: usize,
    pub height: usize,
}

impl Size {
    pub const fn new(width: usize, height: usize) -> Self {
        Self { width, height }
    }

    pub const fn area(self) -> usize {
        self.width * self.height
    }

    /// The size after `quarters` quarter turns.
    pub const fn turned(self, quarters: u8) -> Self {
        if quarters % 2 == 1 { Self::new(self.height, self.width) } else { self }
    }

    /// Where a picture's pixel lies once `quarters` clockwise turns have brought it to this size.
    pub const fn turned_point(self, quarters: u8, x: usize, y: usize) -> (usize, usize) {
        match quarters % 4 {
            0 => (x, y),
            1 => (self.width - 1 - y, x),
            2 => (self.width - 1 - x, self.height - 1 - y),
            _ => (y, self.height - 1 - x),
        }
    }
}

impl fmt::Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}x{}", self.width, self.height)
    }
}

/// How a pixel's word is divided. The top bits are ignored.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub enum Depth {
    /// XRGB8888.
    #[default]
    Eight,
    /// XRGB2101010.
    Ten,
}

impl Depth {
    pub const fn bits(self) -> u32 {
        match self {
            Self::Eight => 8,
            Self::Ten => 10,
        }
    }

    /// The largest code of a channel.
    pub const fn max(self) -> u32 {
        (1 << self.bits()) - 1
    }

    /// A pixel's red, green and blue codes.
    pub const fn split(self, pixel: u32) -> [u32; 3] {
        let (bits, max) = (self.bits(), self.max());
        [(pixel >> (2 * bits)) & max, (pixel >> bits) & max, pixel & max]
    }

    pub const fn join(self, [r, g, b]: [u32; 3]) -> u32 {
        (r << (2 * self.bits())) | (g << self.bits()) | b
    }
}

/// A view of pixels that live elsewhere, often in a mapping.
#[derive(Debug, Clone, Copy)]
pub struct Picture<'a> {
    pub pixels: &'a [u32],
    pub size: Size,
    /// Words from one row to the next.
    pub stride: usize,
    pub depth: Depth,
}

impl<'a> Picture<'a> {
    pub fn row(&self, y: usize) -> &'a [u32] {
        &self.pixels[y * self.stride..][..self.size.width]
    }

    pub fn to_buf(self) -> PictureBuf {
        let pixels = (0..self.size.height).flat_map(|y| self.row(y)).copied().collect();
        PictureBuf { pixels, size: self.size, depth: self.depth }
    }
}

/// A picture that owns its pixels, with no gap between rows.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct PictureBuf {
    pub pixels: Vec<u32>,
    pub size: Size,
    pub depth: Depth,
}

impl PictureBuf {
    /// An 8-bit picture whose pixel at (x, y) is `rgb(x, y)`.
    pub fn from_fn(size: Size, mut rgb: impl FnMut(usize, usize) -> [u8; 3]) -> Self {
        let pixel = |i| Depth::Eight.join(rgb(i % size.width, i / size.width).map(u32::from));
        Self { pixels: (0..size.area()).map(pixel).collect(), size, depth: Depth::Eight }
    }

    pub fn view(&self) -> Picture<'_> {
        Picture {
            pixels: &self.pixels,
            size: self.size,
            stride: self.size.width,
            depth: self.depth,
        }
    }
}

/// Undoes `quarters` clockwise turns of a picture of `size` with `depth` values a pixel.
pub fn turn_back<T: Copy>(values: &[T], size: Size, depth: usize, quarters: u8) -> Vec<T> {
    let upright = size.turned(quarters);
    let pixel = |i: usize| {
        let (x, y) = size.turned_point(quarters, i % upright.width, i / upright.width);
        &values[(y * size.width + x) * depth..][..depth]
    };
    (0..size.area()).flat_map(pixel).copied().collect()
}
