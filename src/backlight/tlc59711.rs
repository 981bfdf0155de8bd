//! TLC59711: 12 channels of 16-bit PWM, with no wire but clock and data.
//!
//! It latches a packet when the clock falls idle, and each packet here restarts its PWM. The light
//! goes on and off by two packets that differ in the BLANK bit. No resistor can darken this chip,
//! so a short flash asks for a single cycle: should we die in it, the chip stops within 7 ms.

use std::sync::Arc;
use std::time::Duration;

use super::{Chip, LedDriver, Settings};
use crate::Result;
use crate::bus::{Board, Bus, Clock, Spi, Time, hertz};

/// The chip spreads a cycle's on-time evenly over 128 of these.
pub const SEGMENT: Duration = Duration::from_nanos(51_200);
/// A cycle is 6.55 ms; this leaves room for a fast oscillator.
const SURELY_IN_ONE_CYCLE: Duration = Duration::from_millis(5);

/// The write command, OUTTMG, TMGRST, and full current in all three groups.
const HEADER: u32 = 0x25 << 26 | 1 << 25 | 1 << 23 | 0x1f_ffff;
/// DSPRPT
const REPEAT: u32 = 1 << 22;
const BLANK: u32 = 1 << 21;

struct Tlc59711 {
    spi: Box<dyn Spi>,
    clock: Arc<dyn Clock>,
    hz: u32,
    header: u32,
    channels: Vec<(usize, usize)>,
    packet: Vec<u8>,
    /// Eight clocks of silence latch a packet, and the next may come 1.34 µs later.
    gap: Duration,
    latched_by: Time,
    lit: bool,
    changed: bool,
}

pub(super) fn open(
    settings: &Settings,
    chip: &Chip,
    board: &Board,
    bus: &dyn Bus,
    flash: Option<Duration>,
) -> Result<Box<dyn LedDriver>> {
    let hz = hertz(chip.speed_mhz);
    let one_cycle = settings.gate.is_none() && flash.is_some_and(|f| f < SURELY_IN_ONE_CYCLE);
    let mut driver = Tlc59711 {
        spi: bus.spi(board, chip.spi, 0)?,
        clock: bus.clock(),
        hz,
        header: if one_cycle { HEADER } else { HEADER | REPEAT },
        channels: settings.channels(),
        packet: vec![0; chip.count * chip.model.packet_bytes()],
        gap: Duration::from_secs_f64(8.0 / board.spi_hz(hz) + 1.34e-6),
        latched_by: Time::ZERO,
        lit: false,
        changed: false,
    };
    driver.darken()?;
    Ok(Box::new(driver))
}

impl Tlc59711 {
    fn send(&mut self, lit: bool) -> Result<()> {
        let header = if lit { self.header } else { self.header | BLANK };
        for chip in self.packet.as_chunks_mut::<28>().0 {
            chip[..4].copy_from_slice(&header.to_be_bytes());
        }
        self.clock.sleep_until(self.latched_by);
        let sent = self.spi.write(self.hz, &[&self.packet]);
        self.latched_by = self.clock.now() + self.gap;
        self.lit = lit;
        self.changed = false;
        sent
    }
}

impl LedDriver for Tlc59711 {
    fn load(&mut self, levels: &[f32]) -> Result<()> {
        let len = self.packet.len();
        for &(string, channel) in &self.channels {
            // The farthest chip goes first, and within a chip the highest channel.
            let at = len - channel / 12 * 28 - (channel % 12 + 1) * 2;
            let value = (levels[string] * 65536.0).round() as u16;
            self.packet[at..at + 2].copy_from_slice(&value.to_be_bytes());
        }
        self.changed = true;
        Ok(())
    }

    fn switch(&mut self, lit: u64) -> Result<()> {
        let lit = self.channels.iter().any(|(string, _)| lit >> string & 1 == 1);
        if lit != self.lit || (lit && self.changed) { self.send(lit) } else { Ok(()) }
    }

    fn darken(&mut self) -> Result<()> {
        self.packet.fill(0);
        self.send(false)
    }
}
