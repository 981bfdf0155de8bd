//! Small bare glass: source data over SPI, gate and source signals on GPIO lines.
//!
//! A row is clocked into the source driver while the gate of the row before is open. Then the gates
//! close, the source driver latches, the gate driver's token steps down one row, and they open.

use std::sync::Arc;
use std::time::Duration;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Config, Panel, Scan, Window};
use crate::Result;
use crate::bus::{Bus, Clock, DEFAULT_BUFSIZ, Outputs, Spi, SpiDevice, hertz};
use crate::wire::{Shift, Zigzag};

// Bits in the order of `GlassSettings::lines`.
const GATE_START: u64 = 1 << 0;
const GATE_CLOCK: u64 = 1 << 1;
const GATES_OFF: u64 = 1 << 2;
const SOURCE_START: u64 = 1 << 3;
const SOURCE_LATCH: u64 = 1 << 4;
const POLARITY: u64 = 1 << 5;
const SHIFT: u64 = 1 << 6;

/// The wires of the `glass-spi` link.
#[derive(Debug, Clone, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct GlassSettings {
    /// The spidev node whose clock is SSC and whose data is the source values, a byte each.
    #[schemars(with = "String")]
    pub spi: SpiDevice,
    /// The highest SPI clock, in MHz.
    #[schemars(range(min = 0.1, max = 250))]
    pub speed_mhz: f64,
    /// The GPIO line on the gate start pulse.
    pub gsp: u32,
    /// The GPIO line on the gate shift clock.
    pub gsc: u32,
    /// The GPIO line on the gate output enable; high closes every gate.
    pub goe: u32,
    /// The GPIO line on the source start pulse.
    pub ssp: u32,
    /// The GPIO line on the source latch.
    pub soe: u32,
    /// The GPIO line on polarity; high makes the first data line positive.
    pub pol: u32,
    /// The GPIO line that tells a shifting source driver that the row is a right-hand one.
    pub shift: u32,
}

impl Default for GlassSettings {
    fn default() -> Self {
        let spi = SpiDevice::default();
        Self { spi, speed_mhz: 62.5, gsp: 5, gsc: 6, goe: 12, ssp: 13, soe: 24, pol: 25, shift: 26 }
    }
}

impl GlassSettings {
    /// Each line in use, with its key.
    pub fn lines(&self, zigzag: &Zigzag) -> Vec<(&'static str, u32)> {
        let Self { gsp, gsc, goe, ssp, soe, pol, shift, .. } = *self;
        let mut lines = vec![
            ("gsp", gsp),
            ("gsc", gsc),
            ("goe", goe),
            ("ssp", ssp),
            ("soe", soe),
            ("pol", pol),
        ];
        lines.extend((zigzag.shift == Shift::Driver).then_some(("shift", shift)));
        lines
    }
}

/// How long a row takes, which is also how long its gate is open.
fn row_time(config: &Config) -> Duration {
    let (glass, bytes) = (&config.settings.glass, config.wire.row_bytes());
    config.board.wire_time(glass.spi, hertz(glass.speed_mhz), bytes)
        + config.board.call_time() * bytes.div_ceil(DEFAULT_BUFSIZ) as u32
        + config.board.gpio_time() * 5
}

pub fn scan_time(config: &Config) -> Duration {
    row_time(config) * (config.wire.link().height as u32 + 1) + config.board.gpio_time() * 3
}

pub struct SpiGlass {
    spi: Box<dyn Spi>,
    lines: Box<dyn Outputs>,
    clock: Arc<dyn Clock>,
    hz: u32,
    zigzag: Zigzag,
    rows: usize,
    row_time: Duration,
}

impl SpiGlass {
    pub fn open(config: &Config, bus: &dyn Bus) -> Result<Self> {
        let (glass, zigzag) = (&config.settings.glass, config.settings.zigzag);
        let lines: Vec<_> = glass.lines(&zigzag).into_iter().map(|(_, line)| line).collect();
        Ok(Self {
            lines: bus.outputs(&config.board, &lines, GATES_OFF)?,
            spi: bus.spi(&config.board, glass.spi, 0)?,
            clock: bus.clock(),
            hz: hertz(glass.speed_mhz),
            zigzag,
            rows: config.wire.link().height,
            row_time: row_time(config),
        })
    }

    fn step_gate(&mut self) -> Result<()> {
        self.lines.set(GATE_CLOCK, GATE_CLOCK)?;
        self.lines.set(GATE_CLOCK, 0)
    }
}

impl Panel for SpiGlass {
    /// Clears any token that power-up or a broken scan left in the gate driver.
    fn set_up(&mut self) -> Result<()> {
        (0..self.rows).try_for_each(|_| self.step_gate())
    }

    fn show(&mut self, scan: Scan<'_>) -> Result<Window> {
        let buffer = &scan.buffers[0];
        let shift = if self.zigzag.shift == Shift::Driver { SHIFT } else { 0 };
        for (row, values) in buffer.bytes.chunks(buffer.stride).enumerate() {
            let levels = (u64::from(row == 0) * GATE_START)
                | (u64::from(scan.positive) * POLARITY)
                | (u64::from(self.zigzag.is_right(row)) * shift);
            self.lines.set(SOURCE_START | GATE_START | POLARITY | shift, SOURCE_START | levels)?;
            self.lines.set(SOURCE_START, 0)?;
            for part in values.chunks(self.spi.bufsiz().max(1)) {
                self.spi.write(self.hz, &[part])?;
            }
            self.lines.set(GATES_OFF, GATES_OFF)?;
            self.lines.set(SOURCE_LATCH | GATE_CLOCK, SOURCE_LATCH | GATE_CLOCK)?;
            self.lines.set(SOURCE_LATCH | GATE_CLOCK | GATES_OFF | GATE_START, 0)?;
        }
        // The last row charges for as long as the others did.
        self.clock.sleep(self.row_time);
        self.lines.set(GATES_OFF, GATES_OFF)?;
        self.step_gate()?;
        Ok(Window { from: self.clock.now(), until: None })
    }

    fn sleep(&mut self) -> Result<()> {
        self.lines.set(GATES_OFF, GATES_OFF)
    }
}
