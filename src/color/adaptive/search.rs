//! The search for the best mix of light, in steps that can be spread over frames.

use super::judge::{Judge, Mix};
use super::samples::Samples;
use crate::color::exact::Model;
use crate::simd::Isa;

/// The factors by which the search changes a level, in turn.
const STRIDES: [f32; 4] = [1.7, 1.3, 1.12, 1.05];

/// A compass search: turn each knob down and up for as long as that pays, then take finer strides.
#[derive(Debug, Clone)]
pub struct Search {
    best: Mix,
    cost: Option<f32>,
    stride: usize,
    /// Twice the knob, plus 1 for up.
    turn: usize,
    failures: usize,
}

impl Search {
    pub fn start() -> Self {
        Self { best: Mix::FULL, cost: None, stride: 0, turn: 0, failures: 0 }
    }

    pub fn is_done(&self) -> bool {
        self.stride == STRIDES.len()
    }

    pub fn best(&self) -> Mix {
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
        let turns = 2 * judge.knobs();
        while steps > 0 && !self.is_done() {
            if self.failures >= turns {
                self.stride += 1;
                self.failures = 0;
                continue;
            }
            let cost =
                *self.cost.get_or_insert_with(|| judge.rate(isa, model, samples, &self.best).cost);
            let factor = STRIDES[self.stride].powi(if self.turn % 2 == 1 { 1 } else { -1 });
            if let Some(mix) =
                judge.turned(&self.best, self.turn / 2, factor, &model.optics.full_light)
            {
                steps -= 1;
                let new_cost = judge.rate(isa, model, samples, &mix).cost;
                if new_cost < 0.999 * cost {
                    self.best = mix;
                    self.cost = Some(new_cost);
                    self.failures = 0;
                    continue;
                }
            }
            self.turn = (self.turn + 1) % turns;
            self.failures += 1;
        }
    }
}
