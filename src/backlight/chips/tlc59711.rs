//! TLC59711: 12 channels of 16-bit PWM, with no wire but clock and data.
//!
//! It latches a packet when the clock falls idle, and each packet here restarts its PWM. The light
//! goes on and off by two packets that differ in the BLANK bit. No resistor can darken this chip,
//! so a short flash asks for a single cycle: should we die in it, the chip stops within 10 ms.
//!
//! A pause of eight clocks in mid-packet latches too, if the six bits at the far end of the shift
//! register happen to be the write command. A transfer that the CPU feeds may pause after any byte.
//! So zeros in front make each message long enough for DMA; and on a bus with no DMA, no byte but a
//! packet's first may start with the command.

use std::sync::Arc;
use std::time::Duration;

use super::{Chip, ChipSpec, LedDriver, Setup};
use crate::bus::{Board, Clock, Spi, Time, hertz};
use crate::{Error, Result};

/// The chip spreads a cycle's on-time evenly over 128 of these.
const SEGMENT: Duration = Duration::from_nanos(51_200);
/// A cycle is 6.55 ms at the typical 10 MHz, and 5.46 ms at the 12 MHz of TI's SBVS181.
const SURELY_IN_ONE_CYCLE: Duration = Duration::from_millis(5);

/// The write command, OUTTMG, TMGRST, and full current in all three groups.
const HEADER: u32 = 0x25 << 26 | 1 << 25 | 1 << 23 | 0x1f_ffff;
/// DSPRPT
const REPEAT: u32 = 1 << 22;
const BLANK: u32 = 1 << 21;

/// The bytes whose top six bits are the write command.
const LIKE_A_COMMAND: std::ops::RangeInclusive<u8> = 0x94..=0x97;

const PACKET_BYTES: usize = 28;

pub const SPEC: ChipSpec = ChipSpec {
    name: "TLC59711",
    channels: 12,
    max_mhz: 10.0,
    switches_singly: false,
    lines: |_| Vec::new(),
    write_time: |chip, board| {
        let wire = board.wire_time(chip.spi, hertz(chip.speed_mhz), message_bytes(chip, board));
        wire + board.call_time() + board.gpio_time() * 3
    },
    pulse_period: |_| SEGMENT,
    flash_quantum: |_| SEGMENT,
    check_bus,
    caveat: |chip, board, _| caveat(chip, board),
    open,
};

fn message_bytes(chip: &Chip, board: &Board) -> usize {
    let packets = chip.count * PACKET_BYTES;
    if board.is_gapless(chip.spi) { packets.max(Board::DMA_FROM_BYTES) } else { packets }
}

/// In a chain, each chip's packet passes through the others, command and all.
fn check_bus(chip: &Chip, board: &Board) -> Result<()> {
    if chip.count == 1 || board.is_gapless(chip.spi) {
        return Ok(());
    }
    Err(Error::key(
        "backlight.chip.spi",
        format!(
            "SPI{} has no DMA on {}, and a pause would make chained TLC59711s latch each other's \
             levels; use another bus",
            chip.spi.bus,
            board.soc().boards
        ),
    ))
}

fn caveat(chip: &Chip, board: &Board) -> Option<String> {
    let text = "this bus has no DMA, so levels from 0.578 to 0.594, which a pause could turn into a \
                command, are rounded by up to 1.4%";
    (!board.is_gapless(chip.spi)).then(|| text.into())
}

/// The nearest value with no byte that is like a command.
fn pause_proof(value: u16) -> u16 {
    let (first, last) = (*LIKE_A_COMMAND.start(), *LIKE_A_COMMAND.end());
    u16::from_be_bytes(match value.to_be_bytes() {
        [high, _] if LIKE_A_COMMAND.contains(&high) && high < first + 2 => [first - 1, 0xff],
        [high, _] if LIKE_A_COMMAND.contains(&high) => [last + 1, 0],
        [high, low] if LIKE_A_COMMAND.contains(&low) => [high, first - 1],
        bytes => bytes,
    })
}

struct Tlc59711 {
    spi: Box<dyn Spi>,
    clock: Arc<dyn Clock>,
    hz: u32,
    header: u32,
    channels: Vec<(usize, usize)>,
    /// Zeros, and then from `first_packet` on a packet for each chip.
    message: Vec<u8>,
    first_packet: usize,
    may_pause: bool,
    /// Eight clocks of silence latch a packet, and the next may come 1.34 µs later.
    gap: Duration,
    latched_by: Time,
    lit: bool,
    changed: bool,
}

fn open(Setup { chip, channels, board, bus, longest_flash }: Setup) -> Result<Box<dyn LedDriver>> {
    let hz = hertz(chip.speed_mhz);
    let bytes = message_bytes(chip, board);
    let one_cycle = longest_flash.is_some_and(|f| f < SURELY_IN_ONE_CYCLE);
    let mut driver = Tlc59711 {
        spi: bus.spi(board, chip.spi, 0)?,
        clock: bus.clock(),
        hz,
        header: if one_cycle { HEADER } else { HEADER | REPEAT },
        channels,
        message: vec![0; bytes],
        first_packet: bytes - chip.count * PACKET_BYTES,
        may_pause: !board.is_gapless(chip.spi),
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
        for chip in self.message[self.first_packet..].as_chunks_mut::<PACKET_BYTES>().0 {
            chip[..4].copy_from_slice(&header.to_be_bytes());
        }
        self.clock.sleep_until(self.latched_by);
        let sent = self.spi.write(self.hz, &[&self.message]);
        self.latched_by = self.clock.now() + self.gap;
        self.lit = lit;
        self.changed = false;
        sent
    }
}

impl LedDriver for Tlc59711 {
    fn load(&mut self, levels: &[f32]) -> Result<()> {
        let len = self.message.len();
        for &(string, channel) in &self.channels {
            // The farthest chip goes first, and within a chip the highest channel.
            let at = len - channel / 12 * PACKET_BYTES - (channel % 12 + 1) * 2;
            let value = (levels[string] * 65536.0).round() as u16;
            let value = if self.may_pause { pause_proof(value) } else { value };
            self.message[at..at + 2].copy_from_slice(&value.to_be_bytes());
        }
        self.changed = true;
        Ok(())
    }

    fn switch(&mut self, lit: u64) -> Result<()> {
        let lit = self.channels.iter().any(|(string, _)| lit >> string & 1 == 1);
        if lit != self.lit || (lit && self.changed) { self.send(lit) } else { Ok(()) }
    }

    fn darken(&mut self) -> Result<()> {
        self.message.fill(0);
        self.send(false)
    }
}
