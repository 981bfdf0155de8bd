//! Threads that run on a [`Clock`] and give a result.

use std::sync::{Arc, mpsc};
use std::thread::JoinHandle;
use std::time::Duration;

use super::{Clock, Notify, Priority};
use crate::Result;

/// A thread on a [`Clock`], with a result.
pub struct Worker<T> {
    clock: Arc<dyn Clock>,
    handle: JoinHandle<()>,
    ended: Arc<dyn Notify>,
    result: mpsc::Receiver<T>,
}

struct WakeOnDrop(Arc<dyn Notify>);

impl Drop for WakeOnDrop {
    fn drop(&mut self) {
        self.0.wake();
    }
}

impl<T: Send + 'static> Worker<T> {
    pub fn spawn(
        clock: &Arc<dyn Clock>,
        name: &str,
        priority: Priority,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Result<Self> {
        let ended = clock.notify()?;
        let wake = WakeOnDrop(ended.clone());
        let (sender, result) = mpsc::sync_channel(1);
        let thread = move || {
            let _wake = wake;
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
