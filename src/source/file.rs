//! Picture files, as people save them.

mod png;
mod transform;

use std::io::{Cursor, Read};

use image::metadata::Orientation;
use image::{DynamicImage, ImageDecoder, ImageError, ImageFormat, ImageReader, Limits};

use self::transform::Transform;
use super::input::unreadable;
use super::settings::within_limits;
use crate::frame::{Depth, MAX_PIXELS, PictureBuf, Size};
use crate::{Error, Result};

const MAX_FILE_BYTES: u64 = 256 << 20;
const KINDS: &str = "PNG, JPEG, WebP, GIF, TIFF, BMP or PNM";
/// Rows that are widened to 16 bits at a time.
const STRIP: u32 = 64;

/// Reads a picture file that starts with `head`, upright and over black. An animation gives its
/// first frame.
///
/// `space` is `srgb`, `display-p3` or `bt2020`. A picture that states its colours is converted to it;
/// one that does not is taken to be in it. The result has 10 bits if the file has more than 8 in use.
pub fn decode(head: &[u8], input: &mut impl Read, length: u64, space: &str) -> Result<PictureBuf> {
    // What is no picture is refused by its first bytes: it may be a device with no end.
    let (format, mut bytes) = (format_of(head)?, Vec::new());
    if length <= MAX_FILE_BYTES {
        input.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes).map_err(unreadable)?;
    }
    if length.max(bytes.len() as u64) > MAX_FILE_BYTES {
        return Err(Error::input("a picture file is limited to 256 MiB; scale it down"));
    }
    if format == ImageFormat::Jpeg && jpeg_is_cut_short(&bytes) {
        return Err(Error::input("ends in the middle of the picture; copy or save it again"));
    }
    let damaged = |error: ImageError| {
        Error::input(format!("cannot be decoded ({}); save it again", error.to_string().trim()))
    };
    let mut reader = ImageReader::with_format(Cursor::new(&bytes), format);
    let mut limits = Limits::default();
    limits.max_alloc = Some(16 * MAX_PIXELS as u64);
    reader.limits(limits);
    let mut decoder = reader.into_decoder().map_err(damaged)?;
    let (width, height) = decoder.dimensions();
    within_limits(Size::new(width as usize, height as usize)).map_err(|error| {
        Error::input(format!("{error}; shrink it with `ffmpeg -i FILE -vf scale=4000:-1 out.png`"))
            .caused_by(error)
    })?;
    let icc = decoder.icc_profile().map_err(damaged)?;
    let stated =
        if format == ImageFormat::Png { png::colours(&bytes, icc.is_some())? } else { None };
    let from = stated.map(Ok).or(icc.map(|icc| transform::from_icc(&icc))).transpose()?;
    let transform = from.map_or(Ok(None), |from| Transform::new(&from, space))?;
    let orientation = decoder.orientation().unwrap_or(Orientation::NoTransforms);
    let mut image = DynamicImage::from_decoder(decoder).map_err(damaged)?;
    drop(bytes);
    image.apply_orientation(orientation);
    flatten(&image, transform.as_ref())
}

fn format_of(head: &[u8]) -> Result<ImageFormat> {
    match image::guess_format(head) {
        Ok(format) if format.reading_enabled() => Ok(format),
        Ok(other) => Err(Error::input(format!(
            "is a {} picture; convert it with `ffmpeg -i FILE out.png`",
            format!("{other:?}").to_uppercase()
        ))),
        Err(_) if head.is_empty() => Err(Error::input("is empty")),
        Err(_) => Err(Error::input(format!(
            "is not a {KINDS} picture, or a y4m video; for raw pixels, give --raw WxH and --fourcc"
        ))),
    }
}

fn flatten(image: &DynamicImage, transform: Option<&Transform>) -> Result<PictureBuf> {
    let (width, height, colour) = (image.width(), image.height(), image.color());
    let strips = || {
        (0..height)
            .step_by(STRIP as usize)
            .map(|y| image.crop_imm(0, y, width, STRIP).into_rgba16().into_raw())
    };
    // An 8-bit picture saved with 16 bits gives what the 8-bit file gives.
    let is_shallow = colour.bytes_per_pixel() == colour.channel_count()
        || strips().flatten().all(|sample| sample % 257 == 0);
    let depth = if is_shallow { Depth::Eight } else { Depth::Ten };
    let pixel = |&[r, g, b, alpha]: &[u16; 4]| {
        let gain = f64::from(alpha) * f64::from(depth.max()) / (65535.0 * 65535.0);
        depth.join([r, g, b].map(|sample| (f64::from(sample) * gain + 0.5) as u32))
    };
    let size = Size::new(width as usize, height as usize);
    let mut pixels = Vec::with_capacity(size.area());
    for samples in strips() {
        let samples = match transform {
            Some(transform) => transform.apply(&samples)?,
            None => samples,
        };
        pixels.extend(samples.as_chunks().0.iter().map(pixel));
    }
    Ok(PictureBuf { pixels, size, depth })
}

/// The decoder fills a missing end with grey and says nothing. In a whole file, the end marker
/// follows the first scan; segments before it are skipped, since they may hold a thumbnail.
fn jpeg_is_cut_short(bytes: &[u8]) -> bool {
    let mut rest = &bytes[2..];
    loop {
        rest = match rest {
            [0xff, 0xda, scans @ ..] => return !scans.windows(2).any(|pair| pair == [0xff, 0xd9]),
            [0xff, 0x01..=0xfe, high, low, ..] => {
                rest.get(2 + usize::from(u16::from_be_bytes([*high, *low]))..).unwrap_or_default()
            }
            [_, after @ ..] => after,
            [] => return true,
        };
    }
}
