//! `exact` on the reference optics.

use primux::internals::color::metrics::lab;
use primux::internals::color::{Converter, Curve, OpticalModel, Settings, Space, Xyz, gamut};
use primux::internals::frame::{Depth, PictureBuf, Size};

use super::fixtures::{
    RGBW_RIGS, errors, mean_and_max, noise, perceived, pointer_picture, rig, scene,
    subframe_pictures,
};

fn converter(rig: &OpticalModel, settings: &Settings) -> Converter {
    Converter::new(rig, settings, false).unwrap()
}

fn row(colours: &[[u8; 3]]) -> PictureBuf {
    PictureBuf::from_fn(Size::new(colours.len(), 1), |x, _| colours[x])
}

/// A scene, random colours, random dark colours, and the cube's corners, edges and greys.
fn pictures() -> [PictureBuf; 4] {
    let size = Size::new(64, 48);
    let mut dark = noise(size, 2);
    dark.pixels.iter_mut().for_each(|pixel| *pixel &= 0x1f1f1f);
    let edges = |x: usize, y: usize| [y / 9, y / 3 % 3, y % 3].map(|kind| [0, x as u8, 255][kind]);
    [scene(size, 1), noise(size, 1), dark, PictureBuf::from_fn(Size::new(256, 27), edges)]
}

fn assert_accurate(name: &str, rig: &OpticalModel, converter: &Converter, picture: &PictureBuf) {
    let (mean, max) = mean_and_max(&errors(rig, converter, picture, Space::Srgb));
    assert!(mean <= 0.3 && max <= 1.5, "{name}: mean {mean:.3}, max {max:.3}");
}

#[test]
fn srgb_is_exact_on_every_rig() {
    for name in RGBW_RIGS.into_iter().chain(["fsc-rgbw"]) {
        let (rig, pictures) = (rig(name), pictures());
        let converter = converter(&rig, &Settings::default());
        pictures.iter().for_each(|picture| assert_accurate(name, &rig, &converter, picture));
        assert_accurate(name, &rig, &converter.clone().scalar(), &pictures[1]);
        let mut ten = PictureBuf { depth: Depth::Ten, ..pictures[1].clone() };
        ten.pixels.iter_mut().for_each(|pixel| *pixel = pixel.wrapping_mul(2_654_435_761));
        assert_accurate(name, &rig, &converter, &ten);
    }
}

#[test]
fn measured_curves_and_leaking_cells_are_made_up_for() {
    let s_curve = |power: f64| {
        let value = |x: f64| (0.7 * x + 0.3 * x * x * (3.0 - 2.0 * x)).powf(power);
        Curve::Measured((0..=32).map(|i| value(f64::from(i) / 32.0)).collect())
    };
    for name in ["rgbw", "rgbw-6"] {
        let mut rig = rig(name);
        rig.response.curves = vec![s_curve(1.8), s_curve(2.0), Curve::Gamma(2.5), s_curve(1.9)];
        // Black itself is then ΔE00 1.1 from black.
        rig.response.leak = 1.0 / 2000.0;
        let converter = converter(&rig, &Settings::default());
        for picture in &pictures() {
            let (mean, max) = mean_and_max(&errors(&rig, &converter, picture, Space::Srgb));
            assert!(mean <= 0.3 && max <= 1.5, "{name}: mean {mean:.3}, max {max:.3}");
        }
    }
}

#[test]
fn six_primaries_show_pointers_colours_from_bt2020() {
    let rig = rig("rgbw-6");
    let converter = converter(&rig, &Settings { input: Space::Bt2020, ..Settings::default() });
    for depth in [Depth::Eight, Depth::Ten] {
        let errors = errors(&rig, &converter, &pointer_picture(depth), Space::Bt2020);
        let near = errors.iter().filter(|&&error| error <= 1.0).count();
        assert!(near * 100 >= 97 * 576, "{depth:?}: {near} of 576");
    }
}

/// The angle of a colour around white in the xy diagram, and its distance from white.
fn hue_and_purity([x, y, z]: Xyz) -> (f64, f64) {
    let (dx, dy) = (x / (x + y + z) - 0.3127, y / (x + y + z) - 0.3290);
    (dy.atan2(dx).to_degrees(), dx.hypot(dy))
}

#[test]
fn a_colour_out_of_reach_keeps_its_hue_and_loses_chroma() {
    let edge = |x: usize, y: usize| {
        let mut rgb = [[255, 17 * x as u8, 0], [255, 0, 17 * x as u8]][y % 2];
        rgb.rotate_right(y / 2);
        rgb
    };
    let picture = PictureBuf::from_fn(Size::new(16, 6), edge);
    for (name, input, white_level) in [
        ("rgbw", Space::Bt2020, None),
        ("rgbw-6", Space::Bt2020, None),
        ("lamp-cy", Space::DisplayP3, None),
        ("rgb-white", Space::Srgb, None),
        ("rgbw", Space::Srgb, Some(800.0)),
        ("rgbw-5", Space::Srgb, Some(350.0)),
    ] {
        let (rig, settings) = (rig(name), Settings { input, white_level, ..Settings::default() });
        let shown = perceived(&rig, &converter(&rig, &settings), &picture);
        for (&pixel, shown) in picture.pixels.iter().zip(shown) {
            let wanted = input.to_xyz(pixel, Depth::Eight);
            let [(hue, purity), (wanted_hue, wanted_purity)] = [shown, wanted].map(hue_and_purity);
            let turn = (hue - wanted_hue + 180.0).rem_euclid(360.0) - 180.0;
            let kept = shown[1] / wanted[1];
            assert!(
                turn.abs() < 1.0 && purity < wanted_purity + 0.003 && (0.85..1.02).contains(&kept),
                "{name} {pixel:06x}: turned {turn:.1}°, purity {purity:.3}, luminance × {kept:.2}"
            );
        }
    }
}

#[test]
fn greys_are_exact_up_to_the_peak_white() {
    let greys = PictureBuf::from_fn(Size::new(256, 1), |x, _| [x as u8; 3]);
    for name in RGBW_RIGS {
        let rig = rig(name);
        let white_level = Some(gamut::peak_white(&rig));
        let converter = converter(&rig, &Settings { white_level, ..Settings::default() });
        assert_eq!(Some(converter.white()), white_level);
        let (_, max) = mean_and_max(&errors(&rig, &converter, &greys, Space::Srgb));
        assert!(max <= 1.5, "{name}: {max}");
    }
}

#[test]
fn no_cell_turns_back_from_black_to_a_colour() {
    let ramps =
        |x: usize, y: usize| [4, 2, 1].map(|bit| if (y + 1) & bit > 0 { x as u8 } else { 0 });
    let picture = PictureBuf::from_fn(Size::new(256, 7), ramps);
    for name in RGBW_RIGS.into_iter().chain(["fsc-rgb", "fsc-rgbw"]) {
        let rig = rig(name);
        let frame = converter(&rig, &Settings::default()).convert(picture.view());
        let cells = rig.cells.count();
        for (i, ramp) in frame.codes.chunks(256 * cells).enumerate() {
            let back = (cells..ramp.len()).find(|&at| ramp[at] < ramp[at - cells]);
            assert_eq!(back, None, "{name}, sub-frame {}, ramp {}", i / 7, i % 7);
        }
    }
}

#[test]
fn gradients_have_no_seam_in_any_sub_frame() {
    // Straight lines in 10-bit codes between random colours on the cube's faces.
    let mut random = fastrand::Rng::with_seed(3);
    let mut end = || [0, 1, 2].map(|_| [0, 1023, random.i32(0..1024)][random.usize(..3)]);
    let line = |[a, b]: [[i32; 3]; 2]| {
        let at = move |x, c: usize| (a[c] + (b[c] - a[c]) * x / 1023) as u32;
        (0..1024).map(move |x| Depth::Ten.join([0, 1, 2].map(|c| at(x, c))))
    };
    let pixels = (0..12).flat_map(|_| line([end(), end()])).collect();
    let picture = PictureBuf { pixels, size: Size::new(1024, 12), depth: Depth::Ten };
    for (name, input, vivid) in [
        ("rgbw", Space::Bt2020, 0.0),
        ("rgbw-5", Space::Srgb, 0.0),
        ("rgbw-5", Space::Srgb, 1.0),
        ("rgbw-6", Space::Bt2020, 0.0),
        ("lamp-cy", Space::Srgb, 0.0),
    ] {
        let rig = rig(name);
        let converter = converter(&rig, &Settings { input, vivid, ..Settings::default() });
        let frame = converter.convert(picture.view());
        let mut pictures = subframe_pictures(&rig, &frame, converter.white());
        pictures.push(perceived(&rig, &converter, &picture));
        for line in pictures.concat().chunks(1024) {
            let steps = line.windows(2).flat_map(|two| [0, 1, 2].map(|i| two[1][i] - two[0][i]));
            let step = steps.map(f64::abs).fold(0.0, f64::max);
            assert!(step < 0.03, "{name} {input:?} {vivid}: the light steps by {step:.3}");
        }
    }
}

#[test]
fn greys_stay_in_one_sub_frame() {
    let rig = rig("rgbw-5");
    let frame = converter(&rig, &Settings::default()).convert(row(&[[255; 3], [90; 3]]).view());
    assert_eq!([frame.plane(1), frame.plane(2)], [[0; 8]; 2]);
}

#[test]
fn vivid_adds_chroma_but_not_to_greys_or_skin() {
    let kept = row(&[[0; 3], [128; 3], [255; 3], [255, 219, 172], [194, 150, 130], [141, 85, 36]]);
    let stretched = row(&[[220, 10, 20], [30, 180, 60], [20, 170, 190], [190, 30, 170]]);
    let rig = rig("rgbw-6");
    let mut chromas = Vec::new();
    for vivid in [0.0, 0.5, 1.0] {
        let converter = converter(&rig, &Settings { vivid, ..Settings::default() });
        assert!(mean_and_max(&errors(&rig, &converter, &kept, Space::Srgb)).1 < 1.0);
        let shown = perceived(&rig, &converter, &stretched).into_iter().map(lab);
        chromas.push(shown.map(|[_, a, b]| a.hypot(b)).collect::<Vec<_>>());
    }
    let grows = |two: &[Vec<f64>]| two[0].iter().zip(&two[1]).all(|(a, b)| *b > a + 1.0);
    assert!(chromas.windows(2).all(grows), "{chromas:?}");
}
