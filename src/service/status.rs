//! What `primux ctl status` reports.

use std::collections::BTreeMap;
use std::sync::atomic::Ordering::Relaxed;

use serde::{Deserialize, Serialize};

use super::Service;
use crate::bus::Time;
use crate::color::WhitePoint;
use crate::frame::Light;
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
    /// Kelvin, or `[x, y]`; none for D65, or with a method that has no white point.
    pub white_point: Option<WhitePoint>,
    /// As set, from 0 to 1.
    pub brightness: f32,
    /// What idleness and heat leave of it, from 0 to 1.
    pub dimmed_to: f32,
    /// What those two dim: `backlight` or `pixels`.
    pub dimming: String,
    /// New frames a second; 0 on a still picture.
    pub frame_rate: f64,
    pub subframe_rate: f64,
    /// The share of the time for which the panel's link is busy.
    pub bus_use: f64,
    pub frames: u64,
    /// Pictures from the source that a newer one replaced before the panel was free.
    pub skipped_frames: u64,
    pub subframes: u64,
    pub late_subframes: u64,
    /// Flashes that were switched off late.
    pub overrun_subframes: u64,
    pub dropped_subframes: u64,
    /// For each sub-frame, each emitter's share of its full continuous output.
    pub levels: Vec<BTreeMap<String, f32>>,
    pub watts: f64,
    /// Addressable LEDs: what they draw, and the share of the light that the current limit leaves.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub milliamps: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub limited_to: Option<f32>,
    pub temperature_c: Option<f64>,
    pub errors: u64,
    pub last_error: Option<String>,
}

impl Service {
    /// The share of the picture's full light that is seen.
    pub(super) fn share_seen(&self) -> f32 {
        if self.runtime.is_running() { self.brightness() * self.dimmed_to() } else { 0.0 }
    }

    pub(super) fn light_at(&self, scale: f32) -> Light {
        self.runtime.converter().light().map(|shares| shares.map(|share| share * scale))
    }

    pub(super) fn status(&self) -> Status {
        let (runtime, profile) = (&self.runtime, self.profile());
        let (counters, optics) = (runtime.counters(), &runtime.plan().optics);
        let light = self.light_at(profile.backlight.drive_at(self.share_seen()));
        let [frame_rate, subframe_rate, link_ns] = self.rates.each_second;
        let milliamps = optics.dies.is_some().then(|| counters.milliamps.load(Relaxed));
        let state = match (runtime.is_running(), runtime.is_blanked()) {
            (true, _) => "running",
            (_, true) => "blanked",
            _ => "recovering",
        };
        Status {
            version: env!("CARGO_PKG_VERSION").into(),
            profile: profile.name().into(),
            state: state.into(),
            method: profile.color.method.to_string(),
            white: profile.color.white.to_string(),
            white_point: profile.white_point(),
            brightness: self.brightness(),
            dimmed_to: self.dimmed_to(),
            dimming: if profile.backlight.dims_pixels() || milliamps.is_some() {
                "pixels"
            } else {
                "backlight"
            }
            .into(),
            frame_rate,
            subframe_rate,
            bus_use: (link_ns / 1e9).min(1.0),
            frames: counters.frames.load(Relaxed),
            skipped_frames: counters.skipped.load(Relaxed),
            subframes: counters.subframes.load(Relaxed),
            late_subframes: counters.late.load(Relaxed),
            overrun_subframes: counters.overruns.load(Relaxed),
            dropped_subframes: counters.dropped.load(Relaxed),
            levels: crate::perceive::named_light(optics, &light),
            watts: milliamps
                .map_or(optics.watts(&light), |ma| f64::from(ma) * profile.panel.leds.volts / 1e3),
            milliamps,
            limited_to: milliamps.map(|_| counters.limited_to()),
            temperature_c: self.heat.celsius,
            errors: runtime.fault_count(),
            last_error: runtime.last_fault().map(ToString::to_string),
        }
    }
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
