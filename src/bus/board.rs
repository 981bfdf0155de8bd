//! The profile's `[board]` section: which Pi, and what follows from its row of the table.

mod model;
mod table;

use std::time::Duration;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub use model::Model;
use table::{PwmPin, Soc};
pub use table::{SpiBus, VideoLimits};

use super::{Interface, SpiDevice};

/// A profile's megahertz, in hertz.
pub fn hertz(mhz: f64) -> u32 {
    (mhz * 1e6).round() as u32
}

/// The board that the rig is wired to.
#[derive(Debug, Clone, PartialEq, Default, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Board {
    /// Decides clocks, pins and video limits. Unset: the Pi that primux runs on, or `pi4`
    /// elsewhere.
    pub model: Option<Model>,
    /// The clock that SPI is divided from, in MHz. Unset: 250 on a Pi 1 or 2, 400 on a Zero or a
    /// Pi 3, 500 on a Pi 4, 200 on a Pi 5.
    #[schemars(range(min = 10, max = 2000))]
    pub core_mhz: Option<f64>,
    /// The GPIO chip's label, as `gpiodetect` shows it. Unset: the header of any Pi.
    pub gpio_chip: Option<String>,
}

impl Board {
    /// From this length on, a transfer goes by DMA on every bus that has it:
    /// `BCM2835_SPI_DMA_MIN_LENGTH` in spi-bcm2835.c. A Pi 5 needs only more than its FIFO's 64.
    pub const DMA_FROM_BYTES: usize = 96;

    pub fn model(&self) -> Model {
        self.model.unwrap_or(Model::Pi4)
    }

    pub fn soc(&self) -> &'static Soc {
        self.model().soc()
    }

    pub fn core_mhz(&self) -> f64 {
        self.core_mhz.unwrap_or(self.model().core_mhz())
    }

    /// What we allow for one SPI system call, beyond its time on the wire.
    pub fn call_time(&self) -> Duration {
        self.model().costs().spi_call
    }

    /// What we allow for one GPIO or sysfs system call.
    pub fn gpio_time(&self) -> Duration {
        self.model().costs().gpio_call
    }

    /// Whether GPIO numbers are those of the Pi's own header, and not another chip's.
    pub fn has_header_gpio(&self) -> bool {
        self.gpio_chip.as_ref().is_none_or(|label| label.starts_with("pinctrl-"))
    }

    /// The clock that a request for `hz` gives: the core's, over an even number, never above it.
    pub fn spi_hz(&self, hz: u32) -> f64 {
        let half = self.core_mhz() * 1e6 / 2.0;
        half / (half / f64::from(hz)).ceil()
    }

    /// The bus of `device`, if the header has it.
    pub fn spi_bus(&self, device: SpiDevice) -> Option<&'static SpiBus> {
        self.soc().spi.iter().find(|bus| bus.number == device.bus)
    }

    /// Whether long transfers on `device` run without a gap between bytes.
    pub fn is_gapless(&self, device: SpiDevice) -> bool {
        !self.soc().spi_without_dma.contains(&device.bus)
    }

    /// How long one transfer is on the wire.
    pub fn wire_time(&self, device: SpiDevice, hz: u32, bytes: usize) -> Duration {
        let dma = bytes >= Self::DMA_FROM_BYTES && self.is_gapless(device);
        let clocks = if dma { 8 } else { self.soc().clocks_a_polled_byte };
        Duration::from_secs_f64((bytes * clocks) as f64 / self.spi_hz(hz))
    }

    pub fn video_limits(&self, interface: Interface) -> &'static VideoLimits {
        if interface == Interface::Hdmi { &self.soc().hdmi } else { &self.soc().dpi }
    }

    pub fn pwm_pin(&self, gpio: u32) -> Option<&'static PwmPin> {
        self.soc().pwm.iter().find(|pin| pin.gpio == gpio)
    }
}
