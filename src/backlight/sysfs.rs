//! Dimmers that the kernel drives: a PWM channel, or a device of the backlight class.

use std::time::Duration;

use super::{LedDriver, LedString, Pwm};
use crate::bus::{Attribute, Board, Bus};
use crate::{Error, Result};

struct Dimmer {
    file: Box<dyn Attribute>,
    /// The value that is full light.
    full: f64,
    string: usize,
    /// A line switches the string, so the level can be set ahead of the flash.
    ahead: bool,
    loaded: u64,
    written: u64,
}

pub(super) fn open(
    index: usize,
    string: &LedString,
    board: &Board,
    bus: &dyn Bus,
) -> Result<Option<Box<dyn LedDriver>>> {
    let (file, full) = match (string.pwm, &string.class) {
        (Some(Pwm::Channel([chip, channel])), _) => open_pwm(bus, chip, channel, string.pwm_hz)?,
        (Some(Pwm::Gpio(gpio)), _) => {
            let no_pwm = || Error::input(format!("GPIO {gpio} has no PWM"));
            let channel = board.pwm_pin(gpio).ok_or_else(no_pwm)?.channel;
            open_pwm(bus, bus.pwm_chip(board)?, channel, string.pwm_hz)?
        }
        (_, Some(name)) => open_class(bus, name)?,
        _ => return Ok(None),
    };
    let ahead = string.has_switch();
    Ok(Some(Box::new(Dimmer { file, full, string: index, ahead, loaded: 0, written: 0 })))
}

fn open_pwm(bus: &dyn Bus, chip: u32, channel: u32, hz: f64) -> Result<(Box<dyn Attribute>, f64)> {
    let open = |file: &str| bus.attribute(&format!("pwm/pwmchip{chip}/pwm{channel}/{file}"));
    let mut duty = open("duty_cycle");
    if duty.is_err() {
        // Refused if it is exported already, in which case the wait below gives the real reason.
        let _ = bus.attribute(&format!("pwm/pwmchip{chip}/export"))?.write(channel.into());
        // udev needs a moment to hand the new files to our group.
        for _ in 0..20 {
            duty = open("duty_cycle");
            match duty {
                Ok(_) => break,
                Err(_) => bus.clock().sleep(Duration::from_millis(50)),
            }
        }
    }
    let (mut duty, period_ns) = (duty?, (1e9 / hz).round());
    // The old duty may be longer than the new period; but a fresh channel, with no period, refuses
    // any duty at all.
    let _ = duty.write(0);
    open("period")?.write(period_ns as u64)?;
    duty.write(0)?;
    open("enable")?.write(1)?;
    Ok((duty, period_ns))
}

fn open_class(bus: &dyn Bus, name: &str) -> Result<(Box<dyn Attribute>, f64)> {
    let mut brightness = bus.attribute(&format!("backlight/{name}/brightness"))?;
    brightness.write(0)?;
    bus.attribute(&format!("backlight/{name}/bl_power"))?.write(0)?;
    Ok((brightness, bus.read_attribute(&format!("backlight/{name}/max_brightness"))? as f64))
}

impl Dimmer {
    fn write(&mut self, value: u64) -> Result<()> {
        if value != self.written {
            self.file.write(value)?;
            self.written = value;
        }
        Ok(())
    }
}

impl LedDriver for Dimmer {
    /// Rounded down, so that a coarse dimmer cannot pass the string's duty limit.
    fn load(&mut self, levels: &[f32]) -> Result<()> {
        self.loaded = (f64::from(levels[self.string]) * self.full + 1e-3) as u64;
        if self.ahead { self.write(self.loaded) } else { Ok(()) }
    }

    fn switch(&mut self, lit: u64) -> Result<()> {
        self.write(if self.ahead || lit >> self.string & 1 == 1 { self.loaded } else { 0 })
    }

    fn darken(&mut self) -> Result<()> {
        self.loaded = 0;
        self.written = 0;
        self.file.write(0)
    }
}
