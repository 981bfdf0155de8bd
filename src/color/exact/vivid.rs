//! `vivid`: stretches saturated colours towards the edge of the rig's gamut.

use crate::color::algebra::{Vector, dot, least, plus, scaled, smoothstep};
use crate::color::zonotope::Zonotope;

/// What full `vivid` adds to `rgb`, at the same luminance and dominant wavelength. The edge of the
/// input space goes to the edge of `solid`; towards grey the stretch fades faster than the chroma.
pub fn stretch(solid: &Zonotope, luma: Vector, rgb: Vector) -> Vector {
    let luminance = dot(luma, rgb);
    let saturation = 1.0 - least(rgb) / luminance;
    if saturation < 1e-6 {
        return [0.0; 3];
    }
    let to_edge = scaled(plus(rgb, -luminance, [1.0; 3]), 1.0 / saturation);
    let beyond = (solid.reach([luminance; 3], to_edge) - 1.0).max(0.0);
    let weight = smoothstep(0.1, 1.0, saturation) * (1.0 - skin(rgb, saturation));
    scaled(to_edge, 0.98 * beyond * weight)
}

/// 1 for the hues and saturations of skin, from pale pink to dark brown, fading to 0 around them.
fn skin([r, g, b]: Vector, saturation: f64) -> f64 {
    if r <= b {
        return 0.0;
    }
    // 0 at red and 1 at yellow.
    let hue = (g - b) / (r - b);
    smoothstep(-0.4, 0.0, hue)
        * (1.0 - smoothstep(0.7, 1.1, hue))
        * (1.0 - smoothstep(0.88, 1.0, saturation))
}
