//! `CLOCK_MONOTONIC`, absolute sleeps and real-time threads.

use std::io;
use std::num::NonZero;
use std::os::fd::OwnedFd;
use std::sync::{Arc, Once};
use std::thread::JoinHandle;
use std::time::Duration;

use rustix::event::{EventfdFlags, PollFd, PollFlags, eventfd, poll};
use rustix::mm::{MlockAllFlags, mlockall};
use rustix::process::{Resource, geteuid, getrlimit};
use rustix::thread::{CpuSet, clock_nanosleep_absolute, sched_setaffinity};
use rustix::time::{ClockId, Timespec, clock_gettime};

use crate::bus::{Bell, Clock, Priority, Time};
use crate::{Error, Result};

pub struct RealClock;

fn timespec(time: Duration) -> Timespec {
    Timespec { tv_sec: time.as_secs() as _, tv_nsec: time.subsec_nanos() as _ }
}

impl Clock for RealClock {
    fn now(&self) -> Time {
        let now = clock_gettime(ClockId::Monotonic);
        Duration::new(now.tv_sec as u64, now.tv_nsec as u32)
    }

    fn sleep_until(&self, deadline: Time) {
        // A signal ends the sleep early.
        while self.now() < deadline {
            let _ = clock_nanosleep_absolute(ClockId::Monotonic, &timespec(deadline));
        }
    }

    fn bell(&self) -> Result<Arc<dyn Bell>> {
        let event = eventfd(0, EventfdFlags::CLOEXEC | EventfdFlags::NONBLOCK)
            .map_err(|e| Error::failure(format!("cannot create an eventfd: {e}")))?;
        Ok(Arc::new(EventBell(event)))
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
        (std::thread::Builder::new().name(name.into()).spawn(thread))
            .map_err(|e| Error::failure(format!("cannot start the {name} thread: {e}")))
    }
}

/// An eventfd takes no lock, so a real-time thread never waits for one that rings it.
struct EventBell(OwnedFd);

impl Bell for EventBell {
    fn ring(&self) {
        let _ = rustix::io::write(&self.0, &1u64.to_ne_bytes());
    }

    fn wait_until(&self, deadline: Time) -> bool {
        let timeout = timespec(deadline.saturating_sub(RealClock.now()));
        let _ = poll(&mut [PollFd::new(&self.0, PollFlags::IN)], Some(&timeout));
        rustix::io::read(&self.0, &mut [0; 8]).is_ok()
    }
}

/// Gives the calling thread as much of `priority` as is allowed; the error says what was not.
pub fn take_priority(priority: Priority) -> Result<()> {
    // Ordinary threads are otherwise woken up to 50 µs late on purpose.
    let _ = rustix::thread::set_current_timer_slack(NonZero::new(1));
    let pinned = priority.cpu.map_or(Ok(()), |cpu| {
        let mut set = CpuSet::new();
        set.set(cpu);
        sched_setaffinity(None, &set).map_err(|e| {
            Error::failure(format!("timing.cpu: cannot run on core {cpu} ({e}); choose another"))
        })
    });
    if priority.level > 0 {
        let level = libc::sched_param { sched_priority: priority.level.into() };
        // SAFETY: a system call that only reads `level`, which outlives it.
        if unsafe { libc::sched_setscheduler(0, libc::SCHED_FIFO, &level) } != 0 {
            return Err(Error::failure(format!(
                "no real-time priority ({}), so flashes may jitter; run primux as its service, \
                 or raise the limit with `ulimit -r {}`",
                io::Error::last_os_error(),
                priority.level
            )));
        }
    }
    pinned
}

/// Keeps every page that the process touches in memory, so that no flash waits for a page fault.
pub fn lock_memory() -> Result<()> {
    let hint = "memory is not locked, so flashes may jitter when it runs short; run primux as \
                its service, or use `ulimit -l unlimited`";
    // Under a finite limit the lock would succeed and a later allocation fail.
    if getrlimit(Resource::Memlock).current.is_some() && !geteuid().is_root() {
        return Err(Error::failure(hint));
    }
    mlockall(MlockAllFlags::CURRENT | MlockAllFlags::FUTURE | MlockAllFlags::ONFAULT)
        .map_err(|_| Error::failure(hint))
}
