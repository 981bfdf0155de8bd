//! Reads a buffer in a layout that only the GPU's driver knows: libgbm maps it as linear rows.
//!
//! The driver converts the whole buffer for each mapping, so this is the slow way.

use std::io;
use std::os::fd::AsFd;

use gbm::{BufferObjectFlags, Device, Format, Modifier};

use super::card::Card;
use crate::frame::Size;
use crate::source::Layout;
use crate::source::broker::{Buffers, Description};
use crate::source::format::Encoding;
use crate::{Error, Result};

#[derive(Default)]
pub(super) struct Reader {
    /// On a card opened for it alone, so that its handles never meet the broker's.
    device: Option<Device<Card>>,
    /// For each layer; a mapping lasts only as long as a call.
    copies: Vec<Vec<u8>>,
}

impl Reader {
    /// Copies a framebuffer to the place of layer `index`, and returns the copy's layout.
    pub fn copy(
        &mut self,
        card: &Card,
        index: usize,
        description: &Description,
        encoding: Encoding,
        fds: &Buffers,
    ) -> Result<Layout> {
        if encoding.format.is_yuv() {
            return Err(Error::failure("libgbm cannot map YUV"));
        }
        let pitch = self.read(card, index, description, fds);
        let pitch = pitch.map_err(|error| {
            Error::failure(format!("libgbm cannot read it: {error}")).caused_by(error)
        })?;
        let size = Size::new(description.width as usize, description.height as usize);
        Layout::packed(size, encoding, Some(pitch), 0)
    }

    pub fn bytes(&self, index: usize) -> &[u8] {
        &self.copies[index]
    }

    fn read(
        &mut self,
        card: &Card,
        index: usize,
        description: &Description,
        fds: &Buffers,
    ) -> io::Result<usize> {
        let device = match self.device.take().filter(|device| device.is_at(&card.path)) {
            Some(device) => device,
            None => {
                log::info!("reading buffers through libgbm");
                Device::new(Card::open(&card.path)?)?
            }
        };
        let &Description { width, height, .. } = description;
        let buffer =
            self.device.insert(device).import_buffer_object_from_dma_buf_with_modifiers::<()>(
                fds.iter().flatten().count() as u32,
                fds.each_ref().map(|fd| fd.as_ref().map(AsFd::as_fd)),
                width,
                height,
                Format::try_from(description.fourcc).map_err(io::Error::other)?,
                BufferObjectFlags::empty(),
                description.pitches.map(|pitch| pitch as i32),
                description.offsets.map(|offset| offset as i32),
                if description.has_modifier == 0 {
                    Modifier::Invalid
                } else {
                    description.modifier.into()
                },
            )?;
        self.copies.resize_with(self.copies.len().max(index + 1), Vec::new);
        buffer.map(0, 0, width, height, |mapped| {
            mapped.buffer().clone_into(&mut self.copies[index]);
            mapped.stride() as usize
        })
    }
}
