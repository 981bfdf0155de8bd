//! `subtract`: W is taken out of the codes of red, green and blue.

use super::{for_rgbw_blocks, to_eight_bits};
use crate::color::WhiteRule;
use crate::color::rows::Kernel;
use crate::color::simd::{Bytes, Floats, Halves, Simd, each};
use crate::frame::Depth;

/// For 8-bit input at gain 1, where every value fits a byte.
pub struct Subtract(pub WhiteRule);

impl Kernel for Subtract {
    fn cells(&self) -> usize {
        4
    }

    #[inline(always)]
    fn run<S: Simd>(&self, pixels: &[u32], _: Depth, planes: &mut [&mut [u8]]) {
        const THIRD: i16 = 10923;
        let rule = self.0;
        for_rgbw_blocks!(block in pixels, planes => {
            let rgb @ [r, g, b] = S::byte_channels(block);
            let w = match rule {
                WhiteRule::Range => r.max(g).max(b).sub(r.min(g).min(b)),
                WhiteRule::Mean => {
                    let [r, g, b] = each!(c in 3 => S::join(rgb[c], 0.into()));
                    S::narrow(r.add(g).add(b).mul_q15(THIRD))
                }
                _ => r.min(g).min(b),
            };
            [r.sub(w), g.sub(w), b.sub(w), w]
        });
    }
}

/// For any input and gain.
#[derive(Debug, Clone)]
pub struct GainedSubtract {
    pub rule: WhiteRule,
    pub gain: f32,
}

impl Kernel for GainedSubtract {
    fn cells(&self) -> usize {
        4
    }

    #[inline(always)]
    fn run<S: Simd>(&self, pixels: &[u32], depth: Depth, planes: &mut [&mut [u8]]) {
        let (rule, gain) = (self.rule, self.gain * to_eight_bits(depth));
        for_rgbw_blocks!(block in pixels, planes => {
            let codes = S::channels(S::words(block), depth);
            let rgb @ [r, g, b] = each!(c in 3 => codes[c] * gain);
            let w = match rule {
                WhiteRule::Range => Floats::greatest(rgb) - Floats::least(rgb),
                WhiteRule::Mean => (r + g + b) * (1.0 / 3.0),
                _ => Floats::least(rgb),
            };
            let w = w.min(255.0);
            [S::codes(r - w), S::codes(g - w), S::codes(b - w), S::codes(w)]
        });
    }
}
