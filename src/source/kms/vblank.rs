//! Times each capture: at the vblank nearest to when it is due, or by timer if there is none.

use std::os::fd::{AsFd, AsRawFd};
use std::time::Duration;

use drm_ffi::drm_vblank_seq_type::{
    _DRM_VBLANK_EVENT, _DRM_VBLANK_HIGH_CRTC_MASK, _DRM_VBLANK_RELATIVE,
};

use super::output::Output;
use crate::bus::Time;
use crate::source::Due;
use crate::source::pace::Pacer;

pub(super) struct Clock {
    pacer: Pacer,
    awaited: Awaited,
    has_vblank: bool,
}

#[derive(Clone, Copy)]
enum Awaited {
    Nothing,
    /// The event that we have asked for, until we give up on it.
    Vblank(Time),
    Timer(Time),
}

impl Clock {
    pub fn new(frame_rate: f64) -> Self {
        Self { pacer: Pacer::new(frame_rate), awaited: Awaited::Nothing, has_vblank: true }
    }

    pub fn due<'a>(&mut self, output: Option<&'a Output>, now: Time) -> Due<'a> {
        let Some(output) = output else { return Due::at(self.pacer.due) };
        let (card, refresh) =
            (output.card.as_fd(), Duration::from_secs(1) / output.refresh_hz.max(1));
        let early = if self.has_vblank { refresh / 2 } else { Duration::ZERO };
        let ask_at = self.pacer.due.saturating_sub(early);
        // The card does not block, and this also takes any event that came too late.
        let has_event = || nix::unistd::read(card.as_raw_fd(), &mut [0; 1024]).is_ok();
        let before = self.awaited;
        self.awaited = match before {
            Awaited::Nothing if now < ask_at => return Due::at(ask_at),
            Awaited::Nothing if self.request(output) => Awaited::Vblank(now + refresh * 3),
            Awaited::Nothing => Awaited::Timer(self.pacer.due),
            Awaited::Vblank(_) if has_event() => Awaited::Timer(now),
            awaited => awaited,
        };
        match self.awaited {
            Awaited::Vblank(at) => Due { at, or_readable: Some(card) },
            Awaited::Timer(at) => Due::at(at),
            Awaited::Nothing => Due::at(now),
        }
    }

    /// Notes that a frame was taken.
    pub fn tick(&mut self, now: Time) {
        self.awaited = Awaited::Nothing;
        self.pacer.tick(now);
    }

    fn request(&mut self, output: &Output) -> bool {
        let kind = _DRM_VBLANK_RELATIVE
            | _DRM_VBLANK_EVENT
            | output.pipe << 1 & _DRM_VBLANK_HIGH_CRTC_MASK;
        let result = drm_ffi::wait_vblank(output.card.as_fd(), kind, 1, 0);
        let never =
            result.as_ref().is_err_and(|error| error.raw_os_error() == Some(libc::EOPNOTSUPP));
        if never && self.has_vblank {
            log::info!("{} has no vblank; pacing by timer", output.card.driver);
        }
        self.has_vblank = !never;
        result.is_ok()
    }
}
