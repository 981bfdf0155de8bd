//! From codes to light, in vector lanes.

use super::Space;
use super::space::SRGB_FOOT;
use super::tables::Pieces;
use crate::frame::Depth;
use crate::simd::{Floats, Simd, each};

/// Light from the pixels of an input space.
#[derive(Debug, Clone, Copy)]
pub enum Decoder {
    /// For 8 bits: level × pieces(code), in 16-bit lanes. Light ÷ level is nearly straight, and
    /// never small, so the result is within 0.11 of a code down to black.
    SrgbBytes(Pieces<20>),
    /// foot × code + z² × parabola(z), where z is how far the code is past the knee. It is within
    /// 0.1 of an 8-bit code.
    Srgb {
        depth: Depth,
        foot: f32,
        knee: f32,
        parabola: [f32; 3],
    },
    Power(Depth, PowerLaw),
}

impl Decoder {
    pub fn new(space: Space, depth: Depth) -> Self {
        let top = f64::from(depth.max());
        if space == Space::Bt2020 {
            return Self::Power(depth, PowerLaw::new(2.4, top));
        }
        if depth == Depth::Eight {
            return Self::SrgbBytes(Pieces::new(|code| {
                let level = f64::from(code.max(1)) / top;
                32768.0 * space.linear(level) / level
            }));
        }
        // The knee and the nodes are those with the least error in codes.
        let (foot, knee) = (SRGB_FOOT / top, 0.0412 * top);
        let bend = |z: f64| (space.linear((knee + z) / top) - foot * (knee + z)) / (z * z);
        let parabola = through([0.1233, 0.3376, 1.0].map(|level| level * top - knee), bend);
        Self::Srgb { depth, foot: foot as f32, knee: knee as f32, parabola }
    }

    /// The red, green and blue of a block.
    #[inline(always)]
    pub fn light<S: Simd>(&self, block: &[u32]) -> [S::Floats; 3] {
        match self {
            Self::SrgbBytes(pieces) => {
                let codes = S::byte_channels(block);
                each!(c in 3 => S::product(S::join(codes[c], codes[c]), pieces.at::<S>(codes[c])))
            }
            &Self::Srgb { depth, foot, knee, parabola: [a, b, c] } => {
                let codes = S::channels(S::words(block), depth);
                each!(i in 3 => {
                    let z = (codes[i] - knee).max(0.0);
                    (z * z).mul_add(z.mul_add(c, b).mul_add(z, a), codes[i] * foot)
                })
            }
            Self::Power(depth, law) => {
                let codes = S::channels(S::words(block), *depth);
                each!(c in 3 => law.at(codes[c]).max(0.0))
            }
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
pub(super) fn through<const N: usize>(nodes: [f64; N], curve: impl Fn(f64) -> f64) -> [f32; N] {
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
