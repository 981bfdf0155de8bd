//! Gamut mapping on a filterless cell's drives.

use crate::frame::MAX_SUBFRAMES;
use crate::simd::Floats;

/// The share of the luminance that added white brings which is taken out again. This, and the
/// halves in [`Pale`] and [`into_range`], gave the least ΔE00 on photos.
const LUMINANCE_KEPT: f32 = 0.7;

/// The least and the greatest.
#[inline(always)]
pub fn extremes<F: Floats, const N: usize>(values: &[F; N]) -> [F; 2] {
    let mut both = [values[0]; 2];
    for &value in &values[1..] {
        both = [both[0].min(value), both[1].max(value)];
    }
    both
}

#[inline(always)]
pub fn weighted<F: Floats, const N: usize>(values: &[F; N], weights: &[f32; MAX_SUBFRAMES]) -> F {
    let mut total = values[0] * weights[0];
    for s in 1..N {
        total = values[s].mul_add(weights[s], total);
    }
    total
}

/// Half of each excess is just cut off, and [`Pale`] does the rest.
#[inline(always)]
pub fn into_range<F: Floats, const N: usize>(
    drives: &mut [F; N],
    [least, greatest]: [F; 2],
    luminance: F,
) {
    let (least, greatest) = (least * 0.5, greatest.min(greatest.mul_add(0.5, 0.5)));
    let Pale { gain, offset } = Pale::new(least, greatest, luminance);
    let half = gain * 0.5;
    for drive in drives {
        *drive = (*drive + drive.max(0.0).min(1.0)).mul_add(half, offset);
    }
}

/// Gamut mapping by a gain and an offset on a cell's whole series. The response commutes with both,
/// so they do to the light just what they do to the drives: the hue stays.
pub struct Pale<F> {
    gain: F,
    offset: F,
}

impl<F: Floats> Pale<F> {
    /// Brings drives from `least` to `greatest` into range. A lack at the bottom is made up with
    /// white. Of an excess at the top, half goes from the luminance and half from the chroma.
    #[inline(always)]
    pub fn new(least: F, greatest: F, luminance: F) -> Self {
        let (one, luminance) = (F::from(1.0), luminance.max(1e-9));
        let white = (F::from(0.0) - least).max(0.0);
        let lifted = white.mul_add(LUMINANCE_KEPT, luminance);
        if !(greatest + white).any_above(1.0) {
            let gain = luminance / lifted;
            return Self { gain, offset: white * gain };
        }
        let scale = luminance / lifted.max((greatest + white).mul_add(luminance, lifted) * 0.5);
        let (grey, top) = ((luminance + white) * scale, (greatest + white) * scale);
        let chroma = ((one - grey).max(1e-6) / (top - grey).max(1e-6)).min(1.0);
        Self { gain: scale * chroma, offset: (white * scale - grey).mul_add(chroma, grey) }
    }

    #[inline(always)]
    pub fn apply(&self, value: F) -> F {
        value.mul_add(self.gain, self.offset)
    }
}
