//! Ends the client at a signal, whatever it is waiting for.
//!
//! wayland-client's round trips cannot be interrupted, so a thread takes the signal and hangs up on
//! the compositor.

use std::net::Shutdown;
use std::os::unix::net::UnixStream;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use nix::sys::signal::SigSet;
use nix::sys::signal::Signal::{SIGHUP, SIGINT, SIGTERM};

use crate::{Error, Result};

/// How long a compositor has to close its end.
const GRACE: Duration = Duration::from_millis(500);

#[derive(Default)]
pub struct Stop {
    state: Mutex<State>,
    asked: Condvar,
}

#[derive(Default)]
struct State {
    is_asked: bool,
    socket: Option<UnixStream>,
}

impl Stop {
    /// Threads inherit the mask, so call it before starting any.
    pub fn at_signal() -> Result<Arc<Self>> {
        let failed =
            |e: std::io::Error| Error::failure(format!("cannot catch signals: {e}")).caused_by(e);
        // A blocked signal is queued even if it is ignored, which would defeat nohup.
        let ignored = ignored_signals();
        let heeded = [SIGTERM, SIGINT, SIGHUP].into_iter();
        let signals = SigSet::from_iter(heeded.filter(|&s| ignored & (1 << (s as u32 - 1)) == 0));
        signals.thread_block().map_err(|e| failed(e.into()))?;
        let stop = Arc::new(Self::default());
        let shared = stop.clone();
        let wait = move || signals.wait().map(|_| shared.ask());
        std::thread::Builder::new().name("signals".into()).spawn(wait).map_err(failed)?;
        Ok(stop)
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn ask(&self) {
        self.state().is_asked = true;
        self.asked.notify_all();
        // Only once the compositor has closed its end will it draw no more into the ring.
        self.hang_up(Shutdown::Write);
        std::thread::sleep(GRACE);
        self.hang_up(Shutdown::Both);
    }

    fn hang_up(&self, how: Shutdown) {
        if let Some(socket) = &self.state().socket {
            let _ = socket.shutdown(how);
        }
    }

    pub fn is_asked(&self) -> bool {
        self.state().is_asked
    }

    /// Names the connection to hang up. It stays open until another, or none, is named.
    pub fn watch(&self, socket: Option<&UnixStream>) {
        self.state().socket = socket.and_then(|socket| socket.try_clone().ok());
        if self.is_asked() {
            self.hang_up(Shutdown::Both);
        }
    }

    pub fn sleep(&self, time: Duration) {
        drop(self.asked.wait_timeout_while(self.state(), time, |state| !state.is_asked));
    }
}

/// Signal 1 is bit 0.
fn ignored_signals() -> u64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"));
    mask.and_then(|mask| u64::from_str_radix(mask.trim(), 16).ok()).unwrap_or(0)
}
