//! Times each capture: at the vblank nearest to when it is due, or by timer if there is none.

use std::os::fd::{AsFd, AsRawFd};
use std::time::{Duration, Instant};

use drm_ffi::drm_vblank_seq_type::{
    _DRM_VBLANK_EVENT, _DRM_VBLANK_HIGH_CRTC_MASK, _DRM_VBLANK_RELATIVE,
};

use super::output::Output;
use crate::bus::linux::wait_readable;
use crate::source::pace::Pacer;

pub(super) struct Clock {
    pacer: Pacer,
    /// When we give up on the vblank event that we have asked for.
    awaited_until: Option<Instant>,
    has_vblank: bool,
}

impl Clock {
    pub fn new(frame_rate: f64) -> Self {
        Self { pacer: Pacer::new(frame_rate), awaited_until: None, has_vblank: true }
    }

    /// Returns whether the next frame came due within `timeout`.
    pub fn wait(&mut self, output: Option<&Output>, timeout: Duration) -> bool {
        let deadline = Instant::now() + timeout.min(Duration::from_secs(3600));
        let due = match output {
            Some(output) if !timeout.is_zero() => self.wait_for_vblank(output, deadline),
            _ => self.pacer.wait(Duration::ZERO, timeout),
        };
        if due {
            self.awaited_until = None;
            self.pacer.tick();
        }
        due
    }

    fn wait_for_vblank(&mut self, output: &Output, deadline: Instant) -> bool {
        // Never zero, which would tell the pacer not to wait.
        let left = |until: Instant| {
            until.saturating_duration_since(Instant::now()).max(Duration::from_nanos(1))
        };
        let refresh = Duration::from_secs(1) / output.refresh_hz.max(1);
        let limit = match self.awaited_until {
            Some(limit) => limit,
            None => {
                let early = if self.has_vblank { refresh / 2 } else { Duration::ZERO };
                if !self.pacer.wait(early, left(deadline)) {
                    return false;
                }
                if !self.request(output) {
                    return self.pacer.wait(Duration::ZERO, left(deadline));
                }
                *self.awaited_until.insert(Instant::now() + refresh * 3)
            }
        };
        wait_readable(&*output.card, left(limit.min(deadline)));
        // The card does not block, and this also takes any event that came too late.
        nix::unistd::read(output.card.as_fd().as_raw_fd(), &mut [0; 1024]).is_ok()
            || Instant::now() >= limit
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
