//! Whether brightness is the light's business or the pixels'.

use super::Settings;

impl Settings {
    /// No string can be dimmed or switched, as on a screen with no backlight pin.
    pub fn is_always_lit(&self) -> bool {
        !self.strings.is_empty()
            && self.strings.values().all(|string| !string.has_dimmer() && !string.has_switch())
    }

    pub fn dims_pixels(&self) -> bool {
        self.dim_pixels || self.is_always_lit()
    }

    /// The share of its full output that the light gives at `brightness`.
    pub fn drive_at(&self, brightness: f32) -> f32 {
        match self.dims_pixels() {
            true => f32::from(brightness > 0.0 || self.is_always_lit()),
            false => brightness,
        }
    }
}
