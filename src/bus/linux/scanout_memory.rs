//! Mapped framebuffers for a KMS output: from libgbm where possible, else dumb buffers.

use std::io;
use std::os::fd::AsFd;

use drm_ffi::mode;
use memmap2::MmapOptions;

use super::scanout::Card;
use crate::bus::{Buffer, VideoMode};

pub fn allocate(card: &Card, mode: &VideoMode, count: usize, gbm: bool) -> io::Result<Vec<Buffer>> {
    let size = (mode.width() as u32, mode.height() as u32);
    if gbm {
        match from_gbm(card, size, count) {
            Ok(buffers) => return Ok(buffers),
            Err(e) => log::debug!("no buffers from libgbm ({e}); using dumb buffers"),
        }
    }
    (0..count).map(|_| dumb(card, size)).collect()
}

fn dumb(card: &Card, size: (u32, u32)) -> io::Result<Buffer> {
    let made = mode::dumbbuffer::create(card.as_fd(), size.0, size.1, 32, 0)?;
    let offset = mode::dumbbuffer::map(card.as_fd(), made.handle, 0, 0)?.offset;
    framebuffer(card, size, made.handle, made.pitch, card, offset)
}

/// The framebuffers and mappings keep the memory, so libgbm and its driver are let go at once.
#[cfg(feature = "gbm")]
fn from_gbm(card: &Card, size: (u32, u32), count: usize) -> io::Result<Vec<Buffer>> {
    use gbm::BufferObjectFlags as Use;
    let device = gbm::Device::new(card.as_fd())?;
    let one = |_| {
        let (format, usage) = (gbm::Format::Xrgb8888, Use::SCANOUT | Use::LINEAR);
        let object = device.create_buffer_object::<()>(size.0, size.1, format, usage)?;
        // SAFETY: on DRM a buffer object's handle is the union's 32-bit member.
        let handle = unsafe { object.handle().u32_ };
        let memory = object.fd().map_err(io::Error::other)?;
        let mut buffer = framebuffer(card, size, handle, object.stride(), &memory, 0)?;
        buffer.bytes.fill(0);
        Ok(buffer)
    };
    (0..count).map(one).collect()
}

#[cfg(not(feature = "gbm"))]
fn from_gbm(_: &Card, _: (u32, u32), _: usize) -> io::Result<Vec<Buffer>> {
    Err(io::Error::other("built without the gbm feature"))
}

fn framebuffer(
    card: &Card,
    (width, height): (u32, u32),
    handle: u32,
    pitch: u32,
    memory: &impl AsFd,
    offset: u64,
) -> io::Result<Buffer> {
    let len = pitch as usize * height as usize;
    // SAFETY: the buffer is ours and of fixed size; the display engine only reads it.
    let bytes = unsafe { MmapOptions::new().offset(offset).len(len).map_mut(&memory.as_fd()) }?;
    let id = mode::add_fb(card.as_fd(), width, height, pitch, 32, 24, handle)?.fb_id;
    Ok(Buffer::new(bytes, pitch as usize, id))
}
