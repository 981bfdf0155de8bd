//! Real-time scheduling and locked memory.

use nix::sched::{CpuSet, sched_setaffinity};
use nix::sys::mman::{MlockAllFlags, mlockall};
use nix::sys::resource::{RLIM_INFINITY, Resource, getrlimit};
use nix::unistd::{Pid, geteuid};

use crate::bus::Priority;
use crate::{Error, Result};

/// Gives the calling thread as much of `priority` as is allowed; the error says what was not.
pub fn take_priority(priority: Priority) -> Result<()> {
    // Ordinary threads are otherwise woken up to 50 µs late on purpose.
    let _ = nix::sys::prctl::set_timerslack(1);
    let pinned = priority.cpu.map_or(Ok(()), |cpu| {
        let mut set = CpuSet::new();
        set.set(cpu).and_then(|()| sched_setaffinity(Pid::from_raw(0), &set)).map_err(|e| {
            Error::failure(format!("cannot run on core {cpu} ({e}); choose another"))
                .caused_by(e)
                .at_key("timing.cpu")
        })
    });
    if priority.level > 0 {
        // SAFETY: zeros are a valid `sched_param`, which has more fields in some C libraries.
        let mut level: libc::sched_param = unsafe { std::mem::zeroed() };
        level.sched_priority = priority.level.into();
        // SAFETY: it only reads `level`, which outlives it. musl has no `sched_setscheduler`.
        let refusal =
            unsafe { libc::pthread_setschedparam(libc::pthread_self(), libc::SCHED_FIFO, &level) };
        if refusal != 0 {
            return Err(Error::failure(format!(
                "no real-time priority ({}), so flashes may jitter; run primux as its service, \
                 or raise the limit with `ulimit -r {}`",
                std::io::Error::from_raw_os_error(refusal),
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
    if getrlimit(Resource::RLIMIT_MEMLOCK).is_ok_and(|(soft, _)| soft != RLIM_INFINITY)
        && !geteuid().is_root()
    {
        return Err(Error::failure(hint));
    }
    let on_fault = MlockAllFlags::from_bits_retain(libc::MCL_ONFAULT);
    mlockall(MlockAllFlags::MCL_CURRENT | MlockAllFlags::MCL_FUTURE | on_fault)
        .map_err(|e| Error::failure(hint).caused_by(e))
}
