//! The profile's `[panel.leds]` section.

use std::time::Duration;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Corner, LedModel, Lines};
use crate::bus::{SpiDevice, hertz, micros};
use crate::frame::Cells;

/// Addressable LEDs on SPI, for the link `leds`.
#[derive(Debug, Clone, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct LedSettings {
    /// Which chip each LED is. `sk6812` is the RGBW one; for its RGB twin, set `order = "grb"`.
    pub chip: LedModel,
    /// The spidev node on whose MOSI the chain hangs; or a list of them, one for each equal part of
    /// the chain.
    pub spi: Buses,
    /// A LED's channels as they are sent: `r`, `g`, `b`, `w` (white, or warm white), `c` (cool
    /// white), and `x` for one that lights nothing. Unset: the chip's usual order.
    pub order: Option<String>,
    /// The highest SPI clock, in MHz. Unset: 3.125, or 2.5 for `fw1906` and `ucs8904`, or 4 for
    /// `apa102`.
    #[schemars(range(min = 0.1, max = 30))]
    pub speed_mhz: Option<f64>,
    /// The 4 or 8 SPI bits that make a 0.
    pub zero: String,
    /// The SPI bits that make a 1.
    pub one: String,
    /// The pause after each frame, in µs. Unset: what the chip needs to latch.
    #[schemars(range(min = 0, max = 1e5))]
    pub reset_us: Option<f64>,
    /// Whether the chain runs along rows or columns, as seen from the front.
    pub lines: Lines,
    /// Every other line runs backwards.
    pub serpentine: bool,
    /// The corner of the first LED.
    pub start: Corner,
    /// The width and height of each tile, in a panel of several alike. `lines`, `serpentine` and
    /// `start` then describe one. Unset: one tile.
    #[schemars(inner(range(min = 1, max = 4096)))]
    pub tile: Option<[usize; 2]>,
    /// Whether the tiles are chained along rows or columns.
    pub tile_lines: Lines,
    /// Every other line of tiles runs backwards.
    pub tile_serpentine: bool,
    /// The corner of the first tile.
    pub tile_start: Corner,
    /// The most that the LEDs may draw together, in mA, idle current included.
    #[schemars(range(min = 1, max = 1e6))]
    pub max_ma: f64,
    /// What one LED draws when black, in mA.
    #[schemars(range(min = 0, max = 100))]
    pub idle_ma: f64,
    pub ma: Currents,
    /// The supply's voltage, for the watts that are reported.
    #[schemars(range(min = 1, max = 60))]
    pub volts: f64,
    /// A GPIO line that enables the supply.
    pub enable: Option<u32>,
    /// `enable` enables it when low.
    pub enable_low: bool,
}

#[derive(Debug, Clone, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(untagged)]
pub enum Buses {
    One(#[schemars(with = "String")] SpiDevice),
    Several(#[schemars(with = "Vec<String>")] Vec<SpiDevice>),
}

/// What each die of one LED draws at full drive, in mA. 20 is a cautious bound.
#[derive(Debug, Clone, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Currents {
    /// Red.
    #[schemars(range(min = 0.01, max = 5000))]
    pub r: f64,
    /// Green.
    #[schemars(range(min = 0.01, max = 5000))]
    pub g: f64,
    /// Blue.
    #[schemars(range(min = 0.01, max = 5000))]
    pub b: f64,
    /// White, or warm white.
    #[schemars(range(min = 0.01, max = 5000))]
    pub w: f64,
    /// Cool white.
    #[schemars(range(min = 0.01, max = 5000))]
    pub c: f64,
}

impl Default for Currents {
    fn default() -> Self {
        Self { r: 20.0, g: 20.0, b: 20.0, w: 20.0, c: 20.0 }
    }
}

impl Default for LedSettings {
    fn default() -> Self {
        Self {
            chip: LedModel::Sk6812,
            spi: Buses::One(SpiDevice::default()),
            order: None,
            speed_mhz: None,
            zero: "1000".into(),
            one: "1100".into(),
            reset_us: None,
            lines: Lines::Rows,
            serpentine: true,
            start: Corner::TopLeft,
            tile: None,
            tile_lines: Lines::Rows,
            tile_serpentine: false,
            tile_start: Corner::TopLeft,
            max_ma: 1500.0,
            idle_ma: 1.0,
            ma: Currents::default(),
            volts: 5.0,
            enable: None,
            enable_low: false,
        }
    }
}

impl LedSettings {
    pub fn buses(&self) -> &[SpiDevice] {
        match &self.spi {
            Buses::One(device) => std::slice::from_ref(device),
            Buses::Several(devices) => devices,
        }
    }

    pub fn order(&self) -> &str {
        self.order.as_deref().unwrap_or(self.chip.spec().order)
    }

    pub fn cells(&self) -> Cells {
        match (self.order().contains('w'), self.order().contains('c')) {
            (_, true) => Cells::Rgbwc,
            (true, _) => Cells::Rgbw,
            _ => Cells::Rgb,
        }
    }

    /// Each cell's current at full drive.
    pub fn cell_ma(&self) -> Vec<f64> {
        let Currents { r, g, b, w, c } = self.ma;
        [r, g, b, w, c][..self.cells().count()].to_vec()
    }

    pub fn hz(&self) -> u32 {
        hertz(self.speed_mhz.unwrap_or(self.chip.spec().speed_mhz))
    }

    pub fn reset(&self) -> Duration {
        micros(
            self.reset_us.or(self.chip.spec().pulses.map(|pulses| pulses.reset_us)).unwrap_or(0.0),
        )
    }
}
