//! `CLOCK_MONOTONIC`, absolute sleeps and wake-ups.

use std::os::fd::{AsFd, BorrowedFd};
use std::sync::{Arc, Once};
use std::thread::JoinHandle;
use std::time::Duration;

use nix::errno::Errno;
use nix::poll::{PollFd, PollFlags, ppoll};
use nix::sys::eventfd::{EfdFlags, EventFd};
use nix::time::{ClockId, ClockNanosleepFlags, clock_nanosleep};

use super::take_priority;
use crate::bus::{Clock, Notify, Priority, Time};
use crate::{Error, Result};

pub struct RealClock;

/// Waits until `fd` can be read, or has hung up; false if `timeout` passes first.
pub fn wait_readable(fd: impl AsFd, timeout: Duration) -> bool {
    let deadline = RealClock.now() + timeout;
    loop {
        let left = deadline.saturating_sub(RealClock.now());
        match ppoll(&mut [PollFd::new(fd.as_fd(), PollFlags::POLLIN)], Some(left.into()), None) {
            Err(Errno::EINTR) => {}
            ready => return ready.is_ok_and(|count| count > 0),
        }
    }
}

impl Clock for RealClock {
    fn now(&self) -> Time {
        // Linux has always had this clock.
        ClockId::CLOCK_MONOTONIC.now().map_or(Time::ZERO, Time::from)
    }

    fn sleep_until(&self, deadline: Time) {
        // A signal ends the sleep early.
        while self.now() < deadline {
            let _ = clock_nanosleep(
                ClockId::CLOCK_MONOTONIC,
                ClockNanosleepFlags::TIMER_ABSTIME,
                &deadline.into(),
            );
        }
    }

    fn notify(&self) -> Result<Arc<dyn Notify>> {
        Ok(Arc::new(EventNotify::new()?))
    }

    fn spawn(
        &self,
        name: &str,
        priority: Priority,
        work: Box<dyn FnOnce() + Send>,
    ) -> Result<JoinHandle<()>> {
        static HINT: Once = Once::new();
        let thread = move || {
            if let Err(hint) = take_priority(priority) {
                HINT.call_once(|| log::warn!("{hint}"));
            }
            work();
        };
        (std::thread::Builder::new().name(name.into()).spawn(thread)).map_err(|e| {
            Error::failure(format!("cannot start the {name} thread: {e}")).caused_by(e)
        })
    }
}

/// An eventfd takes no lock, so a real-time thread never waits for one that wakes it.
pub struct EventNotify(EventFd);

impl EventNotify {
    pub fn new() -> Result<Self> {
        let event = EventFd::from_flags(EfdFlags::EFD_CLOEXEC | EfdFlags::EFD_NONBLOCK);
        event
            .map(Self)
            .map_err(|e| Error::failure(format!("cannot create an eventfd: {e}")).caused_by(e))
    }

    /// Whether it has been woken since the last call.
    pub fn take(&self) -> bool {
        self.0.read().is_ok()
    }
}

impl AsFd for EventNotify {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}

impl Notify for EventNotify {
    fn wake(&self) {
        let _ = self.0.write(1);
    }

    fn wait_until(&self, deadline: Time) -> bool {
        wait_readable(&self.0, deadline.saturating_sub(RealClock.now())) && self.take()
    }
}
