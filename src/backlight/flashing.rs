//! What a backlight's devices need of the schedule, and which of them cannot keep it.

use std::time::Duration;

use super::{Lamp, LedString, Settings};
use crate::bus::{Board, hertz, micros};
use crate::{Error, Result};

/// A kernel PWM runs freely, so a flash catches one pulse more or less. The eye averages
/// that over a few frames, if a flash has at least this many.
const FEWEST_LOOSE_PULSES: f64 = 5.0;
/// A backlight device is often a chip on I²C: an address and two bytes at 100 kHz, and the call.
const CLASS_WRITE_TIME: Duration = Duration::from_micros(400);

/// The lowest rate at which a steady light with no dimmer is chopped.
const CHOP_HZ: f64 = 240.0;

/// The pieces into which each frame of such a light is cut.
pub fn chops_a_frame(frame_rate: f64) -> u32 {
    (CHOP_HZ / frame_rate - 0.01).ceil().max(1.0) as u32
}

const SHORTEST_FLASH: Duration = Duration::from_micros(100);

fn pwm_period(string: &LedString) -> Option<Duration> {
    string.pwm.map(|_| Duration::from_secs_f64(1.0 / string.pwm_hz))
}

impl Settings {
    /// The cycle of the dimmer of `string`, where its light comes in one pulse a cycle.
    pub fn pulse_period(&self, string: &LedString) -> Option<Duration> {
        string.channel.and(self.chip.as_ref()).map(|chip| (chip.spec().pulse_period)(chip))
    }

    /// Whether `string` can have a lit time of its own. One that cannot has the flash's, and its
    /// level alone sets its light.
    pub fn ends_alone(&self, string: &LedString) -> bool {
        let on_chip = string.channel.and(self.chip.as_ref());
        let sharing = self.strings.values().filter(|other| other.select == string.select).count();
        let shares_code = string.select.is_some() && sharing > 1;
        on_chip.is_none_or(|chip| chip.spec().switches_singly)
            && !(shares_code && string.has_dimmer())
    }

    /// Lit times are whole multiples of this, so that no PWM cycle is cut.
    pub fn flash_quantum(&self) -> Duration {
        let of_chip = self.chip.as_ref().map(|chip| (chip.spec().flash_quantum)(chip));
        let of_pwm = self.strings.values().filter_map(pwm_period).max();
        of_chip.or(of_pwm).unwrap_or(Duration::from_micros(1))
    }

    pub fn shortest_flash(&self) -> Duration {
        let quantum = self.flash_quantum();
        quantum * SHORTEST_FLASH.as_nanos().div_ceil(quantum.as_nanos()) as u32
    }

    /// How much longer than a flash the slowest string's light lasts. A kernel PWM with no switch
    /// finishes the period that it is in.
    pub fn afterglow(&self) -> Duration {
        let lasts = |string: &LedString| {
            let last_period = pwm_period(string).filter(|_| !string.has_switch());
            Lamp::of(string).overhang() + last_period.unwrap_or_default()
        };
        self.strings.values().map(lasts).max().unwrap_or_default()
    }

    /// What it takes to load the levels and set the rails.
    pub fn load_time(&self, board: &Board) -> Duration {
        let dac = self.supply.as_ref().map_or(Duration::ZERO, |supply| {
            let word = board.wire_time(supply.spi, hertz(supply.speed_mhz), 2);
            (word + board.call_time() + board.gpio_time()) * 2
        });
        self.switch_time(board) + dac
    }

    /// What it takes to switch every driver once.
    pub fn switch_time(&self, board: &Board) -> Duration {
        let gpio = board.gpio_time();
        let chip =
            self.chip.as_ref().map_or(Duration::ZERO, |chip| (chip.spec().write_time)(chip, board));
        let file = |string: &LedString| match (string.pwm, &string.class) {
            (Some(_), _) => gpio,
            (None, Some(_)) => CLASS_WRITE_TIME,
            (None, None) => Duration::ZERO,
        };
        chip + gpio + self.strings.values().map(file).sum()
    }

    /// The control interval.
    pub fn settle_time(&self) -> Duration {
        micros(self.supply.as_ref().map_or(0.0, |supply| supply.settle_us))
    }

    /// Refuses a duty limit that the shortest flash would pass. A string with no dimmer is on for
    /// as long as it takes to switch every driver on, and then off.
    pub fn check_duty(&self, board: &Board, flashes_a_second: impl Fn(&str) -> f64) -> Result<()> {
        let shortest = self.load_time(board) * 2;
        for (name, string) in self.strings.iter().filter(|(_, string)| !string.has_dimmer()) {
            let least = shortest.as_secs_f64() * flashes_a_second(string.emitter(name));
            if string.max_duty < least.min(1.0) {
                return Err(Error::key(
                    format!("backlight.strings.{name}.max_duty"),
                    format!(
                        "switching keeps it on for up to {} µs at a time, which is a duty of \
                         {least:.4}; give it a dimmer, or a limit over that",
                        shortest.as_micros()
                    ),
                ));
            }
        }
        Ok(())
    }

    /// Refuses a dimmer that is too slow for flashes of `flash`.
    pub fn check_flash(&self, flash: Duration) -> Result<()> {
        let ms = flash.as_secs_f64() * 1e3;
        for (name, string) in &self.strings {
            if string.class.is_some() && !string.has_switch() {
                return Err(Error::key(
                    format!("backlight.strings.{name}.class"),
                    format!(
                        "a backlight device is too slow to time a flash of {ms:.2} ms; give the \
                         string an enable line too, or use a channel or a pwm"
                    ),
                ));
            }
            let Some(period) = pwm_period(string) else { continue };
            let pulses = flash.div_duration_f64(period);
            let whole = pulses >= 0.999 && (pulses - pulses.round()).abs() < 0.01;
            if !whole && pulses < FEWEST_LOOSE_PULSES {
                return Err(Error::key(
                    format!("backlight.strings.{name}.pwm_hz"),
                    format!(
                        "a flash of {ms:.2} ms holds {pulses:.2} periods at {} Hz, so its light \
                         would depend on where in a period it starts; use {:.0} Hz or more",
                        string.pwm_hz,
                        (FEWEST_LOOSE_PULSES / flash.as_secs_f64()).ceil()
                    ),
                ));
            }
        }
        Ok(())
    }
}
