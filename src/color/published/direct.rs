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
        if depth == Depth::Eight && S::LANES == 1 {
            // Four pixels are three words.
            for (pixels, out) in
                pixels.as_chunks::<4>().0.iter().zip(planes[0].as_chunks_mut::<12>().0)
            {
                let [a, b, c, d] = each!(i in 4 => pixels[i].swap_bytes() >> 8);
                let words = [a | b << 24, b >> 8 | c << 16, c >> 16 | d << 8];
                *out = bytemuck::cast(each!(i in 3 => words[i].to_le()));
            }
            return;
        }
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
