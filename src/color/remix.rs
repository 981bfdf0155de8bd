//! Mixes from the picture: on filterless glass, the light of every sub-frame is chosen for the least
//! colour break-up.
//!
//! Three sub-frames need only enclose the picture's own colours, and white. For a face on a brown
//! ground they may be a red, a warm white and a pale blue. The middle one then carries most of the
//! picture, and an eye that follows motion sees little fringe.
//!
//! A search rates mixes on samples of the picture, some steps each frame. It starts from each
//! *arrangement* in turn: the plain light with red, green or blue in the middle. The light glides to
//! a new mix only if that is clearly better, and changes its arrangement only if that is far better,
//! so mixes do not take turns. If the picture leaves the mix's reach, as at a cut, the light moves
//! quickly towards the plain one, which reaches everything. It does not go back while that keeps
//! happening, as with a cursor that blinks. The cells are always solved for the light of their own
//! frame.

mod rating;

use std::array::from_fn;
use std::time::Duration;

use self::rating::Neighbours;

use super::adaptive::{RISE_S, STILL};
use super::compass::{Landscape, Search};
use super::exact::{Exact, Model};
use crate::frame::{Cells, Light, MAX_EMITTERS, Picture};
use crate::simd::Isa;
use crate::{Error, Result};

/// The time constant of the glide to a new mix, in seconds.
const GLIDE_S: f32 = 0.5;
/// While the picture moves, a new mix must cost no more than this share of the one that is held.
const WORTHWHILE: f32 = 0.93;
const WORTH_REARRANGING: f32 = 0.8;
/// The mean ΔE00, beyond the plain light's, at which a mix no longer serves.
const TOO_WRONG: f32 = 0.6;
/// How long the light stays where it is after the last picture that an abandoned mix could not show.
const HOLD: Duration = Duration::from_secs(3);
const SEARCH_STEPS_A_FRAME: usize = 12;

/// A light, and the arrangement that it was found from.
#[derive(Debug, Clone, Copy, PartialEq)]
struct Mix {
    arrangement: usize,
    light: Light,
}

#[derive(Debug, Clone)]
pub struct Remix {
    /// The most light that each emitter may give in each sub-frame.
    most: Light,
    /// Each level that may be set: sub-frame and emitter.
    knobs: Vec<(usize, usize)>,
    /// The plain light, and each turn of it round the frame that the rails allow.
    arrangements: Vec<Light>,
    samples: Neighbours,
    searched: Neighbours,
    /// Whether `searched` is a copy of `samples`.
    search_is_current: bool,
    search: Search<Light>,
    /// The best mix from each arrangement that has been searched.
    found: Vec<Mix>,
    unchanged_for: Duration,
    /// The light that a picture last drove out, and what is left of the hold.
    abandoned: Option<(Light, Duration)>,
    /// Whether the last frame moved the light towards the plain one.
    is_falling: bool,
    target: Mix,
    light: Light,
    settled: bool,
}

impl Remix {
    pub fn new(exact: &Exact, most: Light) -> Result<Self> {
        let model = &exact.model;
        let (optics, count) = (&model.optics, model.optics.subframes);
        if optics.cells != Cells::W || model.basis.primaries().count() != count {
            return Err(Error::key(
                "backlight.remix",
                "it needs filterless glass and three colours in turn, with or without a fourth \
                 sub-frame of white; for this rig, `primux tune` finds fixed mixes",
            ));
        }
        let (plain, samples) = (optics.full_light, Neighbours::new(exact));
        let all = (0..count).flat_map(|s| (0..MAX_EMITTERS).map(move |e| (s, e)));
        let turned = |by: usize| -> Light {
            from_fn(|s| plain[if s < count { (s + by) % count } else { s }])
        };
        let is_allowed = |light: &Light| all.clone().all(|(s, e)| light[s][e] <= most[s][e]);
        let turns = if model.basis.common.is_some() { 1 } else { count };
        Ok(Self {
            most,
            arrangements: (0..turns).map(turned).filter(is_allowed).collect(),
            knobs: all.filter(|&(s, e)| most[s][e] > 0.0).collect(),
            searched: samples.clone(),
            samples,
            search_is_current: false,
            search: Search::from(plain),
            found: Vec::with_capacity(turns),
            unchanged_for: Duration::ZERO,
            abandoned: None,
            is_falling: false,
            target: Mix { arrangement: 0, light: plain },
            light: plain,
            settled: true,
        })
    }

    /// As [`Adaptive::plan`](super::adaptive::Adaptive::plan).
    pub fn plan(
        &mut self,
        isa: Isa,
        exact: &mut Exact,
        picture: Picture,
        elapsed: Option<Duration>,
    ) -> Option<Light> {
        let changed = self.samples.take(isa, exact, picture);
        if !changed && self.settled {
            return None;
        }
        self.search_is_current &= !changed;
        self.unchanged_for = match elapsed {
            None => STILL,
            Some(_) if changed => Duration::ZERO,
            Some(elapsed) => self.unchanged_for.saturating_add(elapsed),
        };
        self.search_on(isa, &exact.model, elapsed.is_none());

        let (before, arranged) = (self.light, self.target.arrangement);
        let rate = |light: &Light| self.samples.rate(isa, &exact.model, light);
        let tolerated = rate(&self.arrangements[0]).error + TOO_WRONG;
        let is_wrong = |light: &Light| rate(light).error > tolerated;
        self.abandoned = self.abandoned.zip(elapsed).and_then(|((light, left), elapsed)| {
            Some((light, if is_wrong(&light) { HOLD } else { left.checked_sub(elapsed)? }))
        });
        let holds = self.abandoned.is_some_and(|(_, left)| left < HOLD);
        let may_move = self.has_searched() && !holds;
        let is_final = may_move && self.search_is_current && self.unchanged_for >= STILL;
        if may_move {
            let held = if is_final { f32::INFINITY } else { rate(&self.target.light).cost };
            let offer = |mix: &Mix| {
                let share =
                    if mix.arrangement == arranged { WORTHWHILE } else { WORTH_REARRANGING };
                let rating = rate(&mix.light);
                let is_good = is_final || rating.error <= tolerated && rating.cost < share * held;
                is_good.then_some((*mix, if is_final { rating.cost } else { rating.cost / share }))
            };
            let best = self.found.iter().filter_map(offer).min_by(|a, b| a.1.total_cmp(&b.1));
            self.target = best.map_or(self.target, |(mix, _)| mix);
        }
        let plain = self.arrangements[self.target.arrangement];
        let was_falling = std::mem::take(&mut self.is_falling);
        // The way from one arrangement to another leads through mixes that enclose nothing.
        self.light = match elapsed
            .filter(|_| self.target.arrangement == arranged)
            .map(|time| time.as_secs_f32())
        {
            None => self.target.light,
            Some(seconds) if !is_final && is_wrong(&self.light) => {
                if !was_falling {
                    self.abandoned = Some((self.light, HOLD));
                }
                self.is_falling = true;
                self.target.light = self.towards(&plain, 0.0, seconds / RISE_S);
                self.target.light
            }
            Some(seconds) => self.towards(&self.target.light, -(-seconds / GLIDE_S).exp_m1(), 1e-3),
        };
        self.settled = is_final && self.light == self.target.light;
        (self.light != before).then(|| {
            // On the way between two good mixes there may be one that cannot make white.
            let mut choices = [self.light, self.target.light, plain].into_iter();
            self.light = choices.find(|light| exact.relight(light, 1.0)).unwrap_or(plain);
            self.light
        })
    }

    fn has_searched(&self) -> bool {
        self.found.len() == self.arrangements.len()
    }

    /// Searches some more, or `to_the_end`.
    fn search_on(&mut self, isa: Isa, model: &Model, to_the_end: bool) {
        if !self.search_is_current && (self.has_searched() || to_the_end) {
            self.searched.copy_from(&self.samples);
            self.search_is_current = true;
            self.found.clear();
            self.search = Search::from(self.start(0));
        }
        while !self.has_searched() {
            let Self { most, knobs, searched: samples, .. } = self;
            let steps = if to_the_end { usize::MAX } else { SEARCH_STEPS_A_FRAME };
            self.search.advance(steps, &mut Mixes { isa, model, most, knobs, samples });
            if !self.search.is_done() {
                break;
            }
            self.found.push(Mix { arrangement: self.found.len(), light: self.search.best() });
            self.search = Search::from(self.start(self.found.len() % self.arrangements.len()));
        }
    }

    /// An arrangement, with some of every colour in the sub-frame that is to carry the picture.
    fn start(&self, arrangement: usize) -> Light {
        let (mut light, pivot) = (self.arrangements[arrangement], self.samples.pivot);
        light[pivot] = from_fn(|e| light[pivot][e].max(0.4 * self.most[pivot][e]));
        light
    }

    /// The light after it has gone the share `part` of the straight way to `goal`; or further, so
    /// that the level with the longest way moves by at least `least` of its range.
    fn towards(&self, goal: &Light, part: f32, least: f32) -> Light {
        let gap =
            |&(s, e): &(usize, usize)| (goal[s][e] - self.light[s][e]).abs() / self.most[s][e];
        match part.max(least / self.knobs.iter().map(gap).fold(1e-9, f32::max)) {
            1.0.. => *goal,
            part => {
                from_fn(|s| from_fn(|e| self.light[s][e] + part * (goal[s][e] - self.light[s][e])))
            }
        }
    }

    pub fn is_settled(&self) -> bool {
        self.settled
    }
}

struct Mixes<'a> {
    isa: Isa,
    model: &'a Model,
    most: &'a Light,
    knobs: &'a [(usize, usize)],
    samples: &'a Neighbours,
}

impl Landscape for Mixes<'_> {
    type Point = Light;
    /// Steps in the square root of a level, which are about even to the eye.
    const STRIDES: &'static [f32] = &[0.2, 0.1, 0.05, 0.02];

    /// Each level, and then each whole sub-frame.
    fn knobs(&self) -> usize {
        self.knobs.len() + self.model.optics.subframes
    }

    fn turned(&self, light: &Light, knob: usize, stride: f32, up: bool) -> Option<Light> {
        let (mut new, stride) = (*light, if up { stride } else { -stride });
        match self.knobs.get(knob) {
            Some(&(s, e)) => {
                let root = (light[s][e] / self.most[s][e]).sqrt() + stride;
                new[s][e] = root.clamp(0.0, 1.0).powi(2) * self.most[s][e];
            }
            None => {
                let s = knob - self.knobs.len();
                new[s] = from_fn(|e| (light[s][e] * (2.0 * stride).exp()).min(self.most[s][e]));
            }
        }
        (new != *light).then_some(new)
    }

    fn cost(&mut self, light: &Light) -> f32 {
        self.samples.rate(self.isa, self.model, light).cost
    }
}
