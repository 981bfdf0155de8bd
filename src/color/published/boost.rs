//! `boost`: W adds brightness, and red, green and blue are scaled to keep hue and saturation.
//!
//! All light here is relative to the pixel's largest channel M, so that the darkest pixel is as
//! precise as the brightest: with d = D ÷ M and w = W ÷ M, D′ ÷ M = d + αw(d − 1).

use super::{for_rgbw_blocks, to_eight_bits};
use crate::color::curves::{Encoder, PowerLaw};
use crate::color::rows::Kernel;
use crate::color::simd::{Floats, Simd, each};
use crate::color::{Curve, WhiteRule};
use crate::frame::Depth;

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
}

impl Kernel for Boost {
    fn cells(&self) -> usize {
        4
    }

    #[inline(always)]
    fn run<S: Simd>(&self, pixels: &[u32], depth: Depth, planes: &mut [&mut [u8]]) {
        let to_level = 1.0 / depth.max() as f32;
        let to_top = to_eight_bits(depth) * f32::from(Encoder::TOP_STEPS);
        for_rgbw_blocks!(block in pixels, planes => {
            let codes = S::channels(S::words(block), depth);
            let largest = Floats::greatest(codes);
            let to_ratio = S::Floats::from(1.0) / largest.max(1.0);
            let d = each!(c in 3 => self.light(codes[c] * to_ratio));
            let least = Floats::least(d);
            let w = match self.rule {
                WhiteRule::Off => 0.0.into(),
                WhiteRule::Square => least * least * self.light(largest * to_level),
                WhiteRule::Cubic => {
                    let m = least * self.light(largest * to_level);
                    least.mul_add(m - m * m, least)
                }
                WhiteRule::Max => least / least.max(S::Floats::from(1.0) - least),
                _ => least,
            };
            let top = S::round(largest * to_top);
            let [r, g, b] = each!(c in 3 => {
                let boosted = (d[c] - 1.0).mul_add(w * self.alpha[c], d[c]);
                self.encoder.codes::<S>(boosted, 1.0, top)
            });
            [r, g, b, self.encoder.codes::<S>(w, 1.0, top)]
        });
    }
}
