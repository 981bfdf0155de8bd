//! The one loop. It sleeps in epoll until a signal, a request, a key, a fault, the source or a
//! deadline needs it.

use std::os::fd::{AsFd, BorrowedFd};
use std::sync::Arc;
use std::time::Duration;

use nix::sys::epoll::{Epoll, EpollCreateFlags, EpollEvent, EpollFlags, EpollTimeout};
use nix::sys::timerfd::{ClockId, Expiration, TimerFd, TimerFlags, TimerSetTimeFlags};
use sd_notify::NotifyState;

use super::systemd::Systemd;
use super::{Request, Server, Service, Signal, Signals};
use crate::bus::linux::{EventNotify, RealClock};
use crate::bus::{Clock, Notify};
use crate::source::Due;
use crate::{Error, Result};

pub struct EventLoop {
    epoll: Epoll,
    timer: TimerFd,
    signals: Signals,
    /// Other threads wake us through this: the socket's, the input's and the sequencer's.
    notify: Arc<EventNotify>,
}

impl EventLoop {
    /// Call it before starting any thread.
    pub fn new() -> Result<Self> {
        let signals = Signals::catch()?;
        let notify = Arc::new(EventNotify::new()?);
        let epoll = Epoll::new(EpollCreateFlags::EPOLL_CLOEXEC).map_err(failure)?;
        let timer =
            TimerFd::new(ClockId::CLOCK_MONOTONIC, TimerFlags::TFD_CLOEXEC).map_err(failure)?;
        let events = Self { epoll, timer, signals, notify };
        for fd in [events.timer.as_fd(), events.signals.as_fd(), events.notify.as_fd()] {
            events.watch(fd)?;
        }
        Ok(events)
    }

    pub fn notify(&self) -> Arc<dyn Notify> {
        self.notify.clone()
    }

    /// Runs until a signal, the source's end or a failure of `is_healthy`, and then darkens the rig.
    pub fn run(
        &self,
        mut service: Service,
        server: Option<&Server>,
        is_healthy: impl Fn(&Service) -> Result<()>,
    ) -> Result<()> {
        let outcome = self.serve(&mut service, server, is_healthy);
        let darkened = service.runtime.stop();
        let _ = sd_notify::notify(&[NotifyState::Stopping]);
        if let (Err(error), Err(_)) = (&outcome, &darkened) {
            log::error!("{error}");
        }
        darkened.and(outcome)
    }

    fn serve(
        &self,
        service: &mut Service,
        server: Option<&Server>,
        is_healthy: impl Fn(&Service) -> Result<()>,
    ) -> Result<()> {
        let mut systemd = Systemd::new(sd_notify::watchdog_enabled());
        loop {
            self.notify.take();
            match self.signals.take() {
                Some(Signal::Stop) => return Ok(()),
                // A refusal is logged, and there is nobody else to tell.
                Some(Signal::Hangup) => _ = service.answer(Request::Reload),
                Some(Signal::Suspend) => service.while_dark(Signals::suspend),
                None => {}
            }
            is_healthy(service)?;
            if !service.advance() {
                return service.drain();
            }
            let served =
                server.is_some_and(|server| server.serve(|request| service.answer(request)));
            let now = RealClock.now();
            if let Some(news) = systemd.news(&service.runtime, now) {
                let _ = sd_notify::notify(&[news]);
            }
            let due = service.due(now);
            // After one request, more may be waiting.
            if !served && due.at > now {
                self.sleep(due)?;
            }
        }
    }

    fn watch(&self, fd: BorrowedFd) -> Result<()> {
        self.epoll.add(fd, EpollEvent::new(EpollFlags::EPOLLIN, 0)).map_err(failure)
    }

    fn sleep(&self, due: Due) -> Result<()> {
        // Setting the timer also clears its last expiry; a time of zero would disarm it.
        let at = Expiration::OneShot(due.at.max(Duration::from_nanos(1)).into());
        self.timer.set(at, TimerSetTimeFlags::TFD_TIMER_ABSTIME).map_err(failure)?;
        // A source's descriptor may be another next time, so it is watched for this sleep only.
        due.or_readable.map(|fd| self.watch(fd)).transpose()?;
        let woken = self.epoll.wait(&mut [EpollEvent::empty()], EpollTimeout::NONE);
        due.or_readable.map(|fd| self.epoll.delete(fd)).transpose().map_err(failure)?;
        match woken {
            Ok(_) | Err(nix::Error::EINTR) => Ok(()),
            Err(errno) => Err(failure(errno)),
        }
    }
}

fn failure(errno: nix::Error) -> Error {
    Error::failure(format!("cannot wait for events: {errno}")).caused_by(errno)
}
