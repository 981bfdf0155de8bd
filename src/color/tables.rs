//! Tables of 16 entries, which one byte shuffle looks up for a whole block.

use std::array::from_fn;

use crate::simd::{Bytes, Simd};

/// The low and the high bytes of 16 values.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Table([[u8; 16]; 2]);

impl Table {
    pub fn new(values: [i16; 16]) -> Self {
        Self([0, 1].map(|byte| values.map(|value| value.to_le_bytes()[byte])))
    }

    #[inline(always)]
    pub fn at<S: Simd>(&self, index: S::Bytes) -> S::Halves {
        S::join(index.look_up(&self.0[0]), index.look_up(&self.0[1]))
    }
}

/// A rising curve over 8-bit codes, as 16 straight pieces. It is exact at both ends.
///
/// A piece is 16 codes long. The first `FINE` codes count twice, and the last piece takes the rest.
#[derive(Debug, Clone, Copy)]
pub struct Pieces<const FINE: u8> {
    /// Where each piece's line meets code 0, modulo 2¹⁶.
    intercepts: Table,
    slopes: [u8; 16],
}

impl<const FINE: u8> Pieces<FINE> {
    /// `curve` stays from 0 to 65535, and rises by less than 256 a code.
    pub fn new(curve: impl Fn(u8) -> f64) -> Self {
        let values: [f64; 256] = from_fn(|code| curve(code as u8));
        let lines: [(i16, u8); 16] = from_fn(|piece| {
            let codes = (0..=255).filter(|&code| usize::from(Self::piece(code)) == piece);
            let codes: Vec<u8> = codes.collect();
            let line = |slope: u8| {
                let rest =
                    |&code: &u8| values[usize::from(code)] - f64::from(slope) * f64::from(code);
                let low = codes.iter().map(rest).fold(f64::MAX, f64::min);
                let high = codes.iter().map(rest).fold(f64::MIN, f64::max);
                let intercept = match piece {
                    0 => rest(&0),
                    15 => rest(&255),
                    _ => (low + high) / 2.0,
                };
                ((high - intercept).max(intercept - low), (intercept.round() as i32 as i16, slope))
            };
            (0..=255).map(line).min_by(|a, b| a.0.total_cmp(&b.0)).map_or((0, 0), |best| best.1)
        });
        Self { intercepts: Table::new(lines.map(|line| line.0)), slopes: lines.map(|line| line.1) }
    }

    #[inline(always)]
    fn piece<B: Bytes>(code: B) -> B {
        if FINE == 0 { code } else { code.saturating_add(code.min(FINE)) }.high_nibble()
    }

    #[inline(always)]
    pub fn at<S: Simd>(&self, code: S::Bytes) -> S::Halves {
        let piece = Self::piece(code);
        S::add_product(self.intercepts.at::<S>(piece), code, piece.look_up(&self.slopes))
    }
}
