//! The inner loop of `exact` on slow cells, for one row of a frame of `N` sub-frames.

use super::pale::{extremes, into_range, weighted};
use super::shared_gamut::Faces;
use super::{Glass, Knot, Matrix};
use crate::color::exact::Exact;
use crate::color::exact::kernel::SLACK;
use crate::color::exact::stages::{RUN, Run, Solve, Store, Values};
use crate::color::rows::Kernel;
use crate::frame::{Depth, MAX_SUBFRAMES};
use crate::simd::{Floats, Simd};

pub struct RowKernel<'a, const N: usize> {
    pub exact: &'a Exact,
    pub glass: &'a Glass,
    pub knot: Knot<N>,
    /// The gamut that the row shares with others, and how far it keeps to it.
    pub shared: Option<(Faces, f32)>,
}

impl<const N: usize> Kernel for RowKernel<'_, N> {
    fn cells(&self) -> usize {
        self.exact.encoders.len()
    }

    #[inline(always)]
    fn run<S: Simd>(&self, pixels: &[u32], depth: Depth, planes: &mut [&mut [u8]]) {
        let (exact, is_still) = (self.exact, &mut [false; RUN]);
        let (mut many, mut few);
        let trade = match self.glass {
            Glass::Filterless { trade: Some(trade), .. } => Some(Trade::new(trade, &self.knot)),
            _ => None,
        };
        let (values, still) = if let Glass::Filtered { still } = self.glass {
            many = [[Values::ZERO; 4]; N];
            (&mut many.as_flattened_mut()[..N * self.cells()], still.as_ref())
        } else {
            few = [Values::ZERO; N];
            (&mut few[..], None)
        };
        for (i, pixels) in pixels.chunks(RUN).enumerate() {
            let run = &mut Run { pixels, values, is_still };
            S::call(Solve { exact, still, depth, run });
            match self.glass {
                Glass::Filtered { .. } => self.filtered::<S::Floats>(run),
                Glass::Filterless { luma, .. } => {
                    self.filterless::<S::Floats>(run, luma, trade.as_ref());
                }
            }
            S::call(Store { exact, run, planes, start: i * RUN });
        }
    }
}

impl<const N: usize> RowKernel<'_, N> {
    #[inline(always)]
    fn filtered<F: Floats>(&self, run: &mut Run) {
        let cells = self.cells();
        for i in 0..run.pixels.len() / F::LANES {
            // With no depth of modulation, the first sub-frame stands for them all.
            run.is_still[i] |= self.exact.model.depth == 0.0;
            if run.is_still[i] {
                continue;
            }
            for cell in 0..cells {
                let wanted = series::<F, N>(&run.values[cell..], cells, i);
                let drives = self.knot.drives(&wanted, self.knot.even_drives(&wanted));
                set_series::<F, N>(&mut run.values[cell..], cells, i, drives);
            }
        }
    }

    #[inline(always)]
    fn filterless<F: Floats>(
        &self,
        run: &mut Run,
        luma: &[f32; MAX_SUBFRAMES],
        trade: Option<&Trade<N>>,
    ) {
        let (values, blocks) = (&mut run.values[..N], run.pixels.len() / F::LANES);
        let is_inside = matches!(self.shared, Some((_, 1.0)));
        match self.shared.as_ref().filter(|_| N == 3) {
            None => {}
            // Apart, since this loop has no register to spare.
            Some((shared, _)) if is_inside => {
                for i in 0..blocks {
                    let mut wanted = series::<F, N>(values, 1, i);
                    shared.bring_inside(&mut wanted, luma);
                    set_series::<F, N>(values, 1, i, wanted);
                }
            }
            Some((shared, weight)) => {
                for i in 0..blocks {
                    let own = series::<F, N>(values, 1, i);
                    let mut wanted = own;
                    shared.bring_inside(&mut wanted, luma);
                    for s in 0..N {
                        wanted[s] = (wanted[s] - own[s]).mul_add(*weight, own[s]);
                    }
                    set_series::<F, N>(values, 1, i, wanted);
                }
            }
        }
        for i in 0..blocks {
            let mut wanted = series::<F, N>(values, 1, i);
            let mut even = self.knot.even_drives(&wanted);
            if let Some(trade) = trade.filter(|_| N > 3) {
                trade.make(&mut wanted, &mut even);
            }
            let mut drives = self.knot.drives(&wanted, even);
            // Inside the shared gamut, what little is left out of range is just clamped.
            if !is_inside {
                let [least, greatest] = extremes(&drives);
                if greatest.any_above(1.0 + SLACK) | least.any_below(-SLACK) {
                    let luminance = weighted(&series::<F, N>(values, 1, i), luma);
                    into_range(&mut drives, [least, greatest], luminance);
                }
            }
            set_series::<F, N>(values, 1, i, drives);
        }
    }
}

/// One cell's values in block `i` of a run, for each sub-frame.
#[inline(always)]
fn series<F: Floats, const N: usize>(values: &[Values], cells: usize, i: usize) -> [F; N] {
    let mut series = [F::from(0.0); N];
    for (s, value) in series.iter_mut().enumerate() {
        *value = values[s * cells].get(i);
    }
    series
}

#[inline(always)]
fn set_series<F: Floats, const N: usize>(
    values: &mut [Values],
    cells: usize,
    i: usize,
    series: [F; N],
) {
    for (s, value) in series.into_iter().enumerate() {
        values[s * cells].set(i, value);
    }
}

impl<const N: usize> Knot<N> {
    /// The drives, but for the difference between the two times.
    #[inline(always)]
    pub(super) fn even_drives<F: Floats>(&self, wanted: &[F; N]) -> [F; N] {
        product(&self.drives[0], wanted, None)
    }

    /// As [`Inverse::drives`](crate::color::slow::Inverse::drives).
    #[inline(always)]
    pub(super) fn drives<F: Floats>(&self, wanted: &[F; N], even: [F; N]) -> [F; N] {
        if self.rounds == 0 {
            return even;
        }
        let first = steps(&self.steps[0], wanted, None);
        let mut sizes = magnitudes(first);
        for _ in 1..self.rounds {
            sizes = magnitudes(steps(&self.steps[1], &sizes, Some(&first)));
        }
        product(&self.drives[1], &sizes, Some(&even))
    }
}

/// Moves light between the common sub-frame and the three, to bring the drives well into range.
struct Trade<const N: usize> {
    /// What a unit of the trade does to the transmissions, and to the drives.
    wanted: [f32; N],
    drives: [f32; N],
    /// From each drive's excess to the trade that takes it away.
    gains: [f32; N],
}

impl<const N: usize> Trade<N> {
    fn new(trade: &[f32; MAX_SUBFRAMES], knot: &Knot<N>) -> Self {
        let drives =
            knot.drives[0].map(|row| row.iter().zip(trade).map(|(a, b)| a * b).sum::<f32>());
        let gain = -1.9 / (drives.iter().map(|drive| drive * drive).sum::<f32>() + 0.05);
        Self {
            wanted: std::array::from_fn(|s| trade[s]),
            drives,
            gains: drives.map(|drive| drive * gain),
        }
    }

    /// One step of gradient descent on the squares of the excess. More gain little on photos.
    #[inline(always)]
    fn make<F: Floats>(&self, wanted: &mut [F; N], even: &mut [F; N]) {
        // These drives leave out the difference between the two times, so they keep a margin.
        let (margin, mut amount) = (extremes(even)[1] * 0.1, F::from(0.0));
        for (&drive, gain) in even.iter().zip(self.gains) {
            amount = (drive - drive.max(margin).min(1.0)).mul_add(gain, amount);
        }
        for s in 0..N {
            wanted[s] = amount.mul_add(self.wanted[s], wanted[s]);
            even[s] = amount.mul_add(self.drives[s], even[s]);
        }
    }
}

/// `matrix × values + terms`
#[inline(always)]
fn product<F: Floats, const N: usize>(
    matrix: &[[f32; N]],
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

/// The same for steps round the frame. They add up to nothing, so the others give the last one's size.
#[inline(always)]
fn steps<F: Floats, const N: usize>(
    matrix: &Matrix<N>,
    values: &[F; N],
    terms: Option<&[F; N]>,
) -> [F; N] {
    let mut steps = product(&matrix[..N - 1], values, terms);
    steps[N - 1] = steps[0];
    for s in 1..N - 1 {
        steps[N - 1] = steps[N - 1] + steps[s];
    }
    steps
}

#[inline(always)]
fn magnitudes<F: Floats, const N: usize>(mut values: [F; N]) -> [F; N] {
    for value in &mut values {
        *value = value.abs();
    }
    values
}
