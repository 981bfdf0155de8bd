//! Rows of cells to wire-ready rows.

use std::sync::LazyLock;

use super::glass_word::{self, CONTROL_WORDS, HeldSignals};
use super::quantise::{NO_DITHER, Quantiser, quantise};
use super::xrgb::{BlackSpans, all_to_xrgb, to_xrgb};
use super::{Layout, PixelFormat, Shift, Zigzag};
use crate::frame::{Cells, Size};
use crate::simd::vectorised;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Encoding {
    /// A MIPI DBI controller's pixels.
    Dbi,
    /// XRGB8888 for a scan-out buffer.
    Video,
    /// Bare glass's source values, a byte each.
    GlassBytes(Zigzag),
    /// Bare glass's source values and control signals, in XRGB8888.
    GlassWords(Zigzag),
    /// An `f32` for each die of a LED. The output rounds it, once it knows the brightness.
    Drives,
}

/// Everything that decides the bytes of a sub-frame.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct WireFormat {
    /// The picture that the core converts, in pixels.
    pub pixels: Size,
    pub layout: Layout,
    pub format: PixelFormat,
    pub dither: bool,
    pub encoding: Encoding,
}

impl WireFormat {
    /// Cells in a row, with the blanks that fill its last link pixel or word.
    fn padded_cells(&self) -> usize {
        let cells = self.layout.glass(self.pixels).width;
        match self.encoding {
            Encoding::Drives => cells,
            Encoding::Dbi | Encoding::Video => cells.next_multiple_of(3),
            Encoding::GlassBytes(zigzag) | Encoding::GlassWords(zigzag) => zigzag.values(cells),
        }
    }

    /// A sub-frame's size in link pixels.
    pub fn link(&self) -> Size {
        let (width, height) = (self.padded_cells() / 3, self.layout.glass(self.pixels).height);
        match self.encoding {
            Encoding::GlassWords(_) => Size::new(width + CONTROL_WORDS, height + 1),
            Encoding::Drives => self.pixels,
            _ => Size::new(width, height),
        }
    }

    pub fn bytes_a_pixel(&self) -> usize {
        match (self.encoding, self.format) {
            (Encoding::Video | Encoding::GlassWords(_), _) => 4,
            (Encoding::Dbi, PixelFormat::Rgb565) => 2,
            (Encoding::Drives, _) => size_of::<f32>() * self.layout.cells.count(),
            _ => 3,
        }
    }

    pub fn row_bytes(&self) -> usize {
        self.link().width * self.bytes_a_pixel()
    }

    /// Buffers for each sub-frame: one for each polarity where that is part of the word.
    pub fn phases(&self) -> usize {
        if matches!(self.encoding, Encoding::GlassWords(_)) { 2 } else { 1 }
    }
}

/// Packs rows. It only ever writes its output, which may be uncached.
#[derive(Clone)]
pub struct Packer {
    wire: WireFormat,
    quantiser: Option<Quantiser>,
    line: Vec<u8>,
}

impl Packer {
    pub fn new(wire: WireFormat) -> Self {
        let cells = wire.padded_cells();
        let quantiser = (wire.format != PixelFormat::Rgb888)
            .then(|| Quantiser::new(wire.format, wire.layout, cells, wire.dither));
        Self { wire, quantiser, line: vec![0; cells] }
    }

    /// As [`Self::pack`], over a row whose spans `black` are black already. Those that stay so are
    /// not written: memory is the limit, and most of an extra sub-frame is black. Gives the spans
    /// that are black now.
    pub fn repack(
        &mut self,
        y: usize,
        cells: &[u8],
        out: &mut [&mut [u8]],
        at: usize,
        stride: usize,
        black: BlackSpans,
    ) -> BlackSpans {
        if self.is_plain_video() {
            return to_xrgb(cells, &mut out[0][at..], stride, black);
        }
        // Here the whole row is one span.
        let now = BlackSpans::from(is_zero(cells));
        if now & black == 0 {
            self.pack(y, cells, out, at, stride);
        }
        now
    }

    fn is_plain_video(&self) -> bool {
        self.wire.encoding == Encoding::Video
            && self.wire.layout.is_plain()
            && self.quantiser.is_none()
    }

    /// Packs pixel row `y` into each of a sub-frame's buffers, from byte `at`.
    pub fn pack(
        &mut self,
        y: usize,
        cells: &[u8],
        out: &mut [&mut [u8]],
        at: usize,
        stride: usize,
    ) {
        let WireFormat { layout, encoding, format, pixels, .. } = self.wire;
        if self.is_plain_video() {
            to_xrgb(cells, &mut out[0][at..], stride, 0);
            return;
        }
        if encoding == Encoding::Dbi
            && format == PixelFormat::Rgb565
            && layout.cells == Cells::Rgb
            && layout.is_plain()
            && !self.wire.dither
        {
            return round_to_rgb565(cells, &mut out[0][at..]);
        }
        let glass = layout.glass(pixels);
        for part in 0..layout.rows() {
            let (row, at) = (y * layout.rows() + part, at + part * stride);
            let lead = match encoding {
                Encoding::GlassBytes(zigzag) | Encoding::GlassWords(zigzag) => zigzag.lead(row),
                _ => 0,
            };
            self.line[..lead].fill(0);
            self.line[lead + glass.width..].fill(0);
            match layout.is_plain() {
                true => self.line[lead..][..glass.width].copy_from_slice(cells),
                false => layout.arrange(cells, part, &mut self.line[lead..]),
            }
            if let Some(quantiser) = &self.quantiser {
                quantiser.apply(row, lead, &mut self.line);
            }
            match encoding {
                Encoding::Dbi if format == PixelFormat::Rgb565 => {
                    to_rgb565(&self.line, &mut out[0][at..]);
                }
                Encoding::Dbi | Encoding::GlassBytes(_) => {
                    out[0][at..][..self.line.len()].copy_from_slice(&self.line);
                }
                Encoding::Video => all_to_xrgb(&self.line, &mut out[0][at..], stride),
                Encoding::Drives => {
                    let drives = out[0][at..].as_chunks_mut().0.iter_mut().zip(&self.line);
                    drives.for_each(|(out, &code)| *out = (f32::from(code) / 255.0).to_ne_bytes());
                }
                Encoding::GlassWords(zigzag) => {
                    let shift = zigzag.shift == Shift::Driver && zigzag.is_right(row);
                    let levels = HeldSignals { first_row: row == 0, shift, positive: false };
                    self.glass_line(levels, out, at);
                    if row + 1 == glass.height {
                        self.line.fill(0);
                        self.glass_line(HeldSignals::default(), out, at + stride);
                    }
                }
            }
        }
    }

    fn glass_line(&self, levels: HeldSignals, phases: &mut [&mut [u8]], at: usize) {
        for (phase, out) in phases.iter_mut().enumerate() {
            let levels = HeldSignals { positive: phase == 1, ..levels };
            glass_word::encode(&self.line, levels, &mut out[at..]);
        }
    }
}

fn to_rgb565(cells: &[u8], out: &mut [u8]) {
    vectorised(|| {
        for (out, &[r, g, b]) in out.as_chunks_mut().0.iter_mut().zip(cells.as_chunks().0) {
            *out = [r | g >> 5, g << 3 | b >> 3];
        }
    });
}

/// An ordinary screen's whole packing, in one pass.
fn round_to_rgb565(cells: &[u8], out: &mut [u8]) {
    /// ARMv6 has no vectors, and a look-up is its quickest way.
    static ROUNDED: LazyLock<[[u8; 256]; 2]> = LazyLock::new(|| {
        [quantise::<5>, quantise::<6>]
            .map(|round: fn(u8, u8) -> u8| std::array::from_fn(|code| round(code as u8, NO_DITHER)))
    });
    let pixels = out.as_chunks_mut().0.iter_mut().zip(cells.as_chunks().0);
    let join = |r: u8, g: u8, b: u8| [r | g >> 5, g << 3 | b >> 3];
    if cfg!(all(target_arch = "arm", not(has_neon))) {
        let [five, six] = &*ROUNDED;
        return vectorised(|| {
            pixels.for_each(|(out, &[r, g, b])| {
                *out = join(five[usize::from(r)], six[usize::from(g)], five[usize::from(b)])
            })
        });
    }
    vectorised(|| {
        for (out, &[r, g, b]) in pixels {
            *out = join(
                quantise::<5>(r, NO_DITHER),
                quantise::<6>(g, NO_DITHER),
                quantise::<5>(b, NO_DITHER),
            );
        }
    });
}

fn is_zero(cells: &[u8]) -> bool {
    let bits = |part: &[u8]| part.iter().fold(0, |bits, cell| bits | cell);
    let (start, rest) = cells.split_at(cells.len().min(16));
    bits(start) == 0 && vectorised(|| bits(rest)) == 0
}
