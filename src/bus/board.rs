//! What differs from one Pi to the next: SPI clocks and pins, and the GPIO chip's label.

use std::fmt;
use std::time::Duration;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// What we allow for one SPI system call, beyond its time on the wire.
pub const CALL_TIME: Duration = Duration::from_micros(10);
/// What we allow for one GPIO or sysfs system call.
pub const GPIO_TIME: Duration = Duration::from_micros(2);

/// A profile's megahertz, in hertz.
pub fn hertz(mhz: f64) -> u32 {
    (mhz * 1e6).round() as u32
}

/// The board that the rig is wired to.
#[derive(Debug, Clone, PartialEq, Default, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Board {
    /// Decides SPI clocks and pins. Unset: the Pi that primux runs on, or `pi4` elsewhere.
    pub model: Option<Model>,
    /// The clock that SPI is divided from, in MHz. Unset: 400 on a Pi 0 to 3, 500 on a Pi 4, 200 on
    /// a Pi 5.
    #[schemars(range(min = 10, max = 2000))]
    pub core_mhz: Option<f64>,
    /// The GPIO chip's label, as `gpiodetect` shows it. Unset: the header of any Pi.
    pub gpio_chip: Option<String>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Model {
    /// Also the Zero, 1 and 2.
    Pi3,
    Pi4,
    Pi5,
}

impl Model {
    /// The model that a device tree's `compatible` list names.
    pub fn from_compatible(compatible: &str) -> Option<Self> {
        [("bcm2712", Self::Pi5), ("bcm2711", Self::Pi4), ("bcm283", Self::Pi3)]
            .into_iter()
            .find_map(|(chip, model)| compatible.contains(chip).then_some(model))
    }
}

impl Board {
    /// Transfers shorter than this go without DMA on a Pi 0 to 4.
    pub const DMA_FROM_BYTES: usize = 96;

    pub fn model(&self) -> Model {
        self.model.unwrap_or(Model::Pi4)
    }

    pub fn core_mhz(&self) -> f64 {
        self.core_mhz.unwrap_or(match self.model() {
            Model::Pi3 => 400.0,
            Model::Pi4 => 500.0,
            Model::Pi5 => 200.0,
        })
    }

    /// The clock that a request for `hz` gives: the core's, over an even number, never above it.
    pub fn spi_hz(&self, hz: u32) -> f64 {
        let half = self.core_mhz() * 1e6 / 2.0;
        half / (half / f64::from(hz)).ceil()
    }

    /// Whether long transfers on `device` run without a gap between bytes.
    pub fn is_gapless(&self, device: SpiDevice) -> bool {
        self.model() == Model::Pi5 || !matches!(device.bus, 1 | 2)
    }

    /// How long one transfer is on the wire. Without DMA a byte takes nine clocks.
    pub fn wire_time(&self, device: SpiDevice, hz: u32, bytes: usize) -> Duration {
        let dma = self.model() == Model::Pi5 || bytes >= Self::DMA_FROM_BYTES;
        let clocks = if dma && self.is_gapless(device) { 8 } else { 9 };
        Duration::from_secs_f64((bytes * clocks) as f64 / self.spi_hz(hz))
    }

    /// The header pins of `device` under the stock overlays: MOSI, SCLK and its chip select.
    pub fn spi_pins(&self, device: SpiDevice) -> Option<(u32, u32, Option<u32>)> {
        let (mosi, selects): (u32, &[u32]) = match (self.model(), device.bus) {
            (_, 0) => (10, &[8, 7]),
            (_, 1) => (20, &[18, 17, 16]),
            (Model::Pi4, 3) | (Model::Pi5, 2) => (2, &[0, 24]),
            (Model::Pi4, 4) | (Model::Pi5, 3) => (6, &[4, 25]),
            (Model::Pi4 | Model::Pi5, 5) => (14, &[12, 26]),
            (Model::Pi4, 6) => (20, &[18, 27]),
            _ => return None,
        };
        Some((mosi, mosi + 1, selects.get(usize::from(device.select)).copied()))
    }
}

/// A spidev node, written `/dev/spidev0.0`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Default, Deserialize, Serialize)]
#[serde(try_from = "String", into = "String")]
pub struct SpiDevice {
    pub bus: u8,
    pub select: u8,
}

impl SpiDevice {
    /// The line of config.txt that makes this node.
    pub fn overlay(self) -> String {
        match self.bus {
            0 => "dtparam=spi=on".into(),
            bus => format!("dtoverlay=spi{bus}-{}cs", u32::from(self.select) + 1),
        }
    }

    /// From `0.1`.
    pub fn from_numbers(text: &str) -> Option<Self> {
        let (bus, select) = text.split_once('.')?;
        Some(Self { bus: bus.parse().ok()?, select: select.parse().ok()? })
    }
}

impl TryFrom<String> for SpiDevice {
    type Error = String;

    fn try_from(path: String) -> Result<Self, String> {
        path.strip_prefix("/dev/spidev")
            .and_then(Self::from_numbers)
            .ok_or_else(|| format!("{path:?} is not a spidev node; write one like /dev/spidev0.0"))
    }
}

impl From<SpiDevice> for String {
    fn from(device: SpiDevice) -> Self {
        device.to_string()
    }
}

impl fmt::Display for SpiDevice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "/dev/spidev{}.{}", self.bus, self.select)
    }
}
