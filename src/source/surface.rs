//! A frame in memory: where each byte of a row lies.
//!
//! Broadcom's two tiled layouts cut each row into runs of bytes:
//!
//! - **T-tiled.** A 4 KiB tile is 128 bytes by 32 rows, and rows of tiles snake left and right. A
//!   tile has four 1 KiB quarters in a U shape, each 4 by 4 blocks of 16 bytes by 4 rows. With a
//!   pitch of 256, byte 148 of row 53 is in tile row 1, which runs right to left, so in the third
//!   tile (8192); in its last quarter (3072), block 5 (320), line 1 (16), byte 4: 11604.
//! - **SAND128.** Columns 128 bytes wide follow each other, each a fixed number of rows high.

use std::ops::Range;

use super::format::{Encoding, Packing};
use super::settings::within_limits;
use crate::frame::{Depth, Picture, Size};
use crate::{Error, Result};

const T_TILED: u64 = 0x0700_0000_0000_0001;
const SAND128: u64 = 0x0700_0000_0000_0004;
/// The bits of a SAND modifier that hold the height of a column.
const SAND_HEIGHT: u64 = 0x00ff_ffff_ffff_ff00;
/// The most bytes in one frame, padding included.
const MAX_BYTES: u64 = 1 << 29;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Tiling {
    Linear,
    T,
    /// With the rows in a column; 0 if each plane's pitch gives them.
    Sand(u64),
}

impl Tiling {
    fn of(modifier: u64) -> Option<Self> {
        match modifier {
            0 => Some(Self::Linear),
            T_TILED => Some(Self::T),
            _ if modifier & !SAND_HEIGHT == SAND128 => {
                Some(Self::Sand((modifier & SAND_HEIGHT) >> 8))
            }
            _ => None,
        }
    }

    fn known(modifier: u64) -> Result<Self> {
        Self::of(modifier).ok_or_else(|| {
            Error::input(format!(
                "unknown modifier {modifier:#018x}; known are 0 (linear), {T_TILED:#018x} \
                 (T-tiled) and {SAND128:#018x} (SAND128, with the column height in bits 8 to 55)"
            ))
        })
    }
}

/// One plane of a format.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
struct Plane {
    offset: usize,
    /// Bytes a row; in SAND, rows a column.
    pitch: usize,
    /// One past its last byte.
    end: usize,
}

/// The size, format and arrangement of a frame, checked to be consistent.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Layout {
    pub(super) size: Size,
    pub(super) encoding: Encoding,
    tiling: Tiling,
    planes: [Plane; 3],
}

impl Layout {
    pub(super) fn knows(modifier: u64) -> bool {
        Tiling::of(modifier).is_some()
    }

    /// As DRM describes a framebuffer.
    pub(super) fn new(
        size: Size,
        encoding: Encoding,
        modifier: u64,
        offsets: [u64; 3],
        pitches: [u64; 3],
    ) -> Result<Self> {
        let (size, tiling) = (within_limits(size)?, Tiling::known(modifier)?);
        let mut planes = [Plane::default(); 3];
        for plane in 0..encoding.format.planes() {
            let bytes = encoding.format.row_bytes(plane, size.width) as u64;
            let rows = size.height.div_ceil(encoding.format.rows_shared(plane)) as u64;
            let pitch = match tiling {
                Tiling::Sand(height @ 1..) => height,
                _ => pitches[plane],
            }
            .min(MAX_BYTES + 128);
            let (least, unit, len) = match tiling {
                Tiling::Linear => (bytes, 1, pitch * (rows - 1) + bytes),
                Tiling::T => (bytes.next_multiple_of(128), 128, pitch * rows.next_multiple_of(32)),
                Tiling::Sand(_) => (rows, 1, 128 * (pitch * (bytes.div_ceil(128) - 1) + rows)),
            };
            if pitch < least || pitch % unit != 0 {
                let what =
                    if matches!(tiling, Tiling::Sand(_)) { "column height" } else { "pitch" };
                let step = if unit > 1 { ", in steps of 128" } else { "" };
                return Err(Error::input(format!(
                    "a {what} of {pitch} does not fit {size} {encoding}: it needs {least} or \
                     more{step}"
                )));
            }
            let end = offsets[plane].saturating_add(len);
            if end > MAX_BYTES {
                return Err(Error::input("a frame is limited to 512 MiB; check its pitch"));
            }
            planes[plane] =
                Plane { offset: offsets[plane] as usize, pitch: pitch as usize, end: end as usize };
        }
        Ok(Self { size, encoding, tiling, planes })
    }

    /// A frame in one piece of memory, its planes one after another. In SAND with a column height,
    /// chroma takes the last third of each column, as the Pi's video decoders leave it.
    pub(super) fn packed(
        size: Size,
        encoding: Encoding,
        pitch: Option<usize>,
        modifier: u64,
    ) -> Result<Self> {
        let (size, tiling, format) =
            (within_limits(size)?, Tiling::known(modifier)?, encoding.format);
        let (mut offsets, mut pitches, mut next) = ([0; 3], [0; 3], 0);
        for plane in 0..format.planes() {
            let bytes = format.row_bytes(plane, size.width) as u64;
            let rows = size.height.div_ceil(encoding.format.rows_shared(plane)) as u64;
            let halved = format.is_narrow(plane) || plane > 0 && matches!(tiling, Tiling::Sand(_));
            let given =
                pitch.map(|pitch| (pitch as u64).min(MAX_BYTES).div_ceil(1 + halved as u64));
            let least = match tiling {
                Tiling::Linear => bytes,
                Tiling::T => bytes.next_multiple_of(128),
                Tiling::Sand(_) => rows,
            };
            // An odd width makes a chroma row longer than the luma row that the pitch is for.
            pitches[plane] = given.map_or(least, |p| if plane > 0 { p.max(least) } else { p });
            offsets[plane] = next;
            next += match tiling {
                Tiling::Linear => pitches[plane] * rows,
                Tiling::T => pitches[plane] * rows.next_multiple_of(32),
                Tiling::Sand(0) => pitches[plane] * bytes.next_multiple_of(128),
                Tiling::Sand(height) => 128 * (height * 2 / 3).max(rows),
            };
        }
        Self::new(size, encoding, modifier, offsets, pitches)
    }

    /// The bytes that a buffer needs to hold every plane.
    pub(super) fn bytes(&self) -> usize {
        self.planes.iter().map(|plane| plane.end).max().unwrap_or(0)
    }

    pub fn pitch(&self) -> usize {
        self.planes[0].pitch
    }

    /// Where byte `x` of row `y` lies, and how many bytes from there on belong to the same row.
    #[inline]
    fn locate(&self, plane: usize, x: usize, y: usize) -> (usize, usize) {
        let Plane { offset, pitch, .. } = self.planes[plane];
        match self.tiling {
            Tiling::Linear => (offset + y * pitch + x, usize::MAX),
            Tiling::Sand(_) => (offset + 128 * (pitch * (x / 128) + y) + x % 128, 128 - x % 128),
            Tiling::T => {
                let (across, odd) = (pitch / 128, y / 32 % 2);
                let tile = y / 32 * across + if odd == 1 { across - 1 - x / 128 } else { x / 128 };
                let quarter = [[0, 3, 1, 2], [2, 1, 3, 0]][odd][2 * (y / 16 % 2) + x / 64 % 2];
                let block = 16 * quarter + 4 * (y / 4 % 4) + x / 16 % 4;
                (offset + 4096 * tile + 64 * block + 16 * (y % 4) + x % 16, 16 - x % 16)
            }
        }
    }
}

/// A layout and the memory that it describes.
#[derive(Debug, Clone, Copy)]
pub struct Surface<'a> {
    pub(super) layout: Layout,
    buffers: [&'a [u8]; 3],
}

impl<'a> Surface<'a> {
    /// Each plane's offset counts from the start of its buffer; planes may share one.
    pub fn new(layout: Layout, buffers: [&'a [u8]; 3]) -> Result<Self> {
        match layout.planes.iter().zip(buffers).find(|(plane, buffer)| plane.end > buffer.len()) {
            None => Ok(Self { layout, buffers }),
            Some((_, buffer)) => Err(Error::input(format!(
                "has {} bytes, but {} {} at this pitch needs {}",
                buffer.len(),
                layout.size,
                layout.encoding,
                layout.bytes()
            ))),
        }
    }

    pub fn of(picture: Picture<'a>) -> Self {
        let bytes: &[u8] = bytemuck::cast_slice(picture.pixels);
        let mut planes = [Plane::default(); 3];
        planes[0] = Plane { offset: 0, pitch: picture.stride * 4, end: bytes.len() };
        let encoding = Encoding::xrgb(picture.depth);
        let layout = Layout { size: picture.size, encoding, tiling: Tiling::Linear, planes };
        Self { layout, buffers: [bytes; 3] }
    }

    /// Some columns of row `y` where they lie, if they need no unpacking. Only vector loads read
    /// uncached memory as fast as a copy does, so 32-bit ARM, where we have none, gets nothing.
    pub(super) fn words(&self, columns: Range<usize>, y: usize) -> Option<&'a [u32]> {
        let plain = matches!(self.layout.encoding.format.packing, Packing::Word(Depth::Eight));
        if !plain || self.layout.tiling != Tiling::Linear || cfg!(target_arch = "arm") {
            return None;
        }
        let (at, _) = self.layout.locate(0, columns.start * 4, y);
        bytemuck::try_cast_slice(&self.buffers[0][at..][..columns.len() * 4]).ok()
    }

    /// Fills `out` with the bytes of row `y` from byte `x` on.
    pub(super) fn fetch(&self, plane: usize, mut x: usize, y: usize, mut out: &mut [u8]) {
        while !out.is_empty() {
            let (at, run) = self.layout.locate(plane, x, y);
            let (part, rest) = out.split_at_mut(run.min(out.len()));
            let from = &self.buffers[plane][at..][..part.len()];
            match (<&mut [u8; 16]>::try_from(&mut *part), <&[u8; 16]>::try_from(from)) {
                // A T-tiled run: one load and one store, not a call.
                (Ok(part), Ok(from)) => *part = *from,
                _ => part.copy_from_slice(from),
            }
            x += part.len();
            out = rest;
        }
    }

    /// The frame as a file in the layout of [`Layout::packed`], with that layout's pitch and
    /// modifier. The bytes are the buffer's own wherever such a file can describe them.
    pub(super) fn to_file(self) -> Result<(Vec<u8>, usize, u64)> {
        let Layout { size, encoding, tiling, planes } = self.layout;
        let modifier = match tiling {
            Tiling::Linear => 0,
            Tiling::T => T_TILED,
            Tiling::Sand(height) => SAND128 | height << 8,
        };
        let used = &self.buffers[..encoding.format.planes()];
        if Layout::packed(size, encoding, Some(planes[0].pitch), modifier) == Ok(self.layout)
            && used.iter().all(|buffer| std::ptr::eq(*buffer, used[0]))
        {
            return Ok((used[0][..self.layout.bytes()].to_vec(), planes[0].pitch, modifier));
        }
        let linear = Layout::packed(size, encoding, None, 0)?;
        let mut file = vec![0; linear.bytes()];
        for (index, plane) in linear.planes[..used.len()].iter().enumerate() {
            for (y, row) in file[plane.offset..plane.end].chunks_mut(plane.pitch).enumerate() {
                self.fetch(index, 0, y, row);
            }
        }
        Ok((file, linear.pitch(), 0))
    }
}
