//! Keeps a source to its frame rate.

use std::thread;
use std::time::{Duration, Instant};

#[derive(Debug)]
pub(super) struct Pacer {
    period: Duration,
    due: Instant,
}

impl Pacer {
    pub fn new(frame_rate: f64) -> Self {
        let period = Duration::from_secs_f64(1.0 / frame_rate.max(0.001));
        Self { period, due: Instant::now() }
    }

    /// Sleeps until `early` before the next frame is due, but no longer than `timeout`, and returns
    /// whether that time has come. With a zero timeout it always has.
    pub fn wait(&self, early: Duration, timeout: Duration) -> bool {
        let left = self.due.saturating_duration_since(Instant::now() + early);
        thread::sleep(left.min(timeout));
        left <= timeout || timeout.is_zero()
    }

    /// Notes that a frame was taken. A late one is not made up for by a burst.
    pub fn tick(&mut self) {
        let now = Instant::now();
        self.due = (self.due + self.period).clamp(now + self.period / 2, now + self.period * 3 / 2);
    }
}
