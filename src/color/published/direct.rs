//! `direct`: codes pass unchanged to RGB cells.

use super::to_eight_bits;
use crate::color::rows::Kernel;
use crate::frame::Depth;
use crate::simd::{Simd, each};

pub struct Direct;

impl Kernel for Direct {
    fn cells(&self) -> usize {
        3
    }

    #[inline(always)]
    fn run<S: Simd>(&self, pixels: &[u32], depth: Depth, planes: &mut [&mut [u8]]) {
        let blocks = pixels.chunks_exact(S::LANES).zip(planes[0].chunks_exact_mut(3 * S::LANES));
        if depth == Depth::Eight {
            for (block, out) in blocks {
                S::store_3(out, S::byte_channels(block));
            }
        } else {
            for (block, out) in blocks {
                let rgb = S::channels(S::words(block), depth);
                S::store_3(out, each!(c in 3 => S::codes(rgb[c] * to_eight_bits(depth))));
            }
        }
    }
}
