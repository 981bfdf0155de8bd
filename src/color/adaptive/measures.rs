//! What a mix of light does to the samples, in vector lanes.

use super::samples::{COUNT, Samples};
use crate::color::algebra::{Vector, scaled, single};
use crate::color::exact::{MAX_PRIMARIES, Model, Solver};
use crate::simd::{Floats, Job, Simd, each};

/// The least of a mix that is ever lit. LED drivers have few steps below it.
pub const DIMMEST: f32 = 1.0 / 64.0;

/// Finds the amount of a mix at which all but the `allowed` samples are within reach.
pub struct Demand<'a> {
    pub samples: &'a Samples,
    pub solver: Solver,
    pub extras_share: f32,
    /// The common primary has a sub-frame of its own, whose level does not follow the amount.
    pub carries: bool,
    pub allowed: f32,
    pub demands: &'a mut [f32],
}

impl Job for Demand<'_> {
    type Output = Option<f32>;

    #[inline(always)]
    fn run<S: Simd>(self) -> Option<f32> {
        let Self { samples, solver, extras_share, carries, allowed, demands } = self;
        for i in (0..COUNT).step_by(S::LANES) {
            let at = solver.coordinates(samples.rest::<S::Floats>(i, extras_share));
            let missing = solver.missing_white(at);
            let at = each!(c in 3 => missing.mul_add(solver.white[c], at[c]));
            let demand = if carries { solver.widest(at, common(at)) } else { solver.demand(at) };
            let tolerated = S::Floats::load(&samples.whitening[i..]);
            missing.if_below(tolerated, demand, f32::MAX).store(&mut demands[i..]);
        }

        // Bisection in ratios, to 0.2%. Counting is far quicker than sorting.
        let (mut low, mut high, mut trial) = (DIMMEST, 1.0, 1.005);
        for round in 0..12 {
            let mut beyond = S::Floats::from(0.0);
            for block in demands.chunks_exact(S::LANES) {
                beyond = beyond + S::Floats::load(block).if_below(trial, 0.0, 1.0);
            }
            match beyond.total() <= allowed {
                false if round == 0 => return None,
                false => low = trial,
                true => high = f32::min(high, trial),
            }
            trial = f32::sqrt(low * high);
        }
        Some(high)
    }
}

/// Estimates colour break-up, as a share of the samples' own contrast.
///
/// What the common primary leaves to the three is seen shifted by their times from it. Where that
/// differs between a sample and its neighbour, the shift makes a fringe.
pub struct BreakUp<'a> {
    samples: &'a Samples,
    solver: Solver,
    extras_share: f32,
    /// The fringe, in [`opponent`] terms, for each coordinate that is left to the three.
    fringes: [[f32; 3]; 3],
    /// The size of the common primary's colour.
    strength: f32,
}

impl<'a> BreakUp<'a> {
    pub fn new(
        samples: &'a Samples,
        model: &Model,
        generators: &[Vector; MAX_PRIMARIES],
        common: usize,
        solver: Solver,
        extras_share: f32,
    ) -> Self {
        let fringe = |c: usize| {
            let primary = model.basis.three[c];
            let late = ((primary / 4) as f64 - (common / 4) as f64) / model.optics.subframes as f64;
            opponent(single(scaled(generators[primary], late * f64::from(solver.gain[c]))))
        };
        let fringes = [0, 1, 2].map(|term| [0, 1, 2].map(|c| fringe(c)[term]));
        let strength = generators[common].iter().sum::<f64>() as f32;
        Self { samples, solver, extras_share, fringes, strength }
    }
}

impl Job for BreakUp<'_> {
    type Output = f32;

    #[inline(always)]
    fn run<S: Simd>(self) -> f32 {
        /// What the light that is left to the three counts for, even where the picture is flat.
        const FLAT: f32 = 0.01;
        let Self { samples, solver, extras_share, fringes, strength } = self;
        let (mut seen, mut contrast) = (S::Floats::from(0.0), S::Floats::from(0.0));
        // Half of the samples are enough for a mean.
        for i in (0..COUNT).step_by(64).flat_map(|i| (i..i + 32).step_by(S::LANES)) {
            let rgb = each!(k in 2 => samples.rest::<S::Floats>(i + k * COUNT, extras_share));
            let at = each!(k in 2 => solver.coordinates(rgb[k]));
            let taken = each!(k in 2 => common(at[k]));
            let change = each!(c in 3 => (at[0][c] - taken[0]) - (at[1][c] - taken[1]));
            let fringe = norm(each!(term in 3 => Floats::dot(change, fringes[term])));
            let size = each!(k in 2 => rgb[k][0] + rgb[k][1] + rgb[k][2]);
            let visibility = S::Floats::from(1.0) / (size[0] + size[1] + 0.1).max(0.01).sqrt();
            let left_over = taken[0].mul_add(-strength, size[0]);
            seen = left_over.mul_add(FLAT, fringe).mul_add(visibility, seen);
            let step = (size[0] - size[1]).max(size[1] - size[0]);
            contrast = size[0].mul_add(FLAT, step).mul_add(visibility, contrast);
        }
        seen.total().max(0.0) / contrast.total().max(1e-9)
    }
}

/// What a common primary takes that has a level of its own.
#[inline(always)]
fn common<F: Floats>(at: [F; 3]) -> F {
    F::least(at).max(0.0).min(1.0)
}

/// Lightness, red against green and yellow against blue, weighted about as ΔE00 weighs them.
fn opponent([r, g, b]: [f32; 3]) -> [f32; 3] {
    [0.2 * r + 0.7 * g + 0.1 * b, 0.9 * r - 1.4 * g + 0.5 * b, 0.25 * r + 0.75 * g - b]
}

#[inline(always)]
fn norm<F: Floats>([a, b, c]: [F; 3]) -> F {
    a.mul_add(a, b.mul_add(b, c * c)).sqrt()
}
