//! The name of a device on an SPI bus.

use std::fmt;

use serde::{Deserialize, Serialize};

/// A spidev node, written `/dev/spidev0.0`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Default, Deserialize, Serialize)]
#[serde(try_from = "String", into = "String")]
pub struct SpiDevice {
    pub bus: u8,
    pub select: u8,
}

impl SpiDevice {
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
