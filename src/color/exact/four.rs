//! `exact` where the first sub-frame's own cells do all the work, as on most rigs with sRGB input.
//!
//! With every primary in its place, the work falls into short stages whose constants stay in
//! registers. Only a block with a pixel that draws on an extra, or is out of reach, takes longer.

use super::Exact;
use super::kernel::{bring_within_reach, store_cells};
use super::nodes::{Corners, from_corners};
use crate::color::encoder::Encode;
use crate::color::rows::{Kernel, STAGED_BLOCKS};
use crate::frame::Depth;
use crate::simd::{Bytes, Floats, Halves, Simd, each};

pub struct Four<'a> {
    exact: &'a Exact,
    /// Of each extra that is in use.
    corners: &'a [Corners],
    /// A bit for each corner of the input cube that uses an extra.
    helped: u8,
}

impl<'a> Four<'a> {
    pub fn of(exact: &'a Exact) -> Option<Self> {
        let basis = exact.model.basis;
        let corners = if exact.is_basis_alone() { &[] } else { exact.nodes.corners()? };
        let helped = corners.iter().flatten().fold(0, |bits, &(corner, _)| bits | 1 << corner);
        let common = (exact.encoders.len() == 4).then_some(3);
        // Nearly every pixel holds some of the white corner.
        (basis.three == [0, 1, 2] && basis.common == common && helped >> 6 == 0).then_some(Self {
            exact,
            corners,
            helped,
        })
    }

    /// The transmissions of the basis for any block. If it `is_helped`, this writes the extras to
    /// block `i` of their planes.
    #[inline(always)]
    fn solve<S: Simd>(
        &self,
        rgb: &[S::Floats; 3],
        is_helped: bool,
        planes: &mut [&mut [u8]],
        i: usize,
    ) -> [S::Floats; 4] {
        let (exact, solver) = (self.exact, &self.exact.mapping.solver);
        let extras = if is_helped { &exact.mapping.extras[..] } else { &[] };
        let mut at = solver.coordinates_above_black(*rgb);
        for (extra, corners) in extras.iter().zip(self.corners) {
            let value = from_corners(rgb, corners).min(extra.limit);
            at = each!(c in 3 => value.mul_add(extra.relief[c], at[c]));
        }
        let (mut opened, mut kept) = (solver.transmissions(at), S::Floats::from(1.0));
        if !is_helped || solver.is_out_of_reach(opened) {
            (at, kept) = bring_within_reach(solver, at, Floats::dot(*rgb, exact.luma));
            opened = solver.transmissions(at);
        }
        let mut codes = [S::Bytes::from(0); 4];
        for (k, (extra, corners)) in extras.iter().zip(self.corners).enumerate() {
            let (subframe, cell) = (extra.primary / 4, extra.primary % 4);
            let value = from_corners(rgb, corners).min(extra.limit) * kept;
            codes[cell] = exact.encoders[cell].full_codes::<S>(value, extra.gain);
            if extras.get(k + 1).is_none_or(|next| next.primary / 4 != subframe) {
                let out = &mut planes[subframe][i * S::LANES * self.cells()..];
                store_cells::<S>(out, self.cells(), std::mem::replace(&mut codes, [0.into(); 4]));
            }
        }
        opened
    }

    /// A pixel draws on a corner if the channels that are lit there exceed the others.
    #[inline(always)]
    fn needs_extras<S: Simd>(&self, rgb: [S::Bytes; 3]) -> bool {
        let mut most = S::Bytes::from(0);
        each!(c in 3 => {
            let (own, a, b) = (rgb[c], rgb[(c + 1) % 3], rgb[(c + 2) % 3]);
            if self.helped & 1 << c != 0 {
                most = most.max(own.sub(a.max(b)));
            }
            if self.helped & 8 << c != 0 {
                most = most.max(a.min(b).sub(own));
            }
        });
        most.any()
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Block {
    Plain,
    OutOfReach,
    Helped,
}

impl Kernel for Four<'_> {
    fn cells(&self) -> usize {
        self.exact.encoders.len()
    }

    /// It takes 8-bit pixels.
    #[inline(always)]
    fn run<S: Simd>(&self, pixels: &[u32], _: Depth, planes: &mut [&mut [u8]]) {
        let (exact, solver, cells) = (self.exact, self.exact.mapping.solver, self.cells());
        let (decoder, encoders) =
            (*exact.decoder(Depth::Eight), each!(c in 4 => &exact.encoders[c % cells]));
        let mut lights = [[S::Floats::from(0.0); 3]; STAGED_BLOCKS];
        let mut staged = [[S::Halves::from(0); 4]; STAGED_BLOCKS];
        let power = encoders[0]
            .power::<S>()
            .filter(|&power| encoders.iter().all(|other| other.power::<S>() == Some(power)));
        for closed in &mut planes[1..] {
            closed[..cells * pixels.len()].fill(0);
        }
        for (stage, pixels) in pixels.chunks(STAGED_BLOCKS * S::LANES).enumerate() {
            let (first, count) = (stage * STAGED_BLOCKS, pixels.len() / S::LANES);
            let mut kinds = [Block::Plain; STAGED_BLOCKS];
            for (i, block) in pixels.chunks_exact(S::LANES).enumerate() {
                S::fetch_ahead(bytemuck::cast_slice(block));
                lights[i] = decoder.light::<S>(block);
                if self.helped != 0 && self.needs_extras::<S>(S::byte_channels(block)) {
                    kinds[i] = Block::Helped;
                }
            }
            for i in 0..count {
                if kinds[i] == Block::Helped {
                    continue;
                }
                let at = solver.coordinates_above_black(lights[i]);
                let common = Floats::least(at).min(solver.room);
                let three @ [r, g, b] =
                    each!(c in 3 => encoders[c].bits::<S>(at[c] - common, solver.gain[c]));
                if Halves::any_full(three) | common.any_below(solver.least_common()) {
                    kinds[i] = Block::OutOfReach;
                }
                staged[i] = [r, g, b, encoders[3].bits::<S>(common, 1.0)];
            }
            for i in 0..count {
                if kinds[i] != Block::Plain {
                    let opened =
                        self.solve::<S>(&lights[i], kinds[i] == Block::Helped, planes, first + i);
                    staged[i] = each!(c in 4 => encoders[c].bits::<S>(opened[c], 1.0));
                }
            }
            let (out, blocks) = (&mut planes[0][cells * first * S::LANES..], &staged[..count]);
            match (&power, cells) {
                (Some(power), 4) => store::<S>([power; 4], 4, blocks, out),
                _ => store::<S>(encoders, cells, blocks, out),
            }
        }
    }
}

#[inline(always)]
fn store<S: Simd>(
    encoders: [&impl Encode; 4],
    cells: usize,
    blocks: &[[S::Halves; 4]],
    out: &mut [u8],
) {
    for (out, bits) in out.chunks_exact_mut(cells * S::LANES).zip(blocks) {
        S::fetch_ahead(out);
        let three @ [r, g, b] = each!(c in 3 => encoders[c].full_codes_of::<S>(bits[c]));
        match cells {
            4 => S::store_4(out, [r, g, b, encoders[3].full_codes_of::<S>(bits[3])]),
            _ => S::store_3(out, three),
        }
    }
}
