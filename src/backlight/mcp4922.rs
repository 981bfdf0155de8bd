//! MCP4922 and MCP4822: two 12-bit outputs, which set the voltages of the two rails.

use std::time::Duration;

use super::{Rails, Supply};
use crate::Result;
use crate::bus::{Board, Bus, Clock, Outputs, Spi, Time, hertz, micros};

const CHANNEL_B: u16 = 1 << 15;
const SINGLE_GAIN: u16 = 1 << 13;
const ACTIVE: u16 = 1 << 12;

pub struct Dac {
    spi: Box<dyn Spi>,
    ldac: Option<Box<dyn Outputs>>,
    hz: u32,
    flags: u16,
    full_scale_volts: f64,
    settle: Duration,
    rails: Rails,
    settled: Time,
}

impl Dac {
    pub fn open(supply: &Supply, board: &Board, bus: &dyn Bus) -> Result<Self> {
        Ok(Self {
            spi: bus.spi(board, supply.spi, 0)?,
            ldac: supply.ldac.map(|line| bus.outputs(board, &[line], 1)).transpose()?,
            hz: hertz(supply.speed_mhz),
            flags: if supply.double { ACTIVE } else { ACTIVE | SINGLE_GAIN },
            full_scale_volts: supply.full_scale_volts(),
            settle: micros(supply.settle_us),
            rails: [None; 2],
            settled: Time::ZERO,
        })
    }

    /// Whether every rail that `rails` needs has been given its voltage.
    pub fn is_at(&self, rails: Rails) -> bool {
        rails.iter().zip(self.rails).all(|(&wanted, have)| wanted.is_none() || wanted == have)
    }

    /// Gives the time at which the rails will be at `rails`.
    pub fn set(&mut self, rails: Rails, clock: &dyn Clock) -> Result<Time> {
        if self.is_at(rails) {
            return Ok(self.settled);
        }
        for (rail, channel) in [0, CHANNEL_B].into_iter().enumerate() {
            let Some(volts) = rails[rail].filter(|_| rails[rail] != self.rails[rail]) else {
                continue;
            };
            // Rounded down: never above the voltage that was found safe.
            let code = (volts / self.full_scale_volts * 4096.0).min(4095.0) as u16;
            self.spi.write(self.hz, &[&(channel | self.flags | code).to_be_bytes()])?;
            self.rails[rail] = Some(volts);
        }
        if let Some(ldac) = &mut self.ldac {
            ldac.set(1, 0)?;
            ldac.set(1, 1)?;
        }
        self.settled = clock.now() + self.settle;
        Ok(self.settled)
    }
}
