//! The LED driver chips. A new one is a driver here, a model in `sim/chips`, and a line in each list.

mod tlc5947;
mod tlc59711;

use std::time::Duration;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Chip, LedDriver};
use crate::Result;
use crate::bus::{Board, Bus};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum ChipModel {
    Tlc5947,
    Tlc59711,
}

impl Chip {
    pub fn spec(&self) -> &'static ChipSpec {
        match self.model {
            ChipModel::Tlc5947 => &tlc5947::SPEC,
            ChipModel::Tlc59711 => &tlc59711::SPEC,
        }
    }
}

/// All that the rest of primux knows about a chip.
pub struct ChipSpec {
    pub(super) name: &'static str,
    pub(super) channels: usize,
    pub(super) max_mhz: f64,
    /// Whether one channel can go dark in mid-flash while the others stay lit.
    pub(super) switches_singly: bool,
    /// The GPIO lines that it takes.
    pub lines: fn(&Chip) -> Vec<ChipLine>,
    /// How long it takes to load the levels, or to switch.
    pub(super) write_time: fn(&Chip, &Board) -> Duration,
    /// The light comes in one pulse for each of these.
    pub(super) pulse_period: fn(&Chip) -> Duration,
    /// Flashes are whole multiples of this.
    pub(super) flash_quantum: fn(&Chip) -> Duration,
    /// Refuses a bus on which it cannot be written safely.
    pub check_bus: fn(&Chip, &Board) -> Result<()>,
    /// What `check` must say of the light's accuracy. The flash is `None` for a steady light.
    pub caveat: fn(&Chip, &Board, Option<Duration>) -> Option<String>,
    pub(super) open: fn(Setup) -> Result<Box<dyn LedDriver>>,
}

pub struct ChipLine {
    pub key: &'static str,
    pub gpio: u32,
    pub lights_when_low: bool,
}

/// What a driver is opened with.
pub(super) struct Setup<'a> {
    pub chip: &'a Chip,
    /// Each string on the chip: its index among the strings, and its channel.
    pub channels: Vec<(usize, usize)>,
    pub board: &'a Board,
    pub bus: &'a dyn Bus,
    /// The longest time for which the chip is lit, if it ends each flash itself.
    pub longest_flash: Option<Duration>,
}
