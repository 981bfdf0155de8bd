//! The inner loop of `exact`.

use super::nodes::BASIS_COLUMN;
use super::{Exact, MAX_COLUMNS, Mapping, Output, SLOTS, Solver};
use crate::color::rows::{Kernel, STAGED_BLOCKS};
use crate::color::simd::{Floats, Simd, each};
use crate::frame::Depth;

/// A transmission may be this far out of range, and just be clamped.
const SLACK: f32 = 2e-4;

impl Kernel for Exact {
    fn cells(&self) -> usize {
        self.encoders.len()
    }

    #[inline(always)]
    fn run<S: Simd>(&self, pixels: &[u32], depth: Depth, planes: &mut [&mut [u8]]) {
        let (decoder, cells, zero) = (self.decoder(depth), self.cells(), S::Floats::from(0.0));
        let Mapping { extras, outputs, .. } = &self.mapping;
        let mut colours = [[zero; 3]; STAGED_BLOCKS];
        let mut columns = [[zero; MAX_COLUMNS]; STAGED_BLOCKS];
        // Slots that are never written stay closed.
        let mut codes = [[S::Bytes::from(0); SLOTS]; STAGED_BLOCKS];

        for (strip, pixels) in pixels.chunks(STAGED_BLOCKS * S::LANES).enumerate() {
            let blocks = pixels.len() / S::LANES;
            let (columns, codes) = (&mut columns[..blocks], &mut codes[..blocks]);
            for (block, rgb) in pixels.chunks_exact(S::LANES).zip(&mut colours) {
                *rgb = decoder.light(S::channels(S::words(block), depth));
            }
            if self.nodes.first + extras.len() > 0 {
                for (rgb, columns) in colours.iter_mut().zip(columns.iter_mut()) {
                    self.nodes.interpolate::<S>(rgb, extras.len(), columns);
                }
            }
            for (rgb, columns) in colours.iter().zip(columns.iter_mut()) {
                self.solve(rgb, columns);
            }
            for &Output { column, slot, gain } in outputs {
                let (encoder, column, slot) = (&self.encoders[slot % 4], column, slot);
                for (columns, codes) in columns.iter().zip(codes.iter_mut()) {
                    codes[slot] = encoder.full_codes::<S>(columns[column], gain);
                }
            }
            let length = S::LANES * cells;
            for (s, plane) in planes.iter_mut().enumerate().take(SLOTS / 4) {
                let plane = &mut plane[strip * STAGED_BLOCKS * length..][..blocks * length];
                for (i, codes) in codes.iter().enumerate() {
                    let (out, [a, b, c, d]) = (&mut plane[i * length..], codes.as_chunks().0[s]);
                    match cells {
                        4 => S::store_4(out, [a, b, c, d]),
                        3 => S::store_3(out, [a, b, c]),
                        _ => S::store_1(out, a),
                    }
                }
            }
        }
    }
}

impl Exact {
    /// Fills the basis's columns with what the extras leave of `rgb`.
    #[inline(always)]
    fn solve<F: Floats>(&self, rgb: &[F; 3], columns: &mut [F; MAX_COLUMNS]) {
        let Mapping { solver, extras, .. } = &self.mapping;
        let values = &mut columns[self.nodes.first..][..extras.len()];
        let mut at = each!(c in 3 => {
            let [r, g, b] = solver.matrix[c];
            rgb[2].mul_add(b, rgb[1].mul_add(g, rgb[0].mul_add(r, -solver.black[c])))
        });
        for (extra, value) in extras.iter().zip(values.iter_mut()) {
            *value = value.min(extra.limit);
            at = each!(c in 3 => value.mul_add(extra.relief[c], at[c]));
        }
        let mut opened @ [r, g, b, common] = solver.transmissions(at);
        let too_vivid = F::from(1.0 - solver.least_black) - common;
        if F::greatest([r, g, b]).max(too_vivid).any_above(1.0 + 0.9 * SLACK) {
            let (at, kept) = bring_within_reach(solver, at, F::dot(*rgb, self.luma));
            opened = solver.transmissions(at);
            for value in values {
                *value = *value * kept;
            }
        }
        each!(c in 4 => columns[BASIS_COLUMN + c] = opened[c]);
    }
}

/// Gamut mapping. It only scales the whole pixel and adds white, so the hue stays: first enough
/// white to enter the cone, then a scale to fit the cells, then white again for the luminance that
/// this cost, as far as there is room, and a last scale as the common slot is not quite white. A colour within reach is unchanged
/// to the last bit, so a pixel's codes never depend on its neighbours in the block.
///
/// Returns the new coordinates, and the scale for the extras.
#[inline(always)]
fn bring_within_reach<F: Floats>(solver: &Solver, at: [F; 3], luminance: F) -> ([F; 3], F) {
    let Solver { white, black, .. } = *solver;
    let one = F::from(1.0);
    // What leaks is no fault of the colour, and must not dim the shadows.
    let missing = solver.missing_white(each!(c in 3 => at[c] + (black[c] + SLACK)));
    let at = each!(c in 3 => missing.mul_add(white[c], at[c]));
    let brightening = one + missing / luminance.max(1e-9);
    let kept = one / (solver.demand(at) - SLACK).max(brightening);
    let at = each!(c in 3 => at[c].mul_add(kept, (kept - 1.0) * black[c]));
    let refill = solver.room_for_white(at).min(luminance - (luminance + missing) * kept).max(0.0);
    let at = each!(c in 3 => refill.mul_add(white[c], at[c]));
    let dimmed = one / (solver.widest(at, F::least(at)) - SLACK).max(1.0);
    (each!(c in 3 => at[c] * dimmed), kept * dimmed)
}
