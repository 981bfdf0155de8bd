//! Colour spaces, metrics and gamuts, against published and worked values.

use primux::internals::color::metrics::{break_up, delta_e, delta_e_lab, lab, xyz_to_srgb};
use primux::internals::color::{Converter, Curve, Decoder, Response, Settings, Space, gamut};
use primux::internals::frame::{Depth, Size};
use primux::internals::simd::Scalar;

use super::fixtures::rig;

fn assert_near(got: &[f64], wanted: &[f64], tolerance: f64) {
    let near = got.iter().zip(wanted).all(|(a, b)| (a - b).abs() <= tolerance);
    assert!(near, "{got:?} is not within {tolerance} of {wanted:?}");
}

/// From table 1 of Sharma, Wu and Dalal, "The CIEDE2000 color-difference formula" (2005).
#[test]
fn delta_e_has_the_published_values() {
    for (a, b, wanted) in [
        ([50.0, 2.6772, -79.7751], [50.0, 0.0, -82.7485], 2.0425),
        ([50.0, -1.3802, -84.2814], [50.0, 0.0, -82.7485], 1.0),
        ([50.0, 0.0, 0.0], [50.0, -1.0, 2.0], 2.3669),
        ([50.0, 2.49, -0.001], [50.0, -2.49, 0.001], 7.1792),
        ([50.0, 2.49, -0.001], [50.0, -2.49, 0.0011], 7.2195),
        ([50.0, -0.001, 2.49], [50.0, 0.001, -2.49], 4.8045),
        ([50.0, -0.001, 2.49], [50.0, 0.0011, -2.49], 4.7461),
        ([50.0, 2.5, 0.0], [50.0, 0.0, -2.5], 4.3065),
        ([50.0, 2.5, 0.0], [73.0, 25.0, -18.0], 27.1492),
        ([50.0, 2.5, 0.0], [56.0, -27.0, -3.0], 31.9030),
        ([60.2574, -34.0099, 36.2677], [60.4626, -34.1751, 39.4387], 1.2644),
        ([22.7233, 20.0904, -46.694], [23.0331, 14.973, -42.5619], 2.0373),
        ([90.9257, -0.5406, -0.9208], [88.6381, -0.8985, -0.7239], 1.5381),
        ([2.0776, 0.0795, -1.135], [0.9033, -0.0636, -0.5514], 0.9082),
    ] {
        assert_near(&[delta_e_lab(a, b), delta_e_lab(b, a)], &[wanted; 2], 1e-4);
    }
}

#[test]
fn spaces_have_their_standard_primaries() {
    let eight = |space: Space, pixel| space.to_xyz(pixel, Depth::Eight);
    assert_near(&eight(Space::Srgb, 0xff0000), &[0.4124, 0.2126, 0.0193], 1e-4);
    assert_near(&eight(Space::DisplayP3, 0x00ff00), &[0.2657, 0.6917, 0.0451], 1e-4);
    assert_near(&Space::Bt2020.to_xyz(0x3ff, Depth::Ten), &[0.1689, 0.0593, 1.0610], 1e-4);
    assert_near(&lab(eight(Space::Srgb, 0x0000ff)), &[32.30, 79.19, -107.86], 0.02);
    assert_near(&lab(eight(Space::Srgb, 0x0a0a0a)), &[2.74, 0.0, 0.0], 0.01);
    for rgb in [[0, 1, 10], [11, 128, 255], [255; 3]] {
        assert_eq!(xyz_to_srgb(eight(Space::Srgb, Depth::Eight.join(rgb))).map(u32::from), rgb);
    }
}

#[test]
fn a_cell_passes_its_leak_and_its_curve() {
    let curves = vec![Curve::Gamma(2.0), Curve::Measured(vec![0.0, 0.2, 1.0])];
    let response = Response { curves, leak: 0.1 };
    let got = [(0, 0.0), (0, 0.5), (1, 0.75), (1, 1.0)].map(|(c, x)| response.transmission(c, x));
    assert_near(&got, &[0.1, 0.325, 0.64, 1.0], 1e-12);
}

/// Figures from a separate model of the reference optics.
#[test]
fn reference_rigs_have_their_brightness_and_gamut() {
    assert_eq!(gamut::pointer_colours().len(), 576);
    for (name, peak, white, percent) in [
        ("rgb", 448.0, 448.0, 85.1),
        ("rgbw", 1000.0, 475.0, 85.1),
        ("rgbw-5", 441.0, 168.0, 100.0),
        ("rgbw-6", 439.0, 193.0, 100.0),
        ("lamp-cy", 344.0, 118.0, 94.1),
        ("lamp-cym", 373.0, 155.0, 100.0),
    ] {
        let rig = rig(name);
        let default = Converter::new(&rig, &Settings::default(), false).unwrap().white();
        assert_near(&[gamut::peak_white(&rig), default], &[peak, white], 0.6);
        assert_near(&[100.0 * gamut::coverage(&rig, default)], &[percent], 0.06);
    }
    let five = rig("rgbw-5");
    assert_near(
        &[five.watts(&five.full_light)],
        &[(0.731 + 1.56 + 0.394 + 1.005 + 2.513) / 3.0],
        1e-3,
    );
}

#[test]
fn break_up_shifts_each_sub_frame_from_the_brightest() {
    let colours = [0xff0000, 0x00ff00, 0x0000ff].map(|rgb| Space::Srgb.to_xyz(rgb, Depth::Eight));
    let dot = |colour| (0..20).map(|x| if x == 10 { colour } else { [0.0; 3] }).collect();
    let (mean, seen) = break_up(&colours.map(dot), Size::new(20, 1));
    assert_eq!([seen[6], seen[10], seen[14]], colours);
    let white = Space::Srgb.to_xyz(0xffffff, Depth::Eight);
    let fringes = delta_e(colours[0], [0.0; 3]) + delta_e(colours[2], [0.0; 3]);
    assert_near(&[mean], &[(fringes + delta_e(colours[1], white)) / 20.0], 1e-9);
}

/// Back through the encoding of IEC 61966-2-1.
#[test]
fn every_srgb_code_is_decoded_to_within_a_ninth_of_an_8_bit_code() {
    for depth in [Depth::Eight, Depth::Ten] {
        let decoder = Decoder::new(Space::Srgb, depth);
        for code in 0..=depth.max() {
            let [light, ..] = decoder.light::<Scalar>(&[depth.join([code, 0, 0])]).map(f64::from);
            let level = match light {
                ..=0.003_130_8 => 12.92 * light,
                _ => 1.055 * light.powf(1.0 / 2.4) - 0.055,
            };
            let error = 255.0 * (level - f64::from(code) / f64::from(depth.max())).abs();
            let is_end = code == 0 || code == depth.max();
            assert!(error <= if is_end { 0.002 } else { 0.11 }, "{depth:?}, {code}: {error}");
        }
    }
}
