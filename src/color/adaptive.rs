//! Adaptive light: the least light under which nearly all of the picture stays within reach.
//!
//! Each frame is sampled. A *mix* is the proportions of the light; how much of it the samples need
//! has a closed form, which is worked out every frame. Finding the best mix takes a search, which
//! runs a few steps a frame on a copy of the samples, and always starts from the same place, so
//! that a still picture ends under the same light whatever came before it.
//!
//! The levels rise to their targets within a few frames and fall slowly. The cells are solved for
//! the levels of their own frame, so none of this shows in the picture.

mod judge;
mod measures;
mod samples;

use std::time::Duration;

use self::judge::{Judge, Mix, Trial};
use self::samples::Samples;
use super::compass::Search;
use super::exact::Exact;
use crate::frame::{Light, Picture};
use crate::simd::Isa;

/// The time for a level to rise from dark to full, in seconds.
pub const RISE_S: f32 = 0.045;
/// The time constant of a falling level, in seconds.
const FALL_S: f32 = 0.4;
/// While the picture moves, a new mix must be this much cheaper, so that mixes do not take turns.
const WORTHWHILE: f32 = 0.95;
/// A picture is still once it has not changed for this long.
pub const STILL: Duration = Duration::from_millis(750);
const SEARCH_STEPS_A_FRAME: usize = 4;

#[derive(Debug, Clone)]
pub struct Adaptive {
    judge: Judge,
    samples: Samples,
    unchanged_for: Duration,
    search: Search<Mix>,
    searched: Samples,
    /// Whether `searched` is a copy of `samples`.
    search_is_current: bool,
    mix: Mix,
    levels: Mix,
    settled: bool,
}

impl Adaptive {
    pub fn new(exact: &Exact, clip_share: f64) -> Self {
        let judge = Judge::new(&exact.model, &exact.nodes.extras, clip_share);
        let samples = Samples::new(judge.minds_break_up());
        Self {
            judge,
            searched: samples.clone(),
            samples,
            unchanged_for: Duration::ZERO,
            search: Search::from(Mix::FULL),
            search_is_current: false,
            mix: Mix::FULL,
            levels: Mix::FULL,
            settled: true,
        }
    }

    /// Moves the light towards what `picture` needs, or with no `elapsed` all the way, and solves
    /// `exact` for it. Returns the light if anything changed.
    pub fn plan(
        &mut self,
        isa: Isa,
        exact: &mut Exact,
        picture: Picture,
        elapsed: Option<Duration>,
    ) -> Option<Light> {
        if self.samples.take(isa, exact, picture) {
            self.unchanged_for = Duration::ZERO;
            self.search_is_current = false;
        } else if self.settled {
            return None;
        } else {
            self.unchanged_for = self.unchanged_for.saturating_add(elapsed.unwrap_or_default());
        }
        if elapsed.is_none() {
            self.unchanged_for = STILL;
        }
        if !self.search_is_current && (self.search.is_done() || elapsed.is_none()) {
            self.searched.copy_from(&self.samples);
            self.search = Search::from(Mix::FULL);
            self.search_is_current = true;
        }
        let steps = if elapsed.is_some() { SEARCH_STEPS_A_FRAME } else { usize::MAX };
        let model = &exact.model;
        self.search.advance(
            steps,
            &mut Trial { judge: &mut self.judge, isa, model, samples: &self.searched },
        );

        let mut rate = |mix: &Mix| self.judge.rate(isa, model, &self.samples, mix);
        let mut held = rate(&self.mix);
        let found = self.search.best();
        let is_final =
            self.search.is_done() && self.search_is_current && self.unchanged_for >= STILL;
        if self.search.is_done() && found != self.mix {
            let offer = rate(&found);
            if is_final || offer.cost < WORTHWHILE * held.cost {
                self.mix = found;
                held = offer;
            }
        }
        let target = held.levels.unwrap_or(Mix::FULL);
        let before = self.levels;
        self.levels = elapsed.map_or(target, |time| before.towards(&target, time.as_secs_f32()));
        self.settled = is_final && self.levels == target;
        (self.levels != before).then(|| self.light_for(exact, target))
    }

    /// Solves for the levels. On the way between two good mixes there may be one that cannot make
    /// white: then it goes straight to `target`.
    fn light_for(&mut self, exact: &mut Exact, target: Mix) -> Light {
        let full = exact.model.optics.full_light;
        let mut works = |levels: &Mix| exact.relight(&levels.light(&full), levels.extras_share);
        self.levels =
            [self.levels, target, Mix::FULL].into_iter().find(&mut works).unwrap_or(target);
        self.levels.light(&full)
    }

    pub fn is_settled(&self) -> bool {
        self.settled
    }
}

impl Mix {
    fn towards(&self, target: &Self, elapsed_s: f32) -> Self {
        let kept = (-elapsed_s / FALL_S).exp();
        let step = |from: f32, to: f32| match (from - to) * kept {
            _ if to > from => to.min(from + elapsed_s / RISE_S),
            gap if gap < 1e-3 => to,
            gap => to + gap,
        };
        let row = |s: usize| std::array::from_fn(|e| step(self.of[s][e], target.of[s][e]));
        Self {
            of: std::array::from_fn(row),
            extras_share: step(self.extras_share, target.extras_share),
        }
    }
}
