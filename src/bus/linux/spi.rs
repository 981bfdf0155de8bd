//! spidev.

use spidev::{SpiModeFlags, Spidev, SpidevOptions, SpidevTransfer};

use super::{ADD_LINES, open_error};
use crate::bus::{DEFAULT_BUFSIZ, MAX_TRANSFERS, Spi, SpiDevice};
use crate::{Error, Result};

pub struct LinuxSpi {
    node: Spidev,
    device: SpiDevice,
    bufsiz: usize,
}

/// The most bytes that the spidev module takes in one message.
pub fn bufsiz() -> usize {
    std::fs::read_to_string("/sys/module/spidev/parameters/bufsiz")
        .ok()
        .and_then(|text| text.trim().parse().ok())
        .unwrap_or(DEFAULT_BUFSIZ)
}

impl LinuxSpi {
    pub fn open(device: SpiDevice, mode: u8) -> Result<Self> {
        let mut node =
            Spidev::open(device.to_string()).map_err(|e| open_error(device, &e, ADD_LINES))?;
        let mode = SpiModeFlags::from_bits_truncate(mode.into());
        node.configure(&SpidevOptions::new().bits_per_word(8).mode(mode).build()).map_err(|e| {
            Error::failure(format!("{device} refuses SPI mode {}: {e}", mode.bits())).caused_by(e)
        })?;
        Ok(Self { node, device, bufsiz: bufsiz() })
    }
}

impl Spi for LinuxSpi {
    fn bufsiz(&self) -> usize {
        self.bufsiz
    }

    // The kernel reports a message that was cut short as an error, never as a smaller count.
    fn write(&mut self, hz: u32, transfers: &[&[u8]]) -> Result<()> {
        let mut message: [SpidevTransfer; MAX_TRANSFERS] =
            std::array::from_fn(|_| SpidevTransfer::default());
        for (slot, bytes) in message.iter_mut().zip(transfers) {
            *slot = SpidevTransfer::write(bytes);
            slot.speed_hz = hz;
        }
        (self.node.transfer_multiple(&mut message[..transfers.len()])).map_err(|e| {
            Error::failure(format!("{}: transfer failed: {e}", self.device)).caused_by(e)
        })
    }
}
