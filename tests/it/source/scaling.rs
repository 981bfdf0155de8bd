//! Crop, scale and rotation, and the patterns.

use primux::internals::frame::{Depth, PictureBuf, Size};
use primux::internals::source::{Pattern, Scale, Settings, Target, pattern};

use super::{assert_near, deliver, noise, rgb, target};

fn scaled(scale: Scale) -> Settings {
    Settings { scale, ..Settings::default() }
}

fn deep_noise(width: usize, height: usize) -> PictureBuf {
    let mut rng = fastrand::Rng::with_seed(10);
    let pixels = (0..width * height).map(|_| rng.u32(..1 << 30)).collect();
    PictureBuf { pixels, size: Size::new(width, height), depth: Depth::Ten }
}

/// The integral of the picture over output pixel (x, y), divided by its area.
fn area_mean(picture: &PictureBuf, out: Size, x: usize, y: usize) -> [f64; 3] {
    let shares = |i: usize, outputs: usize, inputs: usize| {
        (0..inputs).filter_map(move |j| {
            let overlap = ((i + 1) * inputs)
                .min((j + 1) * outputs)
                .checked_sub((i * inputs).max(j * outputs))?;
            Some((j, overlap as f64 / inputs as f64))
        })
    };
    let mut mean = [0.0; 3];
    for (row, tall) in shares(y, out.height, picture.size.height) {
        for (column, wide) in shares(x, out.width, picture.size.width) {
            let pixel = rgb(picture, column, row);
            (0..3).for_each(|c| mean[c] += f64::from(pixel[c]) * tall * wide);
        }
    }
    mean
}

#[test]
fn the_same_size_gives_the_same_pixels() {
    for picture in [noise(37, 21, 1), deep_noise(37, 21)] {
        assert_eq!(deliver(&picture, &Settings::default(), target(37, 21)), picture);
    }
}

#[test]
fn each_pixel_is_the_mean_of_what_it_covers() {
    let mut rng = fastrand::Rng::with_seed(2);
    let whole_factors = (1..=9).map(|n| [n * 37, n * 3, 37, 3]);
    let random: Vec<_> = (0..80)
        .map(|_| [rng.usize(1..200), rng.usize(1..60), rng.usize(1..50), rng.usize(1..30)])
        .collect();
    for (case, [width, height, out_width, out_height]) in whole_factors.chain(random).enumerate() {
        let picture = if case % 4 == 3 && case > 9 {
            deep_noise(width, height)
        } else {
            noise(width, height, 3)
        };
        let out = deliver(&picture, &scaled(Scale::Stretch), target(out_width, out_height));
        assert_eq!(out.depth, picture.depth);
        // Two roundings, and weights in 256ths; those err more when there are dozens.
        let codes = if width > 16 * out_width || height > 16 * out_height { 7.0 } else { 2.5 };
        let tolerance = codes * f64::from(picture.depth.max()) / 255.0;
        for (x, y) in (0..out.size.area()).map(|i| (i % out_width, i / out_width)) {
            assert_near(rgb(&out, x, y), area_mean(&picture, out.size, x, y), tolerance);
        }
    }
}

#[test]
fn flat_colour_keeps_its_codes_at_any_scale() {
    for (depth, colour) in [(Depth::Eight, [255, 1, 128]), (Depth::Ten, [1023, 1, 513])] {
        for size in [Size::new(1, 1), Size::new(120, 90), Size::new(133, 47), Size::new(7000, 3)] {
            let flat = PictureBuf { pixels: vec![depth.join(colour); size.area()], size, depth };
            let out = deliver(&flat, &scaled(Scale::Stretch), target(20, 15));
            assert!(out.pixels.iter().all(|&pixel| pixel == flat.pixels[0]), "{size} {depth:?}");
        }
    }
}

#[test]
fn a_thin_stroke_is_as_strong_wherever_it_lies() {
    for column in 600..612 {
        let stroke =
            PictureBuf::from_fn(Size::new(1920, 6), |x, _| [255 * u8::from(x == column); 3]);
        let out = deliver(&stroke, &Settings::default(), target(320, 1));
        assert_near(rgb(&out, column / 6, 0), [255.0 / 6.0; 3], 1.0);
    }
}

#[test]
fn fit_adds_bars_and_fill_cuts_off() {
    let picture = noise(16, 8, 4);
    let fit = deliver(&picture, &scaled(Scale::Fit), target(16, 12));
    assert_eq!(fit.pixels, [&[0; 32], &picture.pixels[..], &[0; 32]].concat());
    let fill = deliver(&picture, &scaled(Scale::Fill), target(8, 8));
    assert!((0..64).all(|i| rgb(&fill, i % 8, i / 8) == rgb(&picture, 4 + i % 8, i / 8)));
}

#[test]
fn a_crop_is_shown_alone_and_cut_to_the_source() {
    let picture = noise(20, 20, 5);
    for (crop, [x, y]) in [([3, 7, 5, 4], [3, 7]), ([15, 16, 999, u32::MAX], [15, 16])] {
        let out =
            deliver(&picture, &Settings { crop: Some(crop), ..Settings::default() }, target(5, 4));
        assert!((0..20).all(|i| rgb(&out, i % 5, i / 5) == rgb(&picture, x + i % 5, y + i / 5)));
    }
}

#[test]
fn turns_are_clockwise_and_add_up() {
    let picture =
        PictureBuf { pixels: vec![1, 2, 3, 4, 5, 6], size: Size::new(3, 2), depth: Depth::Eight };
    let turned = [[1, 2, 3, 4, 5, 6], [4, 1, 5, 2, 6, 3], [6, 5, 4, 3, 2, 1], [3, 6, 2, 5, 1, 4]];
    for (own, panel) in (0..16).map(|i| (i / 4, i % 4)) {
        let settings = Settings { rotate: u16::from(own) * 90, ..Settings::default() };
        let target =
            Target { size: picture.size.turned(own + panel), quarter_turns: panel, ..target(0, 0) };
        assert_eq!(
            deliver(&picture, &settings, target).pixels,
            turned[usize::from(own + panel) % 4]
        );
    }
}

#[test]
fn two_columns_double_the_detail_and_keep_the_aspect() {
    let stripes = PictureBuf::from_fn(Size::new(8, 8), |x, _| [100 + 100 * (x % 2) as u8; 3]);
    let out = deliver(&stripes, &Settings::default(), Target { columns: 2, ..target(6, 4) });
    let row: Vec<_> = (0..12).map(|x| rgb(&out, x, 1)[0]).collect();
    assert_eq!(row, [0, 0, 100, 200, 100, 200, 100, 200, 100, 200, 0, 0]);
}

#[test]
fn the_card_marks_its_edge_has_pure_colours_and_no_symmetry() {
    for (width, height) in [(320, 240), (180, 320), (128, 128), (800, 480)] {
        let card = pattern(Pattern::Card, Size::new(width, height));
        assert!(
            (0..width)
                .all(|x| rgb(&card, x, 0) == [255; 3] && rgb(&card, x, height - 1) == [255; 3])
        );
        assert!(
            (0..height)
                .all(|y| rgb(&card, 0, y) == [255; 3] && rgb(&card, width - 1, y) == [255; 3])
        );
        assert!(rgb(&card, 1, 1)[0] < 40);
        for colour in [0xff0000, 0x00ff00, 0x0000ff, 0x00ffff, 0xff00ff, 0xffff00] {
            let count = card.pixels.iter().filter(|&&pixel| pixel == colour).count();
            assert!(count > card.size.area() / 100, "{colour:06x} at {}", card.size);
        }
        let mirrored = (0..card.size.area()).filter(|i| {
            rgb(&card, width - 1 - i % width, i / width) != rgb(&card, i % width, i / width)
        });
        assert!(mirrored.count() > card.size.area() / 4);
    }
}

#[test]
fn patterns_can_be_drawn_at_any_size() {
    for size in
        [(1, 1), (2, 500), (500, 3), (16, 16), (17, 900), (900, 16)].map(|(w, h)| Size::new(w, h))
    {
        for kind in [Pattern::Card, Pattern::Bars, Pattern::Ramps, Pattern::Hues, Pattern::Checker]
        {
            assert_eq!(pattern(kind, size).pixels.len(), size.area());
        }
    }
    let bars = [0xffffff, 0xffff00, 0x00ffff, 0x00ff00, 0xff00ff, 0xff0000, 0x0000ff, 0];
    assert_eq!(pattern(Pattern::Bars, Size::new(8, 1)).pixels, bars);
}

#[test]
fn wrong_settings_name_their_key() {
    let size = |text: &str| Settings { size: Some(text.into()), ..Settings::default() };
    let format = |text: &str| Settings { format: Some(text.into()), ..Settings::default() };
    for (settings, key) in [
        (Settings { rotate: 45, ..Settings::default() }, "source.rotate: "),
        (Settings { crop: Some([0, 0, 0, 5]), ..Settings::default() }, "source.crop: "),
        (size("big"), "source.size: "),
        (size("0x10"), "source.size: "),
        (size("16000x16000"), "source.size: "),
        (size("99999999999x99999999999"), "source.size: "),
        (format("yuv410p"), "source.format: "),
        (format("nv12:bt9"), "source.format: "),
    ] {
        let error = settings.check().unwrap_err();
        assert!(error.is_bad_input() && error.to_string().starts_with(key), "{error}");
    }
    assert_eq!(size(" 640 X 480 ").check(), Ok(()));
}
