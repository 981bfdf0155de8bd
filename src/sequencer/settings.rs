//! The profile's `[timing]` section.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// Frames, sub-frames and the thread that plays them.
#[derive(Debug, Clone, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// Frames a second.
    #[schemars(range(min = 1, max = 1000))]
    pub frame_rate: f64,
    /// The emitters that each sub-frame lights, in order: 1 to 6 lists of names.
    pub subframes: Vec<Vec<String>>,
    /// Play the sub-frames in a new order each frame, which scatters colour break-up.
    pub shuffle: bool,
    /// Allow several sub-frames at under 45 frames a second.
    pub allow_flicker: bool,
    /// The longest flash, in µs. Unset: all the time that is left.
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
            shuffle: false,
            allow_flicker: false,
            flash_us: None,
            priority: 50,
            cpu: None,
            threads: 1,
        }
    }
}
