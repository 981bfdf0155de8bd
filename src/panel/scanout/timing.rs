//! What a flip event's timestamp means, and how long a refresh really is. Both are measured.
//!
//! The event comes in the vertical blanking. A driver that knows its scan position, as vc4 does,
//! stamps it with the start of the *next scan*, so the stamp lies ahead of the moment at which we
//! read it. Any other driver stamps it with its interrupt, which lies behind.

use std::time::Duration;

use crate::Result;
use crate::bus::{Clock, ScanOut, Time, VideoMode};

/// Clock dividers are closer than this, and a truncated porch is much further off.
const PERIOD_TOLERANCE: f64 = 0.01;

#[derive(Debug, Clone, Copy, Default)]
pub struct Flip {
    /// The kernel's timestamp.
    pub stamp: Time,
    /// When we read the event.
    pub received: Time,
}

impl Flip {
    /// Flips to `buffer`, and waits for the event.
    pub fn make(output: &mut dyn ScanOut, clock: &dyn Clock, buffer: u32) -> Result<Self> {
        output.request_flip(buffer)?;
        let stamp = output.await_flip()?;
        Ok(Self { stamp, received: clock.now() })
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct FlipTiming {
    pub mode: VideoMode,
    /// From one refresh to the next.
    pub period: Duration,
    /// The most by which an event came before its stamp, if any did.
    pub lead: Option<Duration>,
}

impl FlipTiming {
    /// From flips that were made one after another. Some may have missed a refresh.
    pub fn measure(mode: VideoMode, flips: &[Flip]) -> Self {
        let gaps = || flips.windows(2).map(|pair| pair[1].stamp.saturating_sub(pair[0].stamp));
        let period = gaps().filter(|gap| !gap.is_zero()).min().map_or(mode.period(), |shortest| {
            let refreshes: f64 = gaps().map(|gap| gap.div_duration_f64(shortest).round()).sum();
            gaps().sum::<Duration>().div_f64(refreshes)
        });
        let leads = flips.iter().filter_map(|flip| flip.stamp.checked_sub(flip.received));
        Self { mode, period, lead: leads.filter(|lead| !lead.is_zero()).max() }
    }

    fn period_is_off(&self) -> bool {
        (self.period.div_duration_f64(self.mode.period()) - 1.0).abs() > PERIOD_TOLERANCE
    }

    /// What to tell the user if the output does not keep the mode's period.
    pub fn complaint(&self) -> Option<String> {
        self.period_is_off().then(|| {
            format!(
                "flips come every {:.3} ms, but the mode's period is {:.3} ms, so the output is \
                 not running the mode that was asked for; check board.model and the lines that \
                 `primux check` prints, and attach `primux doctor --measure` to a bug report",
                self.period.as_secs_f64() * 1e3,
                self.mode.period().as_secs_f64() * 1e3
            )
        })
    }

    /// The part of a flip's blanking that is certain: from the last row to the next scan.
    pub fn blanking(&self, stamp: Time) -> (Time, Time) {
        // Whatever a refresh lacks may be missing from its blanking.
        let lacking = match self.period_is_off() {
            true => self.mode.period().saturating_sub(self.period),
            false => Duration::ZERO,
        };
        match self.lead {
            Some(_) => (stamp.saturating_sub(self.mode.blanking().saturating_sub(lacking)), stamp),
            // The interrupt may have waited for the sync.
            None => (stamp, stamp + self.mode.after_front_porch().saturating_sub(lacking)),
        }
    }
}
