//! Rectangles into a controller's memory, whatever its commands.

use super::link::CommandLink;
use crate::Result;
use crate::wire::Rect;

/// A controller's command set.
pub trait CommandSet: Send {
    /// From any state to one in which its memory can be written.
    fn start(&mut self, link: &mut CommandLink) -> Result<()>;
    /// Sets the pixel format, the orientation and the inversion.
    fn set_modes(&mut self, link: &mut CommandLink) -> Result<()>;
    fn set_columns(&mut self, link: &mut CommandLink, first: usize, last: usize) -> Result<()>;
    /// Sets the rows, and starts writing at the window's first pixel.
    fn write_rows(&mut self, link: &mut CommandLink, first: usize, last: usize) -> Result<()>;
    fn display_on(&mut self, link: &mut CommandLink) -> Result<()>;
    fn sleep(&mut self, link: &mut CommandLink) -> Result<()>;
}

/// The controller, seen as its picture memory.
pub struct Memory {
    pub link: CommandLink,
    pub commands: Box<dyn CommandSet>,
    pub bytes_a_pixel: usize,
    /// The address of the glass's first pixel, and the bytes in a row of it.
    pub origin: [usize; 2],
    pub stride: usize,
    /// The columns that this upload has addressed already.
    pub columns: Option<(usize, usize)>,
}

impl Memory {
    /// `rect` is in the controller's addresses.
    fn open(&mut self, rect: Rect) -> Result<()> {
        if self.columns.replace((rect.left, rect.right)) != Some((rect.left, rect.right)) {
            self.commands.set_columns(&mut self.link, rect.left, rect.right - 1)?;
        }
        self.commands.write_rows(&mut self.link, rect.top, rect.bottom - 1)
    }

    /// Sends `rect` of `picture`.
    pub fn write(&mut self, rect: Rect, picture: &[u8]) -> Result<()> {
        self.open(rect.moved(self.origin))?;
        let (bytes, stride) = (self.bytes_a_pixel, self.stride);
        let rows = &picture[rect.top * stride..rect.bottom * stride];
        if rect.width() * bytes == stride {
            return self.link.pixels(bytes, [rows]);
        }
        self.link.pixels(
            bytes,
            rows.chunks(stride).map(|row| &row[rect.left * bytes..rect.right * bytes]),
        )
    }

    pub fn blacken(&mut self, rect: Rect) -> Result<()> {
        /// Whole pixels in either format, and whole units of DMA.
        static ZEROS: [u8; 3840] = [0; 3840];
        self.open(rect)?;
        let total = rect.width() * rect.height() * self.bytes_a_pixel;
        let parts = (0..total).step_by(ZEROS.len()).map(|at| &ZEROS[..ZEROS.len().min(total - at)]);
        self.link.pixels(self.bytes_a_pixel, parts)
    }
}
