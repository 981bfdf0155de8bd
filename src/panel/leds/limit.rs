//! The current limit: one gain on the whole picture, so that no hue changes.
//!
//! The gain falls at once, before the frame that needs it is sent. It then holds, and rises slowly,
//! so that a picture which flashes does not make its still parts pump.

use std::time::Duration;

use super::LedWiring;
use super::dither::{Dither, PHASES};
use crate::bus::Time;

const HOLD: Duration = Duration::from_secs(2);
/// The gain takes this long to rise by a factor of e.
const RISE: Duration = Duration::from_secs(3);
/// Room of less than this is not worth a rise.
const MARGIN: f32 = 1.03;
const LOG_EVERY: Duration = Duration::from_secs(60);

pub struct Limit {
    cell_ma: Vec<f64>,
    idle_ma: f64,
    max_ma: f64,
    /// The highest gain that recent frames allow.
    ceiling: f32,
    /// When it was last needed, or last rose.
    rises_from: Time,
    has_room: bool,
    logged_at: Option<Time>,
    pub milliamps: f64,
}

impl Limit {
    pub fn new(wiring: &LedWiring) -> Self {
        Self {
            cell_ma: wiring.settings.cell_ma(),
            idle_ma: wiring.idle_ma(),
            max_ma: wiring.settings.max_ma,
            ceiling: 1.0,
            rises_from: Time::ZERO,
            has_room: false,
            logged_at: None,
            milliamps: wiring.idle_ma(),
        }
    }

    pub fn rises_at(&self) -> Option<Time> {
        self.has_room.then_some(self.rises_from)
    }

    /// Loads `dither` with as much of `brightness` as fits, and gives that share of it.
    pub fn fit(&mut self, drives: &[f32], brightness: f32, now: Time, dither: &mut Dither) -> f32 {
        let budget = self.max_ma - self.idle_ma;
        let each = drives.iter().zip(self.cell_ma.iter().cycle());
        let demand: f64 = each.map(|(&drive, ma)| f64::from(drive.clamp(0.0, 1.0)) * ma).sum();
        let allowed = (budget / demand) as f32;
        self.has_room = self.ceiling < 1.0 && allowed > self.ceiling * MARGIN;
        if !self.has_room {
            self.rises_from = now + HOLD;
        } else if now > self.rises_from {
            let waited = (now - self.rises_from).min(Duration::from_millis(50));
            self.ceiling *= waited.div_duration_f32(RISE).exp();
            self.rises_from = now;
        }
        self.ceiling = self.ceiling.min(allowed).min(1.0);
        // Rounding and dither add current, so it is the codes of every refresh that must fit.
        let mut gain = brightness.min(self.ceiling);
        for attempt in 0.. {
            dither.load(drives, gain);
            let currents: [f64; PHASES] =
                std::array::from_fn(|refresh| dither.weigh(refresh, &self.cell_ma));
            let peak = currents.into_iter().fold(0.0, f64::max);
            if peak <= budget {
                self.milliamps = self.idle_ma + currents.iter().sum::<f64>() / PHASES as f64;
                break;
            }
            // Each step is larger, so it ends, at black if need be.
            gain *= ((budget / peak) as f32).min(1.0 - 0.001 * 2f32.powi(attempt)).max(0.0);
            self.ceiling = gain.max(1e-3);
            self.rises_from = now + HOLD;
        }
        if gain < brightness && self.logged_at.is_none_or(|at| now >= at + LOG_EVERY) {
            self.logged_at = Some(now);
            log::warn!(
                "panel.leds.max_ma: limiting the current to {} mA dims the picture to {:.0}%",
                self.max_ma,
                100.0 * gain / brightness
            );
        }
        if brightness > 0.0 { gain / brightness } else { 1.0 }
    }
}
