//! Frames that another program writes into the frame ring.

use super::format::Encoding;
use super::pace::Pacer;
use super::{
    Compositor, Context, Due, Geometry, Layer, Layout, Rect, Settings, Source, Surface, Target,
    Update,
};
use crate::Result;
use crate::bus::Time;
use crate::frame::Picture;
use crate::frame::ring::{Advice, PictureRing};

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
    let Geometry { canvas, quarter_turns, .. } = compositor.geometry();
    let shape = if layout.size == canvas { target.size.turned(quarter_turns) } else { layout.size };
    let advice =
        Advice { shape, scale: settings.scale as u32, linear_light: settings.linear_light };
    Ok(Box::new(Ring {
        ring,
        unpublished: Some(advice),
        layout,
        in_place,
        compositor,
        pacer,
        started: false,
    }))
}

struct Ring {
    ring: PictureRing,
    unpublished: Option<Advice>,
    layout: Layout,
    /// The frames are just what must be delivered, so the core reads them from the ring.
    in_place: bool,
    compositor: Compositor,
    pacer: Pacer,
    started: bool,
}

impl Source for Ring {
    fn start(&mut self) -> Result<()> {
        self.unpublished.map_or(Ok(()), |advice| self.ring.publish(advice))?;
        self.unpublished = None;
        Ok(())
    }

    fn due(&mut self, _: Time) -> Due<'_> {
        match self.ring.doorbell().filter(|_| self.started) {
            Some(doorbell) => Due { or_readable: Some(doorbell), ..Due::NEVER },
            None => Due::at(self.pacer.due),
        }
    }

    fn next(&mut self, now: Time) -> Result<Update> {
        self.pacer.tick(now);
        self.start()?;
        let rows = self.ring.advance()?;
        let first = !std::mem::replace(&mut self.started, true);
        Ok(match self.ring.frame() {
            _ if rows.is_empty() && !first => Update::Unchanged,
            Some(frame) if !self.in_place => self
                .compositor
                .show_layer(Layer::whole(Surface::new(self.layout, [frame; 3])?), rows),
            _ if first => Update::Changed(0..self.picture().size.height),
            _ => Update::Changed(rows),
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
        let mut geometry = self.compositor.geometry();
        if let Some([x, y, width, height]) = self.ring.content().map(|shares| shares.map(f64::from))
        {
            geometry.content = Rect::new(x, y, width, height);
        }
        geometry
    }
}
