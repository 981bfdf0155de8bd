//! Rates mixes of light on a picture's samples, and searches for the best.

use super::samples::{COUNT, Samples};
use crate::color::exact::{Model, Solver};
use crate::color::simd::{Floats, Isa, Job, Simd, each};
use crate::frame::{Light, MAX_EMITTERS, MAX_SUBFRAMES};

/// The least of a mix that is ever lit. LED drivers have few steps below it.
const DIMMEST: f32 = 1.0 / 64.0;
/// The least share of any emitter in a mix. The few pixels of a rare colour need some of it.
const LEAST_SHARE: f32 = 0.1;
/// The factors by which the search changes a level, in turn.
const STRIDES: [f32; 4] = [1.7, 1.3, 1.12, 1.05];
/// What all of the backlight's watts count for, beside all of the break-up.
const WATTS_BESIDE_BREAK_UP: f32 = 0.05;

/// Shares of the full light.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Levels {
    pub of: Light,
    /// How much the extras give, of what they give under full light.
    pub help: f32,
}

impl Levels {
    pub const FULL: Self = Self { of: [[1.0; MAX_EMITTERS]; MAX_SUBFRAMES], help: 1.0 };

    pub fn light(&self, full: &Light) -> Light {
        std::array::from_fn(|s| std::array::from_fn(|e| self.of[s][e] * full[s][e]))
    }
}

/// What a sub-frame's level follows.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Role {
    /// The demand on the basis.
    Basis,
    /// The mix alone: it holds the common slot and nothing else, and should carry all that it can.
    Common,
    /// The widest of its extras.
    Extras,
}

/// Something that the search can turn.
#[derive(Debug, Clone, Copy)]
enum Knob {
    Help,
    Level { subframe: usize, emitter: usize },
    Subframe(usize),
}

#[derive(Debug, Clone, Copy)]
pub struct Rating {
    /// Lower is better.
    pub cost: f32,
    /// `None` if no amount of the mix is enough.
    pub levels: Option<Levels>,
}

#[derive(Debug, Clone)]
pub struct Judge {
    roles: [Role; MAX_SUBFRAMES],
    knobs: Vec<Knob>,
    /// Samples that may be out of reach.
    allowed: f32,
    demands: Vec<f32>,
}

impl Judge {
    pub fn new(model: &Model, extras: &[usize], clip_share: f64) -> Self {
        let roles: [Role; MAX_SUBFRAMES] = std::array::from_fn(|s| match model.basis.common {
            _ if model.basis.three.iter().any(|slot| slot / 4 == s) => Role::Basis,
            Some(slot) if slot / 4 == s => Role::Common,
            _ => Role::Extras,
        });
        let mut knobs = Vec::new();
        // An extra that shares a sub-frame with the basis was solved for that sub-frame's mix.
        if extras.iter().all(|slot| roles[slot / 4] == Role::Extras) {
            knobs.extend((!extras.is_empty()).then_some(Knob::Help));
            for subframe in (0..MAX_SUBFRAMES).filter(|&s| roles[s] != Role::Extras) {
                let lit = (0..MAX_EMITTERS).filter(|&e| model.rig.full_light[subframe][e] > 0.0);
                knobs.extend(lit.map(|emitter| Knob::Level { subframe, emitter }));
                knobs.extend((roles[subframe] == Role::Common).then_some(Knob::Subframe(subframe)));
            }
        }
        // The margin is for the error of sampling.
        let allowed = (0.75 * clip_share * COUNT as f64) as f32;
        Self { roles, knobs, allowed, demands: vec![0.0; COUNT] }
    }

    /// Finds the least amount of `mix` that the samples need.
    pub fn rate(&mut self, isa: Isa, model: &Model, samples: &Samples, mix: &Levels) -> Rating {
        const UNFIT: Rating = Rating { cost: f32::MAX, levels: None };
        let full = &model.rig.full_light;
        let generators = model.generators(&mix.light(full));
        let Some(solver) = model.basis.solver(&generators, [0.0; 3]) else { return UNFIT };
        let carries = self.roles.contains(&Role::Common);
        let (demands, allowed) = (&mut self.demands[..], self.allowed);
        let job = Demand { samples, solver, help: mix.help, carries, allowed, demands };
        let Some((amount, [carried, wanted])) = isa.run(job) else { return UNFIT };

        let mut levels = *mix;
        for (s, row) in levels.of.iter_mut().enumerate() {
            let for_extras = samples.widest[s] * mix.help;
            match self.roles[s] {
                Role::Basis => *row = row.map(|level| (level * amount.max(for_extras)).min(1.0)),
                Role::Common => {}
                Role::Extras => *row = [for_extras; MAX_EMITTERS],
            }
        }
        let watts = model.rig.watts(&levels.light(full)) / model.rig.watts(full).max(1e-9);
        let cost = match model.basis.common {
            Some(slot) if carries => {
                let strength = generators[slot].iter().sum::<f64>() as f32;
                let left_over = (wanted - carried * strength).max(0.0) / wanted.max(1e-9);
                left_over + WATTS_BESIDE_BREAK_UP * watts as f32
            }
            _ => watts as f32,
        };
        Rating { cost, levels: Some(levels) }
    }

    /// `mix` with a knob turned by `factor`, or `None` if it is at its end.
    fn turned(&self, mix: &Levels, knob: Knob, factor: f32, full: &Light) -> Option<Levels> {
        let mut new = *mix;
        match knob {
            Knob::Help => new.help = (mix.help + 2.0 * factor.ln()).clamp(0.0, 1.0),
            Knob::Level { subframe, emitter } => new.of[subframe][emitter] *= factor,
            Knob::Subframe(s) => new.of[s] = mix.of[s].map(|level| level * factor),
        }
        // The basis's strongest emitter stays at 1, so that the amount of a mix is at most 1.
        let lit = |s: usize| (0..MAX_EMITTERS).filter(move |&e| full[s][e] > 0.0);
        let strongest = |of: &Light, role| {
            let subframes = (0..MAX_SUBFRAMES).filter(|&s| self.roles[s] == role);
            subframes.flat_map(|s| lit(s).map(move |e| of[s][e])).fold(0.0, f32::max)
        };
        let [basis, common] = [Role::Basis, Role::Common].map(|role| strongest(&new.of, role));
        for (s, row) in new.of.iter_mut().enumerate() {
            let (from, to) = match self.roles[s] {
                Role::Basis => (basis, 1.0),
                Role::Common => (common, common.clamp(DIMMEST, 1.0)),
                Role::Extras => continue,
            };
            lit(s).for_each(|e| row[e] = (row[e] / from).max(LEAST_SHARE) * to);
        }
        (new != *mix).then_some(new)
    }
}

/// A compass search: turn each knob down and up for as long as that pays, then take finer strides.
#[derive(Debug, Clone)]
pub struct Search {
    best: Levels,
    cost: Option<f32>,
    stride: usize,
    /// Twice the knob, plus 1 for up.
    turn: usize,
    failures: usize,
}

impl Search {
    pub fn start() -> Self {
        Self { best: Levels::FULL, cost: None, stride: 0, turn: 0, failures: 0 }
    }

    pub fn is_done(&self) -> bool {
        self.stride == STRIDES.len()
    }

    pub fn best(&self) -> Levels {
        self.best
    }

    /// Rates at most `steps` mixes.
    pub fn advance(
        &mut self,
        mut steps: usize,
        judge: &mut Judge,
        isa: Isa,
        model: &Model,
        samples: &Samples,
    ) {
        let turns = 2 * judge.knobs.len();
        while steps > 0 && !self.is_done() {
            if self.failures >= turns {
                (self.stride, self.failures) = (self.stride + 1, 0);
                continue;
            }
            let cost =
                *self.cost.get_or_insert_with(|| judge.rate(isa, model, samples, &self.best).cost);
            let factor = STRIDES[self.stride].powi(if self.turn % 2 == 1 { 1 } else { -1 });
            let knob = judge.knobs[self.turn / 2];
            if let Some(mix) = judge.turned(&self.best, knob, factor, &model.rig.full_light) {
                steps -= 1;
                let new_cost = judge.rate(isa, model, samples, &mix).cost;
                if new_cost < 0.999 * cost {
                    (self.best, self.cost, self.failures) = (mix, Some(new_cost), 0);
                    continue;
                }
            }
            (self.turn, self.failures) = ((self.turn + 1) % turns, self.failures + 1);
        }
    }
}

/// Finds the amount of a mix at which all but the `allowed` samples are within reach.
struct Demand<'a> {
    samples: &'a Samples,
    solver: Solver,
    help: f32,
    /// The common slot has a sub-frame of its own, whose level does not follow the amount.
    carries: bool,
    allowed: f32,
    demands: &'a mut [f32],
}

impl Job for Demand<'_> {
    /// The amount; and by visibility, the common slot's transmission and the light that is wanted.
    type Output = Option<(f32, [f32; 2])>;

    #[inline(always)]
    fn run<S: Simd>(self) -> Self::Output {
        /// A colour this little outside the cone, beside its size, looks right all the same.
        const NEARLY: f32 = 2e-3;
        let Self { samples, solver, help, carries, allowed, demands } = self;
        let mut sums = [S::Floats::from(0.0); 2];
        for i in (0..COUNT).step_by(S::LANES) {
            let rgb = each!(c in 3 => {
                let colour = S::Floats::load(&samples.colour[c][i..]);
                S::Floats::load(&samples.help[c][i..]).mul_add(-help, colour)
            });
            let (at, size) = (solver.coordinates(rgb), rgb[0] + rgb[1] + rgb[2]);
            let demand = if carries {
                let common = Floats::least(at).max(0.0).min(1.0);
                let visibility = S::Floats::load(&samples.visibility[i..]);
                sums = [common.mul_add(visibility, sums[0]), size.mul_add(visibility, sums[1])];
                solver.widest(at, common)
            } else {
                solver.demand(at)
            };
            let tolerated = size.mul_add(NEARLY, 1e-4);
            solver.missing_white(at).if_below(tolerated, demand, f32::MAX).store(&mut demands[i..]);
        }

        // Bisection in ratios, to 0.2%. Counting is far quicker than sorting.
        let (mut low, mut high, mut trial) = (DIMMEST, 1.0, 1.005);
        for round in 0..12 {
            let mut beyond = S::Floats::from(0.0);
            for block in demands.chunks_exact(S::LANES) {
                beyond = beyond + S::Floats::load(block).if_below(trial, 0.0, 1.0);
            }
            match beyond.to_array().iter().sum::<f32>() <= allowed {
                false if round == 0 => return None,
                false => low = trial,
                true => high = f32::min(high, trial),
            }
            trial = f32::sqrt(low * high);
        }
        Some((high, each!(k in 2 => sums[k].to_array().iter().sum())))
    }
}
