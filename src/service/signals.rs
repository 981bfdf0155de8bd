//! Signals as events, so that the light can be put out in good order.

use std::os::fd::{AsFd, BorrowedFd};

use nix::sys::signal::Signal::{
    SIGHUP, SIGINT, SIGQUIT, SIGSTOP, SIGTERM, SIGTSTP, SIGTTIN, SIGTTOU,
};
use nix::sys::signal::{SigSet, raise};
use nix::sys::signalfd::{SfdFlags, SignalFd};

use crate::{Error, Result};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Signal {
    Stop,
    Hangup,
    /// Ctrl-Z, or a background job's use of its terminal.
    Suspend,
}

pub struct Signals(SignalFd);

fn caught() -> SigSet {
    SigSet::from_iter([SIGTERM, SIGINT, SIGQUIT, SIGHUP, SIGTSTP, SIGTTIN, SIGTTOU])
}

impl Signals {
    /// Threads inherit the mask, so call it before starting any.
    pub fn catch() -> Result<Self> {
        let set = caught();
        let flags = SfdFlags::SFD_CLOEXEC | SfdFlags::SFD_NONBLOCK;
        let fd = set.thread_block().and_then(|()| SignalFd::with_flags(&set, flags));
        fd.map(Self).map_err(|e| Error::failure(format!("cannot catch signals: {e}")).caused_by(e))
    }

    /// Gives them their usual effect again.
    pub fn release(self) {
        let _ = caught().thread_unblock();
    }

    /// The next one that has come, without waiting.
    pub fn take(&self) -> Option<Signal> {
        Some(match (self.0.read_signal().ok()??.ssi_signo as i32).try_into().ok()? {
            SIGHUP => Signal::Hangup,
            SIGTSTP | SIGTTIN | SIGTTOU => Signal::Suspend,
            _ => Signal::Stop,
        })
    }

    /// Stops the process, and returns when it is continued.
    pub fn suspend() {
        let _ = raise(SIGSTOP);
    }
}

impl AsFd for Signals {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}
