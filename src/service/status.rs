//! What `primux ctl status` reports.

use std::collections::BTreeMap;
use std::sync::atomic::Ordering::Relaxed;

use serde::{Deserialize, Serialize};

use crate::bus::Time;
use crate::sequencer::Counters;

#[derive(Debug, Clone, PartialEq, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Status {
    pub version: String,
    pub profile: String,
    /// `running`, `blanked` or `recovering`.
    pub state: String,
    pub method: String,
    pub white: String,
    /// As set, from 0 to 1.
    pub brightness: f32,
    /// What idleness and heat leave of it, from 0 to 1.
    pub dimmed_to: f32,
    /// New frames a second; 0 on a still picture.
    pub frame_rate: f64,
    pub subframe_rate: f64,
    /// The share of the time for which the panel's link is busy.
    pub bus_use: f64,
    pub frames: u64,
    pub subframes: u64,
    pub late_subframes: u64,
    pub dropped_subframes: u64,
    /// For each sub-frame, each emitter's share of its full continuous output.
    pub levels: Vec<BTreeMap<String, f32>>,
    pub watts: f64,
    pub temperature_c: Option<f64>,
    pub errors: u64,
    pub last_error: Option<String>,
}

/// Rates between the last two samples.
#[derive(Debug, Default)]
pub struct Rates {
    at: Time,
    totals: [u64; 3],
    /// Frames, sub-frames and nanoseconds of link time, a second.
    pub each_second: [f64; 3],
}

impl Rates {
    pub fn sample(&mut self, counters: &Counters, now: Time) {
        let totals = [&counters.frames, &counters.subframes, &counters.link_ns]
            .map(|total| total.load(Relaxed));
        let seconds = (now - self.at).as_secs_f64().max(1e-9);
        let each_second = std::array::from_fn(|i| (totals[i] - self.totals[i]) as f64 / seconds);
        *self = Self { at: now, totals, each_second };
    }
}
