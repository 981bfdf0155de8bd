//! The dimmers behind sysfs files: a PWM channel, and a device of the backlight class.

use crate::backlight::{LedString, Pwm};
use crate::bus::Time;
use crate::sim::bus::MAX_BRIGHTNESS;
use crate::sim::limits::VirtualPi;

pub struct KernelDimmer {
    /// With its last slash.
    folder: String,
    value: f64,
    full: f64,
    /// When it was switched on, in seconds.
    enabled: Option<f64>,
    /// A PWM gives pulses, whose period is `full` nanoseconds.
    pulses: bool,
}

impl KernelDimmer {
    pub fn of(string: &LedString, pi: &VirtualPi) -> Option<Self> {
        let pwm = |chip: u32, channel: u32| format!("pwm/pwmchip{chip}/pwm{channel}/");
        let (folder, full) = match (string.pwm, &string.class) {
            (Some(Pwm::Gpio(gpio)), _) => (pwm(pi.pwm_chip(), pi.pwm_channel(gpio)?), 0.0),
            (Some(Pwm::Channel([chip, channel])), _) => (pwm(chip, channel), 0.0),
            (None, class) => (format!("backlight/{}/", class.as_ref()?), MAX_BRIGHTNESS as f64),
        };
        Some(Self { folder, value: 0.0, full, enabled: None, pulses: string.pwm.is_some() })
    }

    pub fn write(&mut self, path: &str, value: u64, at: Time) {
        let since = self.enabled.unwrap_or(at.as_secs_f64());
        match path.strip_prefix(&self.folder) {
            Some("duty_cycle" | "brightness") => self.value = value as f64,
            Some("period") => self.full = value as f64,
            Some("enable") => self.enabled = (value == 1).then_some(since),
            Some("bl_power") => self.enabled = (value == 0).then_some(since),
            _ => {}
        }
    }

    pub fn duty(&self) -> f64 {
        if self.enabled.is_some() && self.full > 0.0 { self.value / self.full } else { 0.0 }
    }

    /// For how long it conducts between two moments. A PWM runs freely from when it was enabled.
    pub fn seconds_on(&self, from: f64, to: f64) -> f64 {
        let Some(start) = self.enabled.filter(|_| self.pulses && self.full > 0.0) else {
            return self.duty() * (to - from);
        };
        let (period, pulse) = (self.full * 1e-9, self.value * 1e-9);
        let total_by = |moment: f64| {
            let periods = ((moment - start) / period).floor();
            periods * pulse + (moment - start - periods * period).min(pulse)
        };
        total_by(to) - total_by(from)
    }
}
