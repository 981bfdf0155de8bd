//! `direct`, `subtract`, `boost` and `pair`, and the levels of the extra emitters.

use std::time::Duration;

use primux::internals::color::{Arrange, Converter, Method, OpticalModel, Settings, WhiteRule};
use primux::internals::frame::{Depth, PictureBuf, Size};
use serde::de::DeserializeOwned;

use super::fixtures::{noise, rig};

fn with(method: Method) -> Settings {
    Settings { method, ..Settings::default() }
}

/// The cells of a row of pixels, from the vector code and from the scalar code.
fn both(
    rig: &OpticalModel,
    settings: &Settings,
    pixels: &[[u32; 3]],
    depth: Depth,
) -> [Vec<u8>; 2] {
    let size = Size::new(pixels.len(), 1);
    let picture =
        PictureBuf { pixels: pixels.iter().map(|&p| depth.join(p)).collect(), size, depth };
    let converter = Converter::new(rig, settings, false).unwrap();
    [converter.clone(), converter.scalar()].map(|converter| converter.convert(picture.view()).codes)
}

/// One code, or for `boost` 0.2% of the largest channel in linear light.
fn assert_cells(settings: &Settings, pixels: &[[u32; 3]], depth: Depth, wanted: &[[f64; 4]]) {
    let light = |code: f64| (code / 255.0).powf(settings.gamma);
    for codes in both(&rig("rgbw"), settings, pixels, depth) {
        let inputs = pixels.chunks(settings.source_columns());
        for ((got, wanted), input) in codes.chunks(4).zip(wanted).zip(inputs) {
            let largest = f64::from(*input[0].iter().max().unwrap() * 255) / f64::from(depth.max());
            let slack = if settings.method == Method::Boost { 0.002 * light(largest) } else { 0.0 };
            let near = got.iter().map(|&code| f64::from(code)).zip(wanted).all(|(got, &wanted)| {
                (got - wanted).abs() <= 1.0 || (light(got) - light(wanted)).abs() <= slack
            });
            assert!(near, "{input:?} gave {got:?}, not {wanted:?}, with {settings:?}");
        }
    }
}

fn vectors<T: DeserializeOwned>(csv: &str, count: usize) -> Vec<T> {
    let rows: Vec<T> =
        csv::Reader::from_reader(csv.as_bytes()).deserialize().map(Result::unwrap).collect();
    assert_eq!(rows.len(), count);
    rows
}

#[test]
fn the_vectors_hold() {
    for (white, gain, rgb, cells) in vectors(include_str!("../../data/subtract.csv"), 192) {
        let settings = Settings { white, gain, ..with(Method::Subtract) };
        assert_cells(&settings, &[rgb], Depth::Eight, &[cells]);
    }
    for (white, alpha, rgb, cells) in vectors(include_str!("../../data/boost.csv"), 320) {
        let settings = Settings { white, alpha, ..with(Method::Boost) };
        assert_cells(&settings, &[rgb], Depth::Eight, &[cells]);
    }
    for (left, right, cells) in vectors(include_str!("../../data/pair.csv"), 36) {
        assert_cells(&with(Method::Pair), &[left, right], Depth::Eight, &[cells]);
    }
}

/// The published formulas as they are written, on levels from 0 to 1.
fn formula(settings: &Settings, input: &[[f64; 3]]) -> [f64; 4] {
    let in_light = settings.method == Method::Boost || settings.linear;
    let gamma = if in_light { settings.gamma } else { 1.0 };
    let [a, b] = [0, input.len() - 1].map(|i| input[i].map(|v| (settings.gain * v).powf(gamma)));
    let min = |v: [f64; 3]| v[0].min(v[1]).min(v[2]);
    let (m, most) = (min(a), a[0].max(a[1]).max(a[2]));
    let (rgb, w) = if settings.method == Method::Pair {
        let [y1, y2] = [a, b].map(|[r, g, b]| 0.3 * r + 0.6 * g + 0.1 * b);
        let mean = [0, 1, 2].map(|c| (a[c] + b[c]) / 2.0);
        let w = (0.5 + 0.5 * (y2 - y1) / (y1 + y2).max(1e-30)) * min(mean);
        (mean.map(|v| v - w), w)
    } else {
        let w = match settings.white {
            WhiteRule::Off => 0.0,
            WhiteRule::Min => m,
            WhiteRule::Square => m * m,
            WhiteRule::Cubic => -m * m * m + m * m + m,
            WhiteRule::Max if most <= 2.0 * m => most,
            WhiteRule::Max => m * most / (most - m),
            WhiteRule::Range => most - m,
            WhiteRule::Mean => (a[0] + a[1] + a[2]) / 3.0,
        };
        let boosted = |c: usize| a[c] + settings.alpha[c] * w * (a[c] / most.max(1e-30) - 1.0);
        match settings.method {
            Method::Boost => ([0, 1, 2].map(boosted), w),
            _ => (a.map(|v| v - w.min(1.0)), w),
        }
    };
    [rgb[0], rgb[1], rgb[2], w].map(|v| 255.0 * v.clamp(0.0, 1.0).powf(1.0 / gamma))
}

#[test]
fn the_formulas_hold_for_any_setting_and_depth() {
    let mut all = vec![with(Method::Pair)];
    for &white in WhiteRule::of(Method::Subtract) {
        all.extend([0.3, 1.0, 2.5].map(|gain| Settings { white, gain, ..with(Method::Subtract) }));
    }
    for (gamma, alpha) in [(1.0, 1.0), (1.2, 0.5), (1.6, 1.0), (1.7, 1.0), (2.2, 2.0), (3.0, 1.0)] {
        all.push(Settings { gamma, linear: true, ..with(Method::Pair) });
        // Even weights have a kernel of their own.
        for alpha in [[1.0, alpha, 0.9], [1.0; 3]] {
            let boost = Settings { gamma, alpha, ..with(Method::Boost) };
            let rules = WhiteRule::of(Method::Boost).iter();
            all.extend(rules.map(|&white| Settings { white, ..boost.clone() }));
        }
    }
    let mut random = fastrand::Rng::with_seed(1);
    for (settings, depth) in all.iter().flat_map(|s| [(s, Depth::Eight), (s, Depth::Ten)]) {
        // Bright and dark pixels, and an odd one at the end.
        let mut pixel = |_| {
            let most = depth.max() >> [0, 0, 1, 3, 6][random.usize(..5)];
            [0, 1, 2].map(|_| random.u32(..=most))
        };
        let pixels: Vec<_> = (0..2001).map(&mut pixel).collect();
        let level = |code| f64::from(code) / f64::from(depth.max());
        let levels: Vec<_> = pixels.iter().map(|pixel| pixel.map(level)).collect();
        let wanted = levels.chunks(settings.source_columns()).map(|input| formula(settings, input));
        assert_cells(settings, &pixels, depth, &wanted.collect::<Vec<_>>());
    }
}

/// Its rules turn on the least and the largest channel, so here is every pair of them.
#[test]
fn boost_holds_for_every_least_and_largest_code() {
    let pairs = (0..256).flat_map(|largest| (0..=largest).map(move |least| (least, largest)));
    let pixels: Vec<_> =
        pairs.map(|(least, largest)| [(2 * least + largest) / 3, largest, least]).collect();
    for &white in WhiteRule::of(Method::Boost) {
        let settings = Settings { white, ..with(Method::Boost) };
        let wanted = pixels
            .iter()
            .map(|pixel| formula(&settings, &[pixel.map(|code| f64::from(code) / 255.0)]));
        assert_cells(&settings, &pixels, Depth::Eight, &wanted.collect::<Vec<_>>());
    }
}

#[test]
fn direct_passes_codes_unchanged() {
    let pixels: Vec<_> = (0..256).map(|i| [i, 255 - i, i * 7 % 256]).collect();
    let wanted: Vec<u8> = pixels.as_flattened().iter().map(|&code| code as u8).collect();
    let wide: Vec<_> = pixels.iter().map(|pixel| pixel.map(|code| code << 2 | code >> 6)).collect();
    for (pixels, depth) in [(pixels, Depth::Eight), (wide, Depth::Ten)] {
        assert_eq!(both(&rig("rgb"), &with(Method::Direct), &pixels, depth), [&wanted[..]; 2]);
    }
}

#[test]
fn pair_is_mirrored_when_w_is_on_the_left() {
    let mirrored = OpticalModel { white_cell_first: true, ..rig("rgbw") };
    let cells = both(&mirrored, &with(Method::Pair), &[[200; 3], [0; 3]], Depth::Eight);
    assert_eq!(cells, [[0, 0, 0, 100]; 2]);
}

#[test]
fn later_sub_frames_repeat_or_show_w_alone() {
    for (arrange, later) in [(Arrange::Repeat, [60, 0, 30, 40]), (Arrange::Split, [0, 0, 0, 40])] {
        let settings = Settings { arrange, ..with(Method::Subtract) };
        let wanted = [[60, 0, 30, 40], later, later].concat();
        assert_eq!(
            both(&rig("rgbw-5"), &settings, &[[100, 40, 70]], Depth::Eight),
            [&wanted[..]; 2]
        );
    }
}

#[test]
fn extra_emitters_are_dimmed_to_their_shares() {
    let flat = |rgb| PictureBuf::from_fn(Size::new(5, 3), |_, _| rgb);
    let stripes = |x: usize, _| [[0, 200, 200], [100, 100, 0], [50; 3], [50; 3]][x % 4];
    for (picture, [cyan, yellow, magenta]) in [
        (flat([0, 0, 0]), [0.0; 3]),
        (flat([90, 90, 90]), [0.0; 3]),
        (flat([0, 255, 255]), [1.0, 0.0, 0.0]),
        (flat([200, 50, 100]), [0.0, 0.0, 0.25]),
        (PictureBuf::from_fn(Size::new(800, 480), stripes), [0.5, 0.25, 0.0]),
    ] {
        for name in ["rgbw-6", "lamp-cym"] {
            let rig = rig(name);
            let mut converter = Converter::new(&rig, &with(Method::Boost), false).unwrap();
            converter.settle(picture.view());
            let light = converter.light();
            let got = light[1..4].iter().map(|shares| 4.0 * shares.iter().sum::<f32>());
            assert!(
                got.zip([cyan, yellow, magenta]).all(|(a, b)| (a - b).abs() < 1e-4),
                "{light:?}"
            );
            assert_eq!(light[0], rig.full_light[0]);
        }
    }
}

#[test]
fn shares_move_smoothly_and_come_to_rest() {
    let cyan = PictureBuf::from_fn(Size::new(8, 8), |_, _| [0, 255, 255]);
    let mut converter = Converter::new(&rig("rgbw-5"), &with(Method::Boost), false).unwrap();
    converter.settle(noise(Size::new(8, 8), 1).view());
    for frame in 0.. {
        let before = converter.light()[1][3];
        let replanned = converter.plan(cyan.view(), Duration::from_millis(16));
        assert!(replanned.light && !replanned.cells && frame < 200);
        assert!((0.0..0.07).contains(&(3.0 * (converter.light()[1][3] - before))));
        if converter.is_settled() {
            break;
        }
    }
    assert_eq!(converter.light()[1][3], 1.0 / 3.0);
}

#[test]
fn white_is_what_the_cells_of_white_pass() {
    // W alone for `subtract`; all four cells for `boost`. Sums of Y from the optics.
    for (method, wanted) in [(Method::Subtract, 525.496), (Method::Boost, 1000.0)] {
        let white = Converter::new(&rig("rgbw"), &with(method), false).unwrap().white();
        assert!((white - wanted).abs() < 0.01, "{method}: {white}");
    }
}

#[test]
fn what_cannot_work_is_refused_by_its_key() {
    let cubic = Settings { white: WhiteRule::Cubic, ..with(Method::Subtract) };
    let too_bright = Settings { white_level: Some(1200.0), ..Settings::default() };
    for (name, settings, adaptive, start) in [
        ("rgbw", cubic, false, "color.white: method `subtract` has no rule `cubic`; use `min` or"),
        ("fsc-rgb", with(Method::Boost), false, "color.method: `boost` needs `rgbw` cells"),
        ("rgbw", with(Method::Direct), false, "color.method: `direct` needs `rgb` cells"),
        ("rgbw", with(Method::Pair), true, "backlight.adaptive: method `pair`"),
        ("rgbw", too_bright, false, "color.white_level: 1200 cd/m² is more"),
        ("red+green", Settings::default(), false, "color.method: `exact` needs three colours"),
    ] {
        let error = Converter::new(&rig(name), &settings, adaptive).unwrap_err();
        assert!(error.is_bad_input() && error.to_string().starts_with(start), "{error}");
    }
}
