//! Solving for cells that are still moving.

use primux::internals::color::{Space, Xyz, metrics::delta_e};
use primux::internals::frame::{Depth, PictureBuf, Size};
use primux::internals::report::Reach;
use primux::internals::sim::CellModel;

use super::fixtures::{BANDED, Glass, QUICK_TN, RGB_5, TARGETS, glass, rig, shown};
use crate::color::fixtures::{mean_and_max, pointer_picture, scene};
use crate::support::program::{json, npy, refusal, stdout};
use crate::support::{noise, profile};

const SIZE: Size = Size::new(24, 48);
/// Between and beside the targets, with the most mean ΔE00.
const OTHERS: [(Glass, f64); 8] = [
    (glass("fsc-rgb", [3.0, 2.0], 0.7, 1), 0.5),
    (glass("fsc-rgb", [1.5, 4.5], 0.6, 1), 0.5),
    (glass("fsc-rgb", [15.0, 3.0], 0.5, 1), 0.6),
    (glass("fsc-rgb", [5.0, 3.0], 0.8, 3), 0.5),
    (glass("fsc-rgbw", [3.0, 1.5], 0.5, 1), 0.5),
    (glass("fsc-mix", [2.0, 1.0], 0.5, 1), 0.7),
    (glass("rgbw-6", [5.0, 8.0], 0.6, 1), 0.5),
    (glass("rgb-5", [4.5, 1.5], 0.92, 4), 0.5),
];

fn through_the_bus(glass: Glass, picture: &PictureBuf, more: &[&str]) -> (Vec<Xyz>, f64, f64) {
    let profile = glass.load(picture.size, more).unwrap();
    let (study, errors) = shown(&profile, rig(&profile, CellModel::Plain), picture);
    let seen = (0..picture.size.area()).map(|i| study.perceived(i)).collect();
    (seen, mean_and_max(&errors).0, study.white)
}

#[test]
fn glass_that_can_be_bought_meets_its_targets_through_the_bus() {
    for (glass, most, least_white) in
        TARGETS.into_iter().chain(OTHERS.map(|(g, most)| (g, most, 30.0)))
    {
        let (_, error, white) = through_the_bus(glass, &scene(SIZE, 1), &[]);
        assert!(error <= most && white >= least_white, "{glass:?}: {error}, {white} cd/m²");
    }
}

#[test]
fn adaptive_light_dims_slow_glass_and_keeps_its_colours() {
    let dim = PictureBuf::from_fn(SIZE, |x, y| [60 + 2 * x as u8, 70, 50 + y as u8]);
    for glass in [QUICK_TN, RGB_5, TARGETS[3].0] {
        let profile = glass.load(SIZE, &["backlight.adaptive=true"]).unwrap();
        let (study, errors) = shown(&profile, rig(&profile, CellModel::Plain), &dim);
        assert!(study.watts() < 0.3 * study.optics.watts(&study.optics.full_light), "{glass:?}");
        assert!(mean_and_max(&errors).0 < 0.4, "{glass:?}: {:?}", mean_and_max(&errors));
    }
}

#[test]
fn a_flat_colour_is_the_same_on_every_row() {
    let mild = [[255; 3], [128; 3], [70, 130, 180], [200, 150, 120]];
    let pure = [[255, 0, 0], [0, 255, 0], [0, 0, 255], [255, 255, 0]];
    let colours = [mild, pure].concat();
    let picture = PictureBuf::from_fn(Size::new(8, 48), |x, _| colours[x]);
    let long_scan = TARGETS[1].0;
    let cases = TARGETS.map(|(glass, ..)| {
        (
            glass,
            None,
            if glass.scan > 0.9 && glass.bands == 1 && glass.profile == "fsc-rgb" { 4 } else { 8 },
        )
    });
    let more =
        [(long_scan, Some("color.uniform=true"), 4), (BANDED, Some("backlight.spill=0.3"), 4)];
    for (glass, key, columns) in cases.into_iter().chain(more) {
        let (seen, ..) = through_the_bus(glass, &picture, key.as_slice());
        for x in 0..columns {
            let spread = (0..48).map(|y| delta_e(seen[x], seen[8 * y + x])).fold(0.0, f64::max);
            // Two roundings to 8 bits can differ by 1.2.
            let most = if x == 0 { 0.3 } else { 1.3 };
            assert!(spread < most, "{glass:?} {key:?}, {:?}: {spread}", colours[x]);
        }
    }
}

/// A colour beyond some rows' reach pales towards them, but never in a step.
#[test]
fn no_flat_colour_has_a_seam() {
    let corners = (1..8).map(|bits| [4, 2, 1].map(|bit| if bits & bit == 0 { 0 } else { 255 }));
    let colours: Vec<[u8; 3]> = corners.chain([[200, 60, 50]]).collect();
    let picture = PictureBuf::from_fn(Size::new(8, 240), |x, _| colours[x]);
    let listed = TARGETS.map(|target| target.0).into_iter().chain(OTHERS.map(|other| other.0));
    let banded = |profile, bands| Glass { profile, bands, ..BANDED };
    // Two roundings to 8 bits can differ by 1.2. docs/glass.md allows four sub-frames more.
    let more =
        [(banded("fsc-rgb", 2), 1.3), (banded("fsc-mix", 4), 1.3), (banded("fsc-rgbw", 8), 2.0)];
    for (glass, most) in listed.map(|glass| (glass, 1.3)).chain(more) {
        let (seen, ..) = through_the_bus(glass, &picture, &[]);
        for (i, (&above, &below)) in seen.iter().zip(&seen[8..]).enumerate() {
            let step = delta_e(above, below);
            assert!(step < most, "{glass:?}, {:?}, row {}: {step}", colours[i % 8], i / 8);
        }
    }
}

#[test]
fn rgb_5_shows_the_colours_of_real_surfaces_on_every_row() {
    let row = pointer_picture(Depth::Ten);
    let picture = PictureBuf { pixels: row.pixels.repeat(12), size: Size::new(576, 12), ..row };
    let profile = RGB_5.load(picture.size, &["color.input=bt2020"]).unwrap();
    let (study, errors) = shown(&profile, rig(&profile, CellModel::Plain), &picture);
    assert!(study.white >= 200.0, "{}", study.white);
    for row in errors.chunks(576) {
        let near = row.iter().filter(|&&error| error <= 1.0).count();
        assert!(near as f64 >= 0.95 * 576.0, "{near}");
    }
}

/// The cell is stepped through time here, with nothing of the solver's or the virtual rig's.
#[test]
fn the_files_of_convert_give_the_picture_on_an_integrated_cell() {
    const STEPS: usize = 400;
    let (folder, picture) = (tempfile::tempdir().unwrap(), scene(Size::new(4, 16), 2));
    let bytes: Vec<u8> = picture.pixels.iter().flat_map(|pixel| pixel.to_le_bytes()).collect();
    std::fs::write(folder.path().join("in.raw"), bytes).unwrap();
    for (times, bands) in [([4.5, 1.5], 1), ([6.0, 6.0], 8)] {
        let glass = format!(
            "--set panel.lighter_ms={} --set panel.darker_ms={} --set backlight.bands={bands}",
            times[0], times[1]
        );
        let line = format!(
            "convert in.raw --raw 4x16 -p fsc-rgb -o . --set panel.scanout.scan_share=0.92 {glass}"
        );
        stdout(folder.path(), &line);
        let (about, (_, codes)) =
            (json(folder.path().join("frame.json")), npy(folder.path().join("cells.npy")));
        let [period, scan, flash, start] = ["period_us", "scan_us", "flash_us", "flash_start_us"]
            .map(|key| about["timing"][key].as_f64().unwrap() / 1e3);
        assert!((scan / period - 0.92).abs() < 0.003 && start + flash > period);
        let optics = profile("fsc-rgb", &[]).optical_model().unwrap();
        let error = |pixel: usize| {
            let place = ((pixel / 4) as f64 + 0.5) / 16.0;
            let start =
                start + scan * ((place * f64::from(bands)).floor() / f64::from(bands) - place);
            let (mut passed, mut seen, step) = (0.0, [0.0; 3], period / STEPS as f64);
            for i in 0..14 * STEPS {
                let drive = (f64::from(codes[i / STEPS % 3 * 64 + pixel]) / 255.0).powf(2.2);
                let rate = 9f64.ln() / times[usize::from(drive < passed)];
                let before = passed;
                passed += (drive - passed) * (1.0 - (-rate * step).exp());
                for (s, emitter) in optics.emitters.iter().enumerate() {
                    let from = (9 + s) as f64 * period + start - i as f64 * step;
                    let lit = ((from + flash).min(step) - from.max(0.0)).max(0.0) / flash;
                    let share = about["subframes"][s]["light"][&emitter.name].as_f64().unwrap();
                    let weight =
                        lit * share * (before + passed) / 2.0 / about["white"].as_f64().unwrap();
                    (0..3).for_each(|c| seen[c] += weight * emitter.through[0][c]);
                }
            }
            delta_e(seen, Space::Srgb.to_xyz(picture.pixels[pixel], Depth::Eight))
        };
        let (mean, max) = mean_and_max(&(0..64).map(error).collect::<Vec<_>>());
        assert!(mean < 0.45 && max < 1.6, "{bands} bands: {mean}, {max}");
    }
}

#[test]
fn vector_and_scalar_code_agree() {
    let picture = noise(Size::new(70, 9), 3);
    for glass in TARGETS.map(|target| target.0).into_iter().chain([OTHERS[4].0]) {
        let converter = glass.load(SIZE, &[]).unwrap().converter().unwrap();
        let [vector, scalar] =
            [converter.clone(), converter.scalar()].map(|c| c.convert(picture.view()).codes);
        let light = |code: u8| (f64::from(code) / 255.0).powf(2.2);
        let is_near =
            |(&a, &b): (&u8, &u8)| a.abs_diff(b) <= 1 || (light(a) - light(b)).abs() < 1e-3;
        assert!(vector.iter().zip(&scalar).all(is_near), "{glass:?}");
    }
}

#[test]
fn check_says_what_the_slowness_costs() {
    let folder = tempfile::tempdir().unwrap();
    let line = "check -p fsc-rgb --set panel.scanout.scan_share=0.92";
    assert!(refusal(folder.path(), line, 2).contains("panel.lighter_ms"));
    let slow = format!("{line} --set panel.lighter_ms=4.5 --set panel.darker_ms=1.5");
    let said = stdout(folder.path(), &slow);
    assert!(
        said.contains("on the worst row") && said.contains("if the cells were instant"),
        "{said}"
    );
    assert!(
        refusal(folder.path(), &format!("{slow} --set timing.shuffle=true"), 2)
            .contains("timing.shuffle")
    );

    let reach =
        |ms| Reach::of(&glass("fsc-rgb", [ms, ms], 0.92, 1).load(SIZE, &[]).unwrap()).unwrap();
    let [quick, slow] = [1.0, 6.0].map(reach);
    assert!(
        quick.mean().pointer > slow.mean().pointer + 0.1 && quick.mean().srgb > quick.least().srgb
    );
}

#[test]
fn the_report_shows_the_cells_and_the_first_run_uses_every_subframe() {
    let folder = tempfile::tempdir().unwrap();
    let small = "--set panel.width=32 --set panel.height=24";
    stdout(folder.path(), &format!("simulate -p rgb-5 {small} -o slow --strict"));
    let page = std::fs::read_to_string(folder.path().join("slow/report.html")).unwrap();
    for part in
        ["Without compensation", "Mean ΔE00 by row", "Gamut by row", "A cell near the bottom"]
    {
        assert!(page.contains(part), "{part}");
    }
    assert!(
        stdout(folder.path(), &format!("simulate --pattern grey {small}")).contains("color.vivid")
    );

    stdout(folder.path(), "simulate -o first");
    let (shape, codes) = npy(folder.path().join("first/cells.npy"));
    for plane in codes.chunks(codes.len() / shape[0] as usize) {
        let open = plane.chunks(4).filter(|cells| cells.iter().any(|&code| code > 64)).count();
        assert!(open * 20 > plane.len() / 4, "{open}");
    }
}
