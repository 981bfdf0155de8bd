//! The profile's `[timing]` section.

use std::collections::BTreeMap;
use std::time::Duration;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::bus::micros;
use crate::{Error, Result, backlight};

/// Frames, sub-frames and the thread that plays them.
#[derive(Debug, Clone, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// Frames a second.
    #[schemars(range(min = 1, max = 1000))]
    pub frame_rate: f64,
    /// The emitters that each sub-frame lights, in order: 1 to 6 lists of names.
    pub subframes: Vec<Vec<String>>,
    /// For each sub-frame, a table of the levels of its emitters, from 0 to 1, such as
    /// `{ green = 0.86 }`. One that is not named is at 1. `primux tune` finds them.
    pub levels: Vec<BTreeMap<String, f64>>,
    /// Play the sub-frames in a new order each frame, which scatters colour break-up. Not on slow
    /// cells.
    pub shuffle: bool,
    /// Allow several sub-frames at under 45 frames a second.
    pub allow_flicker: bool,
    /// The longest flash, in µs. Unset: all the time that is left; on slow cells, a quarter to a
    /// third of a sub-frame, and more if that costs no gamut.
    #[schemars(range(min = 1, max = 1e6))]
    pub flash_us: Option<f64>,
    /// The real-time priority of the thread that flashes the light; 0 for none.
    #[schemars(range(min = 0, max = 99))]
    pub priority: u8,
    /// The core to keep that thread on. Unset: any.
    #[schemars(range(min = 0, max = 255))]
    pub cpu: Option<usize>,
    /// Threads that convert each frame.
    #[schemars(range(min = 1, max = 8))]
    pub threads: usize,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            frame_rate: 60.0,
            subframes: vec![vec!["white".into()]],
            levels: Vec::new(),
            shuffle: false,
            allow_flicker: false,
            flash_us: None,
            priority: 50,
            cpu: None,
            threads: 1,
        }
    }
}

impl Settings {
    /// `flash_us`, if `light` can give so short a flash.
    pub(super) fn asked_flash(&self, light: &backlight::Settings) -> Result<Option<Duration>> {
        let shortest = light.shortest_flash();
        match self.flash_us.map(micros) {
            Some(asked) if asked < shortest => Err(Error::key(
                "timing.flash_us",
                format!(
                    "this backlight's shortest flash is {} µs; give at least that",
                    shortest.as_micros()
                ),
            )),
            asked => Ok(asked),
        }
    }
}
