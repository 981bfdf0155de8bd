//! Back-off, and a log that a lasting fault cannot flood.

use std::time::Duration;

use crate::Error;
use crate::bus::Time;

const FIRST_WAIT: Duration = Duration::from_millis(50);
const LONGEST_WAIT: Duration = Duration::from_secs(2);
/// A fault after this long without one is a new fault.
const FORGET_AFTER: Duration = Duration::from_secs(10);
/// The first few faults of a run are all logged; then one in each of these.
const LOG_EVERY: Duration = Duration::from_secs(60);
const LOGGED_AT_ONCE: u32 = 3;

/// The faults of one thing: the source, or the output.
#[derive(Debug, Default)]
pub struct Retry {
    pub total: u64,
    pub last: Option<(Time, Error)>,
    /// When to try again.
    pub due: Time,
    in_a_row: u32,
    logged_at: Time,
    unlogged: u64,
}

impl Retry {
    pub fn failed(&mut self, what: &str, error: Error, now: Time) {
        if now > self.due + FORGET_AFTER {
            self.in_a_row = 0;
        }
        let is_repeat =
            self.in_a_row > 0 && self.last.as_ref().is_some_and(|(_, last)| *last == error);
        if (self.in_a_row < LOGGED_AT_ONCE && !is_repeat) || now >= self.logged_at + LOG_EVERY {
            match std::mem::take(&mut self.unlogged) {
                0 => log::error!("{what}: {error}"),
                more => log::error!("{what}: {error} (and {more} more faults since the last line)"),
            }
            self.logged_at = now;
        } else {
            self.unlogged += 1;
        }
        self.due = now + (FIRST_WAIT * (1 << self.in_a_row.min(8))).min(LONGEST_WAIT);
        self.in_a_row = self.in_a_row.saturating_add(1);
        self.total += 1;
        self.last = Some((now, error));
    }
}
