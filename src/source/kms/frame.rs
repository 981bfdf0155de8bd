//! From an output's planes to layers that can be read.

use std::io;
use std::os::fd::AsFd;
use std::sync::atomic::Ordering::Relaxed;

use super::buffers::Buffers;
use super::output::Output;
use super::planes::Plane;
use crate::frame::{Depth, Picture, Size};
use crate::source::broker::{self, Description, Request};
use crate::source::format::Encoding;
use crate::source::{Broker, Context, Layer, Layout, Settings, Surface};
use crate::{Error, Result};

/// More planes than any Pi can blend at once. The topmost are left out.
const MAX_LAYERS: usize = 32;

/// Where a plane's pixels are.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Pixels {
    /// In these [`Buffers`], one for each of the format's planes.
    Mapped(Layout, [u64; 3]),
    /// In libgbm's copy for this layer.
    #[cfg(feature = "gbm")]
    Copied(Layout),
    Unreadable,
}

pub(super) struct Frame {
    broker: Option<Broker>,
    force_gbm: bool,
    buffers: Buffers,
    #[cfg(feature = "gbm")]
    gbm: super::gbm::Reader,
    layers: Vec<(Plane, Pixels)>,
    /// The formats and modifiers that the log has named as unreadable.
    reported: Vec<(u32, u64)>,
}

impl Frame {
    pub fn new(settings: &Settings, context: &Context) -> Self {
        Self {
            broker: context.broker.clone(),
            force_gbm: settings.force_gbm,
            buffers: Buffers::default(),
            #[cfg(feature = "gbm")]
            gbm: super::gbm::Reader::default(),
            layers: Vec::new(),
            reported: Vec::new(),
        }
    }

    /// Lets go of every buffer, and of the card that libgbm has open.
    pub fn release(&mut self) {
        self.layers.clear();
        self.buffers = Buffers::default();
        #[cfg(feature = "gbm")]
        drop(std::mem::take(&mut self.gbm));
    }

    /// Gets hold of the buffers on show, and returns whether any is another than before; or none,
    /// if one was freed meanwhile. Unless `distrust` is set, a framebuffer that has the number that
    /// it had a frame ago is taken to be the same.
    pub fn fetch(&mut self, output: &Output, distrust: bool) -> Result<Option<bool>> {
        let planes = &output.planes()[..output.planes().len().min(MAX_LAYERS)];
        let before = self.layers.iter().map(|(plane, _)| plane.framebuffer);
        let mut flipped = !before.eq(planes.iter().map(|plane| plane.framebuffer));
        #[cfg(feature = "gbm")]
        let distrust =
            distrust || self.layers.iter().any(|(_, pixels)| matches!(pixels, Pixels::Copied(_)));
        self.buffers.age();
        if !flipped && !distrust {
            self.layers.iter_mut().zip(planes).for_each(|(layer, plane)| layer.0 = *plane);
            return Ok(Some(false));
        }
        self.buffers.begin();
        self.layers.truncate(planes.len());
        for (index, plane) in planes.iter().enumerate() {
            let pixels = match self.locate(output, index, plane) {
                Ok(pixels) => pixels,
                Err(error) => {
                    self.layers.clear();
                    return if error.kind() == io::ErrorKind::NotFound {
                        Ok(None)
                    } else {
                        Err(explain(&error))
                    };
                }
            };
            match self.layers.get_mut(index) {
                Some(layer) => flipped |= std::mem::replace(layer, (*plane, pixels)).1 != pixels,
                None => self.layers.push((*plane, pixels)),
            }
        }
        Ok(Some(flipped))
    }

    fn locate(&mut self, output: &Output, index: usize, plane: &Plane) -> io::Result<Pixels> {
        // Before Linux 6.12.39 the console's buffer has no handle of its own. With ours closed, each
        // export would make a new dma-buf, and a still console would seem to flip.
        let (card, keep) = (&output.card, index == 0);
        let close = if keep { card.kept_handle.swap(0, Relaxed) } else { 0 };
        let request = Request { framebuffer: plane.framebuffer, keep: keep.into(), close };
        let (description, fds) = match &self.broker {
            Some(broker) => broker.export(card.for_export.as_fd(), request)?,
            None => broker::export(card.for_export.as_fd(), request)?,
        };
        if keep {
            card.kept_handle.store(description.kept, Relaxed);
        }
        let Description { fourcc, modifier, .. } = description;
        let pixels = match Encoding::from_drm(fourcc, plane.color_encoding, plane.color_range) {
            None => Err(Error::failure("primux does not know this format")),
            _ if plane.quarter_turned => Err(Error::failure("it is turned by 90° in hardware")),
            Some(encoding) if Layout::knows(modifier) && !self.force_gbm => {
                self.map(&description, encoding, fds)
            }
            Some(encoding) => self.copy(output, index, &description, encoding, &fds),
        };
        Ok(pixels.unwrap_or_else(|why| {
            if !self.reported.contains(&(fourcc, modifier)) {
                self.reported.push((fourcc, modifier));
                let name = fourcc.to_le_bytes().escape_ascii().to_string();
                log::warn!("leaving out a plane in format {name}, modifier {modifier:#x}: {why}");
            }
            Pixels::Unreadable
        }))
    }

    fn map(
        &mut self,
        description: &Description,
        encoding: Encoding,
        fds: broker::Buffers,
    ) -> Result<Pixels> {
        let size = Size::new(description.width as usize, description.height as usize);
        let [offsets, pitches] =
            [description.offsets, description.pitches].map(|all| [0, 1, 2].map(|i| all[i].into()));
        let layout = Layout::new(size, encoding, description.modifier, offsets, pitches)?;
        let mut keys = [0; 3];
        for (key, fd) in keys.iter_mut().zip(fds.into_iter().flatten()) {
            *key = self.buffers.add(fd).map_err(|error| {
                Error::failure(format!("cannot map its buffer ({error}); try source.force_gbm"))
                    .caused_by(error)
            })?;
        }
        Surface::new(layout, keys.map(|key| self.buffers.bytes(key)))?;
        Ok(Pixels::Mapped(layout, keys))
    }

    #[cfg(feature = "gbm")]
    fn copy(
        &mut self,
        output: &Output,
        index: usize,
        description: &Description,
        encoding: Encoding,
        fds: &broker::Buffers,
    ) -> Result<Pixels> {
        self.gbm.copy(&output.card, index, description, encoding, fds).map(Pixels::Copied)
    }

    #[cfg(not(feature = "gbm"))]
    fn copy(
        &mut self,
        _: &Output,
        _: usize,
        _: &Description,
        _: Encoding,
        _: &broker::Buffers,
    ) -> Result<Pixels> {
        Err(Error::failure("this layout needs libgbm; build primux with `--features gbm`"))
    }

    /// Lends `read` the layers that can be read, bottom first.
    pub fn read<T>(&self, read: impl FnOnce(&[Layer]) -> T) -> T {
        let nothing =
            Picture { pixels: &[], size: Size::default(), stride: 0, depth: Depth::Eight };
        let (mut layers, mut count) = ([Layer::whole(Surface::of(nothing)); MAX_LAYERS], 0);
        for index in 0..self.layers.len() {
            if let Some(surface) = self.surface(index) {
                layers[count] = Layer { surface, placement: self.layers[index].0.placement };
                count += 1;
            }
        }
        self.buffers.reading(|| read(&layers[..count]))
    }

    fn surface(&self, index: usize) -> Option<Surface<'_>> {
        match self.layers[index].1 {
            Pixels::Mapped(layout, keys) => {
                Surface::new(layout, keys.map(|key| self.buffers.bytes(key))).ok()
            }
            #[cfg(feature = "gbm")]
            Pixels::Copied(layout) => Surface::new(layout, [self.gbm.bytes(index); 3]).ok(),
            Pixels::Unreadable => None,
        }
    }
}

fn explain(error: &io::Error) -> Error {
    Error::failure(match error.kind() {
        io::ErrorKind::PermissionDenied => {
            "capturing the screen needs CAP_SYS_ADMIN; run primux as its service, or with sudo"
                .into()
        }
        io::ErrorKind::BrokenPipe | io::ErrorKind::ConnectionReset => {
            "the capture broker has ended; restart primux".into()
        }
        _ => format!("cannot get the framebuffer: {error}"),
    })
}
