//! Picture files, as people save them.

use std::fs::File;
use std::io::{Cursor, Read};
use std::path::Path;

use image::metadata::Orientation;
use image::{DynamicImage, ImageDecoder, ImageError, ImageFormat, ImageReader, Limits};
use moxcms::{ColorProfile, DataColorSpace, Layout, TransformOptions, curve_from_gamma};

use super::settings::within_limits;
use crate::frame::{Depth, PictureBuf, Size};
use crate::{Error, Result};

const MAX_FILE_BYTES: u64 = 256 << 20;

/// Reads a PNG, JPEG or BMP file, whatever its name, upright and over black.
///
/// `space` is `srgb`, `display-p3` or `bt2020`. A picture with a colour profile is converted to it;
/// one without is taken to be in it. The result has 10 bits if the file has more than 8 in use.
pub fn load(path: impl AsRef<Path>, space: &str) -> Result<PictureBuf> {
    let path = path.as_ref();
    read(path).and_then(|bytes| decode(bytes, space)).map_err(|error| error.about(path.display()))
}

fn read(path: &Path) -> Result<Vec<u8>> {
    let unreadable = |error| Error::input(format!("cannot read it: {error}")).caused_by(error);
    let too_long = || Error::input("a picture file is limited to 256 MiB; scale it down");
    let mut file = File::open(path).map_err(unreadable)?;
    if file.metadata().map_err(unreadable)?.len() > MAX_FILE_BYTES {
        return Err(too_long());
    }
    // What is no picture is refused by its first bytes: it may be a device with no end.
    let mut bytes = Vec::new();
    file.by_ref().take(32).read_to_end(&mut bytes).map_err(unreadable)?;
    format_of(&bytes)?;
    file.take(MAX_FILE_BYTES).read_to_end(&mut bytes).map_err(unreadable)?;
    if bytes.len() as u64 > MAX_FILE_BYTES { Err(too_long()) } else { Ok(bytes) }
}

fn format_of(bytes: &[u8]) -> Result<ImageFormat> {
    match image::guess_format(bytes) {
        Ok(format @ (ImageFormat::Png | ImageFormat::Jpeg | ImageFormat::Bmp)) => Ok(format),
        Ok(other) => Err(Error::input(format!(
            "is a {} picture; save it as PNG, JPEG or BMP",
            format!("{other:?}").to_uppercase()
        ))),
        Err(_) if bytes.is_empty() => Err(Error::input("is empty")),
        Err(_) => Err(Error::input(
            "is not a PNG, JPEG or BMP picture; for a framebuffer dump, give --raw WxH and --fourcc",
        )),
    }
}

fn decode(bytes: Vec<u8>, space: &str) -> Result<PictureBuf> {
    let damaged = |error: ImageError| {
        Error::input(format!("cannot be decoded ({}); save it again", error.to_string().trim()))
    };
    let format = format_of(&bytes)?;
    if format == ImageFormat::Jpeg && jpeg_is_cut_short(&bytes) {
        return Err(Error::input("ends in the middle of the picture; copy or save it again"));
    }
    let mut reader = ImageReader::with_format(Cursor::new(bytes), format);
    reader.limits(Limits::default());
    let mut decoder = reader.into_decoder().map_err(damaged)?;
    let (width, height) = decoder.dimensions();
    within_limits(Size::new(width as usize, height as usize))?;
    let profile = decoder.icc_profile().map_err(damaged)?;
    let orientation = decoder.orientation().unwrap_or(Orientation::NoTransforms);
    let mut image = DynamicImage::from_decoder(decoder).map_err(damaged)?;
    image.apply_orientation(orientation);

    let size = Size::new(image.width() as usize, image.height() as usize);
    let mut samples = image.into_rgba16().into_raw();
    // An 8-bit picture saved with 16 bits gives what the 8-bit file gives.
    let shallow = samples.iter().all(|sample| sample % 257 == 0);
    let depth = if shallow { Depth::Eight } else { Depth::Ten };
    if let Some(profile) = profile {
        convert(&mut samples, &profile, space)?;
    }
    let pixel = |&[r, g, b, alpha]: &[u16; 4]| {
        let gain = f64::from(alpha) * f64::from(depth.max()) / (65535.0 * 65535.0);
        depth.join([r, g, b].map(|sample| (f64::from(sample) * gain + 0.5) as u32))
    };
    Ok(PictureBuf { pixels: samples.as_chunks().0.iter().map(pixel).collect(), size, depth })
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

/// Converts RGBA samples from an embedded ICC profile to `space`.
fn convert(samples: &mut [u16], profile: &[u8], space: &str) -> Result<()> {
    let unusable = |error| {
        Error::input(format!("its colour profile cannot be used ({error}); save it as sRGB"))
            .caused_by(error)
    };
    let mut from = ColorProfile::new_from_slice(profile).map_err(unusable)?;
    match (from.color_space, from.gray_trc.take()) {
        (DataColorSpace::Rgb, _) => {}
        (DataColorSpace::Gray, Some(curve)) => from = with_curve(ColorProfile::new_srgb(), curve),
        // The decoder has made RGB of the inks already, by the plain formula.
        _ => {
            log::warn!(
                "the picture's CMYK profile is not applied; for exact colour save it as RGB"
            );
            from = ColorProfile::new_srgb();
        }
    }
    let to = match space {
        "display-p3" => ColorProfile::new_display_p3(),
        "bt2020" => with_curve(ColorProfile::new_bt2020(), curve_from_gamma(2.4)),
        _ => ColorProfile::new_srgb(),
    };
    let options = TransformOptions { prefer_fixed_point: false, ..TransformOptions::default() };
    let transform =
        from.create_transform_16bit(Layout::Rgba, &to, Layout::Rgba, options).map_err(unusable)?;

    // Copies of one space's profile differ by rounding. That must not move a single code.
    let probe: Vec<u16> = (0..216u32)
        .flat_map(|i| [i % 6, i / 6 % 6, i / 36, 5].map(|step| 8_000 + step as u16 * 11_000))
        .collect();
    let mut out = vec![0; probe.len()];
    transform.transform(&probe, &mut out).map_err(unusable)?;
    if probe.iter().zip(&out).all(|(before, after)| before.abs_diff(*after) < 257) {
        return Ok(());
    }
    for chunk in samples.chunks_mut(out.len()) {
        let out = &mut out[..chunk.len()];
        transform.transform(chunk, out).map_err(unusable)?;
        chunk.copy_from_slice(out);
    }
    Ok(())
}

fn with_curve(mut profile: ColorProfile, curve: moxcms::ToneReprCurve) -> ColorProfile {
    profile.cicp = None;
    profile.red_trc = Some(curve.clone());
    profile.green_trc = Some(curve.clone());
    profile.blue_trc = Some(curve);
    profile
}
