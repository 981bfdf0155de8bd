//! A sub-frame's time budget.

use std::time::Duration;

use super::Settings;
use super::placement::Loss;
use super::refusal::ms;
use crate::bus::Priority;
use crate::color::slow::SlowCells;
use crate::{Error, Result, backlight, panel};

/// Under this many frames a second, the colours of the sub-frames are seen one by one.
const FLICKER_BELOW_HZ: f64 = 45.0;
/// Kept free after each flash, for a late wake-up.
pub const GUARD: Duration = Duration::from_micros(100);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    /// One sub-frame, lit throughout.
    Steady,
    /// The same cells in every sub-frame; only the light steps.
    Cycle,
    /// Each sub-frame is scanned and then flashed.
    Sequential,
}

/// Every sub-frame is alike: dark until `flash_start`, lit for `flash`, over at `period`.
/// On [slow](Self::slow) cells the flash may run on into the next.
#[derive(Debug, Clone, PartialEq)]
pub struct Schedule {
    pub mode: Mode,
    pub subframes: usize,
    pub period: Duration,
    /// A whole picture's way to the glass.
    pub scan: Duration,
    /// The wait for the liquid crystal to settle.
    pub response: Duration,
    /// Loading the levels and letting the rails settle; it overlaps the scan.
    pub control: Duration,
    /// From asking for the light until it is on.
    pub switching: Duration,
    pub flash_start: Duration,
    pub flash: Duration,
    /// What must stay free after the flash: a lamp's afterglow, and the time to switch off.
    pub tail: Duration,
    pub shuffle: bool,
    pub priority: Priority,
    /// Set if the cells are solved for, and not waited for.
    pub slow: Option<SlowCells>,
}

impl Schedule {
    /// With a `loss` by which to choose a flash, the method can solve for slow cells.
    pub fn new(
        timing: &Settings,
        panel: &panel::Config,
        light: &backlight::Settings,
        loss: Option<Loss>,
    ) -> Result<Self> {
        let (subframes, rate) = (timing.subframes.len(), timing.frame_rate);
        if subframes > 1 && rate < FLICKER_BELOW_HZ && !timing.allow_flicker {
            return Err(Error::key(
                "timing.frame_rate",
                format!(
                    "{subframes} sub-frames at {rate} frames a second flicker, \
                 which some people cannot bear; use {FLICKER_BELOW_HZ} or more, or set \
                 timing.allow_flicker = true"
                ),
            ));
        }
        let mode = match (subframes, panel.strobed) {
            (1, _) => Mode::Steady,
            (_, false) => Mode::Cycle,
            (_, true) => Mode::Sequential,
        };
        let (scan, response) = (panel.scan_time()?, panel.settings.settling_time());
        if mode != Mode::Sequential
            && panel.settings.link.is_bare()
            && scan.as_secs_f64() * rate > 1.0
        {
            return Err(Error::key(
                "timing.frame_rate",
                format!(
                    "a scan of the glass takes {}, which allows {:.1} frames a \
                 second, not {rate}; lower it, or raise panel.glass.speed_mhz",
                    ms(scan),
                    1.0 / scan.as_secs_f64()
                ),
            ));
        }
        let period = Duration::from_secs_f64(1.0 / (rate * subframes as f64));
        let load = light.load_time(&panel.board);
        let control = load + light.settle_time();
        let (flash_start, tail) = match mode {
            Mode::Steady => (Duration::ZERO, Duration::ZERO),
            Mode::Cycle => (control, light.afterglow() + load),
            Mode::Sequential => (
                control.max(load + scan + panel.event_delay() + response),
                light.afterglow() + load,
            ),
        };
        let priority = Priority { level: timing.priority, cpu: timing.cpu };
        let (flash, shuffle) = (period, timing.shuffle);
        let schedule = Self {
            mode,
            subframes,
            period,
            scan,
            response,
            control,
            switching: light.switch_time(&panel.board),
            flash_start,
            flash,
            tail,
            shuffle,
            priority,
            slow: None,
        };
        let can_solve = mode == Mode::Sequential && panel.settings.link.flips();
        match loss.filter(|_| can_solve) {
            Some(loss) if panel.settings.is_slow() || light.bands > 1 => {
                schedule.place_flash((timing, panel, light), panel.settings.time_constants(), loss)
            }
            _ if light.bands > 1 => Err(Error::key(
                "backlight.bands",
                "bands follow the scan of a video link, with several sub-frames and the `exact` \
                 method; set it to 1 on this rig",
            )),
            _ if mode == Mode::Steady => Ok(schedule),
            _ => schedule.fit_flash(timing, panel, light),
        }
    }

    fn fit_flash(
        self,
        timing: &Settings,
        panel: &panel::Config,
        light: &backlight::Settings,
    ) -> Result<Self> {
        let quantum = light.flash_quantum();
        let shortest = light.shortest_flash();
        // On a link that flips, the levels load during the scan. That leaves one load's time, by
        // which the switching delays the flash, and both `flash_start` and `tail` have it.
        let flips = self.mode == Mode::Sequential && panel.settings.link.flips();
        let overlap = if flips { light.load_time(&panel.board) } else { Duration::ZERO };
        let dark = self.flash_start + self.tail + GUARD - overlap;
        if dark + shortest > self.period {
            return Err(self.refusal(timing, panel, dark, shortest));
        }
        let asked = timing.asked_flash(light)?.unwrap_or(self.period);
        let whole = asked.min(self.period - dark).as_nanos() / quantum.as_nanos();
        Ok(Self { flash: quantum * whole as u32, ..self })
    }

    pub fn frame_time(&self) -> Duration {
        self.period * self.subframes as u32
    }

    /// The share of a frame for which one sub-frame is lit.
    pub fn lit_share(&self) -> f64 {
        self.flash.as_secs_f64() / self.frame_time().as_secs_f64()
    }
}
