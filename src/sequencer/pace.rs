//! Absolute deadlines, and the order of a frame's sub-frames.

use std::time::Duration;

use super::shared::{Shared, add};
use super::{Counters, Schedule};
use crate::bus::Time;
use crate::frame::MAX_SUBFRAMES;

/// A flash that starts or ends later than this after its deadline is counted.
pub const LATE: Duration = Duration::from_micros(250);

/// Deadlines one period apart. One that is missed does not move those after it.
pub struct Metronome {
    next: Time,
    period: Duration,
}

impl Metronome {
    pub fn new(start: Time, period: Duration) -> Self {
        Self { next: start, period }
    }

    /// Sleeps until the next beat and gives its time. Beats that have wholly passed are dropped,
    /// since catching up would be seen as a burst of light.
    pub fn beat(&mut self, shared: &Shared) -> Time {
        let behind = shared.clock.now().saturating_sub(self.next);
        let missed = (behind.as_nanos() / self.period.as_nanos()) as u32;
        add(&shared.counters.dropped, missed.into());
        let beat = self.next + self.period * missed;
        self.next = beat + self.period;
        shared.clock.sleep_until(beat);
        beat
    }
}

/// Counts a sub-frame whose flash was due at `due` and can start at `start`.
pub fn count_flash(counters: &Counters, due: Time, start: Time) {
    add(&counters.subframes, 1);
    add(&counters.late, u64::from(start > due + LATE));
}

pub struct Order {
    order: [usize; MAX_SUBFRAMES],
    count: usize,
    random: Option<fastrand::Rng>,
}

impl Order {
    pub fn new(schedule: &Schedule) -> Self {
        let random = schedule.shuffle.then(|| fastrand::Rng::with_seed(1));
        Self { order: std::array::from_fn(|i| i), count: schedule.subframes, random }
    }

    /// What [`Self::next_frame`] gave last.
    pub fn this_frame(&self) -> &[usize] {
        &self.order[..self.count]
    }

    /// The sub-frames of the next frame.
    pub fn next_frame(&mut self) -> &[usize] {
        let order = &mut self.order[..self.count];
        if let Some(random) = &mut self.random {
            let last = order[order.len() - 1];
            random.shuffle(order);
            // The same colour twice running would be one long flash.
            if order[0] == last {
                order.rotate_left(1);
            }
        }
        order
    }
}
