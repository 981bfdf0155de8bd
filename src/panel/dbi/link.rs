//! Commands and data over SPI and the D/C line, cut to fit spidev's buffer.

use super::DbiSettings;
use crate::Result;
use crate::bus::{Board, Bus, MAX_TRANSFERS, Outputs, Spi, TRANSFER_ALIGN};

const DATA: u64 = 0b01;
const RUNNING: u64 = 0b10;

/// The most bytes, in whole pixels, that a transfer may have where `room` is left in a message.
pub fn largest_transfer(room: usize, bytes_a_pixel: usize) -> usize {
    room / TRANSFER_ALIGN * TRANSFER_ALIGN / bytes_a_pixel * bytes_a_pixel
}

pub struct CommandLink {
    spi: Box<dyn Spi>,
    lines: Box<dyn Outputs>,
    is_data: bool,
}

impl CommandLink {
    pub fn open(settings: &DbiSettings, board: &Board, bus: &dyn Bus) -> Result<Self> {
        let lines: Vec<_> = std::iter::once(settings.dc).chain(settings.reset).collect();
        Ok(Self {
            spi: bus.spi(board, settings.spi, settings.mode)?,
            lines: bus.outputs(board, &lines, RUNNING)?,
            is_data: false,
        })
    }

    pub fn hold_in_reset(&mut self, held: bool) -> Result<()> {
        self.lines.set(RUNNING, if held { 0 } else { RUNNING })
    }

    pub fn command(&mut self, hz: u32, command: u8, parameters: &[u8]) -> Result<()> {
        self.select(false)?;
        self.spi.write(hz, &[&[command]])?;
        if parameters.is_empty() { Ok(()) } else { self.data(hz, 1, [parameters]) }
    }

    /// Sends `parts` from where they lie, in as few messages as hold them. Chip select rises
    /// between messages, so they end on whole pixels.
    pub fn data<'a>(
        &mut self,
        hz: u32,
        bytes_a_pixel: usize,
        parts: impl IntoIterator<Item = &'a [u8]>,
    ) -> Result<()> {
        self.select(true)?;
        let bufsiz = self.spi.bufsiz().max(TRANSFER_ALIGN);
        let mut message: [&[u8]; MAX_TRANSFERS] = [&[]; MAX_TRANSFERS];
        let (mut count, mut room) = (0, bufsiz);
        for mut part in parts {
            while !part.is_empty() {
                if room < TRANSFER_ALIGN || count == MAX_TRANSFERS {
                    self.spi.write(hz, &message[..count])?;
                    count = 0;
                    room = bufsiz;
                }
                let len = part.len().min(largest_transfer(room, bytes_a_pixel));
                (message[count], part) = part.split_at(len);
                count += 1;
                room -= len.next_multiple_of(TRANSFER_ALIGN);
            }
        }
        self.spi.write(hz, &message[..count])
    }

    fn select(&mut self, data: bool) -> Result<()> {
        if self.is_data != data {
            self.lines.set(DATA, u64::from(data))?;
            self.is_data = data;
        }
        Ok(())
    }
}
