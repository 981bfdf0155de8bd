//! The LED chips, as data. A new one is a line here, and one in `sim/leds/decode.rs`.

use std::ops::RangeInclusive;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum LedModel {
    Sk6812,
    Ws2812b,
    Ws2814,
    Ws2805,
    Fw1906,
    Ucs8904,
    Apa102,
}

pub struct Spec {
    /// The usual order of its channels. `x` is one that lights nothing.
    pub order: &'static str,
    pub bits: u32,
    pub speed_mhz: f64,
    /// `None` for a chip with a clock wire.
    pub pulses: Option<Pulses>,
}

/// The one-wire code, in ns.
pub struct Pulses {
    pub zero_high: RangeInclusive<f64>,
    pub one_high: RangeInclusive<f64>,
    pub bit: RangeInclusive<f64>,
    /// The pause that latches, in µs.
    pub reset_us: f64,
}

/// 1250 ± 600 ns.
const BIT: RangeInclusive<f64> = 650.0..=1850.0;
/// The SK6812RGBW's datasheet: T0H 300 ± 150, T1H 600 ± 150.
const SK6812: Pulses =
    Pulses { zero_high: 150.0..=450.0, one_high: 450.0..=750.0, bit: BIT, reset_us: 80.0 };
/// Worldsemi's datasheets of the WS2814, the WS2805 and the WS2812B-V5.
const WORLDSEMI: Pulses =
    Pulses { zero_high: 220.0..=380.0, one_high: 580.0..=1000.0, bit: BIT, reset_us: 280.0 };
/// The 400 and 800 that LED libraries send, with the usual ± 150. No datasheet was read.
const BY_LIBRARIES: Pulses =
    Pulses { zero_high: 250.0..=550.0, one_high: 650.0..=950.0, bit: BIT, reset_us: 300.0 };

impl LedModel {
    /// Both clocks divide every Pi's 200, 250, 400 or 500 MHz by an even number.
    pub fn spec(self) -> Spec {
        let (order, bits, speed_mhz, pulses) = match self {
            Self::Sk6812 => ("grbw", 8, 3.125, Some(SK6812)),
            Self::Ws2812b => ("grb", 8, 3.125, Some(WORLDSEMI)),
            Self::Ws2814 => ("wrgb", 8, 3.125, Some(WORLDSEMI)),
            Self::Ws2805 => ("grbwc", 8, 3.125, Some(WORLDSEMI)),
            Self::Fw1906 => ("grbcwx", 8, 2.5, Some(BY_LIBRARIES)),
            Self::Ucs8904 => ("rgbw", 16, 2.5, Some(BY_LIBRARIES)),
            Self::Apa102 => ("bgr", 8, 4.0, None),
        };
        Spec { order, bits, speed_mhz, pulses }
    }
}
