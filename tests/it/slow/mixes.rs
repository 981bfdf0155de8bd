//! Mixed light: fixed levels, `tune`, and mixes from the picture.

use std::time::Duration;

use primux::internals::color::Space;
use primux::internals::frame::{Light, Picture, PictureBuf, Size};
use primux::internals::profile::Profile;
use primux::internals::report::Reach;
use primux::internals::sim::CellModel;

use super::fixtures::{Glass, QUICK_TN, rig, shown};
use crate::color::fixtures::{break_up, errors, mean_and_max, scene};
use crate::support::program::{refusal, stdout};
use crate::support::{Bench, noise_for, profile, small};

const FRAME: Duration = Duration::from_micros(16_667);

/// The greatest change of any level.
fn distance(a: &Light, b: &Light) -> f32 {
    a.as_flattened().iter().zip(b.as_flattened()).map(|(a, b)| (a - b).abs()).fold(0.0, f32::max)
}

#[test]
fn each_emitter_gets_its_level_on_the_bus() {
    let keys = [
        "timing.subframes=[['red', 'green', 'blue'], ['Red', 'cyan', 'yellow']]",
        "timing.levels=[{ green = 0.5 }, { Red = 0.25 }]",
    ];
    let profile = small("rgbw-5", &keys);
    let (mut bench, lit) =
        (Bench::new(&profile, noise_for(&profile, 1)), profile.schedule().unwrap().lit_share());
    let light = bench.seen().frame.light;
    for (s, e, level) in
        [(0, 0, 0.9092), (0, 1, 0.5), (1, 0, 0.25 * 0.9092), (1, 3, 1.0), (1, 1, 0.0)]
    {
        assert!((f64::from(light[s][e]) / lit - level).abs() < 0.005, "{s}, {e}: {light:?}");
    }
    assert!(bench.error() < 0.4);
    for (key, why) in [
        ("[{}]", "1 tables for 3"),
        ("[{ cyan = 1 }, {}, {}]", "does not light"),
        ("[{ red = 2 }, {}, {}]", "0 to 1"),
    ] {
        let refusal =
            Profile::load("rgbw-5", &[format!("timing.levels={key}")]).unwrap_err().to_string();
        assert!(refusal.contains("timing.levels") && refusal.contains(why), "{refusal}");
    }
}

#[test]
fn tune_finds_several_times_the_white_within_the_strings_limits() {
    let folder = tempfile::tempdir().unwrap();
    let limit = "--set backlight.strings.yellow.max_duty=0.1 --set panel.cells=rgb";
    let said = stdout(folder.path(), &format!("tune -p rgbw-5 {limit} --gamut 95 -o bright.toml"));
    assert!(said.lines().filter(|line| line.contains("cd/m²")).count() >= 4, "{said}");
    assert!(
        std::fs::read_to_string(folder.path().join("bright.html"))
            .unwrap()
            .contains("against gamut")
    );

    let tuned = small(folder.path().join("bright.toml").to_str().unwrap(), &[]);
    let white = tuned.converter().unwrap().white();
    let before = small("rgbw-5", &["panel.cells=rgb"]).converter().unwrap().white();
    assert!(white > 2.5 * before, "{white}, from {before}");
    let shown = Reach::of(&tuned).unwrap().mean();
    assert!(shown.pointer >= 0.94 && shown.srgb > 0.99, "{shown:?}");
    let mut bench = Bench::new(&tuned, noise_for(&tuned, 1));
    assert!(bench.error() < 0.4 && bench.faults().is_empty());

    assert!(refusal(folder.path(), "tune -p rgbw --gamut 99", 2).contains("the widest holds 9"));
    assert!(refusal(folder.path(), "tune -p st7789", 2).contains("color.method=exact"));
}

#[test]
fn tune_on_slow_filterless_glass_gives_what_it_says_and_never_less_than_before() {
    let folder = tempfile::tempdir().unwrap();
    let keys = ["panel.lighter_ms=4.5", "panel.darker_ms=1.5", "panel.scanout.scan_share=0.92"];
    let figures = |profile: &Profile| {
        (profile.converter().unwrap().white(), Reach::of(profile).unwrap().mean())
    };
    let (white, shares) = figures(&profile("fsc-rgb", &keys));
    for (flag, gamut, least) in [("", shares.pointer, white), ("--gamut 50", 0.5, 1.5 * white)] {
        let line = format!("tune -p fsc-rgb --set {} {flag} -o out.toml", keys.join(" --set "));
        let said = stdout(folder.path(), &line);
        let (new, shown) = figures(&profile(folder.path().join("out.toml").to_str().unwrap(), &[]));
        assert!(new >= least && shown.pointer >= gamut, "{said}");
        assert!(!flag.is_empty() || shown.srgb >= shares.srgb - 0.01, "{shown:?}");
        let chosen = said.lines().find(|line| line.contains("chosen")).unwrap();
        let promised = format!("{new:.1} cd/m², {:5.1}%", 100.0 * shown.pointer);
        assert!(chosen.contains(&promised), "{chosen}, and it gives {promised}");
    }
    let quick =
        "--set panel.lighter_ms=4.5 --set panel.darker_ms=1.5 --set panel.scanout.scan_share=0.45";
    stdout(folder.path(), &format!("tune -p fsc-rgb {quick} --gamut 50 -o even.toml"));
    let rows = Reach::of(&profile(folder.path().join("even.toml").to_str().unwrap(), &[])).unwrap();
    assert!(rows.least().pointer > rows.mean().pointer - 0.03, "{:?}", rows.0);
}

#[test]
fn tune_keeps_a_light_that_it_cannot_better_and_refuses_leds() {
    let folder = tempfile::tempdir().unwrap();
    stdout(folder.path(), "tune -p lamp-cy -o out.toml");
    let white = |name| profile(name, &[]).converter().unwrap().white();
    assert!(white(folder.path().join("out.toml").to_str().unwrap()) >= white("lamp-cy"));
    assert!(refusal(folder.path(), "tune -p sk6812-rgbw", 2).contains("no backlight"));
}

#[test]
fn a_blinking_bar_moves_the_mixes_once() {
    let size = Size::new(64, 48);
    let brown =
        |x: usize, y: usize| [3, 2, 1].map(|part| (part * (20 + (7 * x + 3 * y) % 50)) as u8);
    let off = PictureBuf::from_fn(size, brown);
    let on = PictureBuf::from_fn(size, |x, y| if y < 6 { [0, 60, 255] } else { brown(x, y) });
    let mut converter = profile("fsc-mix", &[]).converter().unwrap();
    converter.settle(off.view());
    let alone = *converter.light();
    let mut play = |picture: &PictureBuf, seconds: usize| {
        (0..60 * seconds).for_each(|_| _ = converter.plan(picture.view(), FRAME));
        *converter.light()
    };
    let first = play(&on, 3);
    for _ in 0..4 {
        let swing = distance(&play(&off, 1), &play(&on, 1));
        assert!(swing < 0.05 * distance(&first, &alone), "{swing}");
    }
    assert_eq!(play(&off, 7), alone);
}

#[test]
fn mixes_from_the_picture_halve_the_break_up() {
    let [plain, mixed] = ["fsc-rgb", "fsc-mix"].map(|name| profile(name, &[]));
    for seed in 0..3 {
        let picture = scene(Size::new(160, 96), seed);
        let [(before, _), (after, error)] = [&plain, &mixed].map(|profile| {
            let (optics, mut converter) =
                (profile.optical_model().unwrap(), profile.converter().unwrap());
            converter.settle(picture.view());
            (
                break_up(&optics, &converter, &picture),
                mean_and_max(&errors(&optics, &converter, &picture, Space::Srgb)).0,
            )
        });
        assert!(after <= 0.55 * before && error <= 0.5, "{seed}: {after} of {before}, {error}");
    }
    let (profile, picture) = (small("fsc-mix", &[]), scene(Size::new(24, 16), 0));
    let (study, errors) = shown(&profile, rig(&profile, CellModel::Plain), &picture);
    assert!(
        study.frame.light[1][..3].iter().all(|&share| share > 0.0)
            && mean_and_max(&errors).0 <= 0.5
    );
}

#[test]
fn mixes_keep_their_accuracy_on_slow_cells() {
    let size = Size::new(64, 48);
    // Deep oranges beside white, which need much of the cells' contrast.
    let colours = [[180, 30, 8], [230, 70, 40], [230, 58, 14], [245, 240, 235]];
    let picture = PictureBuf::from_fn(size, |x, y| {
        colours[(x / 5 + y / 7) % 4].map(|code| (code * (32 + x) / 96) as u8)
    });
    let profile = Glass { profile: "fsc-mix", ..QUICK_TN }.load(size, &[]).unwrap();
    let error = mean_and_max(&shown(&profile, rig(&profile, CellModel::Plain), &picture).1).0;
    assert!(error <= 0.5, "{error}");
}

#[test]
fn mixes_stay_where_the_rails_allow() {
    let keys = ["backlight.adaptive=true", "backlight.remix=true"];
    let (profile, picture) = (small("fsc-rgb", &keys), scene(Size::new(24, 16), 0));
    // Red's 4.4 V would destroy green and blue, and each rail has all three.
    let light = shown(&profile, rig(&profile, CellModel::Plain), &picture).0.frame.light;
    assert!(
        light[0][1..] == [0.0; 7] && light[1][0] + light[2][0] == 0.0 && light[1][2] > 0.0,
        "{light:?}"
    );
    assert!(small("rgbw-5", &keys).converter().unwrap_err().to_string().contains("filterless"));
}

#[test]
fn on_video_the_mixes_neither_pump_nor_take_turns_and_a_cut_is_quick() {
    let (wide, profile) = (scene(Size::new(200, 64), 1), profile("fsc-mix", &[]));
    let (optics, mut converter) = (profile.optical_model().unwrap(), profile.converter().unwrap());
    let full = optics.full_light[0][0];
    let distance = |a: &Light, b: &Light| distance(a, b) / full;
    let mut lights = Vec::new();
    for frame in 0..150usize {
        // The camera sways by a few pixels.
        let pixels = &wide.pixels[(frame % 24).abs_diff(12)..];
        converter.plan(Picture { pixels, size: Size::new(180, 63), ..wide.view() }, FRAME);
        lights.push(*converter.light());
    }
    let steps: Vec<f32> = lights.windows(2).map(|pair| distance(&pair[0], &pair[1])).collect();
    let (largest, travelled) =
        (steps.iter().copied().fold(0.0, f32::max), steps.iter().sum::<f32>());
    assert!(
        largest < 0.02 && travelled < distance(&lights[0], &lights[149]) + 0.1,
        "{largest}, {travelled}"
    );

    let pure = PictureBuf::from_fn(Size::new(60, 8), |x, _| {
        [[250, 20, 20], [20, 250, 20], [40, 40, 250]][x / 20]
    });
    let mut error_after = |frames| {
        (0..frames).for_each(|_| _ = converter.plan(pure.view(), FRAME));
        mean_and_max(&errors(&optics, &converter, &pure, Space::Srgb)).0
    };
    let [first, third] = [error_after(1), error_after(2)];
    assert!(first > 1.0 && third < 1.0, "{first}, {third}");
}
