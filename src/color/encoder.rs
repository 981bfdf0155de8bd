//! From light to codes, in vector lanes.
//!
//! A float's bits are a rough logarithm: an octave, then a straight fraction of it. Light is scaled
//! so that the top of its range overflows 16 of those bits, and one saturating pack clamps it at
//! both ends. Light below 2⁻¹⁶ of the range is code 0.

use std::array::from_fn;

use super::Curve;
use super::curves::through;
use super::tables::Table;
use crate::simd::{Bytes, Halves, Simd, each};

/// What [`Encode::codes`] wants for `top`, for each code.
pub const TOP_STEPS: i16 = 4;
/// The level of the highest code.
const FULL_LEVEL: f64 = 8192.0;
/// The float whose bits from the 12th up are 65536.
const OVERFLOW: f32 = f32::from_bits(1 << 28);

pub trait Encode {
    /// From light to a float that overflows at the top of the range.
    fn scale(&self) -> f32;
    /// With [`FULL_LEVEL`] for light 1.
    fn level<S: Simd>(&self, bits: S::Halves) -> S::Halves;

    /// The codes of `light`, when light 1 is code `top ÷ TOP_STEPS`.
    #[inline(always)]
    fn codes<S: Simd>(&self, light: S::Floats, top: S::Halves) -> S::Bytes {
        self.codes_of::<S>(self.bits::<S>(light, 1.0), top)
    }

    /// The codes of `light × gain`, when light 1 is code 255.
    #[inline(always)]
    fn full_codes<S: Simd>(&self, light: S::Floats, gain: f32) -> S::Bytes {
        self.full_codes_of::<S>(self.bits::<S>(light, gain))
    }

    /// The first half of either. Every bit is set from just under the top of the range.
    #[inline(always)]
    fn bits<S: Simd>(&self, light: S::Floats, gain: f32) -> S::Halves {
        S::float_bits(light, gain * self.scale())
    }

    #[inline(always)]
    fn codes_of<S: Simd>(&self, bits: S::Halves, top: S::Halves) -> S::Bytes {
        S::narrow(self.level::<S>(bits).mul_q15(top))
    }

    #[inline(always)]
    fn full_codes_of<S: Simd>(&self, bits: S::Halves) -> S::Bytes {
        self.codes_of::<S>(bits, (255 * TOP_STEPS).into())
    }
}

/// The octave, which is negative below the range, and the fraction of it from −1 to 1.
#[inline(always)]
fn split<S: Simd>(bits: S::Halves) -> (S::Bytes, S::Halves) {
    let octave = S::narrow(bits.shift_right::<11>()).add(16u8.wrapping_neg());
    (octave, bits.shift_left::<5>().add(i16::MIN))
}

/// A power law: the level at the octave's top, times a parabola in the fraction. At gamma 2.2, light
/// 0.375 is halfway up the octave below 0.5: 0.5^(1/2.2) = 0.730, the parabola gives 0.877, and 255
/// times both is code 163.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Power {
    scale: f32,
    tops: Table,
    /// Lowest term first.
    parabola: [i16; 3],
}

impl Power {
    /// For light from 0 to `range`, which is 1 or 2. `gamma` is 0.7 or more.
    pub fn new(gamma: f64, range: f64) -> Self {
        let top = |octave: usize| (range * 0.5f64.powi(15 - octave as i32)).powf(1.0 / gamma);
        let [low, middle, high] = [0.5f64, 0.75, 1.0].map(|x| 32766.0 * x.powf(1.0 / gamma));
        Self {
            scale: OVERFLOW / range as f32,
            tops: Table::new(from_fn(|octave| (FULL_LEVEL * top(octave)).round() as i16)),
            parabola: [middle, (high - low) / 2.0, (high + low) / 2.0 - middle]
                .map(|term| term as i16),
        }
    }
}

impl Encode for Power {
    #[inline(always)]
    fn scale(&self) -> f32 {
        self.scale
    }

    #[inline(always)]
    fn level<S: Simd>(&self, bits: S::Halves) -> S::Halves {
        let ((octave, fraction), [a, b, c]) = (split::<S>(bits), self.parabola);
        fraction.mul_q15(c).add(b).mul_q15(fraction).add(a).mul_q15(self.tops.at::<S>(octave))
    }
}

/// Any curve, for light from 0 to 1. A measured one has a cubic for each octave, if those follow it
/// closely. Failing that, the 16 bits are looked up in a table, a lane at a time.
#[derive(Debug, Clone)]
pub struct Encoder {
    table: Box<[i16; 8192]>,
    fit: Option<Fit>,
}

#[derive(Debug, Clone, Copy)]
enum Fit {
    Power(Power),
    /// Lowest term first.
    Cubics([Table; 4]),
}

impl Fit {
    /// Each meets the curve at both ends of its octave, so they join.
    fn cubics(curve: &Curve) -> Option<Self> {
        /// The error in light that is allowed, in codes of gamma 2.2. It comes at the corners of a coarse curve.
        const CLOSE: f64 = 0.5;
        let light =
            |octave: usize, fraction: f64| 0.5f64.powi(15 - octave as i32) * (3.0 + fraction) / 4.0;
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
        let terms = from_fn(|term| Table::new(cubics.map(|cubic| cubic[term].round() as i16)));
        cubics.iter().enumerate().all(follows).then_some(Self::Cubics(terms))
    }
}

impl Encoder {
    pub fn new(curve: &Curve) -> Self {
        let mut table = Box::new([0; 8192]);
        for (i, entry) in table.iter_mut().enumerate().skip(4096) {
            let light = f32::from_bits((i as u32) << 15 | 1 << 14) / OVERFLOW;
            *entry = (FULL_LEVEL * curve.level_for(light.into())).round() as i16;
        }
        let fit = match *curve {
            Curve::Gamma(gamma) if gamma >= 0.7 => Some(Fit::Power(Power::new(gamma, 1.0))),
            _ => Fit::cubics(curve),
        };
        Self { table, fit }
    }

    /// The same encoder, if it is a power law in lanes of `S`. A loop can keep that in registers.
    #[inline(always)]
    pub fn power<S: Simd>(&self) -> Option<Power> {
        match self.fit {
            Some(Fit::Power(power)) if S::LANES > 1 => Some(power),
            _ => None,
        }
    }
}

impl Encode for Encoder {
    #[inline(always)]
    fn scale(&self) -> f32 {
        OVERFLOW
    }

    #[inline(always)]
    fn level<S: Simd>(&self, bits: S::Halves) -> S::Halves {
        match &self.fit {
            Some(Fit::Power(power)) if S::LANES > 1 => power.level::<S>(bits),
            Some(Fit::Cubics(terms)) if S::LANES > 1 => {
                let (octave, fraction) = split::<S>(bits);
                let [a, b, c, d] = each!(term in 4 => terms[term].at::<S>(octave));
                fraction.mul_q15(d).add(c).mul_q15(fraction).add(b).mul_q15(fraction).add(a)
            }
            _ => bits.look_up(&self.table),
        }
    }
}
