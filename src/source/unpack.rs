//! From a surface's bytes to one word a pixel.

use std::ops::Range;

use super::Surface;
use super::format::Packing;
use crate::frame::Depth;
use crate::simd::vectorised;

/// Unpacks rows into one word a pixel: alpha on top, then the format's three channels in its own
/// order. The surface may be uncached, so each byte is copied out once, and only then looked at.
#[derive(Debug, Default)]
pub(super) struct Unpacker {
    bytes: [Vec<u8>; 3],
    /// Of P030's two planes.
    samples: [Vec<[u16; 3]>; 2],
    /// Two rows may share each row of chroma: this is the one in `bytes`.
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
        let ([first, second, third], lead) = (&self.bytes, x % 6);
        match packing {
            Packing::Word(_) => {}
            Packing::WordAlphaLow(depth) => {
                out.iter_mut().for_each(|word| *word = word.rotate_right(32 - 3 * depth.bits()));
            }
            Packing::Rgb565 => vectorised(|| {
                for (word, bytes) in out.iter_mut().zip(first.as_chunks().0) {
                    let pixel = u16::from_le_bytes(*bytes);
                    let [r, g, b] = [pixel >> 8 & 0xf8, pixel >> 3 & 0xfc, pixel << 3 & 0xf8];
                    let halves = [b | b >> 5 | (g | g >> 6) << 8, r | r >> 5];
                    *bytemuck::cast_mut::<u32, [u16; 2]>(word) = halves;
                }
            }),
            Packing::Rgb888 => vectorised(|| {
                for (word, &[b, g, r]) in out.iter_mut().zip(first.as_chunks().0) {
                    *bytemuck::cast_mut::<u32, [u8; 4]>(word) = [b, g, r, 0];
                }
            }),
            Packing::Nv12 => {
                let pairs = second[lead / 2 * 2..].as_chunks::<2>().0.iter().copied();
                join_420::<8, _>(out, &first[lead..], lead % 2, pairs);
            }
            Packing::Yuv420 => {
                let pairs = second[lead / 2..].iter().zip(&third[lead / 2..]);
                join_420::<8, _>(out, &first[lead..], lead % 2, pairs.map(|(&cb, &cr)| [cb, cr]));
            }
            Packing::P030 => {
                let [luma, chroma] = self.samples.each_ref().map(|samples| samples.as_flattened());
                let pairs = chroma[lead / 2 * 2..].as_chunks::<2>().0.iter().copied();
                join_420::<10, _>(out, &luma[lead..], lead % 2, pairs);
            }
            Packing::Planar { depth, halved: [across, _] } => {
                let sample = |plane: &[u8], i: usize| match depth {
                    Depth::Eight => u32::from(plane[i]),
                    Depth::Ten => {
                        u32::from(u16::from_le_bytes([plane[2 * i], plane[2 * i + 1]])).min(1023)
                    }
                };
                for (i, word) in (lead..).zip(out) {
                    let shared = i >> usize::from(across);
                    *word = depth.join([
                        sample(first, i),
                        sample(second, shared),
                        sample(third, shared),
                    ]);
                }
            }
            Packing::Packed422(luma) => {
                for (i, word) in (lead..).zip(out) {
                    let chroma = i / 2 * 4 + 1 - luma;
                    *word = u32::from_be_bytes([
                        0,
                        first[2 * i + luma],
                        first[chroma],
                        first[chroma + 2],
                    ]);
                }
            }
            Packing::Grey => {
                for (word, &luma) in out.iter_mut().zip(&first[lead..]) {
                    *word = u32::from_be_bytes([0, luma, 128, 128]);
                }
            }
        }
    }

    fn copy_rows(&mut self, surface: &Surface, columns: Range<usize>, y: usize) {
        let format = surface.layout.encoding.format;
        let chroma_row = y / format.rows_shared(1);
        let planes = if self.chroma_row.replace(chroma_row) == Some(chroma_row) {
            1
        } else {
            format.planes()
        };
        for (plane, bytes) in self.bytes[..planes].iter_mut().enumerate() {
            let start = format.row_bytes(plane, columns.start);
            bytes.resize(format.row_bytes(plane, columns.end) - start, 0);
            surface.fetch(plane, start, if plane == 0 { y } else { chroma_row }, bytes);
            if format.packing == Packing::P030 {
                split_threes(bytes, &mut self.samples[plane]);
            }
        }
    }
}

/// Takes the three 10-bit samples out of each word.
fn split_threes(bytes: &[u8], samples: &mut Vec<[u16; 3]>) {
    samples.resize(bytes.len() / 4, [0; 3]);
    vectorised(|| {
        for (three, word) in samples.iter_mut().zip(bytes.as_chunks().0) {
            let word = u32::from_le_bytes(*word);
            *three = [word as u16 & 1023, (word >> 10) as u16 & 1023, (word >> 20) as u16 & 1023];
        }
    });
}

/// Gives each two pixels their pair of chroma samples. With `odd` 1, the first pixel is alone.
fn join_420<const BITS: u32, T: Copy + Into<u32>>(
    out: &mut [u32],
    luma: &[T],
    odd: usize,
    mut chroma: impl Iterator<Item = [T; 2]> + Clone,
) {
    let join = |y: T, [cb, cr]: [T; 2]| (y.into() << BITS | cb.into()) << BITS | cr.into();
    if odd == 1
        && let Some(pair) = chroma.next()
    {
        out[0] = join(luma[0], pair);
    }
    let (words, last) = out[odd..].as_chunks_mut::<2>();
    let (lumas, last_luma) = luma[odd..odd + 2 * words.len() + last.len()].as_chunks::<2>();
    if let ([word], [y], Some(pair)) = (last, last_luma, chroma.clone().nth(words.len())) {
        *word = join(*y, pair);
    }
    vectorised(|| {
        for ((words, lumas), pair) in words.iter_mut().zip(lumas).zip(chroma) {
            *words = [join(lumas[0], pair), join(lumas[1], pair)];
        }
    });
}
