//! Time and threads. They come as one because the virtual clock decides which thread runs.

use std::sync::{Arc, mpsc};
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
    fn bell(&self) -> Result<Arc<dyn Bell>>;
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

/// Wakes one thread. A ring that comes before the wait is kept.
pub trait Bell: Send + Sync {
    fn ring(&self);
    /// True if the bell rang, false at the deadline.
    fn wait_until(&self, deadline: Time) -> bool;
}

/// A thread on a [`Clock`], with a result.
pub struct Worker<T> {
    clock: Arc<dyn Clock>,
    handle: JoinHandle<()>,
    ended: Arc<dyn Bell>,
    result: mpsc::Receiver<T>,
}

struct RingOnDrop(Arc<dyn Bell>);

impl Drop for RingOnDrop {
    fn drop(&mut self) {
        self.0.ring();
    }
}

impl<T: Send + 'static> Worker<T> {
    pub fn spawn(
        clock: &Arc<dyn Clock>,
        name: &str,
        priority: Priority,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Result<Self> {
        let ended = clock.bell()?;
        let ring = RingOnDrop(ended.clone());
        let (sender, result) = mpsc::sync_channel(1);
        let thread = move || {
            let _ring = ring;
            let _ = sender.send(work());
        };
        let handle = clock.spawn(name, priority, Box::new(thread))?;
        Ok(Self { clock: clock.clone(), handle, ended, result })
    }

    /// Waits for the thread to end; `None` if it panicked.
    pub fn join(self) -> Option<T> {
        while !self.ended.wait_until(self.clock.now() + Duration::from_secs(1)) {}
        self.handle.join().ok().and_then(|()| self.result.try_recv().ok())
    }
}
