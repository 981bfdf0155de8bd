//! What a backlight's devices need of the schedule, and which of them cannot keep it.

use std::time::Duration;

use super::{Chip, ChipModel, Lamp, LedString, Settings, tlc5947, tlc59711};
use crate::bus::{Board, hertz, micros};
use crate::{Error, Result};

/// A kernel PWM runs freely, so a flash catches one pulse more or less. The eye averages
/// that over a few frames, if a flash has at least this many.
const FEWEST_LOOSE_PULSES: f64 = 5.0;
/// A backlight device is often a chip on I²C: an address and two bytes at 100 kHz, and the call.
const CLASS_WRITE_TIME: Duration = Duration::from_micros(400);

fn pwm_period(string: &LedString) -> Option<Duration> {
    string.pwm.map(|_| Duration::from_secs_f64(1.0 / string.pwm_hz))
}

impl Settings {
    /// The cycle of the dimmer of `string`, where its light comes in one pulse a cycle.
    pub fn pulse_period(&self, string: &LedString) -> Option<Duration> {
        string.channel.and(self.chip.as_ref()).map(Chip::pulse_period)
    }

    /// Lit times are whole multiples of this, so that no PWM cycle is cut.
    pub fn flash_quantum(&self) -> Duration {
        let of_chip = self.chip.as_ref().map(Chip::flash_quantum);
        let of_pwm = self.strings.values().filter_map(pwm_period).max();
        of_chip.or(of_pwm).unwrap_or(Duration::from_micros(1))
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

    /// What it takes to load the levels, or to switch every driver once.
    pub fn load_time(&self, board: &Board) -> Duration {
        let (call, gpio) = (board.call_time(), board.gpio_time());
        let chip = self.chip.as_ref().map_or(Duration::ZERO, |chip| {
            let bytes = chip.message_bytes(board);
            board.wire_time(chip.spi, hertz(chip.speed_mhz), bytes) + call + gpio * 3
        });
        let dac = self.supply.as_ref().map_or(Duration::ZERO, |supply| {
            (board.wire_time(supply.spi, hertz(supply.speed_mhz), 2) + call + gpio) * 2
        });
        let file = |string: &LedString| match (string.pwm, &string.class) {
            (Some(_), _) => gpio,
            (None, Some(_)) => CLASS_WRITE_TIME,
            (None, None) => Duration::ZERO,
        };
        chip + dac + gpio + self.strings.values().map(file).sum()
    }

    /// The control interval.
    pub fn settle_time(&self) -> Duration {
        micros(self.supply.as_ref().map_or(0.0, |supply| supply.settle_us))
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

impl Chip {
    /// Refuses a bus on which the chip cannot be written safely.
    pub fn check_bus(&self, board: &Board) -> Result<()> {
        match self.model {
            ChipModel::Tlc5947 => Ok(()),
            ChipModel::Tlc59711 => tlc59711::check_bus(self, board),
        }
    }

    /// What `check` must say of the light's accuracy. `flash` is `None` for a steady light.
    pub fn caveat(&self, board: &Board, flash: Option<Duration>) -> Option<String> {
        match self.model {
            ChipModel::Tlc5947 => flash.map(|flash| tlc5947::caveat(self, flash)),
            ChipModel::Tlc59711 => tlc59711::caveat(self, board),
        }
    }

    fn pulse_period(&self) -> Duration {
        match self.model {
            ChipModel::Tlc5947 => tlc5947::pwm_period(self),
            ChipModel::Tlc59711 => tlc59711::SEGMENT,
        }
    }

    fn flash_quantum(&self) -> Duration {
        match self.model {
            ChipModel::Tlc5947 => tlc5947::flash_quantum(self),
            ChipModel::Tlc59711 => tlc59711::SEGMENT,
        }
    }

    fn message_bytes(&self, board: &Board) -> usize {
        match self.model {
            ChipModel::Tlc5947 => self.count * self.model.packet_bytes(),
            ChipModel::Tlc59711 => tlc59711::message_bytes(self, board),
        }
    }
}
