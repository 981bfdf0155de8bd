//! Readiness and the watchdog. Outside systemd, all of it does nothing.

use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use sd_notify::NotifyState;

use super::Runtime;
use crate::bus::Time;

pub struct Systemd {
    /// A quarter of the watchdog's time.
    feed_every: Option<Duration>,
    fed_at: Time,
    /// The panel's and the light's, when it was last fed.
    heartbeats: [u64; 2],
    ready: bool,
}

impl Systemd {
    pub fn new(watchdog: Option<Duration>) -> Self {
        Self {
            feed_every: watchdog.map(|time| time / 4),
            fed_at: Time::ZERO,
            heartbeats: [0; 2],
            ready: false,
        }
    }

    /// What there is to tell systemd now.
    pub fn news(&mut self, runtime: &Runtime, now: Time) -> Option<NotifyState<'static>> {
        let (counters, blanked) = (runtime.counters(), runtime.is_blanked());
        if !self.ready {
            self.ready = blanked || counters.frames.load(Relaxed) > 0;
            return self.ready.then_some(NotifyState::Ready);
        }
        let heartbeats =
            [&counters.panel_heartbeat, &counters.light_heartbeat].map(|n| n.load(Relaxed));
        let alive =
            blanked || heartbeats.iter().zip(self.heartbeats).all(|(&now, before)| now > before);
        (alive && now >= self.fed_at + self.feed_every?).then(|| {
            self.fed_at = now;
            self.heartbeats = heartbeats;
            NotifyState::Watchdog
        })
    }
}
