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
    /// on the glass is (ax + by + c, dx + ey + f). X's nine numbers, which end in 0 0 1, will do
    /// too; so will either as text.
    #[serde(deserialize_with = "read_matrix")]
    #[schemars(with = "Matrix")]
    pub touch_matrix: [f64; 6],
    pub touch_chip: Option<TouchChip>,
    /// Buttons that pull a GPIO line low, each under the key that it presses: `{ KEY_UP = 6 }`. The
    /// boot lines make them a keyboard.
    pub buttons: BTreeMap<String, u32>,
}

/// The screen's touch controller. The boot lines give it to the kernel.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct TouchChip {
    /// `ads7846`, which is also the XPT2046, and `stmpe610` are on SPI0's CE1; the others on I²C 1.
    pub model: TouchModel,
    /// The GPIO line on its interrupt.
    pub irq: u32,
}

impl Default for TouchChip {
    fn default() -> Self {
        Self { model: TouchModel::Ads7846, irq: 17 }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum TouchModel {
    Ads7846,
    Stmpe610,
    Ft6236,
    Tsc2007,
    Cst816s,
}

impl TouchModel {
    pub fn overlay(self) -> String {
        format!("primux-{self:?}").to_lowercase()
    }

    pub fn is_on_spi(self) -> bool {
        matches!(self, Self::Ads7846 | Self::Stmpe610)
    }

    /// The GPIO line that its overlay takes for a reset.
    pub fn reset_line(self) -> Option<u32> {
        (self == Self::Cst816s).then_some(17)
    }
}

#[derive(Deserialize, JsonSchema)]
#[serde(untagged)]
enum Matrix {
    Numbers(Vec<f64>),
    Text(String),
}

fn read_matrix<'de, D: serde::Deserializer<'de>>(from: D) -> Result<[f64; 6], D::Error> {
    let numbers = match Matrix::deserialize(from)? {
        Matrix::Numbers(numbers) => numbers,
        Matrix::Text(text) => (text.split([' ', ',', '\t']).filter(|word| !word.is_empty()))
            .map(|word| word.parse().unwrap_or(f64::NAN))
            .collect(),
    };
    match numbers[..] {
        [a, b, c, d, e, f] | [a, b, c, d, e, f, 0.0, 0.0, 1.0]
            if numbers.iter().all(|n| n.is_finite()) =>
        {
            Ok([a, b, c, d, e, f])
        }
        _ => Err(serde::de::Error::custom(
            "give 6 numbers, or 9 that end in 0 0 1; `primux calibrate --touch` finds them",
        )),
    }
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
            touch_chip: None,
            buttons: BTreeMap::new(),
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
        self.button_keys()?;
        self.key_map().map(drop)
    }

    /// Each button's key and GPIO line.
    pub fn button_keys(&self) -> Result<Vec<(KeyCode, u32)>> {
        self.buttons
            .iter()
            .map(|(name, &line)| Ok((key_code("input.buttons", name)?, line)))
            .collect()
    }

    pub(super) fn watches_idle(&self) -> bool {
        self.idle_dim_s > 0.0 || self.idle_blank_s > 0.0
    }

    pub(super) fn key_map(&self) -> Result<Vec<(KeyCode, Action)>> {
        self.keys
            .iter()
            .map(|(name, &action)| Ok((key_code("input.keys", name)?, action)))
            .collect()
    }
}

fn key_code(table: &str, name: &str) -> Result<KeyCode> {
    let upper = name.trim().to_ascii_uppercase();
    let number = upper.parse().ok().filter(|&code| code <= LAST_KEY).map(KeyCode);
    number.or_else(|| upper.parse().or_else(|_| format!("KEY_{upper}").parse()).ok()).ok_or_else(
        || {
            let names = (0..=LAST_KEY).map(|code| format!("{:?}", KeyCode(code)));
            let nearest = names.min_by_key(|known| strsim::damerau_levenshtein(known, &upper));
            Error::key(
                format!("{table}.{name}"),
                format!(
                    "no such key; did you mean {}? `evtest` prints each key's name",
                    nearest.unwrap_or_default()
                ),
            )
        },
    )
}
