//! Picture files as people save them. files/make.py writes the samples.

use std::io::Cursor;
use std::path::Path;

use image::codecs::png::PngEncoder;
use image::{DynamicImage, ExtendedColorType, ImageEncoder, ImageFormat, RgbImage};
use moxcms::ColorProfile;
use primux::Result;
use primux::internals::frame::{Depth, PictureBuf, Size};
use primux::internals::source::load;

use super::{assert_near, rgb};

const QUARTERS: [[f64; 3]; 4] =
    [[230.0, 120.0, 20.0], [20.0, 160.0, 150.0], [110.0, 40.0, 200.0], [128.0; 3]];

fn sample(name: &str) -> Vec<u8> {
    std::fs::read(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/it/source/files").join(name))
        .unwrap()
}

/// Whatever the bytes are, the file's name says GIF.
fn open(bytes: &[u8], space: &str) -> Result<PictureBuf> {
    let file = tempfile::NamedTempFile::with_suffix(".gif").unwrap();
    std::fs::write(&file, bytes).unwrap();
    load(&file, space)
}

fn png(samples: &[u8], kind: ExtendedColorType, profile: Option<ColorProfile>) -> Vec<u8> {
    let mut bytes = Vec::new();
    let mut encoder = PngEncoder::new(&mut bytes);
    if let Some(profile) = profile {
        encoder.set_icc_profile(profile.encode().unwrap()).unwrap();
    }
    encoder.write_image(samples, 1, 1, kind).unwrap();
    bytes
}

#[test]
fn every_way_of_saving_gives_the_same_picture() {
    for name in [
        "palette.png",
        "palette.bmp",
        "tagged.png",
        "turned.png",
        "turned.jpg",
        "progressive.jpg",
        "cmyk.jpg",
    ] {
        let picture = open(&sample(name), "srgb").unwrap();
        assert_eq!((picture.size, picture.depth), (Size::new(32, 32), Depth::Eight));
        for (x, y) in (0..1024).map(|i| (i % 32, i / 32)) {
            let tolerance = if name.ends_with("jpg") { 2.0 } else { 0.0 };
            assert_near(rgb(&picture, x, y), QUARTERS[y / 16 * 2 + x / 16], tolerance);
        }
    }
}

#[test]
fn grey_alpha_and_sixteen_bits_change_nothing() {
    let clean = DynamicImage::from(RgbImage::from_fn(51, 5, |x, y| [(y * 51 + x) as u8; 3].into()));
    let expected = PictureBuf::from_fn(Size::new(51, 5), |x, y| [(y * 51 + x) as u8; 3]);
    let variants: [DynamicImage; 5] = [
        clean.to_luma8().into(),
        clean.to_luma_alpha16().into(),
        clean.to_rgba8().into(),
        clean.to_rgb16().into(),
        clean,
    ];
    for variant in variants {
        let mut bytes = Cursor::new(Vec::new());
        variant.write_to(&mut bytes, ImageFormat::Png).unwrap();
        assert_eq!(open(bytes.get_ref(), "srgb").unwrap(), expected);
    }
}

#[test]
fn transparency_shows_black_and_deep_files_keep_ten_bits() {
    let faint = open(&png(&[255, 100, 0, 51], ExtendedColorType::Rgba8, None), "srgb").unwrap();
    assert_eq!(rgb(&faint, 0, 0), [51, 20, 0]);
    let deep = png(bytemuck::bytes_of(&[65535u16, 64, 32800]), ExtendedColorType::Rgb16, None);
    assert_eq!(rgb(&open(&deep, "srgb").unwrap(), 0, 0), [1023, 1, 512]);
}

#[test]
fn an_embedded_profile_is_converted_and_an_untagged_file_is_not() {
    let pixel = |codes: [u8; 3], profile, space| {
        rgb(&open(&png(&codes, ExtendedColorType::Rgb8, profile), space).unwrap(), 0, 0)
    };
    // sRGB's red is color(display-p3 0.9175 0.2003 0.1386), and in linear BT.2020 the first column
    // of the matrix in ITU-R BT.2087.
    let in_p3 = [0.9175, 0.2003, 0.1386].map(|value| value * 255.0);
    let in_bt2020 = [0.6274f64, 0.0691, 0.0164].map(|light| light.powf(1.0 / 2.4) * 255.0);
    assert_near(pixel([255, 0, 0], Some(ColorProfile::new_srgb()), "display-p3"), in_p3, 1.0);
    assert_near(pixel([255, 0, 0], Some(ColorProfile::new_srgb()), "bt2020"), in_bt2020, 1.0);
    assert_near(
        pixel([234, 51, 35], Some(ColorProfile::new_display_p3()), "srgb"),
        [255.0, 0.0, 0.0],
        1.0,
    );
    assert_eq!(pixel([255, 0, 0], None, "bt2020"), [255, 0, 0]);

    // Linear 0.2 is 1.055 × 0.2^(1/2.4) − 0.055 in sRGB.
    let linear_grey =
        png(&[51], ExtendedColorType::L8, Some(ColorProfile::new_gray_with_gamma(1.0)));
    assert_near(rgb(&open(&linear_grey, "srgb").unwrap(), 0, 0), [123.6; 3], 1.0);
}

#[test]
fn a_bad_file_is_refused_with_its_name_and_the_cause() {
    let (jpeg, png) = (sample("progressive.jpg"), sample("tagged.png"));
    let mut huge = sample("palette.bmp");
    huge[18..26].copy_from_slice(bytemuck::bytes_of(&[20_000u32, 20_000]));
    for (bytes, cause) in [
        (&b""[..], "is empty"),
        (b"version = 1", "is not a PNG, JPEG, WebP"),
        (b"qoif........", "is a QOI picture"),
        (b"\0\0\0\x18ftypheic\0\0\0\0", "is a HEIC picture; convert it with `heif-convert"),
        (b"\0\0\0\x20ftypisom\0\0\x02\0", "is an MP4 video; play it with `ffmpeg"),
        (&jpeg[..jpeg.len() - 40], "ends in the middle"),
        (&png[..png.len() - 40], "cannot be decoded"),
        (&huge, "20000x20000 is past the limit"),
    ] {
        let error = open(bytes, "srgb").unwrap_err();
        let text = error.to_string();
        assert!(error.is_bad_input() && text.contains(".gif: ") && text.contains(cause), "{text}");
    }
    assert!(load("/dev/zero", "srgb").unwrap_err().to_string().contains("is not a PNG"));
}

#[test]
fn damage_never_panics() {
    let mut rng = fastrand::Rng::with_seed(1);
    for name in ["tagged.png", "turned.jpg", "cmyk.jpg", "palette.bmp"] {
        for _ in 0..40 {
            let mut bytes = sample(name);
            let at = rng.usize(..bytes.len());
            bytes[at] ^= 1 << rng.u8(..8);
            assert!(
                open(&bytes, "srgb")
                    .map_or_else(|error| error.is_bad_input(), |p| !p.pixels.is_empty())
            );
        }
    }
}
