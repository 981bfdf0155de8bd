//! Rates mixes of light on a picture's samples.

use super::measures::{BreakUp, DIMMEST, Demand};
use super::samples::{COUNT, Samples};
use crate::color::compass::Landscape;
use crate::color::exact::Model;
use crate::frame::{Cells, Light, MAX_EMITTERS, MAX_SUBFRAMES};
use crate::simd::Isa;

/// The least share of any emitter in a mix. The few pixels of a rare colour need some of it.
const LEAST_SHARE: f32 = 0.1;
/// What all of the backlight's watts count for, beside all of the break-up.
const WATTS_BESIDE_BREAK_UP: f32 = 0.05;

/// Shares of the full light.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Mix {
    pub of: Light,
    /// How much the extras give, of what they give under full light.
    pub extras_share: f32,
}

impl Mix {
    pub const FULL: Self = Self { of: [[1.0; MAX_EMITTERS]; MAX_SUBFRAMES], extras_share: 1.0 };

    pub fn light(&self, full: &Light) -> Light {
        std::array::from_fn(|s| std::array::from_fn(|e| self.of[s][e] * full[s][e]))
    }
}

/// What a sub-frame's level follows.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Role {
    /// The demand on the basis.
    Basis,
    /// The mix alone: it holds the common primary and nothing else, and should carry all that it can.
    Common,
    /// The widest of its extras.
    Extras,
}

/// Something that the search can turn.
#[derive(Debug, Clone, Copy)]
enum Knob {
    ExtrasShare,
    Level { subframe: usize, emitter: usize },
    Subframe(usize),
}

#[derive(Debug, Clone, Copy)]
pub struct Rating {
    /// Lower is better.
    pub cost: f32,
    /// `None` if no amount of the mix is enough.
    pub levels: Option<Mix>,
}

#[derive(Debug, Clone)]
pub struct Judge {
    roles: [Role; MAX_SUBFRAMES],
    knobs: Vec<Knob>,
    /// Samples that may be out of reach.
    allowed: f32,
    demands: Vec<f32>,
    /// For slow cells, the factor on the light that leaves them room to overshoot.
    overdrive: Option<f32>,
}

impl Judge {
    pub fn new(model: &Model, extras: &[usize], clip_share: f64) -> Self {
        let roles: [Role; MAX_SUBFRAMES] = std::array::from_fn(|s| match model.basis.common {
            // Slow cells carry each sub-frame into the next, so the light dims as a whole.
            _ if model.optics.slow.is_some() => Role::Basis,
            _ if model.basis.three.iter().any(|primary| primary / 4 == s) => Role::Basis,
            Some(primary) if primary / 4 == s => Role::Common,
            _ => Role::Extras,
        });
        let mut knobs = Vec::new();
        // An extra that shares a sub-frame with the basis was solved for that sub-frame's mix.
        if model.optics.slow.is_none()
            && extras.iter().all(|primary| roles[primary / 4] == Role::Extras)
        {
            knobs.extend((!extras.is_empty()).then_some(Knob::ExtrasShare));
            for subframe in (0..MAX_SUBFRAMES).filter(|&s| roles[s] != Role::Extras) {
                let lit = (0..MAX_EMITTERS).filter(|&e| model.optics.full_light[subframe][e] > 0.0);
                knobs.extend(lit.map(|emitter| Knob::Level { subframe, emitter }));
                knobs.extend((roles[subframe] == Role::Common).then_some(Knob::Subframe(subframe)));
            }
        }
        // The margin is for the error of sampling.
        let allowed = (0.75 * clip_share * COUNT as f64) as f32;
        let overdrive = model.optics.slow.map(|cells| match model.optics.cells {
            Cells::W => 0.5 + 0.5 / cells.shared_depth().max(0.4) as f32,
            _ => 1.0,
        });
        Self { roles, knobs, allowed, demands: vec![0.0; COUNT], overdrive }
    }

    /// Finds the least amount of `mix` that the samples need.
    pub fn rate(&mut self, isa: Isa, model: &Model, samples: &Samples, mix: &Mix) -> Rating {
        const UNFIT: Rating = Rating { cost: f32::MAX, levels: None };
        let full = &model.optics.full_light;
        let generators = model.generators(&mix.light(full));
        let Some(solver) = model.basis.solver(&generators, [0.0; 3]) else { return UNFIT };
        let carries = self.minds_break_up();
        let (demands, allowed) = (&mut self.demands[..], self.allowed);
        let job =
            Demand { samples, solver, extras_share: mix.extras_share, carries, allowed, demands };
        let Some(amount) = isa.run(job) else { return UNFIT };

        // The basis takes up the extras' errors, so it must not be far dimmer than they are.
        let amount = samples
            .widest
            .iter()
            .fold(amount, |most, widest| most.max(0.2 * widest * mix.extras_share));
        let amount = match self.overdrive {
            Some(room) => {
                samples.widest.iter().fold(amount * room, |most, &widest| most.max(widest))
            }
            None => amount,
        };
        let mut levels = *mix;
        for (s, row) in levels.of.iter_mut().enumerate() {
            let for_extras = samples.widest[s] * mix.extras_share;
            match self.roles[s] {
                Role::Basis => *row = row.map(|level| (level * amount.max(for_extras)).min(1.0)),
                Role::Common => {}
                Role::Extras => *row = [for_extras; MAX_EMITTERS],
            }
        }
        let watts = model.optics.watts(&levels.light(full)) / model.optics.watts(full).max(1e-9);
        let cost = match model.basis.common {
            Some(common) if carries => {
                let job =
                    BreakUp::new(samples, model, &generators, common, solver, mix.extras_share);
                isa.run(job) + WATTS_BESIDE_BREAK_UP * watts as f32
            }
            _ => watts as f32,
        };
        Rating { cost, levels: Some(levels) }
    }

    /// Whether the aim is the least break-up, more than the fewest watts.
    pub fn minds_break_up(&self) -> bool {
        self.roles.contains(&Role::Common)
    }

    /// `mix` with a knob turned by `factor`, or `None` if it is at its end.
    fn turned(&self, mix: &Mix, knob: usize, factor: f32, full: &Light) -> Option<Mix> {
        let mut new = *mix;
        match self.knobs[knob] {
            Knob::ExtrasShare => {
                new.extras_share = (mix.extras_share + 2.0 * factor.ln()).clamp(0.0, 1.0)
            }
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

/// The mixes, as they rate on one set of samples.
pub struct Trial<'a> {
    pub judge: &'a mut Judge,
    pub isa: Isa,
    pub model: &'a Model,
    pub samples: &'a Samples,
}

impl Landscape for Trial<'_> {
    type Point = Mix;
    /// Factors on a level.
    const STRIDES: &'static [f32] = &[1.7, 1.3, 1.12, 1.05];

    fn knobs(&self) -> usize {
        self.judge.knobs.len()
    }

    fn turned(&self, mix: &Mix, knob: usize, stride: f32, up: bool) -> Option<Mix> {
        let factor = if up { stride } else { stride.recip() };
        self.judge.turned(mix, knob, factor, &self.model.optics.full_light)
    }

    fn cost(&mut self, mix: &Mix) -> f32 {
        self.judge.rate(self.isa, self.model, self.samples, mix).cost
    }
}
