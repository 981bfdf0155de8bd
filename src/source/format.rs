//! Pixel formats, and what their channels mean.

use std::fmt;

use crate::frame::Depth;
use crate::{Error, Result};

/// How samples lie in memory. Words are little-endian, as in DRM.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Packing {
    /// A 32-bit word with its alpha or padding in the top bits.
    Word(Depth),
    /// The same with them in the bottom bits.
    WordAlphaLow(Depth),
    Rgb565,
    Rgb888,
    /// Luma, then a plane of chroma pairs at half size.
    Nv12,
    /// Luma, then two chroma planes at half size.
    Yuv420,
    /// As NV12, with three 10-bit samples in each 32-bit word.
    P030,
    /// Luma and two chroma planes, of bytes or of 10 bits in 16. Chroma may be halved across and down.
    Planar {
        depth: Depth,
        halved: [bool; 2],
    },
    /// Two pixels in four bytes, with the first luma at this byte.
    Packed422(usize),
    /// Luma alone.
    Grey,
}

#[derive(Debug, PartialEq, Eq)]
pub(super) struct Format {
    pub fourcc: &'static str,
    /// ffmpeg's names for it and DRM's long one, between spaces.
    names: &'static str,
    pub packing: Packing,
    /// Blue comes before red, or Cr before Cb.
    pub swapped: bool,
}

const fn format(fourcc: &'static str, names: &'static str, packing: Packing, swap: bool) -> Format {
    Format { fourcc, names, packing, swapped: swap }
}

static FORMATS: [Format; 34] = {
    use Depth::{Eight, Ten};
    use Packing::*;
    [
        format("XR24", "bgr0 xrgb8888", Word(Eight), false),
        format("AR24", "bgra argb8888 rgb32", Word(Eight), false),
        format("XB24", "rgb0 xbgr8888", Word(Eight), true),
        format("AB24", "rgba abgr8888 bgr32", Word(Eight), true),
        format("RX24", "0bgr rgbx8888", WordAlphaLow(Eight), false),
        format("RA24", "abgr rgba8888", WordAlphaLow(Eight), false),
        format("BX24", "0rgb bgrx8888", WordAlphaLow(Eight), true),
        format("BA24", "argb bgra8888", WordAlphaLow(Eight), true),
        format("XR30", "x2rgb10le x2rgb10 xrgb2101010", Word(Ten), false),
        format("AR30", "argb2101010", Word(Ten), false),
        format("XB30", "x2bgr10le x2bgr10 xbgr2101010", Word(Ten), true),
        format("AB30", "abgr2101010", Word(Ten), true),
        format("RX30", "rgbx1010102", WordAlphaLow(Ten), false),
        format("RA30", "rgba1010102", WordAlphaLow(Ten), false),
        format("BX30", "bgrx1010102", WordAlphaLow(Ten), true),
        format("BA30", "bgra1010102", WordAlphaLow(Ten), true),
        format("RG16", "rgb565le rgb565", Rgb565, false),
        format("BG16", "bgr565le bgr565", Rgb565, true),
        format("RG24", "bgr24 rgb888", Rgb888, false),
        format("BG24", "rgb24 bgr888", Rgb888, true),
        format("NV12", "nv12", Nv12, false),
        format("NV21", "nv21", Nv12, true),
        format("YU12", "yuv420p yuvj420p yuv420 i420", Yuv420, false),
        format("YV12", "yvu420", Yuv420, true),
        format("P030", "p030", P030, false),
        format(
            "YU16",
            "yuv422p yuvj422p yuv422",
            Planar { depth: Eight, halved: [true, false] },
            false,
        ),
        format(
            "YU24",
            "yuv444p yuvj444p yuv444",
            Planar { depth: Eight, halved: [false; 2] },
            false,
        ),
        format("S010", "yuv420p10le yuv420p10", Planar { depth: Ten, halved: [true; 2] }, false),
        format(
            "S210",
            "yuv422p10le yuv422p10",
            Planar { depth: Ten, halved: [true, false] },
            false,
        ),
        format("S410", "yuv444p10le yuv444p10", Planar { depth: Ten, halved: [false; 2] }, false),
        format("YUYV", "yuyv422 yuy2", Packed422(0), false),
        format("YVYU", "yvyu422", Packed422(0), true),
        format("UYVY", "uyvy422", Packed422(1), false),
        format("R8  ", "gray gray8 grey y8 r8", Grey, false),
    ]
};

impl Format {
    pub fn code(&self) -> u32 {
        self.fourcc.bytes().rev().fold(0, |code, byte| code << 8 | u32::from(byte))
    }

    pub fn depth(&self) -> Depth {
        match self.packing {
            Packing::Word(depth) | Packing::WordAlphaLow(depth) | Packing::Planar { depth, .. } => {
                depth
            }
            Packing::P030 => Depth::Ten,
            _ => Depth::Eight,
        }
    }

    pub fn has_alpha(&self) -> bool {
        self.fourcc.contains('A')
    }

    pub fn planes(&self) -> usize {
        match self.packing {
            Packing::Nv12 | Packing::P030 => 2,
            Packing::Yuv420 | Packing::Planar { .. } => 3,
            _ => 1,
        }
    }

    pub fn is_yuv(&self) -> bool {
        self.planes() > 1 || matches!(self.packing, Packing::Packed422(_) | Packing::Grey)
    }

    /// Whether a row of `plane` is half as long as the first plane's.
    pub fn is_narrow(&self, plane: usize) -> bool {
        plane > 0
            && matches!(self.packing, Packing::Yuv420 | Packing::Planar { halved: [true, _], .. })
    }

    /// The pixel rows that share each row of `plane`.
    pub fn rows_shared(&self, plane: usize) -> usize {
        let is_whole =
            plane == 0 || matches!(self.packing, Packing::Planar { halved: [_, false], .. });
        if is_whole { 1 } else { 2 }
    }

    /// The bytes that `width` pixels take in a row of `plane`.
    pub fn row_bytes(&self, plane: usize, width: usize) -> usize {
        let samples = if plane == 0 { width } else { width.next_multiple_of(2) };
        match self.packing {
            Packing::Word(_) | Packing::WordAlphaLow(_) => width * 4,
            Packing::Rgb565 => width * 2,
            Packing::Rgb888 => width * 3,
            Packing::Yuv420 if plane > 0 => samples / 2,
            Packing::Nv12 | Packing::Yuv420 => samples,
            Packing::P030 => samples.div_ceil(3) * 4,
            Packing::Planar { depth, .. } => {
                let samples = if self.is_narrow(plane) { samples / 2 } else { width };
                samples * depth.bits().div_ceil(8) as usize
            }
            Packing::Packed422(_) => width.next_multiple_of(2) * 2,
            Packing::Grey => width,
        }
    }
}

/// The luma weights of red and blue, in the order of DRM's `COLOR_ENCODING` values.
const MATRICES: [(&str, f64, f64); 3] =
    [("bt601", 0.299, 0.114), ("bt709", 0.2126, 0.0722), ("bt2020", 0.2627, 0.0593)];

/// A format, with the matrix and range that it has if it is YUV.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Encoding {
    pub format: &'static Format,
    matrix: usize,
    full_range: bool,
}

impl Encoding {
    /// From a framebuffer's code and its plane's `COLOR_ENCODING` and `COLOR_RANGE`.
    pub fn from_drm(code: u32, matrix: u64, range: u64) -> Option<Self> {
        let format = FORMATS.iter().find(|format| format.code() == code)?;
        Some(Self {
            format,
            matrix: matrix.min(2) as usize,
            full_range: range == 1 || format.packing == Packing::Grey,
        })
    }

    pub fn xrgb(depth: Depth) -> Self {
        let format = &FORMATS[if depth == Depth::Eight { 0 } else { 8 }];
        Self { format, matrix: 0, full_range: false }
    }

    /// Reads `NAME[:MATRIX][:RANGE]`.
    pub fn parse(text: &str) -> Result<Self> {
        let lower = text.to_ascii_lowercase();
        let mut parts = lower.split(':').map(str::trim);
        let name = parts.next().unwrap_or_default().trim_start_matches("drm_format_");
        let named = |f: &&Format| {
            f.fourcc.eq_ignore_ascii_case(name) || f.names.split(' ').any(|own| own == name)
        };
        let format = FORMATS.iter().find(named).ok_or_else(|| {
            let codes: Vec<_> = FORMATS.iter().map(|format| format.fourcc.trim()).collect();
            let aliases: Vec<_> = FORMATS.iter().filter_map(|format| format.names.split(' ').next()).collect();
            Error::input(format!(
                "unknown pixel format {text:?}; use a DRM code ({}) or a name of ffmpeg's or DRM's ({})",
                codes.join(", "),
                aliases.join(", ")
            ))
        })?;
        let full_range = name.starts_with("yuvj") || format.packing == Packing::Grey;
        let mut encoding = Self { format, matrix: 0, full_range };
        for part in parts {
            match MATRICES.iter().position(|(name, ..)| *name == part) {
                Some(matrix) => encoding.matrix = matrix,
                None if part == "full" || part == "limited" => encoding.full_range = part == "full",
                None => {
                    return Err(Error::input(format!(
                        "unknown YUV option {part:?}; use bt601, bt709, bt2020, limited or full"
                    )));
                }
            }
        }
        Ok(encoding)
    }

    /// With the matrix of `other`, for a header that cannot state one.
    pub fn with_matrix_of(self, other: Self) -> Self {
        Self { matrix: other.matrix, ..self }
    }

    /// Turns words of this encoding's own three channels into RGB. RGB keeps its alpha.
    pub fn to_rgb(self, words: &mut [u32]) {
        let depth = self.format.depth();
        if self.format.is_yuv() {
            self.yuv_to_rgb(words);
        } else if self.format.swapped {
            let (far, max) = (2 * depth.bits(), depth.max());
            for word in words {
                let difference = (*word ^ *word >> far) & max;
                *word ^= difference | difference << far;
            }
        }
    }

    fn yuv_to_rgb(self, words: &mut [u32]) {
        let depth = self.format.depth();
        let (step, max) = (1 << (depth.bits() - 8), depth.max() as i32);
        let (black, luma_span, chroma_span) =
            if self.full_range { (0, max, max) } else { (16 * step, 219 * step, 224 * step) };
        let fixed = |gain: f64, span: i32| (gain * f64::from(max << 16) / f64::from(span)) as i32;
        let (_, kr, kb) = MATRICES[self.matrix];
        let (red, blue, kg) = (2.0 * (1.0 - kr), 2.0 * (1.0 - kb), 1.0 - kr - kb);
        let luma_gain = fixed(1.0, luma_span);
        let [r_cr, g_cr, g_cb, b_cb] =
            [red, red * kr / kg, blue * kb / kg, blue].map(|gain| fixed(gain, chroma_span));
        let code = |value: i32| (value >> 16).clamp(0, max) as u32;
        for word in words {
            let [y, first, second] = depth.split(*word);
            let (cb, cr) = if self.format.swapped { (second, first) } else { (first, second) };
            let (cb, cr) = (cb as i32 - 128 * step, cr as i32 - 128 * step);
            let y = (y as i32 - black) * luma_gain + 0x8000;
            *word = depth.join([
                code(y + r_cr * cr),
                code(y - g_cr * cr - g_cb * cb),
                code(y + b_cb * cb),
            ]);
        }
    }
}

impl fmt::Display for Encoding {
    /// What [`Encoding::parse`] reads.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.format.fourcc.trim())?;
        if self.format.is_yuv() {
            let range = if self.full_range { "full" } else { "limited" };
            write!(f, ":{}:{range}", MATRICES[self.matrix].0)?;
        }
        Ok(())
    }
}
