//! Dims cyan, yellow and magenta to their shares of the picture.

use std::time::Duration;

use crate::color::OpticalModel;
use crate::color::rows::scattered;
use crate::frame::{Light, MAX_EMITTERS, Picture};
use crate::simd::{Floats, Isa, Job, MAX_LANES, Simd, each};

/// By the channel that each lacks.
const EXTRAS: [&str; 3] = ["cyan", "magenta", "yellow"];
/// A picture of more pixels is sampled, in blocks spread evenly over it.
const MOST_PIXELS: usize = 1 << 17;
const SAMPLED_BLOCKS: usize = 1024;
/// The time constant of the levels, in seconds.
const SMOOTHING_S: f32 = 0.25;

#[derive(Debug, Clone)]
pub struct Shares {
    /// Which of [`EXTRAS`] each emitter is.
    kinds: [Option<usize>; MAX_EMITTERS],
    levels: [f32; 3],
    targets: [f32; 3],
}

impl Shares {
    pub fn new(optics: &OpticalModel) -> Self {
        let mut kinds = [None; MAX_EMITTERS];
        for (e, emitter) in optics.emitters.iter().enumerate() {
            // With one sub-frame, every emitter is part of the white.
            let extra =
                optics.subframes > 1 && optics.full_light.iter().any(|shares| shares[e] > 0.0);
            let kind = EXTRAS.iter().position(|name| emitter.name.eq_ignore_ascii_case(name));
            kinds[e] = kind.filter(|_| extra);
        }
        Self { kinds, levels: [0.0; 3], targets: [0.0; 3] }
    }

    pub fn follow(&mut self, isa: Isa, picture: Picture, elapsed: Option<Duration>) {
        if self.kinds == [None; MAX_EMITTERS] {
            return;
        }
        self.targets = isa.run(Measure(picture));
        let kept = elapsed.map_or(0.0, |time| (-time.as_secs_f32() / SMOOTHING_S).exp());
        for (level, target) in self.levels.iter_mut().zip(self.targets) {
            let gap = (*level - target) * kept;
            *level = if gap.abs() < 1e-3 { target } else { target + gap };
        }
    }

    pub fn is_settled(&self) -> bool {
        self.levels == self.targets
    }

    pub fn dim(&self, full: Light) -> Light {
        let level = |e: usize| self.kinds[e].map_or(1.0, |kind| self.levels[kind]);
        full.map(|shares| std::array::from_fn(|e| shares[e] * level(e)))
    }
}

struct Measure<'a>(Picture<'a>);

impl Job for Measure<'_> {
    type Output = [f32; 3];

    #[inline(always)]
    fn run<S: Simd>(self) -> [f32; 3] {
        let Self(picture) = self;
        let (size, across) = (picture.size, picture.size.width.div_ceil(MAX_LANES));
        let sampled = size.area() > MOST_PIXELS;
        // A lane's sum stays exact, or nearly, for as many pixels as are read.
        let mut sums = [S::Floats::from(0.0); 4];
        for i in 0..if sampled { SAMPLED_BLOCKS } else { across * size.height } {
            let (column, y) = if sampled {
                scattered(i, SAMPLED_BLOCKS, across, size.height)
            } else {
                (i % across, i / across)
            };
            let (rest, mut padded) = (&picture.row(y)[column * MAX_LANES..], [0; MAX_LANES]);
            if rest.len() < MAX_LANES {
                padded[..rest.len()].copy_from_slice(rest);
            }
            for block in rest.get(..MAX_LANES).unwrap_or(&padded).chunks_exact(S::LANES) {
                let rgb = S::channels(S::words(block), picture.depth);
                each!(c in 3 => {
                    sums[c] = sums[c] + (rgb[(c + 1) % 3].min(rgb[(c + 2) % 3]) - rgb[c]).max(0.0)
                });
                sums[3] = sums[3] + Floats::greatest(rgb);
            }
        }
        let totals = each!(c in 4 => sums[c].total());
        each!(c in 3 => totals[c] / totals[3].max(1.0))
    }
}
