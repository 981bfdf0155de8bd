//! What differs from one real rig to the next, and from one moment to the next.

use std::sync::{Arc, Mutex, PoisonError};
use std::thread::JoinHandle;
use std::time::Duration;

use super::CellModel;
use crate::Result;
use crate::bus::{Clock, Notify, Priority, Time};

/// Where an LED chip's oscillator lies within its datasheet's spread.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[cfg_attr(not(feature = "internals"), expect(dead_code, reason = "only tests vary it"))]
pub enum Oscillator {
    /// At `backlight.chip.oscillator_mhz`, or else at the datasheet's typical value.
    #[default]
    AsStated,
    Slowest,
    Fastest,
    /// The stated frequency times this.
    Drifted(f64),
}

impl Oscillator {
    /// `spread` is the datasheet's least, typical and greatest value.
    pub(super) fn hz(self, spread_mhz: [f64; 3], stated_mhz: Option<f64>) -> f64 {
        let stated = stated_mhz.unwrap_or(spread_mhz[1]);
        1e6 * match self {
            Self::AsStated => stated,
            Self::Slowest => spread_mhz[0],
            Self::Fastest => spread_mhz[2],
            Self::Drifted(factor) => stated * factor,
        }
    }
}

/// The default is a rig at its best.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct Conditions {
    pub oscillator: Oscillator,
    pub cell: CellModel,
    /// A sleeping thread wakes up to this much late, at random.
    pub wake_jitter: Duration,
    /// The kernel's worker takes up to this long to commit a flip, at random.
    pub commit_delay: Duration,
    pub seed: u64,
}

/// Seeded delays. Only one thread runs at once, so they come in the same order in every run.
#[derive(Clone)]
pub(super) struct Delays(Arc<Mutex<fastrand::Rng>>);

impl Delays {
    pub fn new(seed: u64) -> Self {
        Self(Arc::new(Mutex::new(fastrand::Rng::with_seed(seed))))
    }

    pub fn up_to(&self, most: Duration) -> Duration {
        most.mul_f64(self.0.lock().unwrap_or_else(PoisonError::into_inner).f64())
    }
}

/// A clock whose sleepers wake late.
pub(super) struct JitteryClock {
    pub clock: Arc<dyn Clock>,
    pub delays: Delays,
    pub jitter: Duration,
}

impl Clock for JitteryClock {
    fn now(&self) -> Time {
        self.clock.now()
    }

    fn sleep_until(&self, deadline: Time) {
        let sleeps = deadline > self.now();
        let late = if sleeps { self.delays.up_to(self.jitter) } else { Duration::ZERO };
        self.clock.sleep_until(deadline + late);
    }

    fn notify(&self) -> Result<Arc<dyn Notify>> {
        self.clock.notify()
    }

    fn spawn(
        &self,
        name: &str,
        priority: Priority,
        work: Box<dyn FnOnce() + Send>,
    ) -> Result<JoinHandle<()>> {
        self.clock.spawn(name, priority, work)
    }
}
