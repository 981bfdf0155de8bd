//! What follows from a matrix's settings, and which of them cannot work.

use std::time::Duration;

use super::LedWiring;
use crate::bus::{Board, DEFAULT_BUFSIZ, TRANSFER_ALIGN, micros};
use crate::{Error, Result};

/// The longest transfer that goes as one piece of DMA: `DLEN` in spi-bcm2835.c has 16 bits, and
/// counts whole words.
const LONGEST_TRANSFER: usize = 65_532;
/// No die's own PWM could show a faster dither.
const SHORTEST_REFRESH: Duration = Duration::from_micros(2500);
const MAX_LEDS: usize = 65_536;

fn refuse<T>(key: &str, why: impl Into<String>) -> Result<T> {
    Err(Error::key(format!("panel.leds.{key}"), why))
}

impl LedWiring {
    pub fn leds_a_bus(&self) -> usize {
        self.size().area() / self.settings.buses().len()
    }

    /// A frame's bytes on each bus. One-wire frames are padded to a length that goes by DMA.
    pub fn frame_bytes(&self) -> usize {
        let (s, leds) = (&self.settings, self.leds_a_bus());
        let spec = s.chip.spec();
        match spec.pulses {
            Some(_) => (leds * s.order().len() * spec.bits as usize * s.zero.len() / 8)
                .max(Board::DMA_FROM_BYTES),
            // A start frame; then a frame of zeros, and a clock for every two LEDs.
            None => 4 + 4 * leds + 4 + leds.div_ceil(16),
        }
    }

    /// The spidev buffer that a frame needs.
    pub fn bufsiz(&self) -> usize {
        let is_clocked = self.settings.chip.spec().pulses.is_none();
        if is_clocked {
            TRANSFER_ALIGN
        } else {
            self.frame_bytes().next_multiple_of(TRANSFER_ALIGN)
        }
    }

    pub fn idle_ma(&self) -> f64 {
        self.settings.idle_ma * self.size().area() as f64
    }

    /// From the start of one refresh to that of the next.
    pub fn refresh_time(&self, board: &Board) -> Duration {
        let (s, bytes) = (&self.settings, self.frame_bytes());
        let calls = bytes.div_ceil(self.bufsiz().max(DEFAULT_BUFSIZ)) as u32;
        let time =
            board.wire_time(s.buses()[0], s.hz(), bytes) + board.call_time() * calls + s.reset();
        time.max(SHORTEST_REFRESH)
    }

    /// Refuses what is wrong whatever the board.
    pub fn check(&self) -> Result<()> {
        let (s, size, tile) = (&self.settings, self.size(), self.tile());
        let (order, is_clocked) = (s.order(), s.chip.spec().pulses.is_none());
        let lit = order.replace('x', "");
        let is_whole = lit.len() == s.cells().count()
            && s.cells().name().chars().all(|cell| lit.contains(cell));
        if !is_whole || order.len() > 8 || (is_clocked && order.len() != 3) {
            let letters = if is_clocked { "rgb" } else { "rgb, rgbw or rgbwc" };
            return refuse(
                "order",
                format!("{order:?} is no order of channels; write each letter of {letters} once"),
            );
        }
        if !(1..=MAX_LEDS).contains(&size.area()) {
            return Err(Error::key(
                "panel.width",
                format!("{size} is over the limit of {MAX_LEDS} LEDs"),
            ));
        }
        if tile.area() == 0 || size.width % tile.width != 0 || size.height % tile.height != 0 {
            return refuse(
                "tile",
                format!(
                    "tiles of {tile} do not make up {size}; panel.width and height are of the whole"
                ),
            );
        }
        if s.buses().is_empty() || size.area() % s.buses().len() != 0 {
            return refuse(
                "spi",
                format!(
                    "{} LEDs cannot be shared equally by {} buses",
                    size.area(),
                    s.buses().len()
                ),
            );
        }
        for (key, pattern) in [("zero", &s.zero), ("one", &s.one)] {
            let lows = pattern.trim_start_matches('1');
            let is_a_pulse = lows.len() < pattern.len()
                && !lows.is_empty()
                && lows.bytes().all(|bit| bit == b'0');
            if !is_a_pulse || !matches!(pattern.len(), 4 | 8) || pattern.len() != s.zero.len() {
                let why = "give ones and then zeros, 4 or 8 in both patterns, so that a gap between bytes only stretches a low";
                return refuse(key, why);
            }
        }
        if self.idle_ma() >= s.max_ma {
            let why = format!(
                "{} LEDs draw {:.0} mA when black, which leaves none of {} mA; give what the supply can deliver",
                size.area(),
                self.idle_ma(),
                s.max_ma
            );
            return refuse("max_ma", why);
        }
        Ok(())
    }

    /// Refuses what `board` cannot send to the chip.
    pub fn check_on(&self, board: &Board) -> Result<()> {
        let s = &self.settings;
        let Some(pulses) = s.chip.spec().pulses else { return Ok(()) };
        if let Some(device) = s.buses().iter().find(|&&device| !board.is_gapless(device)) {
            let why = format!(
                "{device} has no DMA on {}, and its pauses garble the pulses; use SPI0",
                board.soc().boards
            );
            return refuse("spi", why);
        }
        let (hz, highs) = (board.spi_hz(s.hz()), |pattern: &str| pattern.matches('1').count());
        for (what, clocks, limits) in [
            ("the pulse of a 0", highs(&s.zero), &pulses.zero_high),
            ("the pulse of a 1", highs(&s.one), &pulses.one_high),
            ("a bit", s.zero.len(), &pulses.bit),
        ] {
            let ns = clocks as f64 * 1e9 / hz;
            if !limits.contains(&ns) {
                let why = format!(
                    "at {:.3} MHz {what} lasts {ns:.0} ns, and the chip takes {} to {}; \"1000\" and \"1100\" work at {} MHz",
                    hz / 1e6,
                    limits.start(),
                    limits.end(),
                    s.chip.spec().speed_mhz
                );
                return refuse("speed_mhz", why);
            }
        }
        if s.reset() < micros(pulses.reset_us) {
            return refuse(
                "reset_us",
                format!("the chip needs {} µs to latch; give at least that", pulses.reset_us),
            );
        }
        if self.frame_bytes() > LONGEST_TRANSFER {
            let most = LONGEST_TRANSFER * self.leds_a_bus() / self.frame_bytes();
            let why = format!(
                "a frame of {} bytes would be split, and the pause would latch half of it; a bus takes {most} of these LEDs, so list more buses",
                self.frame_bytes()
            );
            return refuse("spi", why);
        }
        Ok(())
    }
}
