//! The profile's `[input]` section.

use std::collections::BTreeMap;

use evdev::KeyCode;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{Error, Result};

/// Keys, idle times and touch. With none of them set, no input device is opened.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// What keys and buttons do, by the names or numbers that `evtest` prints:
    /// `{ KEY_F1 = "blank" }`.
    pub keys: BTreeMap<String, Action>,
    /// Seconds without input after which the backlight dims; 0 is never.
    #[schemars(range(min = 0.0, max = 604_800.0))]
    pub idle_dim_s: f64,
    /// Seconds without input after which the backlight goes dark; 0 is never.
    #[schemars(range(min = 0.0, max = 604_800.0))]
    pub idle_blank_s: f64,
    /// The share of its brightness that a dimmed backlight keeps.
    #[schemars(range(min = 0.0, max = 1.0))]
    pub dim_level: f64,
    /// The panel's touch screen, whose touches are moved to follow the picture: part of its name,
    /// or `"auto"` for the first one found.
    pub touch: Option<String>,
    /// Touch calibration `[a, b, c, d, e, f]`, as in libinput: with x and y from 0 to 1, the point
    /// on the glass is (ax + by + c, dx + ey + f).
    pub touch_matrix: [f64; 6],
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Action {
    /// One step brighter; repeats while held.
    BrightnessUp,
    /// One step dimmer; repeats while held.
    BrightnessDown,
    /// The next colour method.
    NextMethod,
    /// The next white rule.
    NextWhite,
    /// Backlight off, or on again.
    Blank,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            keys: BTreeMap::new(),
            idle_dim_s: 0.0,
            idle_blank_s: 0.0,
            dim_level: 0.25,
            touch: None,
            touch_matrix: [1.0, 0.0, 0.0, 0.0, 1.0, 0.0],
        }
    }
}

/// The kernel's KEY_MAX.
const LAST_KEY: u16 = 0x2ff;

impl Settings {
    /// Refuses what cannot work. Opens nothing.
    pub fn check(&self) -> Result<()> {
        let [a, b, _, d, e, _] = self.touch_matrix;
        if a * e == b * d {
            return Err(Error::key(
                "input.touch_matrix",
                "puts every touch on one line; [1, 0, 0, 0, 1, 0] changes nothing",
            ));
        }
        self.key_map().map(drop)
    }

    pub(super) fn watches_idle(&self) -> bool {
        self.idle_dim_s > 0.0 || self.idle_blank_s > 0.0
    }

    pub(super) fn key_map(&self) -> Result<Vec<(KeyCode, Action)>> {
        self.keys.iter().map(|(name, &action)| Ok((key_code(name)?, action))).collect()
    }
}

fn key_code(name: &str) -> Result<KeyCode> {
    let upper = name.trim().to_ascii_uppercase();
    let number = upper.parse().ok().filter(|&code| code <= LAST_KEY).map(KeyCode);
    number.or_else(|| upper.parse().or_else(|_| format!("KEY_{upper}").parse()).ok()).ok_or_else(
        || {
            let names = (0..=LAST_KEY).map(|code| format!("{:?}", KeyCode(code)));
            let nearest = names.min_by_key(|known| strsim::damerau_levenshtein(known, &upper));
            Error::key(
                format!("input.keys.{name}"),
                format!(
                    "no such key; did you mean {}? `evtest` prints each key's name",
                    nearest.unwrap_or_default()
                ),
            )
        },
    )
}
