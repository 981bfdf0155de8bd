//! Readiness and the watchdog. Outside systemd, all of it does nothing.

use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use sd_notify::NotifyState;

use super::Pipeline;
use crate::bus::Time;

pub struct Systemd {
    /// A quarter of the watchdog's time.
    feed_every: Option<Duration>,
    fed_at: Time,
    beats: [u64; 2],
    ready: bool,
}

impl Systemd {
    pub fn new(watchdog: Option<Duration>) -> Self {
        Self {
            feed_every: watchdog.map(|time| time / 4),
            fed_at: Time::ZERO,
            beats: [0; 2],
            ready: false,
        }
    }

    /// What there is to tell systemd now.
    pub fn news(&mut self, pipeline: &Pipeline, now: Time) -> Option<NotifyState<'static>> {
        let (counters, blanked) = (pipeline.counters(), pipeline.supervisor.blanked);
        if !self.ready {
            self.ready = blanked || counters.frames.load(Relaxed) > 0;
            return self.ready.then_some(NotifyState::Ready);
        }
        let beats = counters.beats.each_ref().map(|beats| beats.load(Relaxed));
        let alive = blanked || (beats[0] > self.beats[0] && beats[1] > self.beats[1]);
        (alive && now >= self.fed_at + self.feed_every?).then(|| {
            self.fed_at = now;
            self.beats = beats;
            NotifyState::Watchdog
        })
    }
}
