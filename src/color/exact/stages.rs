//! `exact` in two stages: from pixels to the transmissions that they want, and from drives to codes.
//! A run of pixels passes between them through the first-level cache, where slow cells work on it.

use super::kernel::store_cells;
use super::{Exact, MAX_COLUMNS, MAX_PRIMARIES, Solver, within_reach};
use crate::color::encoder::Encode;
use crate::color::rows::Kernel;
use crate::frame::Depth;
use crate::simd::{Floats, Job, MAX_LANES, Simd, each};

/// The pixels of a run.
pub const RUN: usize = 8 * MAX_LANES;
/// How near to the edge of the still cells' gamut a colour starts to be modulated. A sudden change
/// would show as a contour wherever the time constants are a little off.
const FADE: f32 = 0.04;

/// One cell of one sub-frame, for each pixel of a run.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub struct Values([f32; RUN]);

impl Values {
    pub const ZERO: Self = Self([0.0; RUN]);

    /// Block `i`. The remainder spares a bounds check.
    #[inline(always)]
    pub fn get<F: Floats>(&self, i: usize) -> F {
        F::load(&self.0[i * F::LANES % RUN..])
    }

    #[inline(always)]
    pub fn set<F: Floats>(&mut self, i: usize, values: F) {
        values.store(&mut self.0[i * F::LANES % RUN..]);
    }
}

pub struct Run<'a> {
    pub pixels: &'a [u32],
    /// `[sub-frame × cells + cell]`
    pub values: &'a mut [Values],
    /// For each block, that its cells hold still. Only its first sub-frame is then filled in.
    pub is_still: &'a mut [bool; RUN],
}

/// Plain filterless glass whose cells settle, so that the drives are the transmissions.
pub struct Filterless<'a>(pub &'a Exact);

impl Kernel for Filterless<'_> {
    fn cells(&self) -> usize {
        1
    }

    #[inline(always)]
    fn run<S: Simd>(&self, pixels: &[u32], depth: Depth, planes: &mut [&mut [u8]]) {
        let (exact, is_still) = (self.0, &mut [false; RUN]);
        let values = &mut [Values::ZERO; 4][..planes.len()];
        for (i, pixels) in pixels.chunks(RUN).enumerate() {
            let run = &mut Run { pixels, values, is_still };
            S::call(Solve { exact, still: None, depth, run });
            S::call(Store { exact, run, planes, start: i * RUN });
        }
    }
}

/// Fills a run with the transmissions that its pixels want.
pub struct Solve<'a, 'b> {
    pub exact: &'a Exact,
    /// The solver for cells that hold still all through the frame.
    pub still: Option<&'a Solver>,
    pub depth: Depth,
    pub run: &'a mut Run<'b>,
}

impl Job for Solve<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self) {
        let Self { exact, still, depth, run } = self;
        let (cells, decoder) = (exact.encoders.len(), *exact.decoder(depth));
        let blocks = run.pixels.len() / S::LANES;
        let Run { pixels, values, is_still } = run;
        // The light waits in the first three places, which `exact` always has.
        let lights = &mut values[..3];
        for (i, block) in pixels.chunks_exact(S::LANES).enumerate() {
            S::fetch_ahead(bytemuck::cast_slice(block));
            let rgb = decoder.light::<S>(block);
            each!(c in 3 => lights[c].set(i, rgb[c]));
        }
        if exact.is_plain_filterless() {
            return by_basis_alone::<S::Floats>(exact, values, blocks);
        }
        let (zero, mut scratch) = (S::Floats::from(0.0), None);
        for i in 0..blocks {
            let rgb = each!(c in 3 => values[c].get::<S::Floats>(i));
            let (held, moved) = match still {
                Some(still) => hold(still, exact.colour::<S>(rgb)),
                None => ([zero; 4], 1.0.into()),
            };
            is_still[i] = !moved.any_above(0.0);
            if is_still[i] {
                for (values, held) in values[..cells].iter_mut().zip(held) {
                    values.set(i, held);
                }
                continue;
            }
            if scratch.is_none() {
                scratch = Some(([zero; MAX_COLUMNS], [zero; MAX_PRIMARIES]));
            }
            let Some((columns, opened)) = &mut scratch else { continue };
            exact.open::<S>(rgb, columns, opened);
            for (values, opened) in values.chunks_exact_mut(cells).zip(opened.as_chunks::<4>().0) {
                for (cell, values) in values.iter_mut().enumerate() {
                    values.set(i, (opened[cell] - held[cell]).mul_add(moved, held[cell]));
                }
            }
        }
    }
}

/// From light to transmissions, where each sub-frame is one primary of the basis.
#[inline(always)]
fn by_basis_alone<F: Floats>(exact: &Exact, values: &mut [Values], blocks: usize) {
    let (solver, basis) = (exact.mapping.solver, exact.model.basis);
    let (three, common) =
        (basis.three.map(|primary| primary / 4), basis.common.map(|primary| primary / 4));
    assert!(three.iter().chain(&common).all(|&subframe| subframe < values.len()));
    for i in 0..blocks {
        let rgb = each!(c in 3 => values[c].get::<F>(i));
        let mut opened = solver.transmissions(solver.coordinates_above_black(rgb));
        if solver.is_out_of_reach(opened) {
            // Read again, so that the usual way need not keep them.
            let rgb = each!(c in 3 => std::hint::black_box(&values[c]).get::<F>(i));
            let at = solver.coordinates_above_black(rgb);
            opened = solver.transmissions(within_reach(&solver, at, F::dot(rgb, exact.luma)));
        }
        each!(c in 3 => values[three[c]].set(i, opened[c]));
        if let Some(common) = common {
            values[common].set(i, opened[3].max(0.0));
        }
    }
}

/// What the cells would hold, and the share of the way from that to the solver's answer.
#[inline(always)]
fn hold<F: Floats>(still: &Solver, rgb: [F; 3]) -> ([F; 4], F) {
    let at = still.coordinates(rgb);
    let held = still.transmissions(each!(c in 3 => at[c] - still.black[c]));
    let paleness = (F::least(at) + 1e-9) / (F::greatest(at).max(0.0) + 1e-9);
    // White may be as bright as they get, so the fade for brightness lies just beyond.
    let room = paleness.min((still.demand(at) - 1.0).mul_add(-2.0, FADE));
    (held, room.mul_add(-1.0 / FADE, 1.0).max(0.0).min(1.0))
}

/// Writes a run's drives as codes, to each plane from pixel `start`.
pub struct Store<'a, 'b, 'c> {
    pub exact: &'a Exact,
    pub run: &'a Run<'b>,
    pub planes: &'a mut [&'c mut [u8]],
    pub start: usize,
}

impl Job for Store<'_, '_, '_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self) {
        let Self { exact, run, planes, start } = self;
        let (cells, blocks) = (exact.encoders.len(), run.pixels.len() / S::LANES);
        if let [encoder] = &exact.encoders[..] {
            for (plane, values) in planes.iter_mut().zip(&*run.values) {
                let (drives, out) = (&values.0[..run.pixels.len()], &mut plane[start..]);
                match encoder.power::<S>() {
                    Some(power) => store_plane::<S>(&power, drives, out),
                    None => store_plane::<S>(encoder, drives, out),
                }
            }
            return;
        }
        let mut codes = [S::Bytes::from(0); 4];
        for i in 0..blocks {
            for (s, plane) in planes.iter_mut().enumerate() {
                if s == 0 || !run.is_still[i] {
                    let each_cell = exact.encoders.iter().zip(&run.values[s * cells..]);
                    for (codes, (encoder, values)) in codes.iter_mut().zip(each_cell) {
                        *codes = encoder.full_codes::<S>(values.get::<S::Floats>(i), 1.0);
                    }
                }
                store_cells::<S>(&mut plane[(start + i * S::LANES) * cells..], cells, codes);
            }
        }
    }
}

#[inline(always)]
fn store_plane<S: Simd>(encoder: &impl Encode, drives: &[f32], out: &mut [u8]) {
    for (drives, out) in drives.chunks_exact(S::LANES).zip(out.chunks_exact_mut(S::LANES)) {
        S::store_1(out, encoder.full_codes::<S>(S::Floats::load(drives), 1.0));
    }
}
