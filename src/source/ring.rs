//! Frames that another program writes into the frame ring.

use super::format::Encoding;
use super::pace::Pacer;
use super::{
    Compositor, Context, Due, Geometry, Layout, Settings, Source, Surface, Target, Update,
};
use crate::Result;
use crate::bus::Time;
use crate::frame::Picture;
use crate::frame::ring::PictureRing;

pub(super) fn open(
    settings: &Settings,
    target: Target,
    context: &Context,
) -> Result<Box<dyn Source>> {
    let mut compositor = Compositor::new(settings, target);
    let layout = settings.frame_layout(compositor.geometry().canvas)?;
    compositor.resize(layout.size);
    let (path, format) = (context.run_dir.join("frames"), layout.encoding.format);
    let ring =
        PictureRing::create(&path, layout.size, format.code(), layout.pitch(), layout.bytes())?;
    let in_place =
        compositor.geometry().is_identity() && layout.encoding == Encoding::xrgb(format.depth());
    let pacer = Pacer::new(target.frame_rate);
    Ok(Box::new(Ring { ring, layout, in_place, compositor, pacer, started: false }))
}

struct Ring {
    ring: PictureRing,
    layout: Layout,
    /// The frames are just what must be delivered, so the core reads them from the ring.
    in_place: bool,
    compositor: Compositor,
    pacer: Pacer,
    started: bool,
}

impl Source for Ring {
    fn start(&mut self) -> Result<()> {
        self.ring.publish()
    }

    fn due(&mut self, _: Time) -> Due<'_> {
        Due::at(self.pacer.due)
    }

    fn next(&mut self, now: Time) -> Result<Update> {
        self.pacer.tick(now);
        self.start()?;
        let fresh = self.ring.advance()?;
        let first = !std::mem::replace(&mut self.started, true);
        Ok(match self.ring.frame() {
            Some(frame) if fresh && !self.in_place => {
                self.compositor.show(Surface::new(self.layout, [frame; 3])?)
            }
            _ if fresh || first => Update::Changed(0..self.picture().size.height),
            _ => Update::Unchanged,
        })
    }

    fn picture(&self) -> Picture<'_> {
        let Layout { size, encoding, .. } = self.layout;
        match self.ring.frame() {
            Some(frame) if self.in_place => {
                let (pixels, depth) = (bytemuck::cast_slice(frame), encoding.format.depth());
                Picture { pixels, size, stride: size.width, depth }
            }
            _ => self.compositor.picture(),
        }
    }

    fn geometry(&self) -> Geometry {
        self.compositor.geometry()
    }
}
