//! Framebuffer dumps.

use std::io::Read;

use super::format::Encoding;
use super::input::unreadable;
use super::unpack::Unpacker;
use super::{Layout, Surface};
use crate::Result;
use crate::frame::{PictureBuf, Size};

/// What a dump does not say about itself.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct RawLayout {
    pub size: Size,
    /// As `source.format`.
    pub fourcc: String,
    /// Bytes in a row of the first plane; by default no more than it needs.
    pub pitch: Option<usize>,
    pub modifier: u64,
}

impl RawLayout {
    pub fn layout(&self) -> Result<Layout> {
        Layout::packed(self.size, Encoding::parse(&self.fourcc)?, self.pitch, self.modifier)
    }
}

/// Reads one frame. Alpha is ignored, as for a plane over black.
pub(super) fn read_frame(input: &mut impl Read, layout: Layout) -> Result<PictureBuf> {
    let mut bytes = Vec::new();
    input.take(layout.bytes() as u64).read_to_end(&mut bytes).map_err(unreadable)?;
    Ok(decode(&Surface::new(layout, [&bytes; 3])?))
}

fn decode(surface: &Surface) -> PictureBuf {
    let Layout { size, encoding, .. } = surface.layout;
    let depth = encoding.format.depth();
    let (mut pixels, mut unpacker) = (vec![0; size.area()], Unpacker::default());
    for (y, row) in pixels.chunks_exact_mut(size.width).enumerate() {
        unpacker.read(surface, 0, y, row);
        encoding.to_rgb(row);
        row.iter_mut().for_each(|word| *word &= depth.join([depth.max(); 3]));
    }
    PictureBuf { pixels, size, depth }
}
