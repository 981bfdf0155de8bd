//! Which video output to drive, and with what timing.

use std::time::Duration;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Board;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Interface {
    Hdmi,
    Dsi,
    DpiRgb565,
    DpiRgb666,
    DpiRgb666Padhi,
    DpiRgb888,
}

impl Interface {
    /// The kind of connector.
    pub fn name(self) -> &'static str {
        match self {
            Self::Hdmi => "HDMI",
            Self::Dsi => "DSI",
            Self::DpiRgb565 | Self::DpiRgb666 | Self::DpiRgb666Padhi | Self::DpiRgb888 => "DPI",
        }
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct Port {
    pub board: Board,
    pub interface: Interface,
    /// A DRM driver's name or a device path; `None` probes every card.
    pub card: Option<String>,
    /// A connector's name, such as `DPI-1`.
    pub connector: Option<String>,
    /// Allocate through libgbm where the build and the device have it.
    pub gbm: bool,
    /// The light does not depend on the timing, so a mode of the panel's own is better than ours.
    pub native_mode: bool,
}

/// Along each axis: active, front porch, sync and back porch.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct VideoMode {
    pub clock_khz: u32,
    pub horizontal: [usize; 4],
    pub vertical: [usize; 4],
}

impl VideoMode {
    pub fn width(&self) -> usize {
        self.horizontal[0]
    }

    pub fn height(&self) -> usize {
        self.vertical[0]
    }

    fn time_of(&self, lines: usize) -> Duration {
        let pixels = (lines * self.horizontal.iter().sum::<usize>()) as u64;
        Duration::from_nanos(pixels * 1_000_000 / u64::from(self.clock_khz))
    }

    /// From one refresh to the next.
    pub fn period(&self) -> Duration {
        self.time_of(self.vertical.iter().sum())
    }

    /// From the first row to the end of the last.
    pub fn scan(&self) -> Duration {
        self.time_of(self.height())
    }

    pub fn blanking(&self) -> Duration {
        self.period() - self.scan()
    }

    /// From the end of the last row to the vertical sync.
    pub fn front_porch(&self) -> Duration {
        self.time_of(self.vertical[1])
    }

    /// From the vertical sync to the first row.
    pub fn after_front_porch(&self) -> Duration {
        self.blanking() - self.front_porch()
    }
}
