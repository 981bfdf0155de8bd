//! How a picture looks: colour difference and colour break-up.

use super::algebra::{plus, sum};
use super::space::{D65, SRGB_FOOT};
use super::{Space, Xyz};
use crate::frame::Size;

/// How far the eye moves in a frame when break-up is measured, in pixels.
pub(super) const EYE_TRAVEL: f64 = 12.0;

/// CIEDE2000 between two colours that are relative to D65 at Y = 1.
pub fn delta_e(a: Xyz, b: Xyz) -> f64 {
    delta_e_lab(lab(a), lab(b))
}

/// CIELAB of a colour that is relative to D65 at Y = 1.
pub fn lab(xyz: Xyz) -> [f64; 3] {
    let [x, y, z] = [0, 1, 2].map(|i| match xyz[i] / D65[i] {
        t if t > 216.0 / 24389.0 => t.cbrt(),
        t => (t * 24389.0 / 27.0 + 16.0) / 116.0,
    });
    [116.0 * y - 16.0, 500.0 * (x - y), 200.0 * (y - z)]
}

/// CIEDE2000 between two CIELAB colours.
pub fn delta_e_lab([l1, a1, b1]: [f64; 3], [l2, a2, b2]: [f64; 3]) -> f64 {
    let norm = |a: f64, b: f64| (a * a + b * b).sqrt();
    let vividness = |chroma: f64| (chroma.powi(7) / (chroma.powi(7) + 25f64.powi(7))).sqrt();
    let stretch = 1.5 - 0.5 * vividness((norm(a1, b1) + norm(a2, b2)) / 2.0);
    let polar = |a: f64, b: f64| {
        (norm(a * stretch, b), b.atan2(a * stretch).to_degrees().rem_euclid(360.0))
    };
    let ((c1, h1), (c2, h2)) = (polar(a1, b1), polar(a2, b2));
    // The short way round the hue circle. With a grey, the hue terms vanish whatever this is.
    let turn = match h2 - h1 {
        turn if turn.abs() > 180.0 + 1e-9 => turn - 360f64.copysign(turn),
        turn => turn,
    };
    let (l, c, h) = ((l1 + l2) / 2.0 - 50.0, (c1 + c2) / 2.0, (h1 + turn / 2.0).rem_euclid(360.0));

    let cos = |degrees: f64| degrees.to_radians().cos();
    let hue_weight = 1.0 - 0.17 * cos(h - 30.0) + 0.24 * cos(2.0 * h) + 0.32 * cos(3.0 * h + 6.0)
        - 0.20 * cos(4.0 * h - 63.0);
    let lightness = (l2 - l1) / (1.0 + 0.015 * l * l / (20.0 + l * l).sqrt());
    let chroma = (c2 - c1) / (1.0 + 0.045 * c);
    let hue =
        2.0 * (c1 * c2).sqrt() * (turn / 2.0).to_radians().sin() / (1.0 + 0.015 * c * hue_weight);
    let blue_twist = (60.0 * (-((h - 275.0) / 25.0).powi(2)).exp()).to_radians().sin();
    let coupling = -2.0 * vividness(c) * blue_twist * chroma * hue;
    (lightness * lightness + chroma * chroma + hue * hue + coupling).sqrt()
}

/// The sRGB codes of a colour that is relative to white at Y = 1, each clipped to its range.
pub fn xyz_to_srgb(xyz: Xyz) -> [u8; 3] {
    Space::Srgb.xyz_to_rgb(xyz).map(|light| {
        let level = match light {
            ..=0.003_130_8 => light / SRGB_FOOT,
            _ => 1.055 * light.powf(1.0 / 2.4) - 0.055,
        };
        (255.0 * level).round() as u8
    })
}

/// What an eye sees that follows motion: each sub-frame's picture lands shifted by its time from
/// the brightest one. Gives the mean ΔE00 against the unshifted sum, and the shifted sum.
pub fn break_up(subframe_pictures: &[Vec<Xyz>], size: Size) -> (f64, Vec<Xyz>) {
    let count = subframe_pictures.len();
    let luminance = |s: &usize| subframe_pictures[*s].iter().map(|xyz| xyz[1]).sum::<f64>();
    let brightest = (0..count).max_by(|a, b| luminance(a).total_cmp(&luminance(b))).unwrap_or(0);
    let shifted = |s: usize, pixel: usize| {
        let row = &subframe_pictures[s][pixel - pixel % size.width..][..size.width];
        let shift = EYE_TRAVEL * (s as f64 - brightest as f64) / count as f64;
        let x = ((pixel % size.width) as f64 - shift).clamp(0.0, (size.width - 1) as f64);
        let (left, right) = (row[x as usize], row[x.ceil() as usize]);
        plus(left, x.fract(), plus(right, -1.0, left))
    };
    let seen: Vec<Xyz> =
        (0..size.area()).map(|pixel| sum((0..count).map(|s| shifted(s, pixel)))).collect();
    let still = |pixel: usize| sum(subframe_pictures.iter().map(|picture| picture[pixel]));
    let total: f64 = seen.iter().enumerate().map(|(pixel, &xyz)| delta_e(still(pixel), xyz)).sum();
    (total / size.area().max(1) as f64, seen)
}
