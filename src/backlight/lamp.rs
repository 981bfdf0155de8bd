//! A lamp's slow edges: it gives less light than its on-time while rising, and more while decaying.

use std::time::Duration;

use super::LedString;

/// Time constants in a rise to 99% or a fall to 1%: ln 100.
const TO_ONE_PERCENT: f64 = 4.605;

/// Time constants in seconds; zero for an LED.
#[derive(Debug, Clone, Copy)]
pub struct Lamp {
    rise: f64,
    decay: f64,
}

impl Lamp {
    pub const LED: Self = Self { rise: 0.0, decay: 0.0 };

    pub fn of(string: &LedString) -> Self {
        let constant = |us: f64| us * 1e-6 / TO_ONE_PERCENT;
        Self { rise: constant(string.rise_us), decay: constant(string.decay_us) }
    }

    /// The seconds of full light that `on` seconds of drive give in all.
    pub fn light_from(&self, on: f64) -> f64 {
        if on <= 0.0 {
            return 0.0;
        }
        let peak = 1.0 - (-on / self.rise).exp();
        on + (self.decay - self.rise) * peak
    }

    /// The inverse of [`Self::light_from`].
    pub fn drive_for(&self, light: f64) -> f64 {
        if self.rise == self.decay || light <= 0.0 {
            return light;
        }
        let (mut low, mut high) = (0.0, light + self.rise);
        for _ in 0..20 {
            let middle = (low + high) / 2.0;
            *(if self.light_from(middle) < light { &mut low } else { &mut high }) = middle;
        }
        high
    }

    /// The most by which a flash's drive is longer than its light, in seconds.
    pub fn extra_drive(&self) -> f64 {
        (self.rise - self.decay).max(0.0)
    }

    /// How much longer than an LED's flash of the same light its own lasts, at most.
    pub fn overhang(&self) -> Duration {
        Duration::from_secs_f64(self.rise + self.decay * TO_ONE_PERCENT)
    }
}
