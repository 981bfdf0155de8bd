//! `exact` where the first sub-frame's four cells do all the work, as on most rigs with sRGB input.
//!
//! Where no pixel draws on an extra, and every primary is in its place, the work falls into short stages whose constants
//! stay in registers. Only a block with a pixel out of reach goes through the gamut mapping.

use super::Exact;
use super::kernel::{SLACK, Scratch, bring_within_reach};
use crate::color::rows::{Kernel, STAGED_BLOCKS};
use crate::frame::Depth;
use crate::simd::{Bytes, Floats, Halves, Simd, each};

pub struct Four<'a> {
    exact: &'a Exact,
    /// A bit for each corner of the input cube that uses an extra.
    helped: u8,
}

impl<'a> Four<'a> {
    pub fn of(exact: &'a Exact) -> Option<Self> {
        let basis = exact.model.basis;
        let has_extras = !exact.mapping.extras.is_empty() || exact.nodes.first > 0;
        let helped = if has_extras { exact.nodes.helped_corners()? } else { 0 };
        (basis.three == [0, 1, 2] && basis.common == Some(3)).then_some(Self { exact, helped })
    }

    /// A pixel draws on a corner if the channels that are lit there exceed the others.
    #[inline(always)]
    fn needs_extras<S: Simd>(&self, pixels: &[u32]) -> bool {
        let mut most = S::Bytes::from(0);
        for block in pixels.chunks_exact(S::LANES) {
            let rgb = S::byte_channels(block);
            each!(c in 3 => {
                let (own, a, b) = (rgb[c], rgb[(c + 1) % 3], rgb[(c + 2) % 3]);
                if self.helped & 1 << c != 0 {
                    most = most.max(own.sub(a.max(b)));
                }
                if self.helped & 8 << c != 0 {
                    most = most.max(a.min(b).sub(own));
                }
            });
        }
        Halves::any_full([S::join(most.min(1), 0.into()).add(-2); 3])
    }
}

impl Kernel for Four<'_> {
    fn cells(&self) -> usize {
        4
    }

    /// It takes 8-bit pixels.
    #[inline(always)]
    fn run<S: Simd>(&self, pixels: &[u32], _: Depth, planes: &mut [&mut [u8]]) {
        let (exact, solver) = (self.exact, self.exact.mapping.solver);
        let (decoder, encoders) =
            (exact.decoder(Depth::Eight), each!(c in 4 => &exact.encoders[c]));
        let mut lights = [[S::Floats::from(0.0); 3]; STAGED_BLOCKS];
        let mut staged = [([S::Halves::from(0); 4], false); STAGED_BLOCKS];
        let mut scratch = Scratch::new();
        let stage = STAGED_BLOCKS * S::LANES;
        for (i, pixels) in pixels.chunks(stage).enumerate() {
            let (count, bytes) =
                (pixels.len() / S::LANES, 4 * i * stage..4 * (i * stage + pixels.len()));
            if self.helped != 0 && self.needs_extras::<S>(pixels) {
                exact.run_from::<S>(pixels, Depth::Eight, planes, bytes.start, &mut scratch);
                continue;
            }
            for closed in &mut planes[1..] {
                for out in closed[bytes.clone()].chunks_exact_mut(4 * S::LANES) {
                    S::store_4(out, [0.into(); 4]);
                }
            }
            let out = &mut planes[0][bytes];
            for (block, light) in pixels.chunks_exact(S::LANES).zip(&mut lights) {
                S::fetch_ahead(bytemuck::cast_slice(block));
                *light = decoder.light(S::channels(S::words(block), Depth::Eight));
            }
            for (&rgb, (bits, is_out_of_reach)) in lights[..count].iter().zip(&mut staged) {
                let at = solver.coordinates_above_black(rgb);
                let common = Floats::least(at).min(1.0);
                let three @ [r, g, b] =
                    each!(c in 3 => encoders[c].bits::<S>(at[c] - common, solver.gain[c]));
                let too_vivid = S::Floats::from(1.0 - solver.least_black) - common;
                *is_out_of_reach = Halves::any_full(three) | too_vivid.any_above(1.0 + 0.9 * SLACK);
                *bits = [r, g, b, encoders[3].bits::<S>(common, 1.0)];
            }
            for (&rgb, (bits, _)) in
                lights[..count].iter().zip(&mut staged).filter(|(_, staged)| staged.1)
            {
                let (at, _) = bring_within_reach(
                    &solver,
                    solver.coordinates_above_black(rgb),
                    Floats::dot(rgb, exact.luma),
                );
                let opened = solver.transmissions(at);
                *bits = each!(c in 4 => encoders[c].bits::<S>(opened[c], 1.0));
            }
            for (out, (bits, _)) in out.chunks_mut(4 * S::LANES).zip(&staged[..count]) {
                S::fetch_ahead(out);
                S::store_4(out, each!(c in 4 => encoders[c].codes_of::<S>(bits[c])));
            }
        }
    }
}
