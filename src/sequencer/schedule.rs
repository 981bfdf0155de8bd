//! A sub-frame's time budget, and the refusal of one that cannot be met.

use std::time::Duration;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::bus::{Priority, micros};
use crate::panel::Link;
use crate::{Error, Result, backlight, panel};

/// Under this many frames a second, the colours of the sub-frames are seen one by one.
const FLICKER_BELOW_HZ: f64 = 45.0;
/// Kept free after each flash, for a late wake-up.
const GUARD: Duration = Duration::from_micros(100);
const SHORTEST_FLASH: Duration = Duration::from_micros(100);

/// Frames, sub-frames and the thread that plays them.
#[derive(Debug, Clone, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// Frames a second.
    #[schemars(range(min = 1, max = 1000))]
    pub frame_rate: f64,
    /// The emitters that each sub-frame lights, in order: 1 to 6 lists of names.
    pub subframes: Vec<Vec<String>>,
    /// Play the sub-frames in a new order each frame, which scatters colour break-up.
    pub shuffle: bool,
    /// Allow several sub-frames at under 45 frames a second.
    pub allow_flicker: bool,
    /// The longest flash, in µs. Unset: all the time that is left.
    #[schemars(range(min = 1, max = 1e6))]
    pub flash_us: Option<f64>,
    /// The real-time priority of the thread that flashes the light; 0 for none.
    #[schemars(range(min = 0, max = 99))]
    pub priority: u8,
    /// The core to keep that thread on. Unset: any.
    #[schemars(range(min = 0, max = 255))]
    pub cpu: Option<usize>,
    /// Threads that convert each frame.
    #[schemars(range(min = 1, max = 8))]
    pub threads: usize,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            frame_rate: 60.0,
            subframes: vec![vec!["white".into()]],
            shuffle: false,
            allow_flicker: false,
            flash_us: None,
            priority: 50,
            cpu: None,
            threads: 1,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    /// One sub-frame, lit throughout.
    Steady,
    /// The same cells in every sub-frame; only the light steps.
    Cycle,
    /// Each sub-frame is scanned in the dark and then flashed.
    Sequential,
}

/// Every sub-frame is alike: dark until `flash_start`, lit for `flash`, over at `period`.
#[derive(Debug, Clone, PartialEq)]
pub struct Schedule {
    pub mode: Mode,
    pub subframes: usize,
    pub period: Duration,
    /// A whole picture's way to the glass.
    pub scan: Duration,
    /// The liquid crystal's time to settle.
    pub response: Duration,
    /// Loading the levels and letting the rails settle; it overlaps the scan.
    pub control: Duration,
    pub flash_start: Duration,
    pub flash: Duration,
    /// What must stay free after the flash: a lamp's afterglow, and the time to switch off.
    pub tail: Duration,
    pub shuffle: bool,
    pub priority: Priority,
}

fn ms(time: Duration) -> String {
    format!("{:.2} ms", time.as_secs_f64() * 1e3)
}

impl Schedule {
    pub fn new(
        timing: &Settings,
        panel: &panel::Config,
        light: &backlight::Settings,
    ) -> Result<Self> {
        let (subframes, rate) = (timing.subframes.len(), timing.frame_rate);
        if subframes > 1 && rate < FLICKER_BELOW_HZ && !timing.allow_flicker {
            return Err(Error::input(format!(
                "timing.frame_rate: {subframes} sub-frames at {rate} frames a second flicker, \
                 which some people cannot bear; use {FLICKER_BELOW_HZ} or more, or set \
                 timing.allow_flicker = true"
            )));
        }
        let mode = match (subframes, panel.strobed) {
            (1, _) => Mode::Steady,
            (_, false) => Mode::Cycle,
            (_, true) => Mode::Sequential,
        };
        let (scan, response) = (panel.scan_time()?, micros(panel.settings.response_us));
        if mode != Mode::Sequential
            && panel.settings.link.is_bare()
            && scan.as_secs_f64() * rate > 1.0
        {
            return Err(Error::input(format!(
                "timing.frame_rate: a scan of the glass takes {}, which allows {:.1} frames a \
                 second, not {rate}; lower it, or raise panel.glass.speed_mhz",
                ms(scan),
                1.0 / scan.as_secs_f64()
            )));
        }
        let period = Duration::from_secs_f64(1.0 / (rate * subframes as f64));
        let load = light.load_time(&panel.board);
        let control = load + light.settle_time();
        let (flash_start, tail) = match mode {
            Mode::Steady => (Duration::ZERO, Duration::ZERO),
            Mode::Cycle => (control, light.afterglow() + load),
            Mode::Sequential => (control.max(load + scan + response), light.afterglow() + load),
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
            flash_start,
            flash,
            tail,
            shuffle,
            priority,
        };
        if mode == Mode::Steady { Ok(schedule) } else { schedule.fit_flash(timing, panel, light) }
    }

    fn fit_flash(
        self,
        timing: &Settings,
        panel: &panel::Config,
        light: &backlight::Settings,
    ) -> Result<Self> {
        let quantum = light.flash_quantum();
        let shortest = quantum * SHORTEST_FLASH.as_nanos().div_ceil(quantum.as_nanos()) as u32;
        let dark = self.flash_start + self.tail + GUARD;
        if dark + shortest > self.period {
            return Err(self.refusal(timing, panel, dark, shortest));
        }
        let asked = timing.flash_us.map_or(self.period, micros);
        if asked < shortest {
            return Err(Error::input(format!(
                "timing.flash_us: this backlight's shortest flash is {} µs; give at least that",
                shortest.as_micros()
            )));
        }
        let whole = asked.min(self.period - dark).as_nanos() / quantum.as_nanos();
        Ok(Self { flash: quantum * whole as u32, ..self })
    }

    fn refusal(
        &self,
        timing: &Settings,
        panel: &panel::Config,
        dark: Duration,
        flash: Duration,
    ) -> Error {
        let (rate, needed) = (timing.frame_rate * self.subframes as f64, dark + flash);
        let mut parts = format!("{} for the levels and rails", ms(self.control));
        let mut remedy = String::new();
        if self.mode == Mode::Sequential {
            parts = format!(
                "{} to scan {} link pixels, {} for the liquid crystal",
                ms(self.scan),
                panel.wire.link(),
                ms(self.response)
            );
            remedy = ", fewer pixels, or the same cells in every sub-frame (a method other than \
                      exact, with color.arrange = \"repeat\")"
                .into();
        }
        if self.mode == Mode::Sequential && panel.settings.link == Link::Dbi {
            let dbi = &panel.settings.dbi;
            let bits = panel.wire.row_bytes() * panel.wire.link().height * 8;
            parts += &format!(
                " (the pixels alone need an SPI clock of {:.0} MHz and the board gives {:.1}; the \
                 controller must refresh at over {rate:.0} Hz and does at {})",
                bits as f64 * rate / 1e6,
                panel.board.spi_hz(crate::bus::hertz(dbi.speed_mhz)) / 1e6,
                dbi.refresh_hz
            );
            remedy += ", or a scan-out panel as in the rgbw-5 profile";
        }
        // A scan-out's scan takes a share of the period, so it lengthens as the rate falls.
        let fits = |&frame_rate: &u32| {
            let rate = f64::from(frame_rate) * self.subframes as f64;
            let scan = panel::Config { rate, ..panel.clone() }.scan_time().unwrap_or(self.scan);
            let grown = if self.mode == Mode::Sequential {
                scan.saturating_sub(self.scan)
            } else {
                Duration::ZERO
            };
            (needed + grown).as_secs_f64() * rate <= 1.0
        };
        let slower = (1..timing.frame_rate.ceil() as u32).rev().find(fits);
        let slower = slower
            .map_or("a faster panel".into(), |rate| format!("at most {rate} frames a second"));
        Error::input(format!(
            "timing.frame_rate: at {} frames a second each of {} sub-frames has {}, but needs {}: \
             {parts} and {} for the shortest flash. What would work: {slower}{remedy}",
            timing.frame_rate,
            self.subframes,
            ms(self.period),
            ms(needed),
            ms(flash)
        ))
    }

    pub fn frame_time(&self) -> Duration {
        self.period * self.subframes as u32
    }

    /// The share of a frame for which one sub-frame is lit.
    pub fn lit_share(&self) -> f64 {
        self.flash.as_secs_f64() / self.frame_time().as_secs_f64()
    }
}
