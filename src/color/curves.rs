//! From codes to light and back, in vector lanes.

use super::simd::{Bytes, Floats, Halves, Simd};
use super::space::SRGB_FOOT;
use super::{Curve, Space};

const TERMS: usize = 5;

/// Light from a level, as x × max(foot, q(x)) with a polynomial q. The foot is sRGB's straight part.
#[derive(Debug, Clone, Copy)]
pub struct Decoder {
    foot: f32,
    terms: [f32; TERMS],
}

impl Decoder {
    /// For codes from 0 to `top`.
    pub fn of_space(space: Space, top: u32) -> Self {
        let (foot, from) = if space == Space::Bt2020 { (0.0, 0.0) } else { (SRGB_FOOT, 0.05) };
        Self::fit(|x| space.linear(x), foot, from, top.into())
    }

    /// For levels from 0 to 1. It is within 0.0003 for exponents from 1.7 to 3.4.
    pub fn of_power(exponent: f64) -> Self {
        Self::fit(|x| x.powf(exponent), 0.0, 0.0, 1.0)
    }

    /// Interpolates curve(x) ÷ x at Chebyshev nodes, stretched so that the last is white.
    fn fit(curve: impl Fn(f64) -> f64, foot: f64, from: f64, top: f64) -> Self {
        let node = |i: usize| 1.0 - ((i + 1) as f64 * std::f64::consts::PI / 5.5).cos();
        let nodes: [f64; TERMS] =
            std::array::from_fn(|i| from + (1.0 - from) * node(i) / node(TERMS - 1));
        let mut terms = [0.0; TERMS];
        for x in nodes {
            // Lagrange's polynomial for this node, built up a root at a time.
            let mut part = [0.0; TERMS];
            part[0] = curve(x) / x;
            for root in nodes.into_iter().filter(|&root| root != x) {
                let lower = |i: usize| if i == 0 { 0.0 } else { part[i - 1] };
                part = std::array::from_fn(|i| (lower(i) - root * part[i]) / (x - root));
            }
            terms = std::array::from_fn(|i| terms[i] + part[i]);
        }
        let terms = std::array::from_fn(|i| (terms[i] / top.powi(i as i32 + 1)) as f32);
        Self { foot: (foot / top) as f32, terms }
    }

    #[inline(always)]
    pub fn light<F: Floats>(&self, x: F) -> F {
        let [a, b, c, d, e] = self.terms;
        x * x.mul_add(e, d).mul_add(x, c).mul_add(x, b).mul_add(x, a).max(self.foot)
    }
}

/// Codes from light.
///
/// A float's bits are a rough logarithm: an octave, then a straight fraction of it. Light is scaled
/// so that the top of its range overflows 16 of those bits, and one saturating pack clamps it at
/// both ends. For a power law, the level is then the value at the octave's top, from a 16-byte
/// shuffle, times a parabola in the fraction. At gamma 2.2, light 0.375 is halfway up the octave
/// below 0.5: 0.5^(1/2.2) = 0.730, the parabola gives 0.877, and 255 times both is code 163.
/// Light below 2⁻¹⁶ of the range is code 0. Other curves look the 16 bits up in a table.
#[derive(Debug, Clone)]
pub struct Encoder {
    scale: f32,
    table: Box<[i16; 8192]>,
    power: Option<Power>,
}

#[derive(Debug, Clone, Copy)]
struct Power {
    /// The low and the high bytes of the level at the top of each octave.
    tops: [[u8; 16]; 2],
    /// In a fraction from −1 to 1, lowest term first.
    parabola: [i16; 3],
}

/// The level of the highest code.
const FULL_LEVEL: f64 = 8192.0;
/// The float whose bits from the 12th up are 65536.
const OVERFLOW: f32 = f32::from_bits(1 << 28);

impl Encoder {
    /// What [`Self::codes`] wants for `top`, for each code.
    pub const TOP_STEPS: i16 = 4;

    /// For light from 0 to `range`, which is 1 or 2.
    pub fn new(curve: &Curve, range: f64) -> Self {
        let level = |share: f64| (FULL_LEVEL * curve.level_for(share * range)).round() as i16;
        let mut table = Box::new([0; 8192]);
        for (i, entry) in table.iter_mut().enumerate().skip(4096) {
            *entry = level((f32::from_bits((i as u32) << 15 | 1 << 14) / OVERFLOW).into());
        }
        let power = match *curve {
            Curve::Gamma(gamma) if gamma >= 0.7 => {
                let tops: [i16; 16] = std::array::from_fn(|i| level(0.5f64.powi(15 - i as i32)));
                let [low, middle, high] =
                    [0.5f64, 0.75, 1.0].map(|x| 32766.0 * x.powf(1.0 / gamma));
                let parabola = [middle, (high - low) / 2.0, (high + low) / 2.0 - middle];
                Some(Power {
                    tops: [0, 1].map(|byte| tops.map(|top| top.to_le_bytes()[byte])),
                    parabola: parabola.map(|term| term as i16),
                })
            }
            _ => None,
        };
        Self { scale: OVERFLOW / range as f32, table, power }
    }

    /// The codes of `light × gain`, when light 1 is code `top ÷ TOP_STEPS`.
    #[inline(always)]
    pub fn codes<S: Simd>(&self, light: S::Floats, gain: f32, top: S::Halves) -> S::Bytes {
        let bits = S::float_bits(light * (gain * self.scale));
        let level = match &self.power {
            Some(Power { tops, parabola: [a, b, c] }) if S::LANES > 1 => {
                let octave = S::narrow(bits.shift_right::<11>()).add(16u8.wrapping_neg());
                let fraction = bits.shift_left::<5>().add(i16::MIN);
                let share = fraction.mul_q15(*c).add(*b).mul_q15(fraction).add(*a);
                share.mul_q15(S::join(octave.look_up(&tops[0]), octave.look_up(&tops[1])))
            }
            _ => bits.look_up(&self.table),
        };
        S::narrow(level.mul_q15(top))
    }

    /// The same, when light 1 is code 255.
    #[inline(always)]
    pub fn full_codes<S: Simd>(&self, light: S::Floats, gain: f32) -> S::Bytes {
        self.codes::<S>(light, gain, (255 * Self::TOP_STEPS).into())
    }
}
