//! Captures what a DRM/KMS output shows, beside whichever program is its master.
//!
//! An output is a connector fed by a CRTC, which blends planes, each showing a framebuffer. Any of
//! that can change between two frames, so each frame asks again. Only the output's own card and the
//! mappings of recent buffers are kept.

mod buffers;
mod card;
mod frame;
#[cfg(feature = "gbm")]
mod gbm;
mod output;
mod planes;
mod tools;
mod vblank;

pub use self::tools::{CaptureCost, dump, probe, time_capture};

use self::frame::Frame;
use self::output::{Finder, Output};
use self::vblank::Clock;
use super::{Compositor, Context, Due, Geometry, Settings, Source, Target, Update};
use crate::Result;
use crate::bus::Time;
use crate::frame::Picture;

/// Frames between looks at every output, while ours is off, and between checks that the mode, the
/// connector and the framebuffers' numbers still mean what they did.
const RECHECK_FRAMES: u32 = 16;

/// Cannot fail: a card or a compositor may well turn up after we have started.
pub(super) fn open(settings: &Settings, target: Target, context: &Context) -> Box<dyn Source> {
    Box::new(Capture {
        finder: Finder::new(settings),
        output: None,
        frame: Frame::new(settings, context),
        clock: Clock::new(target.frame_rate),
        compositor: Compositor::new(settings, target),
        frames: 0,
        has_captured: false,
    })
}

struct Capture {
    finder: Finder,
    output: Option<Output>,
    frame: Frame,
    clock: Clock,
    compositor: Compositor,
    frames: u32,
    has_captured: bool,
}

impl Source for Capture {
    fn due(&mut self, now: Time) -> Due<'_> {
        self.clock.due(self.output.as_ref(), now)
    }

    fn next(&mut self, now: Time) -> Result<Update> {
        self.clock.tick(now);
        self.frames = self.frames.wrapping_add(1);
        let recheck = self.frames.is_multiple_of(RECHECK_FRAMES);
        if self.output.is_none() && (recheck || !self.has_captured) {
            match self.finder.find() {
                Ok(output) => {
                    log::info!("capturing {output}");
                    self.output = Some(output);
                }
                Err(error) if !self.has_captured => return Err(error),
                Err(error) => log::debug!("{error}"),
            }
        }
        let Some(output) = &mut self.output else { return Ok(Update::Unchanged) };
        // A card that fails is gone as well, and the search will say why.
        if !output.follow(recheck).unwrap_or(false) {
            // A screen that sleeps is no fault, and must come back without any back-off. Closing
            // the card lets the console return if the program that had it is dead.
            log::info!("{output} is off or unplugged; showing black until an output is on");
            self.output = None;
            self.frame.release();
            return Ok(self.compositor.compose(&[]));
        }
        self.compositor.resize(output.size);
        match self.frame.fetch(output, recheck || !self.compositor.is_still())? {
            None => return Ok(Update::Unchanged),
            Some(true) => self.compositor.wake(),
            Some(false) => {}
        }
        self.has_captured = true;
        Ok(self.frame.read(|layers| self.compositor.compose(layers)))
    }

    fn picture(&self) -> Picture<'_> {
        self.compositor.picture()
    }

    fn geometry(&self) -> Geometry {
        self.compositor.geometry()
    }
}
