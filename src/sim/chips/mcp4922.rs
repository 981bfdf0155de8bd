//! An MCP4922 or MCP4822, and the two rails that follow it.

use crate::backlight::Supply;
use crate::bus::Time;

#[derive(Clone, Copy, Default)]
struct Rail {
    /// The input register, as the rail's volts.
    loaded: f64,
    from: f64,
    target: f64,
    since: f64,
}

pub struct Rails {
    rails: [Rail; 2],
    volts_a_code: f64,
    time_constant: f64,
}

impl Rails {
    pub fn new(supply: &Supply) -> Self {
        Self {
            rails: Default::default(),
            volts_a_code: supply.reference_volts / 4096.0 * supply.gain,
            time_constant: (supply.settle_us * 1e-6 / 1000f64.ln()).max(1e-12),
        }
    }

    /// Takes one chip-select pulse. A word that was cut short is ignored.
    pub fn clock_in(&mut self, bytes: &[u8]) {
        if let [high, low, ..] = *bytes {
            let code = f64::from(high & 0x0f) * 256.0 + f64::from(low);
            let gain = if high & 0x20 != 0 { 1.0 } else { 2.0 };
            let active = high & 0x10 != 0;
            self.rails[usize::from(high >> 7)].loaded =
                if active { code * gain * self.volts_a_code } else { 0.0 };
        }
    }

    /// LDAC is low: the outputs follow the input registers.
    pub fn update(&mut self, at: Time) {
        let since = at.as_secs_f64();
        for i in 0..2 {
            let Rail { loaded, target, .. } = self.rails[i];
            if loaded != target {
                self.rails[i] = Rail { loaded, from: self.volts(i, since), target: loaded, since };
            }
        }
    }

    pub fn volts(&self, rail: usize, seconds: f64) -> f64 {
        let Rail { from, target, since, .. } = self.rails[rail];
        target + (from - target) * ((since - seconds).min(0.0) / self.time_constant).exp()
    }
}
