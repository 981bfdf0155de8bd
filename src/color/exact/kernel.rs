//! The inner loop of `exact`, for any rig.

use super::{Exact, MAX_COLUMNS, MAX_PRIMARIES, Solver};
use crate::color::encoder::Encode;
use crate::color::rows::{Kernel, STAGED_BLOCKS};
use crate::frame::Depth;
use crate::simd::{Floats, MAX_LANES, Scalar, Simd, each};

/// A transmission may be this far out of range, and just be clamped.
pub const SLACK: f32 = 2e-4;

impl Kernel for Exact {
    fn cells(&self) -> usize {
        self.encoders.len()
    }

    #[inline(always)]
    fn run<S: Simd>(&self, pixels: &[u32], depth: Depth, planes: &mut [&mut [u8]]) {
        let (extras, basis, zero) = (&self.mapping.extras, self.model.basis, S::Floats::from(0.0));
        let (decoder, cells) = (self.decoder(depth), self.cells());
        let encoders = each!(c in 3 => &self.encoders[basis.three[c] % 4]);
        let (mut lights, mut columns) = ([[zero; 3]; STAGED_BLOCKS], [zero; MAX_COLUMNS]);
        // Primaries that are never written stay closed.
        let mut codes = [S::Bytes::from(0); MAX_PRIMARIES];
        for (stage, pixels) in pixels.chunks(STAGED_BLOCKS * S::LANES).enumerate() {
            for (block, light) in pixels.chunks_exact(S::LANES).zip(&mut lights) {
                S::fetch_ahead(bytemuck::cast_slice(block));
                *light = decoder.light::<S>(block);
            }
            for (i, &rgb) in (stage * STAGED_BLOCKS..).zip(&lights[..pixels.len() / S::LANES]) {
                let opened = self.solve::<S>(rgb, &mut columns);
                each!(c in 3 => codes[basis.three[c]] = encoders[c].full_codes::<S>(opened[c], 1.0));
                if let Some(primary) = basis.common {
                    codes[primary] = self.encoders[primary % 4].full_codes::<S>(opened[3], 1.0);
                }
                for (extra, value) in extras.iter().zip(&columns[self.nodes.first..]) {
                    codes[extra.primary] =
                        self.encoders[extra.primary % 4].full_codes::<S>(*value, extra.gain);
                }
                for (plane, &codes) in planes.iter_mut().zip(codes.as_chunks().0) {
                    store_cells::<S>(&mut plane[i * S::LANES * cells..], cells, codes);
                }
            }
        }
    }
}

impl Exact {
    /// `[pixel][primary]`, unrounded, for up to [`MAX_LANES`] pixels. LEDs are few, so it is scalar.
    pub fn transmissions(&self, pixels: &[u32], depth: Depth) -> [[f32; MAX_PRIMARIES]; MAX_LANES] {
        let mut all = [[0.0; MAX_PRIMARIES]; MAX_LANES];
        for (opened, &pixel) in all.iter_mut().zip(pixels) {
            let rgb = self.decoder(depth).light::<Scalar>(&[pixel]);
            self.open::<Scalar>(rgb, &mut [0.0; MAX_COLUMNS], opened);
        }
        all
    }

    /// The colours that are asked for by input of the light `rgb`, `vivid` included.
    #[inline(always)]
    pub fn colour<S: Simd>(&self, rgb: [S::Floats; 3]) -> [S::Floats; 3] {
        if self.nodes.first == 0 {
            return rgb;
        }
        self.nodes.interpolate::<S>(rgb, 0, &mut [S::Floats::from(0.0); MAX_COLUMNS])
    }

    /// The transmissions of the basis for a block. The extras' values are left in `columns`.
    #[inline(always)]
    fn solve<S: Simd>(
        &self,
        rgb: [S::Floats; 3],
        columns: &mut [S::Floats; MAX_COLUMNS],
    ) -> [S::Floats; 4] {
        let (solver, extras) = (&self.mapping.solver, &self.mapping.extras);
        let rgb = self.nodes.interpolate::<S>(rgb, extras.len(), columns);
        let values = &mut columns[self.nodes.first..];

        let mut at = solver.coordinates_above_black(rgb);
        for (extra, value) in extras.iter().zip(values.iter_mut()) {
            *value = value.min(extra.limit);
            at = each!(c in 3 => value.mul_add(extra.relief[c], at[c]));
        }
        let mut opened = solver.transmissions(at);
        if solver.is_out_of_reach(opened) {
            let (at, kept) = bring_within_reach(solver, at, Floats::dot(rgb, self.luma));
            opened = solver.transmissions(at);
            for value in &mut values[..extras.len()] {
                *value = *value * kept;
            }
        }
        opened
    }

    /// Whether the basis does all the work, on the input's own colours.
    pub(super) fn is_basis_alone(&self) -> bool {
        self.mapping.extras.is_empty() && self.nodes.first == 0
    }

    /// Whether each sub-frame is one primary of the basis, and that is all.
    pub(super) fn is_plain_filterless(&self) -> bool {
        let primaries = 3 + usize::from(self.model.basis.common.is_some());
        self.cells() == 1 && self.is_basis_alone() && self.model.optics.subframes == primaries
    }

    /// Writes a block's transmission for each primary that is in use.
    #[inline(always)]
    pub(super) fn open<S: Simd>(
        &self,
        rgb: [S::Floats; 3],
        columns: &mut [S::Floats; MAX_COLUMNS],
        opened: &mut [S::Floats; MAX_PRIMARIES],
    ) {
        let (solved, basis) = (self.solve::<S>(rgb, columns), self.model.basis);
        each!(c in 3 => opened[basis.three[c]] = solved[c]);
        if let Some(primary) = basis.common {
            // It is negative for a colour darker than the leak.
            opened[primary] = solved[3].max(0.0);
        }
        for (extra, value) in self.mapping.extras.iter().zip(&columns[self.nodes.first..]) {
            opened[extra.primary] = *value * extra.gain;
        }
    }
}

/// Writes the first `cells` of `codes` for each pixel of a block.
#[inline(always)]
pub fn store_cells<S: Simd>(out: &mut [u8], cells: usize, [a, b, c, d]: [S::Bytes; 4]) {
    S::fetch_ahead(out);
    match cells {
        4 => S::store_4(out, [a, b, c, d]),
        3 => S::store_3(out, [a, b, c]),
        _ => S::store_1(out, a),
    }
}

/// Gamut mapping. It only scales the whole pixel and adds white, so the hue stays: first enough
/// white to enter the cone, then a scale to fit the cells, then white again for the luminance that
/// this cost, as far as there is room, and a last scale as the common primary is not quite white. A
/// colour within reach is unchanged to the last bit, so a pixel's codes never depend on its
/// neighbours in the block.
///
/// Returns the new coordinates, and the scale for the extras.
#[inline(always)]
pub(super) fn bring_within_reach<F: Floats>(
    solver: &Solver,
    at: [F; 3],
    luminance: F,
) -> ([F; 3], F) {
    let Solver { white, black, .. } = *solver;
    let one = F::from(1.0);
    // What leaks is no fault of the colour, and must not dim the shadows.
    let missing = solver.missing_white(each!(c in 3 => at[c] + (black[c] + SLACK)));
    let at = each!(c in 3 => missing.mul_add(white[c], at[c]));
    let given = luminance.max(1e-9);
    let kept = given / (given * (solver.demand(at) - SLACK)).max(given + missing);
    let at = each!(c in 3 => at[c].mul_add(kept, (kept - 1.0) * black[c]));
    let refill = solver.room_for_white(at).min(luminance - (luminance + missing) * kept).max(0.0);
    let at = each!(c in 3 => refill.mul_add(white[c], at[c]));
    let dimmed = one / (solver.widest(at, F::least(at)) - SLACK).max(1.0);
    (each!(c in 3 => at[c] * dimmed), kept * dimmed)
}

/// The coordinates of the colour that is shown for one `at` these, with no extras.
#[inline(always)]
pub fn within_reach<F: Floats>(solver: &Solver, at: [F; 3], luminance: F) -> [F; 3] {
    bring_within_reach(solver, at, luminance).0
}
