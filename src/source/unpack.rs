//! From a surface's bytes to one word a pixel.

use std::ops::Range;

use super::Surface;
use super::format::Packing;
use crate::frame::Depth;

/// Unpacks rows into one word a pixel: alpha on top, then the format's three channels in its own
/// order. The surface may be uncached, so each byte is copied out once, and only then looked at.
#[derive(Debug, Default)]
pub(super) struct Unpacker {
    bytes: [Vec<u8>; 3],
    /// Two rows share each row of chroma: this is the one in `bytes`.
    chroma_row: Option<usize>,
}

impl Unpacker {
    /// Call when the surface's pixels, or the columns to be read, may have changed.
    pub fn forget(&mut self) {
        self.chroma_row = None;
    }

    /// Fills `out` with the pixels of row `y` from `x` on.
    pub fn read(&mut self, surface: &Surface, x: usize, y: usize, out: &mut [u32]) {
        let packing = surface.layout.encoding.format.packing;
        if let Packing::Word(_) | Packing::WordAlphaLow(_) = packing {
            surface.fetch(0, x * 4, y, bytemuck::cast_slice_mut(out));
        } else {
            // Six pixels begin on a whole word and a whole chroma pair in every format.
            let lead = if surface.layout.encoding.format.is_yuv() { x % 6 } else { 0 };
            self.copy_rows(surface, x - lead..x + out.len(), y);
        }
        let [first, second, third] = &self.bytes;
        let lead = x % 6;
        match packing {
            Packing::Word(_) => {}
            Packing::WordAlphaLow(depth) => {
                out.iter_mut().for_each(|word| *word = word.rotate_right(32 - 3 * depth.bits()));
            }
            Packing::Rgb565 => {
                for (word, bytes) in out.iter_mut().zip(first.as_chunks().0) {
                    let pixel = u32::from(u16::from_le_bytes(*bytes));
                    let (red_blue, green) =
                        ((pixel & 0xf800) << 8 | (pixel & 31) << 3, pixel & 0x7e0);
                    *word =
                        red_blue | (red_blue >> 5 & 0x07_0007) | green << 5 | (green >> 1 & 0x300);
                }
            }
            Packing::Rgb888 => {
                for (word, &[b, g, r]) in out.iter_mut().zip(first.as_chunks().0) {
                    *word = u32::from_le_bytes([b, g, r, 0]);
                }
            }
            Packing::Nv12 => {
                let pairs = second[lead / 2 * 2..].as_chunks::<2>().0.iter();
                join_420(out, &first[lead..], lead % 2, pairs.map(|&[cb, cr]| (cb, cr)));
            }
            Packing::Yuv420 => {
                let pairs = second[lead / 2..].iter().zip(&third[lead / 2..]);
                join_420(out, &first[lead..], lead % 2, pairs.map(|(&cb, &cr)| (cb, cr)));
            }
            Packing::P030 => {
                let sample = |bytes: &[u8], i: usize| {
                    u32::from_le_bytes(bytes.as_chunks().0[i / 3]) >> (10 * (i % 3)) & 1023
                };
                for (word, i) in out.iter_mut().zip(lead..) {
                    let chroma = [i & !1, i | 1].map(|i| sample(second, i));
                    *word = Depth::Ten.join([sample(first, i), chroma[0], chroma[1]]);
                }
            }
        }
    }

    fn copy_rows(&mut self, surface: &Surface, columns: Range<usize>, y: usize) {
        let format = surface.layout.encoding.format;
        let planes =
            if self.chroma_row.replace(y / 2) == Some(y / 2) { 1 } else { format.planes() };
        for (plane, bytes) in self.bytes[..planes].iter_mut().enumerate() {
            let start = format.row_bytes(plane, columns.start);
            bytes.resize(format.row_bytes(plane, columns.end) - start, 0);
            surface.fetch(plane, start, if plane == 0 { y } else { y / 2 }, bytes);
        }
    }
}

/// Gives each two pixels their pair of chroma samples. With `odd` 1, the first pixel is alone.
fn join_420(
    out: &mut [u32],
    luma: &[u8],
    odd: usize,
    mut chroma: impl Iterator<Item = (u8, u8)> + Clone,
) {
    let join = |y: u8, (cb, cr): (u8, u8)| u32::from_le_bytes([cr, cb, y, 0]);
    if odd == 1
        && let Some(pair) = chroma.next()
    {
        out[0] = join(luma[0], pair);
    }
    let (words, last) = out[odd..].as_chunks_mut::<2>();
    let (lumas, last_luma) = luma[odd..].as_chunks::<2>();
    if let ([word], [y], Some(pair)) = (last, last_luma, chroma.clone().nth(words.len())) {
        *word = join(*y, pair);
    }
    for ((words, lumas), pair) in words.iter_mut().zip(lumas).zip(chroma) {
        *words = [join(lumas[0], pair), join(lumas[1], pair)];
    }
}
