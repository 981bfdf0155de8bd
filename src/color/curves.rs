//! From codes to light and back, in vector lanes.

use super::space::SRGB_FOOT;
use super::{Curve, Space};
use crate::simd::{Bytes, Floats, Halves, Simd, each};

/// Light from the codes of an input space.
#[derive(Debug, Clone, Copy)]
pub enum Decoder {
    /// foot × code + z² × parabola(z), where z is how far the code is past the knee. It is within
    /// 0.1 of an 8-bit code.
    Srgb {
        foot: f32,
        knee: f32,
        parabola: [f32; 3],
    },
    Power(PowerLaw),
}

impl Decoder {
    /// For codes from 0 to `top`.
    pub fn new(space: Space, top: f64) -> Self {
        if space == Space::Bt2020 {
            return Self::Power(PowerLaw::new(2.4, top));
        }
        // The knee and the nodes are those with the least error in codes.
        let (foot, knee) = (SRGB_FOOT / top, 0.0412 * top);
        let bend = |z: f64| (space.linear((knee + z) / top) - foot * (knee + z)) / (z * z);
        let parabola = through([0.1233, 0.3376, 1.0].map(|level| level * top - knee), bend);
        Self::Srgb { foot: foot as f32, knee: knee as f32, parabola }
    }

    #[inline(always)]
    pub fn light<F: Floats>(&self, codes: [F; 3]) -> [F; 3] {
        match *self {
            Self::Srgb { foot, knee, parabola: [a, b, c] } => each!(i in 3 => {
                let z = (codes[i] - knee).max(0.0);
                (z * z).mul_add(z.mul_add(c, b).mul_add(z, a), codes[i] * foot)
            }),
            Self::Power(law) => each!(i in 3 => law.at(codes[i]).max(0.0)),
        }
    }
}

/// (x ÷ top)^exponent as a polynomial: within 0.0003 for exponents from 1.7 to 3.4.
#[derive(Debug, Clone, Copy)]
pub struct PowerLaw([f32; 5]);

impl PowerLaw {
    pub fn new(exponent: f64, top: f64) -> Self {
        // Chebyshev's nodes, stretched so that the first is 0 and the last is the top.
        let node = |i: f64| 1.0 - (i * std::f64::consts::PI / 5.5).cos();
        let nodes = [1.0, 2.0, 3.0, 4.0, 5.0].map(|i| top * node(i) / node(5.0));
        Self(through(nodes, |x| (x / top).powf(exponent) / x))
    }

    #[inline(always)]
    pub fn at<F: Floats>(&self, x: F) -> F {
        let [a, b, c, d, e] = self.0;
        x * x.mul_add(e, d).mul_add(x, c).mul_add(x, b).mul_add(x, a)
    }
}

/// The terms, lowest first, of the polynomial that meets `curve` at `nodes`.
fn through<const N: usize>(nodes: [f64; N], curve: impl Fn(f64) -> f64) -> [f32; N] {
    let mut terms = [0.0; N];
    for x in nodes {
        // Lagrange's polynomial for this node, built up a root at a time.
        let mut part = [0.0; N];
        part[0] = curve(x);
        for root in nodes.into_iter().filter(|&root| root != x) {
            let lower = |i: usize| if i == 0 { 0.0 } else { part[i - 1] };
            part = std::array::from_fn(|i| (lower(i) - root * part[i]) / (x - root));
        }
        terms = std::array::from_fn(|i| terms[i] + part[i]);
    }
    terms.map(|term| term as f32)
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
    octaves: Option<Octaves>,
}

#[derive(Debug, Clone, Copy)]
struct Octaves {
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
        let octaves = match *curve {
            Curve::Gamma(gamma) if gamma >= 0.7 => {
                let tops: [i16; 16] = std::array::from_fn(|i| level(0.5f64.powi(15 - i as i32)));
                let [low, middle, high] =
                    [0.5f64, 0.75, 1.0].map(|x| 32766.0 * x.powf(1.0 / gamma));
                let parabola = [middle, (high - low) / 2.0, (high + low) / 2.0 - middle];
                Some(Octaves {
                    tops: [0, 1].map(|byte| tops.map(|top| top.to_le_bytes()[byte])),
                    parabola: parabola.map(|term| term as i16),
                })
            }
            _ => None,
        };
        Self { scale: OVERFLOW / range as f32, table, octaves }
    }

    /// The codes of `light`, when light 1 is code `top ÷ TOP_STEPS`.
    #[inline(always)]
    pub fn codes<S: Simd>(&self, light: S::Floats, top: S::Halves) -> S::Bytes {
        S::narrow(self.level::<S>(light, 1.0).mul_q15(top))
    }

    /// The codes of `light × gain`, when light 1 is code 255.
    #[inline(always)]
    pub fn full_codes<S: Simd>(&self, light: S::Floats, gain: f32) -> S::Bytes {
        S::narrow(self.level::<S>(light, gain).mul_q15(255 * Self::TOP_STEPS))
    }

    #[inline(always)]
    fn level<S: Simd>(&self, light: S::Floats, gain: f32) -> S::Halves {
        let bits = S::float_bits(light, gain * self.scale);
        match &self.octaves {
            Some(Octaves { tops, parabola: [a, b, c] }) if S::LANES > 1 => {
                let octave = S::narrow(bits.shift_right::<11>()).add(16u8.wrapping_neg());
                let fraction = bits.shift_left::<5>().add(i16::MIN);
                let share = fraction.mul_q15(*c).add(*b).mul_q15(fraction).add(*a);
                share.mul_q15(S::join(octave.look_up(&tops[0]), octave.look_up(&tops[1])))
            }
            _ => bits.look_up(&self.table),
        }
    }
}
