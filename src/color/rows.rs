//! Feeds rows of any width to a kernel that takes whole blocks.

use std::ops::Range;

use crate::frame::{Depth, MAX_SUBFRAMES, Picture};
use crate::simd::{Isa, Job, MAX_LANES, Simd};

/// A kernel with a division takes this many blocks through each of its stages in turn. A processor
/// overlaps the rounds of a short loop, which it cannot do for a long one, and constants stay in
/// registers.
pub const STAGED_BLOCKS: usize = 4;

/// The inner loop of a method.
pub trait Kernel {
    /// Input pixels to a panel pixel: 1 or 2.
    const COLUMNS: usize = 1;

    /// Cells in a panel pixel.
    fn cells(&self) -> usize;

    /// Converts `pixels`, a whole number of blocks, into the start of each plane.
    fn run<S: Simd>(&self, pixels: &[u32], depth: Depth, planes: &mut [&mut [u8]]);
}

struct Blocks<'a, 'b, K> {
    kernel: &'a K,
    pixels: &'a [u32],
    depth: Depth,
    planes: &'a mut [&'b mut [u8]],
}

impl<K: Kernel> Job for Blocks<'_, '_, K> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self) {
        self.kernel.run::<S>(self.pixels, self.depth, self.planes);
    }
}

pub fn convert<K: Kernel>(
    isa: Isa,
    kernel: &K,
    picture: Picture,
    rows: Range<usize>,
    planes: &mut [&mut [u8]],
) {
    let width = picture.size.width;
    if picture.stride == width && width.is_multiple_of(K::COLUMNS) {
        let pixels = &picture.pixels[rows.start * width..rows.end * width];
        return convert_run(isa, kernel, pixels, picture.depth, planes, 0);
    }
    let row_bytes = width.div_ceil(K::COLUMNS) * kernel.cells();
    for (i, y) in rows.enumerate() {
        convert_run(isa, kernel, picture.row(y), picture.depth, planes, i * row_bytes);
    }
}

/// Converts `pixels` into each plane from byte `start`.
pub fn convert_run<K: Kernel>(
    isa: Isa,
    kernel: &K,
    pixels: &[u32],
    depth: Depth,
    planes: &mut [&mut [u8]],
    start: usize,
) {
    let (block, count) = (MAX_LANES * K::COLUMNS, planes.len());
    let (whole, tail) = pixels.split_at(pixels.len() - pixels.len() % block);
    let mut parts: [&mut [u8]; MAX_SUBFRAMES] = Default::default();
    for (part, plane) in parts.iter_mut().zip(planes.iter_mut()) {
        *part = &mut plane[start..];
    }
    if !whole.is_empty() {
        isa.run(Blocks { kernel, pixels: whole, depth, planes: &mut parts[..count] });
    }

    // The last pixel fills the last block, so that an odd one pairs with itself.
    let Some(&last) = tail.last() else { return };
    let mut padded = [last; 2 * MAX_LANES];
    padded[..tail.len()].copy_from_slice(tail);
    let mut spare = [[0; 4 * MAX_LANES]; MAX_SUBFRAMES];
    let mut spare_parts = spare.each_mut().map(|plane| &mut plane[..]);
    isa.run(Blocks { kernel, pixels: &padded[..block], depth, planes: &mut spare_parts[..count] });
    let [done, left] = [whole, tail].map(|run| run.len().div_ceil(K::COLUMNS) * kernel.cells());
    for (part, spare) in parts[..count].iter_mut().zip(&spare) {
        part[done..][..left].copy_from_slice(&spare[..left]);
    }
}

/// The column and row of point `i` of `count`, spread evenly over a grid from top to bottom. The
/// columns step by the golden ratio, which lines up with no pattern of stripes.
pub fn scattered(i: usize, count: usize, columns: usize, rows: usize) -> (usize, usize) {
    let turn = (i as u32).wrapping_mul(0x9e37_79b9);
    (((u64::from(turn) * columns as u64) >> 32) as usize, (2 * i + 1) * rows / (2 * count))
}
