//! Dims and then blanks when nobody is there.

use std::time::Duration;

use super::Settings;

/// Times count from any fixed moment, which counts as the first input.
#[derive(Debug, Clone)]
pub struct Idle {
    dim_s: f64,
    blank_s: f64,
    dim_level: f32,
    last_input: Duration,
}

impl Idle {
    pub fn new(settings: &Settings) -> Self {
        Self {
            dim_s: settings.idle_dim_s,
            blank_s: settings.idle_blank_s,
            dim_level: settings.dim_level as f32,
            last_input: Duration::ZERO,
        }
    }

    /// Notes input at `now`.
    pub fn note_input(&mut self, now: Duration) {
        self.last_input = now;
    }

    /// When the level falls next, if no input comes.
    pub fn next_change(&self, now: Duration) -> Option<Duration> {
        let limits = [self.dim_s, self.blank_s].map(Duration::try_from_secs_f64);
        let times = limits.into_iter().flatten().map(|limit| self.last_input.saturating_add(limit));
        times.filter(|&at| at > now).min()
    }

    /// What to multiply the brightness by.
    pub fn level(&self, now: Duration) -> f32 {
        let idle_s = now.saturating_sub(self.last_input).as_secs_f64();
        let past = |limit_s: f64| limit_s > 0.0 && idle_s >= limit_s;
        if past(self.blank_s) {
            0.0
        } else if past(self.dim_s) {
            self.dim_level
        } else {
            1.0
        }
    }
}
