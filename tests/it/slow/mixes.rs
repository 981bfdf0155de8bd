//! Mixed light: fixed levels, `tune`, and mixes from the picture.

use std::time::Duration;

use primux::internals::color::Space;
use primux::internals::frame::{Light, Picture, PictureBuf, Size};
use primux::internals::profile::Profile;
use primux::internals::report::Reach;
use primux::internals::sim::CellModel;

use super::fixtures::{rig, shown};
use crate::color::fixtures::{break_up, errors, mean_and_max, scene};
use crate::support::program::{refusal, stdout};
use crate::support::{Bench, noise_for, profile, small};

const FRAME: Duration = Duration::from_micros(16_667);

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
    let distance = |a: &Light, b: &Light| {
        a.as_flattened()
            .iter()
            .zip(b.as_flattened())
            .map(|(a, b)| (a - b).abs() / full)
            .fold(0.0, f32::max)
    };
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
