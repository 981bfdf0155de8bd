//! A flash timed by hardware: MOSI is held high for as many bytes as the flash is long.
//!
//! The SPI clock alone decides the length, so it does not matter when our thread wakes.

use std::time::Duration;

use super::GateSettings;
use crate::Result;
use crate::bus::{Board, Bus, Spi};

/// The longest flash in bytes. With its zeros it fits spidev's default buffer.
const STEPS: usize = 3900;
const MAX_HZ: f64 = 10e6;

pub struct Gate {
    spi: Box<dyn Spi>,
    hz: u32,
    byte_seconds: f64,
    /// Ones and then zeros; a flash is a slice across the boundary.
    bytes: Vec<u8>,
}

impl Gate {
    pub fn open(
        gate: &GateSettings,
        board: &Board,
        bus: &dyn Bus,
        longest: Duration,
    ) -> Result<Self> {
        let hz = (STEPS as f64 * 8.0 / longest.as_secs_f64()).min(MAX_HZ) as u32;
        let mut bytes = vec![0xff; STEPS];
        bytes.resize(STEPS + Board::DMA_FROM_BYTES, 0);
        let byte_seconds = 8.0 / board.spi_hz(hz);
        let mut gate = Self { spi: bus.spi(board, gate.spi, 0)?, hz, byte_seconds, bytes };
        gate.close()?;
        Ok(gate)
    }

    /// Opens the gate for `seconds`, to the nearest byte, and gives the seconds that it was open.
    pub fn pulse(&mut self, seconds: f64) -> Result<f64> {
        let ones = ((seconds / self.byte_seconds).round() as usize).min(STEPS);
        // MOSI rests at the last bit, and a transfer too short for DMA would have gaps.
        let zeros = Board::DMA_FROM_BYTES.saturating_sub(ones).max(1);
        self.spi.write(self.hz, &[&self.bytes[STEPS - ones..STEPS + zeros]])?;
        Ok(ones as f64 * self.byte_seconds)
    }

    pub fn close(&mut self) -> Result<()> {
        self.spi.write(self.hz, &[&[0]])
    }
}
