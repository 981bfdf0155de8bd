//! A picture that never changes.

use std::time::Duration;

use super::pace::Pacer;
use super::{Compositor, Geometry, Settings, Source, Surface, Target, Update};
use crate::Result;
use crate::frame::{Picture, PictureBuf};

/// A source that shows `picture` for ever.
pub fn still(picture: PictureBuf, settings: &Settings, target: Target) -> Box<dyn Source> {
    let mut compositor = Compositor::new(settings, target);
    compositor.resize(picture.size);
    Box::new(Still { unshown: Some(picture), compositor, pacer: Pacer::new(target.frame_rate) })
}

struct Still {
    unshown: Option<PictureBuf>,
    compositor: Compositor,
    pacer: Pacer,
}

impl Source for Still {
    fn next(&mut self, timeout: Duration) -> Result<Update> {
        if self.pacer.wait(Duration::ZERO, timeout) {
            self.pacer.tick();
        }
        let first = self.unshown.take();
        Ok(first.map_or(Update::Unchanged, |first| self.compositor.show(Surface::of(first.view()))))
    }

    fn picture(&self) -> Picture<'_> {
        self.compositor.picture()
    }

    fn geometry(&self) -> Geometry {
        self.compositor.geometry()
    }
}
