//! `boost`: W adds brightness, and red, green and blue are scaled to keep hue and saturation.
//!
//! All light here is relative to the pixel's largest channel M, so that the darkest pixel is as
//! precise as the brightest: with d = D ÷ M and w = W ÷ M, D′ ÷ M = d + αw(d − 1).

use super::{CellWriter, to_eight_bits};
use crate::color::WhiteRule;
use crate::color::curves::{PowerLaw, through};
use crate::color::encoder::{Encode, Power, TOP_STEPS};
use crate::color::rows::{Kernel, STAGED_BLOCKS};
use crate::color::tables::Pieces;
use crate::frame::Depth;
use crate::simd::{Bytes, Floats, Halves, Simd, each};

#[derive(Debug, Clone)]
pub struct Boost {
    rule: WhiteRule,
    alpha: [f32; 3],
    /// A low gamma is too sharp at black for a polynomial, which then takes the level's root.
    rooted: bool,
    law: PowerLaw,
    encoder: Power,
    /// The light of a code, with 2¹⁴ for 1.
    light_of_code: Pieces<0>,
    /// `cubic`'s (1 + u)^(1/γ) − 1 is t(a + bt) in Q15, where t = 2u is from 0 to ½.
    lift: [i16; 2],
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
            encoder: Power::new(gamma, 2.0),
            light_of_code: Pieces::new(|code| 16384.0 * (f64::from(code) / 255.0).powf(gamma)),
            lift: through([0.22, 0.47], |t| ((1.0 + t / 2.0).powf(1.0 / gamma) - 1.0) / t)
                .map(|term| (32768.0 * term).round() as i16),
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
        let w = self.white(self.rule, F::least(d), levels[3]);
        let [r, g, b] = each!(c in 3 => (d[c] - 1.0).mul_add(w * self.alpha[c], d[c]));
        [r, g, b, w]
    }

    /// The light of W, from that of the least channel and the level of the largest.
    #[inline(always)]
    fn white<F: Floats>(&self, rule: WhiteRule, least: F, level: F) -> F {
        match rule {
            WhiteRule::Off => 0.0.into(),
            WhiteRule::Square => least * least * self.light(level),
            WhiteRule::Cubic => {
                let m = least * self.light(level);
                least.mul_add(m - m * m, least)
            }
            WhiteRule::Max => least * least.max(F::from(1.0) - least).recip(),
            _ => least,
        }
    }

    /// Whether [`EvenBoost`] serves.
    pub fn is_even(&self) -> bool {
        self.alpha == [1.0; 3]
    }
}

impl Kernel for Boost {
    fn cells(&self) -> usize {
        4
    }

    #[inline(always)]
    fn run<S: Simd>(&self, pixels: &[u32], depth: Depth, planes: &mut [&mut [u8]]) {
        let to_level = 1.0 / depth.max() as f32;
        let to_top = to_eight_bits(depth) * f32::from(TOP_STEPS);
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

/// With α = 1, on 8-bit pixels. The largest channel then keeps its code, so only the middle and the
/// least are worked out; and some rules give those, or W, in closed form.
pub struct EvenBoost<'a>(pub &'a Boost);

impl EvenBoost<'_> {
    /// Inlined once for each rule, so that each keeps only its own work.
    #[inline(always)]
    fn run_rule<S: Simd>(&self, rule: WhiteRule, pixels: &[u32], output: &mut CellWriter) {
        let (boost, encoder, zero) = (self.0, self.0.encoder, S::Bytes::from(0));
        let mut staged = [([zero; 4], [S::Floats::from(0.0); 3]); STAGED_BLOCKS];
        for pixels in pixels.chunks(STAGED_BLOCKS * S::LANES) {
            let staged = &mut staged[..pixels.len() / S::LANES];
            for (block, (codes, values)) in pixels.chunks_exact(S::LANES).zip(staged.iter_mut()) {
                let rgb @ [r, g, b] = S::byte_channels(block);
                let [lowest, middle, largest] = sorted::<S>(rgb);
                let [least, middle, largest] =
                    each!(k in 3 => S::floats(S::join([lowest, middle, largest.max(1)][k], zero)));
                let to_ratio = largest.recip();
                let (low, d) = (boost.light(least * to_ratio), boost.light(middle * to_ratio));
                let (w, white) = match rule {
                    WhiteRule::Square | WhiteRule::Cubic => {
                        let (factor, white) = self.of_least::<S>(rule, lowest);
                        (low * factor, white)
                    }
                    _ => (boost.white(rule, low, low), lowest),
                };
                let low = match rule {
                    // Its light is its ratio's squared, so its code is its own times that ratio.
                    WhiteRule::Min => least * least * to_ratio,
                    // W takes all of it, until W is full.
                    WhiteRule::Max => low + low - 1.0,
                    _ => (low - 1.0).mul_add(w, low),
                };
                (*codes, *values) = ([r, g, b, white], [low, (d - 1.0).mul_add(w, d), w]);
            }
            for &([r, g, b, white], [low, middle, w]) in staged.iter() {
                let codes = [r, g, b];
                let [least, _, largest] = sorted::<S>(codes);
                let top = S::join(largest, zero).shift_left::<2>();
                let (low, white) = match rule {
                    WhiteRule::Min => (S::codes(low), white),
                    // So only one of the two is in between, and needs encoding.
                    WhiteRule::Max => {
                        let [low, w] = each!(k in 2 => encoder.bits::<S>([low, w][k], 1.0));
                        let code = encoder.codes_of::<S>(low.if_zero(w, low), top);
                        let is_full = S::narrow(low.shift_right::<1>());
                        (is_full.if_equal(zero, zero, code), is_full.if_equal(zero, code, largest))
                    }
                    _ => (encoder.codes::<S>(low, top), white),
                };
                let middle = encoder.codes::<S>(middle, top);
                let [r, g, b] = each!(c in 3 => {
                    codes[c].if_equal(largest, largest, codes[c].if_equal(least, low, middle))
                });
                output.push::<S>([r, g, b, white]);
            }
        }
    }

    /// Under `square` and `cubic`, W follows from the least channel alone. Gives W's light as a
    /// multiple of that channel's, and its code.
    #[inline(always)]
    fn of_least<S: Simd>(&self, rule: WhiteRule, least: S::Bytes) -> (S::Floats, S::Bytes) {
        let (m, code) = (self.0.light_of_code.at::<S>(least), S::join(least, 0.into()));
        if rule == WhiteRule::Square {
            let level = S::join(least, least).shift_right::<1>();
            return (S::floats(m.max(0)) * (1.0 / 16384.0), S::narrow(code.mul_q15(level)));
        }
        // m − m², with 2¹³ for 1.
        let u = m.mul_q15(S::Halves::from(16384).sub(m));
        let (t, [a, b]) = (u.shift_left::<3>(), self.0.lift);
        let lift = t.mul_q15(b).add(a).mul_q15(t);
        (S::floats(u.add(8192)) * (1.0 / 8192.0), S::narrow(code.mul_q15(lift).add(code)))
    }
}

#[inline(always)]
fn sorted<S: Simd>([r, g, b]: [S::Bytes; 3]) -> [S::Bytes; 3] {
    let (lower, upper) = (r.min(g), r.max(g));
    [lower.min(b), lower.max(upper.min(b)), upper.max(b)]
}

impl Kernel for EvenBoost<'_> {
    fn cells(&self) -> usize {
        4
    }

    #[inline(always)]
    fn run<S: Simd>(&self, pixels: &[u32], _: Depth, planes: &mut [&mut [u8]]) {
        let output = &mut CellWriter::new(planes);
        match self.0.rule {
            WhiteRule::Off => {
                for block in pixels.chunks_exact(S::LANES) {
                    let [r, g, b] = S::byte_channels(block);
                    output.push::<S>([r, g, b, 0.into()]);
                }
            }
            WhiteRule::Square => self.run_rule::<S>(WhiteRule::Square, pixels, output),
            WhiteRule::Cubic => self.run_rule::<S>(WhiteRule::Cubic, pixels, output),
            WhiteRule::Max => self.run_rule::<S>(WhiteRule::Max, pixels, output),
            _ => self.run_rule::<S>(WhiteRule::Min, pixels, output),
        }
    }
}
