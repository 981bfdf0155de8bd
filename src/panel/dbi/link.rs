//! Commands and pixels over SPI, framed as the board needs and cut to fit spidev's buffer.
//!
//! | Framing | Command 2Ah | Parameter 01h | Pixel |
//! |---|---|---|---|
//! | Four-wire | `2A`, D/C low | `01`, D/C high | Its bytes |
//! | Shift register | `00 2A`, D/C low | `00 01`, D/C high | One 16-bit word |
//! | Three-wire | A 0 bit, then `2A` | A 1 bit, then `01` | A 1 bit before each byte |
//!
//! The Pi sends only whole bytes, so nine-bit words go eight at a time, in nine bytes. No-ops, which
//! are all zeros, fill a short group. They are commands, so they may only come where the data ends.

use std::time::Duration;

use super::{DbiSettings, Framing};
use crate::Result;
use crate::bus::{Board, Bus, Clock, Outputs, Spi, TRANSFER_ALIGN, hertz};

/// The datasheets ask for 10 µs; this is Linux's `mipi_dbi_hw_reset`.
const RESET_PULSE: Duration = Duration::from_micros(20);
/// Nine-bit words end on a byte and on a pixel, in either format, every 27 bytes.
const NINE_BIT_UNIT: usize = 27;
/// A command has up to 255 parameters.
const LONGEST_COMMAND: usize = 512;
/// However large spidev's buffer is: past this, calls cost nothing to speak of.
const LONGEST_TRANSFER: usize = 65_536;

impl Framing {
    /// How many bytes on the wire carry `bytes` of pixels.
    pub fn pixel_bytes(self, bytes: usize) -> usize {
        if self == Self::ThreeWire { bytes.div_ceil(8) * 9 } else { bytes }
    }
}

/// The most bytes, in whole units, that a transfer may have where `room` is left in a message.
pub fn largest_transfer(room: usize, unit: usize) -> usize {
    room / TRANSFER_ALIGN * TRANSFER_ALIGN / unit * unit
}

/// Three commands, each two SPI calls and two changes of D/C; and their bytes.
pub fn window_time(dbi: &DbiSettings, board: &Board) -> Duration {
    let bytes = match dbi.framing {
        Framing::FourWire => 11,
        Framing::ShiftRegister => 22,
        Framing::ThreeWire => 45,
    };
    6 * (board.call_time() + board.gpio_time()) + board.wire_time(dbi.spi, dbi.command_hz(), bytes)
}

pub struct CommandLink {
    spi: Box<dyn Spi>,
    /// D/C and reset, where there is either, and the bit of each; 0 if it is not wired.
    lines: Option<Box<dyn Outputs>>,
    data_bit: u64,
    reset_bit: u64,
    is_data: bool,
    framing: Framing,
    command_hz: u32,
    pixel_hz: u32,
    /// The next transfer, where it has to be put together.
    framed: Vec<u8>,
}

impl CommandLink {
    pub fn open(settings: &DbiSettings, board: &Board, bus: &dyn Bus) -> Result<Self> {
        let lines: Vec<_> = settings.command_line().into_iter().chain(settings.reset).collect();
        let data_bit = u64::from(settings.command_line().is_some());
        let reset_bit = u64::from(settings.reset.is_some()) << data_bit;
        let spi = bus.spi(board, settings.spi, settings.mode)?;
        Ok(Self {
            lines: (!lines.is_empty())
                .then(|| bus.outputs(board, &lines, reset_bit))
                .transpose()?,
            data_bit,
            reset_bit,
            is_data: false,
            framing: settings.framing,
            command_hz: settings.command_hz(),
            pixel_hz: hertz(settings.speed_mhz),
            framed: Vec::with_capacity(spi.bufsiz().clamp(LONGEST_COMMAND, LONGEST_TRANSFER)),
            spi,
        })
    }

    pub fn has_reset(&self) -> bool {
        self.reset_bit != 0
    }

    pub fn pulse_reset(&mut self, clock: &dyn Clock) -> Result<()> {
        self.set(self.reset_bit, false)?;
        clock.sleep(RESET_PULSE);
        self.set(self.reset_bit, true)
    }

    fn bufsiz(&self) -> usize {
        self.spi.bufsiz().clamp(TRANSFER_ALIGN, LONGEST_TRANSFER)
    }

    /// The bytes of pixels that are sure to fit in one message.
    pub fn pixels_a_message(&self) -> usize {
        largest_transfer(self.bufsiz(), NINE_BIT_UNIT * 2) * 8 / self.framing.pixel_bytes(8)
    }

    pub fn command(&mut self, command: u8, parameters: &[u8]) -> Result<()> {
        let hz = self.command_hz;
        if self.framing == Framing::ThreeWire {
            // Seven no-ops in front, as in Linux's drm_mipi_dbi.c.
            self.spi.write(hz, &[&[0, 0, 0, 0, 0, 0, 0, 0, command]])?;
            return self.nine_bit_data(hz, [parameters]);
        }
        for (is_data, bytes) in [(false, &[command][..]), (true, parameters)] {
            if bytes.is_empty() {
                break;
            }
            self.select(is_data)?;
            self.framed.clear();
            match self.framing {
                Framing::ShiftRegister => {
                    self.framed.extend(bytes.iter().flat_map(|&byte| [0, byte]))
                }
                Framing::FourWire | Framing::ThreeWire => self.framed.extend(bytes),
            }
            for part in self.framed.chunks(largest_transfer(self.bufsiz(), 2)) {
                self.spi.write(hz, &[part])?;
            }
        }
        Ok(())
    }

    pub fn pixels<'a>(
        &mut self,
        bytes_a_pixel: usize,
        parts: impl IntoIterator<Item = &'a [u8]>,
    ) -> Result<()> {
        if self.framing == Framing::ThreeWire {
            return self.nine_bit_data(self.pixel_hz, parts);
        }
        self.select(true)?;
        self.pack(bytes_a_pixel, parts)
    }

    /// Packs `parts` into as few transfers as hold them: short ones would each be polled, and take
    /// a whole unit of spidev's buffer. Chip select rises between them, so they end on whole units.
    fn pack<'a>(&mut self, unit: usize, parts: impl IntoIterator<Item = &'a [u8]>) -> Result<()> {
        let (hz, longest) = (self.pixel_hz, largest_transfer(self.bufsiz(), unit));
        self.framed.clear();
        for mut part in parts {
            while !part.is_empty() {
                let next;
                (next, part) = part.split_at(part.len().min(longest - self.framed.len()));
                if next.len() == longest {
                    self.spi.write(hz, &[next])?;
                    continue;
                }
                self.framed.extend_from_slice(next);
                if self.framed.len() == longest {
                    self.spi.write(hz, &[&self.framed])?;
                    self.framed.clear();
                }
            }
        }
        if self.framed.is_empty() { Ok(()) } else { self.spi.write(hz, &[&self.framed]) }
    }

    fn nine_bit_data<'a>(
        &mut self,
        hz: u32,
        parts: impl IntoIterator<Item = &'a [u8]>,
    ) -> Result<()> {
        let longest = largest_transfer(self.bufsiz(), NINE_BIT_UNIT);
        let (mut group, mut words) = (0u128, 0);
        self.framed.clear();
        for &byte in parts.into_iter().flatten() {
            group = group << 9 | 0x100 | u128::from(byte);
            words += 1;
            if words == 8 {
                self.framed.extend(&group.to_be_bytes()[7..]);
                words = 0;
            }
            if self.framed.len() == longest {
                self.spi.write(hz, &[&self.framed])?;
                self.framed.clear();
            }
        }
        if words > 0 {
            self.framed.extend(&(group << (9 * (8 - words))).to_be_bytes()[7..]);
        }
        if self.framed.is_empty() { Ok(()) } else { self.spi.write(hz, &[&self.framed]) }
    }

    fn select(&mut self, data: bool) -> Result<()> {
        if self.is_data != data {
            self.set(self.data_bit, data)?;
            self.is_data = data;
        }
        Ok(())
    }

    fn set(&mut self, bit: u64, high: bool) -> Result<()> {
        self.lines.as_mut().map_or(Ok(()), |lines| lines.set(bit, bit * u64::from(high)))
    }
}
