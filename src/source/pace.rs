//! Keeps a source to its frame rate.

use std::time::Duration;

use crate::bus::Time;

#[derive(Debug)]
pub(super) struct Pacer {
    period: Duration,
    pub due: Time,
}

impl Pacer {
    pub fn new(frame_rate: f64) -> Self {
        Self { period: Duration::from_secs_f64(1.0 / frame_rate.max(0.001)), due: Time::ZERO }
    }

    /// Notes that a frame was taken. A late one is not made up for by a burst.
    pub fn tick(&mut self, now: Time) {
        self.due = (self.due + self.period).clamp(now + self.period / 2, now + self.period * 3 / 2);
    }
}
