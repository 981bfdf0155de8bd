//! The backlight: strings of LEDs or lamps, and whatever dims, switches and feeds them.
//!
//! A string may have a dimmer (a driver chip's channel, a kernel PWM, a backlight device) and a
//! switch (an enable line, a code on select lines). One with only a dimmer is switched by it; one
//! with only a switch is dimmed by its lit time. Each kind of device is a [`LedDriver`], and a
//! [`Backlight`] works all of them together.

mod bands;
mod chips;
mod dimming;
mod flashing;
mod gate;
mod lamp;
mod levels;
mod lines;
mod mcp4922;
mod settings;
mod sysfs;
mod wiring;

use std::sync::Arc;
use std::time::Duration;

pub use chips::ChipModel;
pub use flashing::chops_a_frame;
pub use gate::Gate;
pub use lamp::Lamp;
pub use levels::{DriveTable, Rails};
pub use settings::{Chip, GateSettings, LedString, Pwm, Settings, Supply};
pub use wiring::{MAX_STRINGS, strings_in};

use crate::Result;
use crate::bus::{Board, Bus, Clock, Time};

/// One device of the backlight. It is dark from the moment that it is opened.
trait LedDriver: Send {
    /// Takes each string's level, from 0 to 1, for the next time that it is switched on.
    fn load(&mut self, levels: &[f32]) -> Result<()>;
    /// Lights those of its strings whose bits are set in `lit`, and darkens the rest.
    fn switch(&mut self, lit: u64) -> Result<()>;
    /// Goes dark, whatever it believes its state to be.
    fn darken(&mut self) -> Result<()>;
}

/// Dark when opened and when dropped.
pub struct Backlight {
    drivers: Vec<Box<dyn LedDriver>>,
    supply: Option<mcp4922::Dac>,
    pub gate: Option<Gate>,
    clock: Arc<dyn Clock>,
    /// It has been driven since it was last told to go dark.
    is_driven: bool,
}

impl Backlight {
    /// `flash` is the longest time for which it will be lit, if it is flashed.
    ///
    /// Every device is tried even if one fails, since opening it is what darkens it.
    pub fn open(
        settings: &Settings,
        board: &Board,
        bus: &dyn Bus,
        flash: Option<Duration>,
    ) -> Result<Self> {
        let mut drivers = Vec::new();
        drivers.extend(lines::open(settings, board, bus).transpose());
        drivers.extend(settings.chip.as_ref().map(|chip| {
            let longest_flash = flash.filter(|_| settings.gate.is_none());
            (chip.spec().open)(chips::Setup {
                chip,
                channels: settings.channels(),
                board,
                bus,
                longest_flash,
            })
        }));
        let strings = settings.strings.values().enumerate();
        drivers.extend(
            strings.filter_map(|(i, string)| sysfs::open(i, string, board, bus).transpose()),
        );
        let drivers = drivers.into_iter().collect::<Result<_>>()?;
        let gate = settings.gate.as_ref().zip(flash);
        Ok(Self {
            drivers,
            gate: gate.map(|(gate, flash)| Gate::open(gate, board, bus, flash)).transpose()?,
            supply: (settings.supply.as_ref())
                .map(|supply| mcp4922::Dac::open(supply, board, bus))
                .transpose()?,
            clock: bus.clock(),
            is_driven: false,
        })
    }

    /// Moves the rails and loads the levels. Gives the time at which the rails will have settled.
    pub fn prepare(&mut self, rails: Rails, levels: &[f32]) -> Result<Time> {
        if self.supply.as_ref().is_some_and(|supply| !supply.is_at(rails)) {
            // No string may be on while its rail moves.
            self.switch(0)?;
        }
        let settled = match &mut self.supply {
            Some(supply) => supply.set(rails, &*self.clock)?,
            None => Time::ZERO,
        };
        self.is_driven = true;
        self.drivers.iter_mut().try_for_each(|driver| driver.load(levels))?;
        Ok(settled)
    }

    /// Lights the strings whose bits are set in `lit`, and no others.
    pub fn switch(&mut self, lit: u64) -> Result<()> {
        self.is_driven = true;
        self.drivers.iter_mut().try_for_each(|driver| driver.switch(lit))
    }

    /// Changes the levels while lit. A string at 0 is dark.
    pub fn relight(&mut self, levels: &[f32]) -> Result<()> {
        self.prepare([None; 2], levels)?;
        let lit = levels.iter().enumerate().map(|(i, &level)| u64::from(level > 0.0) << i);
        self.switch(lit.sum())
    }

    /// Moves one rail, whose strings must be dark. Gives the time at which it will have settled.
    pub fn move_rail(&mut self, rail: usize, volts: Option<f64>) -> Result<Time> {
        let rails = std::array::from_fn(|own| volts.filter(|_| own == rail));
        self.supply.as_mut().map_or(Ok(Time::ZERO), |supply| supply.set(rails, &*self.clock))
    }

    /// Darkens every driver, trying each a few times, and gives the first lasting failure.
    pub fn darken(&mut self) -> Result<()> {
        self.is_driven = false;
        let persist = |driver: &mut Box<dyn LedDriver>| {
            driver.darken().or_else(|_| driver.darken()).or_else(|_| driver.darken())
        };
        let gate = self.gate.as_mut().map_or(Ok(()), Gate::close);
        let drivers = self.drivers.iter_mut().map(persist).fold(Ok(()), Result::and);
        drivers.and(gate)
    }
}

impl Drop for Backlight {
    fn drop(&mut self) {
        if self.is_driven
            && let Err(e) = self.darken()
        {
            log::error!("cannot darken the backlight: {e}");
        }
    }
}
