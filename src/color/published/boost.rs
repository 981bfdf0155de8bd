//! `boost`: W adds brightness, and red, green and blue are scaled to keep hue and saturation.
//!
//! All light here is relative to the pixel's largest channel M, so that the darkest pixel is as
//! precise as the brightest: with d = D ÷ M and w = W ÷ M, D′ ÷ M = d + αw(d − 1).

use super::{CellWriter, to_eight_bits};
use crate::color::curves::{Encoder, PowerLaw};
use crate::color::rows::{Kernel, STAGED_BLOCKS};
use crate::color::{Curve, WhiteRule};
use crate::frame::Depth;
use crate::simd::{Floats, Simd, each};

#[derive(Debug, Clone)]
pub struct Boost {
    rule: WhiteRule,
    alpha: [f32; 3],
    /// A low gamma is too sharp at black for a polynomial, which then takes the level's root.
    rooted: bool,
    law: PowerLaw,
    encoder: Encoder,
}

impl Boost {
    pub fn new(rule: WhiteRule, alpha: [f64; 3], gamma: f64) -> Self {
        let rooted = gamma < 1.7;
        Self {
            rule,
            alpha: alpha.map(|weight| weight as f32),
            rooted,
            law: PowerLaw::new(if rooted { 2.0 * gamma } else { gamma }, 1.0),
            // `cubic` makes W up to 1.25 M.
            encoder: Encoder::new(&Curve::Gamma(gamma), 2.0),
        }
    }

    #[inline(always)]
    fn light<F: Floats>(&self, level: F) -> F {
        self.law.at(if self.rooted { level.sqrt() } else { level })
    }

    /// The light of the four cells, from the three codes relative to the largest, and its level.
    #[inline(always)]
    fn cells_for<F: Floats>(&self, levels: [F; 4]) -> [F; 4] {
        let d = each!(c in 3 => self.light(levels[c]));
        let least = F::least(d);
        let w = match self.rule {
            WhiteRule::Off => 0.0.into(),
            WhiteRule::Square => least * least * self.light(levels[3]),
            WhiteRule::Cubic => {
                let m = least * self.light(levels[3]);
                least.mul_add(m - m * m, least)
            }
            WhiteRule::Max => least / least.max(F::from(1.0) - least),
            _ => least,
        };
        let [r, g, b] = each!(c in 3 => (d[c] - 1.0).mul_add(w * self.alpha[c], d[c]));
        [r, g, b, w]
    }
}

impl Kernel for Boost {
    fn cells(&self) -> usize {
        4
    }

    #[inline(always)]
    fn run<S: Simd>(&self, pixels: &[u32], depth: Depth, planes: &mut [&mut [u8]]) {
        let to_level = 1.0 / depth.max() as f32;
        let to_top = to_eight_bits(depth) * f32::from(Encoder::TOP_STEPS);
        let mut output = CellWriter::new(planes);
        let mut staged = [([S::Floats::from(0.0); 4], S::Halves::from(0)); STAGED_BLOCKS];
        for pixels in pixels.chunks(STAGED_BLOCKS * S::LANES) {
            let staged = &mut staged[..pixels.len() / S::LANES];
            for (block, (values, top)) in pixels.chunks_exact(S::LANES).zip(staged.iter_mut()) {
                let codes @ [r, g, b] = S::channels(S::words(block), depth);
                let largest = Floats::greatest(codes);
                let to_ratio = S::Floats::from(1.0) / largest.max(1.0);
                *values = [r * to_ratio, g * to_ratio, b * to_ratio, largest * to_level];
                *top = S::round(largest * to_top);
            }
            for (values, _) in staged.iter_mut() {
                *values = self.cells_for(*values);
            }
            for (values, top) in staged.iter() {
                output.push::<S>(each!(c in 4 => self.encoder.codes::<S>(values[c], *top)));
            }
        }
    }
}
