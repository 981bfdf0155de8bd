//! Dimming when the rig is hot.

use crate::bus::Bus;
use crate::profile::Profile;

/// The most that the light falls in one sample. It comes back a fifth as fast, so that a sensor's
/// jitter is not seen in the picture.
const STEP: f32 = 0.05;

pub struct Heat {
    pub celsius: Option<f64>,
    /// The share of the light that the temperature allows.
    pub allowed: f32,
}

impl Heat {
    pub const UNKNOWN: Self = Self { celsius: None, allowed: 1.0 };

    pub fn sample(&mut self, profile: &Profile, bus: &dyn Bus) {
        let thermal = &profile.thermal;
        let step = if self.celsius.is_none() { 1.0 } else { STEP };
        self.celsius = bus.read_attribute(&thermal.sensor).ok().map(|milli| milli as f64 / 1e3);
        // A darker picture would be no cooler.
        if profile.backlight.dims_pixels() {
            self.allowed = 1.0;
            return;
        }
        // A sensor that stops answering says nothing about cooling.
        let Some(celsius) = self.celsius else { return };
        let target = (1.0 - 0.09 * (celsius - thermal.dim_above_c)).clamp(0.1, 1.0) as f32;
        let allowed = target.clamp(self.allowed - step, self.allowed + step / 5.0);
        if allowed < 0.95 && self.allowed >= 0.95 {
            log::warn!("{celsius:.1} °C is over thermal.dim_above_c, so the backlight dims");
        }
        self.allowed = allowed;
    }
}
