//! Time and threads. They come as one because the virtual clock decides which thread runs.

use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::Duration;

use crate::Result;

/// A moment on the monotonic clock.
pub type Time = Duration;

/// A profile's microseconds, to the nearest nanosecond.
pub fn micros(us: f64) -> Duration {
    Duration::from_nanos((us * 1e3).round() as u64)
}

/// How a thread that keeps deadlines asks to be scheduled.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub struct Priority {
    /// A `SCHED_FIFO` level; 0 for ordinary scheduling.
    pub level: u8,
    pub cpu: Option<usize>,
}

pub trait Clock: Send + Sync {
    fn now(&self) -> Time;
    fn sleep_until(&self, deadline: Time);
    fn notify(&self) -> Result<Arc<dyn Notify>>;
    fn spawn(
        &self,
        name: &str,
        priority: Priority,
        work: Box<dyn FnOnce() + Send>,
    ) -> Result<JoinHandle<()>>;

    fn sleep(&self, time: Duration) {
        self.sleep_until(self.now() + time);
    }
}

/// Wakes one thread. A wake-up that comes before the wait is kept.
pub trait Notify: Send + Sync {
    fn wake(&self);
    /// True if woken, false at the deadline.
    fn wait_until(&self, deadline: Time) -> bool;
}
