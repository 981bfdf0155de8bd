//! TLC5947: 24 channels of 12-bit PWM, with a latch and a blanking line.
//!
//! A latch while the outputs run darkens them for the rest of that period, so levels are latched
//! with BLANK high. When it falls, the PWM cycle starts from its beginning.

use std::time::Duration;

use super::{Chip, LedDriver, Settings};
use crate::Result;
use crate::bus::{Board, Bus, Outputs, Spi, hertz};

/// 4096 counts of the 4 MHz oscillator.
pub const PWM_PERIOD: Duration = Duration::from_micros(1024);

const BLANK: u64 = 0b01;
const LATCH: u64 = 0b10;

struct Tlc5947 {
    spi: Box<dyn Spi>,
    lines: Box<dyn Outputs>,
    hz: u32,
    channels: Vec<(usize, usize)>,
    packet: Vec<u8>,
    blanked: bool,
}

pub(super) fn open(
    settings: &Settings,
    chip: &Chip,
    board: &Board,
    bus: &dyn Bus,
) -> Result<Box<dyn LedDriver>> {
    let mut driver = Tlc5947 {
        lines: bus.outputs(board, &[chip.blank, chip.latch], BLANK)?,
        spi: bus.spi(board, chip.spi, 0)?,
        hz: hertz(chip.speed_mhz),
        channels: settings.channels(),
        packet: vec![0; chip.count * chip.model.packet_bytes()],
        blanked: true,
    };
    // The latch is random at power-up.
    driver.latch_packet()?;
    Ok(Box::new(driver))
}

impl Tlc5947 {
    fn blank(&mut self, blanked: bool) -> Result<()> {
        if self.blanked != blanked {
            self.lines.set(BLANK, u64::from(blanked))?;
            self.blanked = blanked;
        }
        Ok(())
    }

    fn latch_packet(&mut self) -> Result<()> {
        self.spi.write(self.hz, &[&self.packet])?;
        self.blank(true)?;
        self.lines.set(LATCH, LATCH)?;
        self.lines.set(LATCH, 0)
    }
}

impl LedDriver for Tlc5947 {
    fn load(&mut self, levels: &[f32]) -> Result<()> {
        self.packet.fill(0);
        let last_channel = self.packet.len() * 2 / 3 - 1;
        for &(string, channel) in &self.channels {
            let value = (levels[string] * 4096.0).round().min(4095.0) as u16;
            // The highest channel of the farthest chip goes first, in 12 bits.
            let place = last_channel - channel;
            let [high, low] =
                (if place.is_multiple_of(2) { value << 4 } else { value }).to_be_bytes();
            self.packet[place * 3 / 2] |= high;
            self.packet[place * 3 / 2 + 1] |= low;
        }
        self.latch_packet()
    }

    fn switch(&mut self, lit: u64) -> Result<()> {
        self.blank(!self.channels.iter().any(|(string, _)| lit >> string & 1 == 1))
    }

    /// Zeros are latched too, so that it stays dark if BLANK floats once we have let go of it.
    fn darken(&mut self) -> Result<()> {
        self.blanked = true;
        self.lines.set(BLANK | LATCH, BLANK)?;
        self.packet.fill(0);
        self.latch_packet()
    }
}
