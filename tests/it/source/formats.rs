//! Pixel formats and tiled layouts, through dumps.

use primux::Result;
use primux::internals::frame::{Depth, PictureBuf, Size};
use primux::internals::source::{RawLayout, load_raw};

use super::{assert_near, rgb};

const T_TILED: u64 = 0x0700_0000_0000_0001;
const SAND128: u64 = 0x0700_0000_0000_0004;

pub fn raw(
    bytes: &[u8],
    fourcc: &str,
    [width, height]: [usize; 2],
    pitch: Option<usize>,
    modifier: u64,
) -> Result<PictureBuf> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    load_raw(
        &file,
        &RawLayout { size: Size::new(width, height), fourcc: fourcc.into(), pitch, modifier },
    )
}

pub fn random_bytes(len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    fastrand::Rng::with_seed(len as u64).fill(&mut bytes);
    bytes
}

/// Each name gives the channels from the top bit of a little-endian word down, as drm_fourcc.h does.
#[test]
fn rgb_formats_have_their_channels_where_drm_says() {
    let orders = [
        ("XR", "xrgb"),
        ("AR", "xrgb"),
        ("XB", "xbgr"),
        ("AB", "xbgr"),
        ("RX", "rgbx"),
        ("RA", "rgbx"),
        ("BX", "bgrx"),
        ("BA", "bgrx"),
    ];
    for (suffix, bits, colour) in [("24", 8, [0x12, 0x9a, 0xfe]), ("30", 10, [0x123, 0x2ab, 0x3fe])]
    {
        for (prefix, order) in orders {
            let word = order.chars().fold(0u32, |word, channel| match "rgb".find(channel) {
                Some(c) => word << bits | colour[c],
                None => word << (32 - 3 * bits) | 1,
            });
            let out =
                raw(&word.to_le_bytes(), &format!("{prefix}{suffix}"), [1, 1], None, 0).unwrap();
            assert_eq!(
                (out.pixels[0], out.depth.bits()),
                (out.depth.join(colour), bits),
                "{prefix}{suffix}"
            );
        }
    }
}

/// ffmpeg's names give the channels in the order of their bytes.
#[test]
fn ffmpeg_names_are_understood() {
    for name in ["bgr0", "bgra", "rgb0", "rgba", "0bgr", "abgr", "0rgb", "argb", "rgb24", "bgr24"] {
        let bytes: Vec<_> = name
            .trim_end_matches("24")
            .chars()
            .map(|c| "rgb".find(c).map_or(9, |c| c as u8 + 1))
            .collect();
        assert_eq!(raw(&bytes, name, [1, 1], None, 0).unwrap().pixels, [0x01_02_03], "{name}");
    }
}

#[test]
fn rgb565_spans_the_whole_range() {
    let bytes: Vec<_> = (0..=u16::MAX).flat_map(u16::to_le_bytes).collect();
    let [out, swapped] =
        ["RG16", "BG16"].map(|name| raw(&bytes, name, [256, 256], None, 0).unwrap());
    for word in 0..65536u32 {
        let (x, y) = (word as usize % 256, word as usize / 256);
        let [r, g, b] = rgb(&out, x, y);
        let exact = [(word >> 11, 31.0), (word >> 5 & 63, 63.0), (word & 31, 31.0)];
        assert_near([r, g, b], exact.map(|(code, max)| f64::from(code) * 255.0 / max), 0.99);
        assert_eq!(r >> 3 << 11 | g >> 2 << 5 | b >> 3, word, "an RGB565 panel gets the word back");
        assert_eq!(rgb(&swapped, x, y), [b, g, r]);
    }
}

#[test]
fn any_pitch_will_do() {
    let out = raw(&[3, 2, 1, 0, 0xee, 6, 5, 4, 0], "XR24", [1, 2], Some(5), 0).unwrap();
    assert_eq!(out.pixels, [0x01_02_03, 0x04_05_06]);
}

/// The codes of the 100% colour bars in ITU-R BT.601, BT.709, BT.2020 and JFIF.
#[test]
fn yuv_follows_its_encoding_and_range() {
    let (red, blue) = ([255.0, 0.0, 0.0], [0.0, 0.0, 255.0]);
    for (options, [y, cb, cr], expected) in [
        ("", [235, 128, 128], [255.0; 3]),
        ("", [16, 128, 128], [0.0; 3]),
        ("", [81, 90, 240], red),
        (":bt601", [145, 54, 34], [0.0, 255.0, 0.0]),
        (":bt709", [63, 102, 240], red),
        (":BT709:limited", [32, 240, 118], blue),
        (":bt2020", [74, 97, 240], red),
        (":full", [76, 85, 255], red),
        (":full", [16, 128, 128], [16.0; 3]),
    ] {
        for (name, chroma) in
            [("NV12", [cb, cr]), ("NV21", [cr, cb]), ("YU12", [cb, cr]), ("YV12", [cr, cb])]
        {
            let bytes = [y, y, y, y, chroma[0], chroma[1]];
            let out = raw(&bytes, &format!("{name}{options}"), [2, 2], None, 0).unwrap();
            assert_near(rgb(&out, 1, 1), expected, 1.0);
        }
    }
}

#[test]
fn chroma_covers_two_by_two_pixels_at_odd_sizes() {
    let cr = [128, 138, 148, 158];
    let planar = [&[100; 9][..], &[128; 4], &cr].concat();
    let paired = [vec![100; 9], cr.iter().flat_map(|&cr| [128, cr]).collect()].concat();
    for (bytes, name) in [(planar, "yuv420p:full"), (paired, "nv12:full")] {
        let out = raw(&bytes, name, [3, 3], None, 0).unwrap();
        let reds: Vec<_> = (0..9).map(|i| rgb(&out, i % 3, i / 3)[0]).collect();
        // R = Y + 1.402 (Cr − 128)
        assert_eq!(reds, [100, 100, 114, 100, 100, 114, 128, 128, 142]);
    }
}

#[test]
fn p030_packs_three_samples_in_a_word() {
    let pack = |samples: [u32; 6]| {
        samples
            .as_chunks::<3>()
            .0
            .iter()
            .flat_map(|[a, b, c]| (a | b << 10 | c << 20).to_le_bytes())
            .collect::<Vec<_>>()
    };
    // White, black, two greys a 10-bit code apart, and BT.2020's red.
    let bytes =
        [pack([940, 64, 502, 503, 294, 294]), pack([512, 512, 512, 512, 387, 960])].concat();
    let out = raw(&bytes, "P030:bt2020", [6, 1], None, 0).unwrap();
    assert_eq!(out.depth, Depth::Ten);
    for (x, expected) in [[1023.0; 3], [0.0; 3], [511.5; 3], [512.7; 3]].into_iter().enumerate() {
        assert_near(rgb(&out, x, 0), expected, 0.6);
    }
    assert_near(rgb(&out, 5, 0), [1023.0, 0.0, 0.0], 1.0);
}

#[test]
fn t_tiles_match_the_worked_offsets() {
    for (name, bytes, [x, y], offset) in [
        ("XR24", 4, [16, 0], 3072),
        ("XR24", 4, [0, 32], 14336),
        ("XR24", 4, [37, 53], 11604),
        ("RG16", 2, [37, 53], 12570),
    ] {
        let mut buffer = vec![0; 256 * 64];
        buffer[offset..offset + bytes].fill(0xff);
        let out = raw(&buffer, name, [256 / bytes, 64], Some(256), T_TILED).unwrap();
        let lit: Vec<_> = (0..out.pixels.len()).filter(|&i| out.pixels[i] != 0).collect();
        assert_eq!(lit, [y * out.size.width + x]);
    }
}

#[test]
fn t_tiles_use_every_word_once() {
    let words: Vec<_> = (0..96 * 96u32).flat_map(u32::to_le_bytes).collect();
    let mut pixels = raw(&words, "XR24", [96, 96], None, T_TILED).unwrap().pixels;
    pixels.sort_unstable();
    assert!(pixels.into_iter().eq(0..96 * 96));
}

#[test]
fn sand_columns_give_what_linear_rows_give() {
    for (name, width) in [("NV12", 300), ("P030", 222)] {
        let pitch = if name == "NV12" { 300 } else { 296 };
        let linear = random_bytes(pitch * 15);
        let expected = raw(&linear, name, [width, 10], None, 0).unwrap();
        // Luma over chroma in columns of 24 rows; or each plane in columns of its own height.
        let (mut shared, mut apart) = (vec![0; 3 * 128 * 24], vec![0; 3 * 128 * 15]);
        for (i, &byte) in linear.iter().enumerate() {
            let (x, y) = (i % pitch, i / pitch);
            let at = |start: usize, height: usize, row: usize| {
                start + 128 * height * (x / 128) + 128 * row + x % 128
            };
            shared[if y < 10 { at(0, 24, y) } else { at(128 * 16, 24, y - 10) }] = byte;
            apart[if y < 10 { at(0, 10, y) } else { at(3 * 128 * 10, 5, y - 10) }] = byte;
        }
        assert_eq!(raw(&shared, name, [width, 10], None, SAND128 | 24 << 8).unwrap(), expected);
        assert_eq!(raw(&apart, name, [width, 10], None, SAND128).unwrap(), expected);
    }
}

#[test]
fn a_wrong_description_is_refused_with_the_reason() {
    for (name, size, pitch, modifier, reason) in [
        ("XR24", [8, 8], None, 0, "has 100 bytes, but 8x8 XR24 at this pitch needs 256"),
        ("XR24", [8, 1], Some(31), 0, "needs 32 or more"),
        ("XR24", [8, 1], Some(200), T_TILED, "in steps of 128"),
        ("XR24", [8, 8], Some(usize::MAX), 0, "limited to 512 MiB"),
        ("XR24", [0, 8], None, 0, "past the limit"),
        ("XR24", [1, 1], None, 0x0700_0000_0000_0006, "unknown modifier"),
        ("ZZZZ", [1, 1], None, 0, "unknown pixel format"),
    ] {
        let error = raw(&[0; 100], name, size, pitch, modifier).unwrap_err();
        assert!(error.is_bad_input() && error.to_string().contains(reason), "{error}");
    }
}

#[test]
fn no_description_reads_outside_the_file() {
    let (mut rng, bytes, mut decoded) = (fastrand::Rng::with_seed(1), random_bytes(30_000), 0);
    for _ in 0..600 {
        let name = ["XR24", "BA30", "RG16", "BG24", "NV12", "YU12", "P030"][rng.usize(..7)];
        let pitch = [None, Some(rng.usize(..400)), Some(128 * rng.usize(..4)), Some(rng.usize(..))]
            [rng.usize(..4)];
        let modifier =
            [0, T_TILED, SAND128, SAND128 | rng.u64(..99) << 8, SAND128 | rng.u64(..1 << 48) << 8]
                [rng.usize(..5)];
        let size = [rng.usize(..140), rng.usize(..50)];
        if let Ok(out) = raw(&bytes[..rng.usize(..30_000)], name, size, pitch, modifier) {
            assert_eq!(out.pixels.len(), size[0] * size[1]);
            decoded += 1;
        }
    }
    assert!(decoded > 100);
}
