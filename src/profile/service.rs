//! The sections that only the running service reads.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// Dimming when the rig is hot.
#[derive(Debug, Clone, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Thermal {
    /// A file under /sys/class that holds thousandths of a °C. The default is the Pi's own chip.
    pub sensor: String,
    /// Over this, in °C, the backlight dims: to a tenth at 10 °C more.
    #[schemars(range(min = 0, max = 200))]
    pub dim_above_c: f64,
}

impl Default for Thermal {
    fn default() -> Self {
        Self { sensor: "thermal/thermal_zone0/temp".into(), dim_above_c: 80.0 }
    }
}

/// The running service.
#[derive(Debug, Clone, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct ServiceSettings {
    /// The share of full light, from 0 to 1, until a key or `primux ctl brightness` sets another.
    #[schemars(range(min = 0, max = 1))]
    pub brightness: f32,
    /// Offer each frame's cells and light to other programs, in the sub-frame ring.
    pub export: bool,
}

impl Default for ServiceSettings {
    fn default() -> Self {
        Self { brightness: 1.0, export: false }
    }
}
