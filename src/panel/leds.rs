//! Addressable LEDs: chains of pixels that each hold a drive for every die.
//!
//! A drive is linear in light, and there is no backlight. So brightness and the current limit scale
//! the drives before they are rounded, and the rounding is dithered over time.
//!
//! ```text
//! drives ──▶ × gain ──▶ levels, in eighths of a code ──▶ this refresh's codes ──▶ chain order ──▶ bits
//!              ▲                     │
//!              └─ limit ◀─ current ◀─┘
//! ```

mod chain;
mod chips;
mod dither;
mod layout;
mod limit;
mod settings;
mod wiring;

use std::time::Duration;

use serde::{Deserialize, Serialize};

use chain::Chains;
pub use chips::LedModel;
use dither::Dither;
pub use layout::{Corner, Lines};
use limit::Limit;
pub use settings::LedSettings;

use crate::Result;
use crate::bus::{Board, Bus, Outputs, Time};
use crate::frame::Size;

/// A supply that has just been enabled must rise before its LEDs listen.
const POWER_UP: Duration = Duration::from_millis(20);

/// All that it takes to drive a matrix, or to darken it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct LedWiring {
    pub settings: LedSettings,
    pub width: usize,
    pub height: usize,
}

impl LedWiring {
    pub fn size(&self) -> Size {
        Size::new(self.width, self.height)
    }
}

/// Black when opened and when dropped.
pub struct Matrix {
    chains: Chains,
    /// The supply's line, and the level that enables it.
    enable: Option<(Box<dyn Outputs>, u64)>,
    is_powered: bool,
    /// Something has been sent since black was last tried.
    is_driven: bool,
    dither: Dither,
    limit: Limit,
    codes: Vec<u16>,
}

impl Matrix {
    pub fn open(wiring: &LedWiring, board: &Board, bus: &dyn Bus, dithers: bool) -> Result<Self> {
        let settings = &wiring.settings;
        let on = u64::from(!settings.enable_low);
        // First, since it darkens the LEDs even if their bus is gone.
        let enable = settings.enable.map(|line| bus.outputs(board, &[line], on ^ 1)).transpose();
        let mut chains = Chains::open(wiring, board, bus)?;
        let codes = vec![0; wiring.size().area() * settings.cells().count()];
        chains.send(&codes)?;
        let enable = enable?.map(|line| (line, on));
        let (dither, limit) = (Dither::new(wiring, dithers), Limit::new(wiring));
        Ok(Self {
            chains,
            is_powered: enable.is_none(),
            enable,
            is_driven: false,
            dither,
            limit,
            codes,
        })
    }

    /// Takes a picture of `drives`, as bright as `brightness` and the current limit allow. Gives
    /// the share of that brightness which the limit leaves.
    pub fn load(&mut self, drives: &[f32], brightness: f32, now: Time) -> f32 {
        self.limit.fit(drives, brightness, now, &mut self.dither)
    }

    /// Whether the next refresh would differ from the last, with the same picture.
    pub fn is_dithering(&self) -> bool {
        self.dither.is_moving()
    }

    /// When the limit lets the same picture brighten, if it ever does.
    pub fn brightens_at(&self) -> Option<Time> {
        self.limit.rises_at()
    }

    /// The mean current of what is loaded.
    pub fn milliamps(&self) -> f64 {
        self.limit.milliamps
    }

    /// Sends one refresh. It returns when the last bit is out.
    pub fn refresh(&mut self) -> Result<()> {
        self.is_driven = true;
        if let Some((line, on)) = self.enable.as_mut().filter(|_| !self.is_powered) {
            line.set(1, *on)?;
            self.is_powered = true;
            self.chains.pause(POWER_UP);
        }
        self.dither.next_codes(&mut self.codes);
        self.chains.send(&self.codes)
    }

    /// Sends black, and then cuts the supply. Either is enough.
    pub fn darken(&mut self) -> Result<()> {
        self.is_driven = false;
        self.codes.fill(0);
        let mut send = || self.chains.send(&self.codes);
        let sent =
            if self.is_powered { send().or_else(|_| send()).or_else(|_| send()) } else { Ok(()) };
        let Some((line, on)) = &mut self.enable else { return sent };
        let cut = line.set(1, *on ^ 1);
        self.is_powered &= cut.is_err();
        cut.or(sent)
    }
}

impl Drop for Matrix {
    fn drop(&mut self) {
        if self.is_driven
            && let Err(e) = self.darken()
        {
            log::error!("cannot darken the LEDs: {e}");
        }
    }
}
