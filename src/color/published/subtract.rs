//! `subtract`: W is taken out of the codes of red, green and blue.

use super::{CellWriter, to_eight_bits};
use crate::color::WhiteRule;
use crate::color::rows::Kernel;
use crate::frame::Depth;
use crate::simd::{Bytes, Halves, Simd, each};

const THIRD: i16 = 10923;

/// For 8-bit input at gain 1, where every value fits a byte.
pub struct Subtract(pub WhiteRule);

impl Kernel for Subtract {
    fn cells(&self) -> usize {
        4
    }

    #[inline(always)]
    fn run<S: Simd>(&self, pixels: &[u32], _: Depth, planes: &mut [&mut [u8]]) {
        let rule = self.0;
        let mut output = CellWriter::new(planes);
        for block in pixels.chunks_exact(S::LANES) {
            let rgb @ [r, g, b] = S::byte_channels(block);
            let w = match rule {
                WhiteRule::Range => r.max(g).max(b).sub(r.min(g).min(b)),
                WhiteRule::Mean => {
                    let [r, g, b] = each!(c in 3 => S::join(rgb[c], 0.into()));
                    S::narrow(r.add(g).add(b).mul_q15(THIRD))
                }
                _ => r.min(g).min(b),
            };
            output.push::<S>([r.sub(w), g.sub(w), b.sub(w), w]);
        }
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
        // Sixteen bits hold the codes times 128 on the way in, and times 8 once they have gain.
        let (rule, gain) = (self.rule, (self.gain * 2048.0).round() as i16);
        const EIGHTH: i16 = 4096;
        let mut output = CellWriter::new(planes);
        for block in pixels.chunks_exact(S::LANES) {
            let codes = if depth == Depth::Eight {
                let bytes = S::byte_channels(block);
                each!(c in 3 => S::join(0.into(), bytes[c]).shift_right::<1>())
            } else {
                let floats = S::channels(S::words(block), depth);
                each!(c in 3 => S::round(floats[c] * (128.0 * to_eight_bits(depth))))
            };
            let rgb @ [r, g, b] = each!(c in 3 => codes[c].mul_q15(gain));
            let w = match rule {
                WhiteRule::Range => r.max(g).max(b).sub(r.min(g).min(b)),
                WhiteRule::Mean => r.mul_q15(THIRD).add(g.mul_q15(THIRD)).add(b.mul_q15(THIRD)),
                _ => r.min(g).min(b),
            };
            let w = w.min(8 * 255);
            let [r, g, b] = each!(c in 3 => rgb[c].sub(w));
            output.push::<S>(each!(c in 4 => S::narrow([r, g, b, w][c].mul_q15(EIGHTH))));
        }
    }
}
