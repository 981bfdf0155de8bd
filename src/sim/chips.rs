//! The virtual chips, each written from its protocol.

mod dbi;
mod kernel_dimmer;
mod mcp4922;
mod tlc5947;
mod tlc59711;
mod zigzag;

pub use dbi::Controller;
pub use kernel_dimmer::KernelDimmer;
pub use mcp4922::Rails;
pub use zigzag::{GlassDrivers, Signals};

use std::collections::BTreeMap;

use super::{Faults, Oscillator};
use crate::backlight::{Chip, ChipModel};
use crate::bus::Time;

/// A chain of LED drivers. None has a chip select, so it hears its whole bus. Times are in seconds.
pub trait LedChip: Send {
    fn clock_in(&mut self, burst: Burst, faults: &mut Faults);
    /// Some GPIO line has changed.
    fn follow(&mut self, _wires: &Wires, _at: Time) {}
    /// A channel's mean drive at `now`.
    fn duty(&self, channel: usize, now: f64) -> f64;
    /// For how long a channel conducts between two moments.
    fn seconds_on(&self, channel: usize, from: f64, to: f64) -> f64;
}

/// One SPI message.
pub struct Burst<'a> {
    pub bytes: &'a [u8],
    pub hz: f64,
    pub since: Time,
    pub until: Time,
    /// The CPU feeds it, so the clock may stop after any byte.
    pub may_pause: bool,
}

pub fn led_chip(chip: &Chip, oscillator: Oscillator) -> Box<dyn LedChip> {
    match chip.model {
        ChipModel::Tlc5947 => Box::new(tlc5947::Tlc5947::new(chip, oscillator)),
        ChipModel::Tlc59711 => Box::new(tlc59711::Tlc59711::new(chip.count, oscillator)),
    }
}

/// The levels of the GPIO lines that something drives.
#[derive(Default)]
pub struct Wires(pub BTreeMap<u32, bool>);

impl Wires {
    /// A line's level; `pulled` is what its resistor gives when nothing drives it.
    pub fn level(&self, line: u32, pulled: bool) -> bool {
        self.0.get(&line).copied().unwrap_or(pulled)
    }
}

/// The code in the top `bits` of `byte`, scaled to 255.
pub fn widen(byte: u8, bits: u8) -> u8 {
    let (code, highest) = (u32::from(byte >> (8 - bits)), (1 << bits) - 1);
    ((code * 255 + highest / 2) / highest) as u8
}

/// Moves `bytes` into a shift register whose far end is its first byte.
fn shift_in(register: &mut Vec<u8>, bytes: &[u8]) {
    register.extend(bytes);
    register.drain(..bytes.len());
}
