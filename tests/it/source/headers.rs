//! Files that say what they are: y4m, PNG's colour chunks, and the other picture formats.

use std::io::{Cursor, Write};
use std::path::Path;
use std::process::Stdio;

use image::{ImageFormat, Rgb, RgbImage};
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use primux::internals::frame::{PictureBuf, Size};
use primux::internals::source::{RawLayout, load, load_raw};

use super::{assert_near, rgb};
use crate::support::program::{command, json, npy, refusal, stdout};

const TINY: &str = "-p st7789 --set panel.size=4x4 -o out";

fn open(bytes: &[u8], raw: Option<(usize, usize, &str)>) -> primux::Result<PictureBuf> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    let layout = |(width, height, name): (_, _, &str)| RawLayout {
        size: Size::new(width, height),
        fourcc: name.into(),
        pitch: None,
        modifier: 0,
    };
    raw.map_or_else(|| load(&file, "srgb"), |raw| load_raw(&file, &layout(raw)))
}

fn y4m(tags: &str, frames: &[&[u8]]) -> Vec<u8> {
    let frames = frames.iter().flat_map(|frame| [b"FRAME\n", *frame].concat());
    format!("YUV4MPEG2 W2 H2 F30:1 {tags}\n").bytes().chain(frames).collect()
}

/// BT.601's red is Y 81, Cb 90, Cr 240 in the limited range, and 76, 85, 255 in the full one.
#[test]
fn y4m_is_read_by_its_header_whatever_the_flags_say() {
    let ten = |samples: &[u16]| {
        samples.iter().flat_map(|sample| (4 * sample).to_le_bytes()).collect::<Vec<_>>()
    };
    let cases: [(&str, Vec<u8>, [f64; 3]); 7] = [
        ("C420jpeg", vec![235, 235, 235, 235, 128, 128], [255.0; 3]),
        ("Ip A1:1", vec![16, 16, 16, 81, 90, 240], [255.0, 0.0, 0.0]),
        ("C420 XCOLORRANGE=FULL", vec![0, 0, 0, 76, 85, 255], [255.0, 0.0, 0.0]),
        ("C422", vec![16, 16, 16, 81, 128, 90, 128, 240], [255.0, 0.0, 0.0]),
        ("C444", vec![16, 16, 16, 81, 128, 128, 128, 90, 128, 128, 128, 240], [255.0, 0.0, 0.0]),
        ("C420p10", ten(&[16, 16, 16, 235, 128, 128]), [1023.0; 3]),
        ("Cmono", vec![0, 0, 0, 100], [100.0; 3]),
    ];
    for (tags, frame, expected) in cases {
        for raw in [None, Some((2, 2, "yuv420p")), Some((9, 9, "rgb24"))] {
            assert_near(rgb(&open(&y4m(tags, &[&frame]), raw).unwrap(), 1, 1), expected, 1.5);
        }
    }
    for (bytes, why) in [
        (y4m("C411", &[]), "C411"),
        (y4m("", &[]), "no frame"),
        (y4m("", &[&[1]]), "has 1 bytes"),
        (b"YUV4MPEG2 H2\n".into(), "no size"),
    ] {
        assert!(open(&bytes, None).unwrap_err().to_string().contains(why), "{why}");
    }
}

#[test]
fn the_usual_names_of_raw_formats_are_known() {
    let cases: [(&str, &[u8], [f64; 3]); 8] = [
        ("yuvj420p", &[0, 76, 85, 255], [255.0, 0.0, 0.0]),
        ("yuyv422", &[16, 90, 81, 240], [255.0, 0.0, 0.0]),
        ("uyvy422", &[90, 16, 240, 81], [255.0, 0.0, 0.0]),
        ("gray", &[0, 200], [200.0; 3]),
        ("rgb565", &[0, 0, 0, 0xf8], [255.0, 0.0, 0.0]),
        ("XRGB8888", &[0, 0, 0, 0, 1, 2, 3, 0], [3.0, 2.0, 1.0]),
        ("DRM_FORMAT_BGR888", &[0, 0, 0, 1, 2, 3], [1.0, 2.0, 3.0]),
        ("RGB888", &[0, 0, 0, 1, 2, 3], [3.0, 2.0, 1.0]),
    ];
    for (name, bytes, expected) in cases {
        let tolerance = if name.contains('y') { 1.5 } else { 0.0 };
        assert_near(rgb(&open(bytes, Some((2, 1, name))).unwrap(), 1, 0), expected, tolerance);
    }
}

fn encoded(colour: [u8; 3], format: ImageFormat) -> Vec<u8> {
    let mut file = Cursor::new(Vec::new());
    RgbImage::from_pixel(3, 2, Rgb(colour)).write_to(&mut file, format).unwrap();
    file.into_inner()
}

#[test]
fn webp_gif_tiff_and_pnm_are_read() {
    let written = [ImageFormat::WebP, ImageFormat::Gif, ImageFormat::Tiff]
        .map(|format| encoded([200, 100, 50], format));
    for bytes in written
        .into_iter()
        .chain([b"P3 1 1 255 200 100 50 ".into(), b"P6\n# note\n1 1\n255\n\xc8\x64\x32".into()])
    {
        assert_eq!(rgb(&open(&bytes, None).unwrap(), 0, 0), [200, 100, 50]);
    }
    // The size is judged before any pixel is read.
    let said =
        |size: &str| open(format!("P5 {size} 255 ").as_bytes(), None).unwrap_err().to_string();
    assert!(
        said("8160 6120").contains("cannot be decoded") && said("12000 9000").contains("shrink it")
    );
}

#[test]
fn a_png_is_converted_from_the_colours_that_its_chunks_state() {
    let with = |colour, chunks: &[(&[u8; 4], Vec<u8>)]| {
        let mut file = encoded(colour, ImageFormat::Png);
        for (name, data) in chunks {
            let body = [&name[..], data].concat();
            let step = |crc: u32, _| (crc >> 1) ^ (0xedb8_8320 * (crc & 1));
            let crc = !body.iter().fold(!0, |crc, &byte| (0..8).fold(crc ^ u32::from(byte), step));
            file.splice(
                33..33,
                [&(data.len() as u32).to_be_bytes()[..], &body, &crc.to_be_bytes()].concat(),
            );
        }
        rgb(&open(&file, None).unwrap(), 0, 0)
    };
    let words = |numbers: &[u32]| {
        numbers.iter().flat_map(|number| number.to_be_bytes()).collect::<Vec<_>>()
    };
    let linear = (b"gAMA", words(&[100_000]));
    // 1.055 × (128 ÷ 255)^(1/2.4) − 0.055
    assert_near(with([128; 3], std::slice::from_ref(&linear)), [187.8; 3], 0.6);
    assert_near(with([128; 3], &[(b"cICP", vec![1, 8, 0, 1])]), [187.8; 3], 0.6);
    assert_eq!(with([20; 3], &[(b"gAMA", words(&[45_455]))]), [20; 3]);
    assert_eq!(with([128; 3], &[linear.clone(), (b"sRGB", vec![0])]), [128; 3]);
    assert_eq!(with([128; 3], &[linear, (b"cICP", vec![1, 13, 0, 1])]), [128; 3]);
    // sRGB's red in Display P3, and PQ's code for 203 cd/m².
    let p3 = words(&[31_270, 32_900, 68_000, 32_000, 26_500, 69_000, 15_000, 6_000]);
    assert_near(with([234, 51, 35], &[(b"cICP", vec![12, 13, 0, 1])]), [255.0, 0.0, 0.0], 1.5);
    assert_near(with([234, 51, 35], &[(b"cHRM", p3)]), [255.0, 0.0, 0.0], 1.5);
    assert_near(with([148; 3], &[(b"cICP", vec![9, 16, 0, 1])]), [255.0; 3], 1.5);
}

fn piped(folder: &Path, line: &str, bytes: &[u8]) -> std::process::Child {
    let mut command = command(folder, line);
    let mut child =
        command.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
    child.stdin.as_mut().unwrap().write_all(bytes).unwrap();
    child
}

#[test]
fn pipes_and_files_of_video_are_played_whole() {
    let folder = tempfile::tempdir().unwrap();
    let (folder, white) = (folder.path(), &[235, 235, 235, 235, 128, 128][..]);
    let is_white = || npy(folder.join("out/cells.npy")).1.iter().all(|&code| code == 255);
    let video = y4m("C420jpeg", &[white; 7]);
    for (line, bytes) in [
        ("simulate -", video.clone()),
        ("simulate - --raw 2x2 --fourcc yuv420p", video.clone()),
        ("simulate - --raw 2x2 --fourcc yuv420p", white.repeat(7)),
    ] {
        let output = piped(folder, &format!("{line} {TINY}"), &bytes).wait_with_output().unwrap();
        assert!(
            String::from_utf8(output.stderr).unwrap().contains("7 frames") && is_white(),
            "{line}"
        );
    }
    std::fs::write(folder.join("white.y4m"), &video).unwrap();
    stdout(folder, &format!("simulate white.y4m {TINY}"));
    assert!(json(folder.join("out/frame.json"))["frames"] == 7 && is_white());

    for (flags, bytes) in [
        ("", video),
        ("", encoded([255; 3], ImageFormat::Png)),
        ("--raw 2x2 --fourcc yuv420p", white.into()),
    ] {
        std::fs::remove_dir_all(folder.join("out")).unwrap();
        assert!(
            piped(folder, &format!("convert - {flags} {TINY}"), &bytes).wait().unwrap().success()
                && is_white()
        );
    }
    let output = piped(folder, &format!("simulate - {TINY}"), b"\0\0\0\x20ftypisom\0\0\x02\0")
        .wait_with_output()
        .unwrap();
    assert!(String::from_utf8(output.stderr).unwrap().contains("is an MP4 video"));
    assert!(refusal(folder, "convert -", 2).contains("standard input: is empty"));
}

#[test]
fn ctrl_c_ends_a_video_and_still_writes_its_report() {
    let folder = tempfile::tempdir().unwrap();
    // More than a pipe holds, so the program is reading by the time that all of it is written.
    let frames = vec![200; 5 * 128 * 128 * 3 + 100];
    let mut child =
        piped(folder.path(), &format!("simulate - --raw 128x128 --fourcc rgb24 {TINY}"), &frames);
    let still_open = child.stdin.take();
    kill(Pid::from_raw(child.id() as i32), Signal::SIGINT).unwrap();
    assert!(child.wait().unwrap().success() && folder.path().join("out/report.html").exists());
    drop(still_open);
}
