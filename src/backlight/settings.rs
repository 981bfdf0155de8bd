//! The profile's `[backlight]` section.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::ChipModel;
use crate::bus::SpiDevice;

/// The light behind the glass.
#[derive(Debug, Clone, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// With `exact`, dim each emitter to what the picture needs.
    pub adaptive: bool,
    /// With `adaptive`, on filterless glass: light any emitter in any sub-frame, where the rails
    /// allow, in the mixes that give the picture the least colour break-up.
    pub remix: bool,
    /// Horizontal bands, each flashed behind the scan. Strings with no `band` are cut into strips,
    /// on further channels and chips; `primux check` lists them.
    #[schemars(range(min = 1, max = 16))]
    pub bands: usize,
    /// How far past a band's edge its light falls to 1/e, in band heights.
    #[schemars(range(min = 0, max = 4))]
    pub spill: f64,
    /// Dim the picture and not the light, which can only be switched. A light with no pin at all is
    /// treated so anyway.
    pub dim_pixels: bool,
    /// GPIO lines that together spell the `select` code of the strings to light, lowest bit first.
    /// Code 0 is dark.
    pub select: Vec<u32>,
    pub chip: Option<Chip>,
    pub supply: Option<Supply>,
    pub gate: Option<GateSettings>,
    pub strings: BTreeMap<String, LedString>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            dim_pixels: false,
            adaptive: false,
            remix: false,
            bands: 1,
            spill: 0.0,
            select: Vec::new(),
            chip: None,
            supply: None,
            gate: None,
            strings: BTreeMap::new(),
        }
    }
}

/// An LED driver chip, or a chain of them.
#[derive(Debug, Clone, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Chip {
    /// Which chip it is.
    pub model: ChipModel,
    /// Its spidev node. Neither chip has a chip select, so nothing else may be on that bus.
    #[schemars(with = "String")]
    pub spi: SpiDevice,
    /// The highest SPI clock, in MHz. A TLC5947 takes 15, a TLC59711 10.
    #[schemars(range(min = 0.1, max = 15))]
    pub speed_mhz: f64,
    /// A TLC5947's oscillator as measured, in MHz: 4096 times the PWM frequency of an output.
    /// Unset: the typical 4, which a chip may miss by 40%.
    #[schemars(range(min = 2, max = 7))]
    pub oscillator_mhz: Option<f64>,
    /// Chips in the chain. Channels count on from the chip nearest the Pi.
    #[schemars(range(min = 1, max = 16))]
    pub count: usize,
    /// The GPIO line on a TLC5947's XLAT.
    pub latch: u32,
    /// The GPIO line on a TLC5947's BLANK.
    pub blank: u32,
}

impl Default for Chip {
    fn default() -> Self {
        let spi = SpiDevice { bus: 1, select: 0 };
        Self {
            model: ChipModel::Tlc5947,
            spi,
            speed_mhz: 10.0,
            oscillator_mhz: None,
            count: 1,
            latch: 23,
            blank: 22,
        }
    }
}

/// An MCP4922 or MCP4822 whose two outputs set the voltage of rails 0 and 1.
#[derive(Debug, Clone, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Supply {
    /// The DAC's spidev node.
    #[schemars(with = "String")]
    pub spi: SpiDevice,
    /// The highest SPI clock, in MHz.
    #[schemars(range(min = 0.1, max = 20))]
    pub speed_mhz: f64,
    /// The DAC's reference, in volts: 2.048 in an MCP4822, the VREF pin of an MCP4922.
    #[schemars(range(min = 0.1, max = 5.5))]
    pub reference_volts: f64,
    /// Use the DAC's ×2 output range.
    pub double: bool,
    /// A rail's volts for each volt from the DAC.
    #[schemars(range(min = 0.01, max = 100))]
    pub gain: f64,
    /// The GPIO line on LDAC. Unset: it is tied low.
    pub ldac: Option<u32>,
    /// A rail's time to come within 0.1% of a step, in µs: the control interval.
    #[schemars(range(min = 0, max = 1e6))]
    pub settle_us: f64,
}

impl Default for Supply {
    fn default() -> Self {
        Self {
            spi: SpiDevice::default(),
            speed_mhz: 10.0,
            reference_volts: 2.048,
            double: false,
            gain: 2.5,
            ldac: None,
            settle_us: 500.0,
        }
    }
}

impl Supply {
    /// A rail's volts at a DAC code one past the highest.
    pub fn full_scale_volts(&self) -> f64 {
        self.reference_volts * self.gain * if self.double { 2.0 } else { 1.0 }
    }
}

/// A switch in series with every string, which lets an SPI transfer's length time each flash.
#[derive(Debug, Clone, PartialEq, Default, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct GateSettings {
    /// The spidev node whose MOSI, while high, lets the strings light. It needs a bus of its own.
    #[schemars(with = "String")]
    pub spi: SpiDevice,
}

#[derive(
    Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Deserialize, Serialize, JsonSchema,
)]
#[serde(untagged)]
pub enum Pwm {
    Gpio(u32),
    Channel([u32; 2]),
}

/// One string of LEDs, or one lamp, under a name of your choice.
#[derive(Debug, Clone, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct LedString {
    /// The emitter that it belongs to. Unset: the one with the string's name.
    pub emitter: Option<String>,
    /// The one of `backlight.bands` that it lies behind, from 0 where the scan starts.
    #[schemars(range(min = 0, max = 15))]
    pub band: Option<usize>,
    /// Dimmer: its channel on `backlight.chip`. A TLC59711's run R0, G0, B0, R1 and so on.
    pub channel: Option<usize>,
    /// Dimmer: a kernel PWM, by its GPIO (12, 13, 18 or 19), or as `[chip, channel]`.
    pub pwm: Option<Pwm>,
    /// The kernel PWM's frequency, in Hz.
    #[schemars(range(min = 50, max = 1e6))]
    pub pwm_hz: f64,
    /// Dimmer: a device under /sys/class/backlight, by name.
    pub class: Option<String>,
    /// Switch: a GPIO line that enables it.
    pub line: Option<u32>,
    /// `line` lights it when low.
    pub active_low: bool,
    /// Switch: the code on `backlight.select` that lights it.
    #[schemars(range(min = 1, max = 255))]
    pub select: Option<u64>,
    /// Its level at full drive, from 0 to 1. It trims chromaticity and evens out unlike strings.
    #[schemars(range(min = 0.001, max = 1))]
    pub trim: f64,
    /// The greatest share of the time for which it may conduct, whatever else is set.
    #[schemars(range(min = 0.001, max = 1))]
    pub max_duty: f64,
    /// The rail of `backlight.supply` that feeds it. Unset: a fixed supply.
    #[schemars(range(min = 0, max = 1))]
    pub rail: Option<usize>,
    /// The rail's voltage for it, in volts, at which the optics were measured.
    #[schemars(range(min = 0.1, max = 500))]
    pub volts: Option<f64>,
    /// The most that its rail may have while it is on, in volts. Unset: `volts`.
    #[schemars(range(min = 0.1, max = 500))]
    pub max_volts: Option<f64>,
    /// The voltage from which its light rises, in a straight line, in volts. Unset: 0.8 × `volts`.
    #[schemars(range(min = 0, max = 500))]
    pub knee_volts: Option<f64>,
    /// A lamp's time to reach 99% of its light, in µs.
    #[schemars(range(min = 0, max = 1e6))]
    pub rise_us: f64,
    /// A lamp's time to fall to 1% of its light, in µs.
    #[schemars(range(min = 0, max = 1e6))]
    pub decay_us: f64,
}

impl Default for LedString {
    fn default() -> Self {
        Self {
            emitter: None,
            band: None,
            channel: None,
            pwm: None,
            pwm_hz: 25_000.0,
            class: None,
            line: None,
            active_low: false,
            select: None,
            trim: 1.0,
            max_duty: 1.0,
            rail: None,
            volts: None,
            max_volts: None,
            knee_volts: None,
            rise_us: 0.0,
            decay_us: 0.0,
        }
    }
}

impl LedString {
    /// The emitter of the string called `name`.
    pub fn emitter<'a>(&'a self, name: &'a str) -> &'a str {
        self.emitter.as_deref().unwrap_or(name)
    }

    pub fn has_dimmer(&self) -> bool {
        self.channel.is_some() || self.pwm.is_some() || self.class.is_some()
    }

    pub fn has_switch(&self) -> bool {
        self.line.is_some() || self.select.is_some()
    }

    pub fn safe_volts(&self) -> Option<f64> {
        self.max_volts.or(self.volts)
    }

    /// Its light on a rail at `rail_volts`, as a share of that at its own voltage.
    pub fn light_at(&self, rail_volts: f64) -> f64 {
        let Some(volts) = self.volts else { return 1.0 };
        let knee = self.knee_volts.unwrap_or(0.8 * volts);
        ((rail_volts - knee) / (volts - knee)).max(0.0)
    }
}
