//! What a mix does to a picture: its break-up and its error, on samples, in vector lanes.
//!
//! An eye that follows motion adds up, at one place, a different pixel from each sub-frame. So a
//! sample is one pixel for each sub-frame, as far apart as [`break_up`] shifts them.
//!
//! [`break_up`]: crate::color::metrics::break_up

use std::array::from_fn;

use crate::color::algebra::{Vector, dot, single};
use crate::color::exact::{Exact, Model, RowReach, Solver, within_reach};
use crate::color::metrics::EYE_TRAVEL;
use crate::color::rows::scattered;
use crate::color::space::D65;
use crate::frame::{Depth, Light, MAX_SUBFRAMES, Picture};
use crate::simd::{Floats, Isa, Job, Simd, each};

const COUNT: usize = 2048;
/// The mean error that may be traded for break-up, one for one. Rounding to 8-bit cells adds to it.
const ERROR_BUDGET: f32 = 0.3;
/// What error counts for beyond that.
const OVER_BUDGET: f32 = 30.0;
/// What the plain light's watts count for. It decides where the picture has no edges.
const WATTS_WEIGHT: f32 = 0.02;
/// The least of any sub-frame's light, as a share of white. LED drivers have few steps below it.
const DIMMEST: f64 = 0.02;

#[derive(Debug, Clone, Copy)]
pub struct Rating {
    /// Lower is better.
    pub cost: f32,
    /// About the mean ΔE00 of the colours that are out of reach, over all samples.
    pub error: f32,
}

#[derive(Debug, Clone)]
pub struct Neighbours {
    /// The sub-frame that is to carry most of the picture, and which the eye follows.
    pub pivot: usize,
    /// The sub-frame of each of the basis's primaries.
    subframes: Vec<usize>,
    /// `[primary][sample]`
    pixels: Vec<u32>,
    depth: Option<Depth>,
    /// By channel, in linear light.
    colours: [Vec<f32>; 3],
    /// What slow cells show in three sub-frames.
    reach: Option<RowReach>,
    /// Stands in for that with four: their depth of modulation. Else 1.
    modulation: f32,
}

impl Neighbours {
    pub fn new(exact: &Exact) -> Self {
        let model = &exact.model;
        let subframes: Vec<_> = model.basis.primaries().map(|primary| primary / 4).collect();
        let count = COUNT * subframes.len();
        Self {
            pivot: model.basis.common.map_or(1, |primary| primary / 4),
            subframes,
            pixels: vec![0; count],
            depth: None,
            colours: from_fn(|_| vec![0.0; count]),
            reach: exact.reach(),
            modulation: model
                .optics
                .slow
                .map_or(1.0, |cells| cells.shared_depth().max(0.05) as f32),
        }
    }

    /// Copies what a rating reads, without allocating.
    pub fn copy_from(&mut self, other: &Self) {
        self.colours.iter_mut().zip(&other.colours).for_each(|(to, from)| to.copy_from_slice(from));
    }

    /// Samples `picture`, and tells whether that changed anything.
    pub fn take(&mut self, isa: Isa, exact: &Exact, picture: Picture) -> bool {
        let (size, mut changed) = (picture.size, self.depth != Some(picture.depth));
        let step = EYE_TRAVEL as usize / self.subframes.len();
        for (pixels, &subframe) in self.pixels.chunks_mut(COUNT).zip(&self.subframes) {
            for (i, sample) in pixels.iter_mut().enumerate() {
                let (x, y) = scattered(i, COUNT, size.width, size.height);
                let x = (x + step * self.pivot).saturating_sub(step * subframe);
                let index = y * picture.stride + x.min(size.width.saturating_sub(1));
                let pixel = picture.pixels.get(index).copied().unwrap_or(0);
                changed |= std::mem::replace(sample, pixel) != pixel;
            }
        }
        if changed {
            self.depth = Some(picture.depth);
            isa.run(Decode { samples: self, exact, depth: picture.depth });
        }
        changed
    }

    pub fn rate(&self, isa: Isa, model: &Model, light: &Light) -> Rating {
        const UNFIT: Rating = Rating { cost: f32::MAX, error: f32::MAX };
        let generators = model.generators(light);
        let Some(solver) = model.basis.solver(&generators, [0.0; 3]) else { return UNFIT };
        let mut colours = [[0.0; 3]; 4];
        colours.iter_mut().zip(model.basis.primaries()).for_each(|(to, p)| *to = generators[p]);
        if colours[..self.subframes.len()]
            .iter()
            .any(|&colour| dot(colour, colour) < DIMMEST.powi(2))
        {
            return UNFIT;
        }
        let to_xyz = |rgb: Vector| {
            let xyz = model.space.rgb_to_xyz(rgb);
            single(from_fn(|c| xyz[c] / D65[c]))
        };
        let by_axis = |columns: [[f32; 3]; 4]| from_fn(|c| columns.map(|column| column[c]));
        let channels = from_fn(|k| to_xyz(from_fn(|c| f64::from(c == k))));
        let (mut shares, luma) = ([0.0; _], model.space.luma());
        let total: f64 = colours.iter().map(|&colour| dot(luma, colour)).sum();
        for (&s, colour) in self.subframes.iter().zip(colours) {
            shares[s] = (dot(luma, colour) / total) as f32;
        }
        let job = Measure {
            shares,
            samples: self,
            solver,
            luma: single(luma),
            input: by_axis(channels),
            primaries: by_axis(colours.map(to_xyz)),
        };
        let (fringe, error) = isa.run(job);
        let watts =
            model.optics.watts(light) / model.optics.watts(&model.optics.full_light).max(1e-9);
        Rating {
            cost: fringe
                + error
                + OVER_BUDGET * (error - ERROR_BUDGET).max(0.0)
                + WATTS_WEIGHT * watts as f32,
            error,
        }
    }
}

struct Decode<'a> {
    samples: &'a mut Neighbours,
    exact: &'a Exact,
    depth: Depth,
}

impl Job for Decode<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self) {
        let Self { samples, exact, depth } = self;
        for i in (0..samples.pixels.len()).step_by(S::LANES) {
            let rgb = exact.colour::<S>(exact.decoder(depth).light::<S>(&samples.pixels[i..]));
            each!(c in 3 => rgb[c].store(&mut samples.colours[c][i..]));
        }
    }
}

/// Gives the mean break-up and the mean error.
struct Measure<'a> {
    samples: &'a Neighbours,
    solver: Solver,
    luma: [f32; 3],
    /// Each sub-frame's share of the luminance.
    shares: [f32; MAX_SUBFRAMES],
    /// X, Y and Z, as shares of white's, of the input's channels and of the basis's primaries.
    input: [[f32; 4]; 3],
    primaries: [[f32; 4]; 3],
}

impl Job for Measure<'_> {
    type Output = (f32, f32);

    #[inline(always)]
    fn run<S: Simd>(self) -> (f32, f32) {
        let (samples, zero) = (self.samples, S::Floats::from(0.0));
        let (mut fringe, mut error, mut luminances) = (zero, zero, [zero; 4]);
        let mut pivot = 0;
        for i in (0..COUNT).step_by(S::LANES) {
            let (mut moving, mut still, mut wanted) = ([zero; 4], [zero; 4], [zero; 4]);
            for (k, &subframe) in samples.subframes.iter().enumerate() {
                let rgb = each!(c in 3 => S::Floats::load(&samples.colours[c][k * COUNT + i..]));
                let opened = self.opened(rgb, i);
                moving[k] = opened[k];
                luminances[k] = opened[k].mul_add(self.primaries[1][k], luminances[k]);
                if subframe == samples.pivot {
                    (still, wanted, pivot) = (opened, [rgb[0], rgb[1], rgb[2], zero], k);
                }
            }
            let still = lab(still, &self.primaries);
            fringe = fringe + difference(still, lab(moving, &self.primaries));
            error = error + difference(still, lab(wanted, &self.input));
        }
        // An eye that followed another sub-frame would see the rest shifted further.
        let luminances = each!(k in 4 => luminances[k].total());
        let others = (0..4).filter(|&k| k != pivot).map(|k| luminances[k]).fold(0.0, f32::max);
        let penalty = (1.1 * others / luminances[pivot].max(1e-9)).clamp(1.0, 4.0);
        (penalty * fringe.total() / COUNT as f32, error.total() / COUNT as f32)
    }
}

impl Measure<'_> {
    /// The transmissions that show `rgb`, or the nearest that the cells can, for sample `i`.
    #[inline(always)]
    fn opened<F: Floats>(&self, rgb: [F; 3], i: usize) -> [F; 4] {
        let (solver, modulation) = (&self.solver, self.samples.modulation);
        let at = within_reach(solver, solver.coordinates(rgb), F::dot(rgb, self.luma));
        let opened @ [a, b, c, common] = solver.transmissions(at);
        if let Some(reach) = &self.samples.reach {
            let (order, mut series) = (&self.samples.subframes, [a, b, c]);
            each!(k in 3 => series[order[k]] = opened[k]);
            let shown = reach.shown(series, &self.shares, [i, COUNT]);
            return [shown[order[0]], shown[order[1]], shown[order[2]], common];
        }
        if modulation == 1.0 {
            return opened;
        }
        let mean = (a + b + c + common) * 0.25;
        let below = mean / (mean - F::least([a, b, c]).min(common)).max(1e-6);
        let above = (F::from(1.0) - mean) / (F::greatest([a, b, c]).max(common) - mean).max(1e-6);
        let kept = (below.min(above) * modulation).min(1.0);
        each!(k in 4 => (opened[k] - mean).mul_add(kept, mean))
    }
}

/// CIELAB, but for the offset of L. Two square roots stand in for the cube root and its foot.
#[inline(always)]
fn lab<F: Floats>([a, b, c, d]: [F; 4], to_xyz: &[[f32; 4]; 3]) -> [F; 3] {
    let [x, y, z] = each!(axis in 3 => {
        let [p, q, r, s] = to_xyz[axis];
        let root = (d.mul_add(s, F::dot([a, b, c], [p, q, r])).max(0.0) + 0.006).sqrt();
        root.sqrt().mul_add(0.93, root * 0.18)
    });
    [y * 116.0, (x - y) * 500.0, (y - z) * 200.0]
}

/// CIE94 with the mean chroma, and ΔE00's weight of 1.3 on lightness: near enough to rank mixes.
#[inline(always)]
fn difference<F: Floats>(one: [F; 3], other: [F; 3]) -> F {
    let [first, second] = each!(k in 2 => {
        let [_, a, b] = [one, other][k];
        a.mul_add(a, b * b).sqrt()
    });
    let [l, a, b] = each!(c in 3 => one[c] - other[c]);
    let (chroma, both) = ((first - second) * (first - second), first + second);
    let hue = (a.mul_add(a, b * b) - chroma).max(0.0);
    let [for_chroma, for_hue] = each!(k in 2 => both.mul_add([0.0225, 0.0075][k], 1.0));
    (l * 0.6).mul_add(l, chroma / (for_chroma * for_chroma) + hue / (for_hue * for_hue)).sqrt()
}
