//! The inner loops of `exact` on slow cells, for one row of a frame of `N` sub-frames.

use super::shared_gamut::SharedGamut;
use super::{Glass, Knot, Matrix};
use crate::color::exact::kernel::{SLACK, store_cells};
use crate::color::exact::{Exact, MAX_COLUMNS, MAX_PRIMARIES, Solver};
use crate::color::rows::{Kernel, STAGED_BLOCKS};
use crate::frame::{Depth, MAX_SUBFRAMES};
use crate::simd::{Floats, Simd, each};

/// How near to the edge of the still cells' gamut a colour starts to be modulated. A sudden change
/// would show as a contour wherever the time constants are a little off.
const FADE: f32 = 0.04;
/// The share of the luminance that added white brings which is taken out again. This, and the
/// halves in [`Pale`] and [`into_range`], gave the least ΔE00 on photos.
const LUMINANCE_KEPT: f32 = 0.7;

pub struct RowKernel<'a, const N: usize> {
    pub exact: &'a Exact,
    pub glass: &'a Glass,
    pub knot: Knot<N>,
}

impl<const N: usize> Kernel for RowKernel<'_, N> {
    fn cells(&self) -> usize {
        self.exact.encoders.len()
    }

    #[inline(always)]
    fn run<S: Simd>(&self, pixels: &[u32], depth: Depth, planes: &mut [&mut [u8]]) {
        match self.glass {
            Glass::Filtered { still } => self.filtered::<S>(still.as_ref(), pixels, depth, planes),
            Glass::Filterless { luma, shared, trade } => {
                self.filterless::<S>(
                    luma,
                    (shared.as_ref(), trade.as_ref()),
                    pixels,
                    depth,
                    planes,
                );
            }
        }
    }
}

impl<const N: usize> RowKernel<'_, N> {
    #[inline(always)]
    fn filtered<S: Simd>(
        &self,
        still: Option<&Solver>,
        pixels: &[u32],
        depth: Depth,
        planes: &mut [&mut [u8]],
    ) {
        let (exact, cells, zero) = (self.exact, self.cells(), S::Floats::from(0.0));
        let decoder = exact.decoder(depth);
        let mut columns = [zero; MAX_COLUMNS];
        let mut opened = [zero; MAX_PRIMARIES];
        let mut codes = [[S::Bytes::from(0); 4]; N];
        for (i, block) in pixels.chunks_exact(S::LANES).enumerate() {
            let rgb = exact.colour::<S>(block, depth);
            // What the cells would hold, and the share of the way from that to the solver's answer.
            let (mut held, mut moved) = ([zero; 4], S::Floats::from(1.0));
            if let Some(still) = still {
                let at = still.coordinates(rgb);
                held = still.transmissions(each!(c in 3 => at[c] - still.black[c]));
                let paleness = (Floats::least(at) + 1e-9) / (Floats::greatest(at).max(0.0) + 1e-9);
                // White may be as bright as they get, so the fade for brightness lies just beyond.
                let room = paleness.min((still.demand(at) - 1.0).mul_add(-2.0, FADE));
                moved = room.mul_add(-1.0 / FADE, 1.0).max(0.0).min(1.0);
            }
            if !moved.any_above(0.0) {
                for cell in 0..cells {
                    codes[0][cell] = exact.encoders[cell].full_codes::<S>(held[cell], 1.0);
                }
                codes = [codes[0]; N];
            } else {
                exact.open::<S>(decoder, block, depth, &mut columns, &mut opened);
                for cell in 0..cells {
                    let mut wanted = [zero; N];
                    for (s, wanted) in wanted.iter_mut().enumerate() {
                        let s = if exact.model.depth > 0.0 { s } else { 0 };
                        *wanted = (opened[4 * s + cell] - held[cell]).mul_add(moved, held[cell]);
                    }
                    let drives =
                        if exact.model.depth > 0.0 { self.knot.drives(&wanted) } else { wanted };
                    for (codes, drive) in codes.iter_mut().zip(drives) {
                        codes[cell] = exact.encoders[cell].full_codes::<S>(drive, 1.0);
                    }
                }
            }
            for (plane, codes) in planes.iter_mut().zip(codes) {
                store_cells::<S>(&mut plane[i * S::LANES * cells..], cells, codes);
            }
        }
    }

    #[inline(always)]
    fn filterless<S: Simd>(
        &self,
        luma: &[f32; MAX_SUBFRAMES],
        (shared, trade): (Option<&SharedGamut>, Option<&[f32; MAX_SUBFRAMES]>),
        pixels: &[u32],
        depth: Depth,
        planes: &mut [&mut [u8]],
    ) {
        let (exact, zero) = (self.exact, S::Floats::from(0.0));
        let decoder = exact.decoder(depth);
        let mut columns = [zero; MAX_COLUMNS];
        let mut opened = [zero; MAX_PRIMARIES];
        let trade = trade.filter(|_| N > 3).map(|trade| Trade::new(trade, &self.knot));
        let mut staged = [[zero; N]; STAGED_BLOCKS];
        for (group, blocks) in pixels.chunks(STAGED_BLOCKS * S::LANES).enumerate() {
            let staged = &mut staged[..blocks.len() / S::LANES];
            for (wanted, block) in staged.iter_mut().zip(blocks.chunks_exact(S::LANES)) {
                exact.open::<S>(decoder, block, depth, &mut columns, &mut opened);
                for (s, wanted) in wanted.iter_mut().enumerate() {
                    *wanted = opened[4 * s];
                }
            }
            if let Some(shared) = shared.filter(|_| N == 3) {
                for wanted in staged.iter_mut() {
                    shared.bring_inside(wanted, luma);
                }
            }
            if let Some(trade) = &trade {
                for wanted in staged.iter_mut() {
                    trade.make(wanted, &self.knot);
                }
            }
            for (i, wanted) in staged.iter().enumerate() {
                let mut drives = self.knot.drives(wanted);
                let [least, greatest] = extremes(&drives);
                // Inside the shared gamut, what little is left out of range is just clamped.
                if shared.is_none()
                    && greatest.max(S::Floats::from(1.0) - least).any_above(1.0 + SLACK)
                {
                    into_range(&mut drives, [least, greatest], weighted(wanted, luma));
                }
                for (plane, drive) in planes.iter_mut().zip(drives) {
                    let out = &mut plane[(group * STAGED_BLOCKS + i) * S::LANES..];
                    S::store_1(out, exact.encoders[0].full_codes::<S>(drive, 1.0));
                }
            }
        }
    }
}

impl<const N: usize> Knot<N> {
    /// As [`Inverse::drives`](crate::color::slow::Inverse::drives).
    #[inline(always)]
    fn drives<F: Floats>(&self, wanted: &[F; N]) -> [F; N] {
        if self.rounds == 0 {
            return product(&self.drives[0], wanted, None);
        }
        let first = product(&self.steps[0], wanted, None);
        let mut sizes = magnitudes(first);
        for _ in 1..self.rounds {
            sizes = magnitudes(product(&self.steps[1], &sizes, Some(&first)));
        }
        product(&self.drives[1], &sizes, Some(&product(&self.drives[0], wanted, None)))
    }
}

/// Moves light between the common sub-frame and the three, until the drives are well in range.
struct Trade<const N: usize> {
    /// What a unit of the trade does to the transmissions, and to the drives.
    wanted: [f32; N],
    drives: [f32; N],
    /// From the drives' excess to the trade that takes it away.
    gain: f32,
}

impl<const N: usize> Trade<N> {
    fn new(trade: &[f32; MAX_SUBFRAMES], knot: &Knot<N>) -> Self {
        let drives =
            knot.drives[0].map(|row| row.iter().zip(trade).map(|(a, b)| a * b).sum::<f32>());
        let gain = -1.9 / (drives.iter().map(|drive| drive * drive).sum::<f32>() + 0.05);
        Self { wanted: std::array::from_fn(|s| trade[s]), drives, gain }
    }

    /// Some steps of gradient descent on the squares of the excess.
    #[inline(always)]
    fn make<F: Floats>(&self, wanted: &mut [F; N], knot: &Knot<N>) {
        // These drives leave out the difference between the two times, so they keep a margin.
        let (drives, mut amount) = (product(&knot.drives[0], wanted, None), F::from(0.0));
        let margin = extremes(&drives)[1] * 0.1;
        for _ in 0..3 {
            let mut slope = F::from(0.0);
            for (&drive, step) in drives.iter().zip(self.drives) {
                let drive = amount.mul_add(step, drive);
                slope = (drive - drive.max(margin).min(1.0)).mul_add(step, slope);
            }
            amount = slope.mul_add(self.gain, amount);
        }
        for (wanted, step) in wanted.iter_mut().zip(self.wanted) {
            *wanted = amount.mul_add(step, *wanted);
        }
    }
}

/// `matrix × values + terms`
#[inline(always)]
fn product<F: Floats, const N: usize>(
    matrix: &Matrix<N>,
    values: &[F; N],
    terms: Option<&[F; N]>,
) -> [F; N] {
    let mut sums = *values;
    for (i, row) in matrix.iter().enumerate() {
        sums[i] = match terms {
            Some(terms) => values[0].mul_add(row[0], terms[i]),
            None => values[0] * row[0],
        };
        for k in 1..N {
            sums[i] = values[k].mul_add(row[k], sums[i]);
        }
    }
    sums
}

#[inline(always)]
fn magnitudes<F: Floats, const N: usize>(mut values: [F; N]) -> [F; N] {
    for value in &mut values {
        *value = value.max(F::from(0.0) - *value);
    }
    values
}

/// The least and the greatest.
#[inline(always)]
fn extremes<F: Floats, const N: usize>(values: &[F; N]) -> [F; 2] {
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
fn into_range<F: Floats, const N: usize>(drives: &mut [F; N], extremes: [F; 2], luminance: F) {
    let [least, greatest] = each!(i in 2 => (extremes[i] + extremes[i].max(0.0).min(1.0)) * 0.5);
    let pale = Pale::new(least, greatest, luminance);
    for drive in drives {
        *drive = pale.apply((*drive + drive.max(0.0).min(1.0)) * 0.5);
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
