//! From light to codes, in vector lanes.

use std::array::from_fn;

use super::Curve;
use super::curves::through;
use crate::simd::{Bytes, Halves, Simd, each};

/// Codes from light.
///
/// A float's bits are a rough logarithm: an octave, then a straight fraction of it. Light is scaled
/// so that the top of its range overflows 16 of those bits, and one saturating pack clamps it at
/// both ends. For a power law, the level is then the value at the octave's top, from a 16-byte
/// shuffle, times a parabola in the fraction. At gamma 2.2, light 0.375 is halfway up the octave
/// below 0.5: 0.5^(1/2.2) = 0.730, the parabola gives 0.877, and 255 times both is code 163.
/// Light below 2⁻¹⁶ of the range is code 0. A measured curve has a cubic for each octave, if those
/// follow it closely. Failing that, the 16 bits are looked up in a table, a lane at a time.
#[derive(Debug, Clone)]
pub struct Encoder {
    scale: f32,
    table: Box<[i16; 8192]>,
    fit: Option<Fit>,
}

/// Polynomials are in a fraction from −1 to 1, lowest term first.
#[derive(Debug, Clone, Copy)]
enum Fit {
    /// The level at the top of each octave, and the share of it.
    Power {
        tops: ByOctave,
        parabola: [i16; 3],
    },
    Cubics([ByOctave; 4]),
}

/// The low and the high bytes of a value for each octave.
#[derive(Debug, Clone, Copy)]
struct ByOctave([[u8; 16]; 2]);

impl ByOctave {
    fn new(values: [i16; 16]) -> Self {
        Self([0, 1].map(|byte| values.map(|value| value.to_le_bytes()[byte])))
    }

    #[inline(always)]
    fn at<S: Simd>(&self, octave: S::Bytes) -> S::Halves {
        S::join(octave.look_up(&self.0[0]), octave.look_up(&self.0[1]))
    }
}

impl Fit {
    /// Each meets the curve at both ends of its octave, so they join.
    fn cubics(curve: &Curve, range: f64) -> Option<Self> {
        /// The error in light that is allowed, in codes of gamma 2.2. It comes at the corners of a coarse curve.
        const CLOSE: f64 = 0.5;
        let light = |octave: usize, fraction: f64| {
            range * 0.5f64.powi(15 - octave as i32) * (3.0 + fraction) / 4.0
        };
        let cubics: [[f32; 4]; 16] = from_fn(|octave| {
            through([-1.0, -0.5, 0.5, 1.0], |fraction| {
                FULL_LEVEL * curve.level_for(light(octave, fraction))
            })
        });
        let follows = |(octave, &[a, b, c, d]): (usize, &[f32; 4])| {
            let fractions = (-32..=32).map(|step| step as f32 / 32.0);
            let level = |f: f32| f64::from(a + f * (b + f * (c + f * d))) / FULL_LEVEL;
            let code = |light: f64| 255.0 * light.powf(1.0 / 2.2);
            let is_close = |f: f32| {
                (code(curve.at(level(f).clamp(0.0, 1.0))) - code(light(octave, f.into()))).abs()
                    <= CLOSE
            };
            fractions.clone().all(is_close) && fractions.map(level).is_sorted()
        };
        let terms = from_fn(|term| ByOctave::new(cubics.map(|cubic| cubic[term].round() as i16)));
        cubics.iter().enumerate().all(follows).then_some(Self::Cubics(terms))
    }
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
        let fit = match *curve {
            Curve::Gamma(gamma) if gamma >= 0.7 => {
                let tops: [i16; 16] = from_fn(|i| level(0.5f64.powi(15 - i as i32)));
                let [low, middle, high] =
                    [0.5f64, 0.75, 1.0].map(|x| 32766.0 * x.powf(1.0 / gamma));
                let parabola = [middle, (high - low) / 2.0, (high + low) / 2.0 - middle];
                Some(Fit::Power {
                    tops: ByOctave::new(tops),
                    parabola: parabola.map(|term| term as i16),
                })
            }
            _ => Fit::cubics(curve, range),
        };
        Self { scale: OVERFLOW / range as f32, table, fit }
    }

    /// The codes of `light`, when light 1 is code `top ÷ TOP_STEPS`.
    #[inline(always)]
    pub fn codes<S: Simd>(&self, light: S::Floats, top: S::Halves) -> S::Bytes {
        S::narrow(self.level::<S>(self.bits::<S>(light, 1.0)).mul_q15(top))
    }

    /// The codes of `light × gain`, when light 1 is code 255.
    #[inline(always)]
    pub fn full_codes<S: Simd>(&self, light: S::Floats, gain: f32) -> S::Bytes {
        self.codes_of::<S>(self.bits::<S>(light, gain))
    }

    /// The first half of [`Self::full_codes`]. Every bit is set from just under the top of the range.
    #[inline(always)]
    pub fn bits<S: Simd>(&self, light: S::Floats, gain: f32) -> S::Halves {
        S::float_bits(light, gain * self.scale)
    }

    /// The second half.
    #[inline(always)]
    pub fn codes_of<S: Simd>(&self, bits: S::Halves) -> S::Bytes {
        S::narrow(self.level::<S>(bits).mul_q15(255 * Self::TOP_STEPS))
    }

    #[inline(always)]
    fn level<S: Simd>(&self, bits: S::Halves) -> S::Halves {
        let (Some(fit), true) = (&self.fit, S::LANES > 1) else { return bits.look_up(&self.table) };
        let octave = S::narrow(bits.shift_right::<11>()).add(16u8.wrapping_neg());
        let fraction = bits.shift_left::<5>().add(i16::MIN);
        match fit {
            Fit::Power { tops, parabola: [a, b, c] } => {
                fraction.mul_q15(*c).add(*b).mul_q15(fraction).add(*a).mul_q15(tops.at::<S>(octave))
            }
            Fit::Cubics(terms) => {
                let [a, b, c, d] = each!(term in 4 => terms[term].at::<S>(octave));
                fraction.mul_q15(d).add(c).mul_q15(fraction).add(b).mul_q15(fraction).add(a)
            }
        }
    }
}
