//! A picture that never changes.

use super::{Compositor, Due, Geometry, Scale, Settings, Source, Surface, Target, Update};
use crate::Result;
use crate::bus::Time;
use crate::frame::{Picture, PictureBuf};

/// A source that shows `picture` for ever.
pub fn still(picture: PictureBuf, settings: &Settings, target: Target) -> Box<dyn Source> {
    let mut compositor = Compositor::new(settings, target);
    compositor.resize(picture.size);
    Box::new(Still { unshown: Some(picture), compositor })
}

/// `picture`, stretched to what `target` takes.
pub fn stretched(picture: &PictureBuf, target: Target) -> Result<PictureBuf> {
    let settings = Settings { scale: Scale::Stretch, ..Settings::default() };
    let mut source = still(picture.clone(), &settings, target);
    source.next(Time::ZERO)?;
    Ok(source.picture().to_buf())
}

struct Still {
    unshown: Option<PictureBuf>,
    compositor: Compositor,
}

impl Source for Still {
    fn due(&mut self, now: Time) -> Due<'_> {
        if self.unshown.is_some() { Due::at(now) } else { Due::NEVER }
    }

    fn next(&mut self, _: Time) -> Result<Update> {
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
