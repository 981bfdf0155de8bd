//! The light that suits slow cells: one under which greys need no cell to move.

use std::array::from_fn;

use super::blur;
use crate::color::algebra::{Vector, apply, coordinates_in, dot, least, length, plus, sum};
use crate::color::gamut::{cube_surface, solid};
use crate::color::space::D65;
use crate::color::{OpticalModel, Space};
use crate::frame::{Cells, Light};

/// The light under which instant cells give what slow ones give at `depth` of modulation. With no
/// depth the sub-frames are all alike, and the first stands for them all.
pub fn blurred(light: &Light, subframes: usize, depth: f64) -> Light {
    let mut weights = blur(subframes, depth);
    if depth == 0.0 {
        weights = from_fn(|s| [f64::from(s == 0); _]);
    }
    let share =
        |s: usize, e: usize| (0..subframes).map(|k| weights[s][k] as f32 * light[k][e]).sum();
    from_fn(|s| from_fn(|e| share(s, e)))
}

/// The full light of `optics`, trimmed for cells that have `depth` of modulation.
///
/// Behind filterless glass the emitters are balanced to D65. Behind filters, a sub-frame that has
/// no white of its own shines through cells that the others have opened, and pales them; it is
/// dimmed until that costs `input` no more gamut than it brings.
pub fn trimmed(optics: &OpticalModel, input: Space, depth: f64) -> Light {
    if optics.cells == Cells::W {
        return balanced(optics).unwrap_or(optics.full_light);
    }
    let primaries = optics.primaries(&optics.full_light);
    let has_white = |s: usize| {
        let rgb = primaries.get(s).and_then(|cells| coordinates_in(*cells.first_chunk()?));
        rgb.is_some_and(|matrix| least(apply(&matrix, D65)) > 0.0)
    };
    if !(0..optics.subframes).any(has_white) {
        return optics.full_light;
    }
    let candidates = [1.0, 0.7, 0.5, 0.35, 0.25, 0.15, 0.1, 0.05, 0.0].map(|level| {
        let light: Light = from_fn(|s| {
            optics.full_light[s].map(|share| if has_white(s) { share } else { share * level })
        });
        (light, input_error(optics, &blurred(&light, optics.subframes, depth), input))
    });
    let best = candidates.iter().map(|(_, error)| *error).fold(f64::MAX, f64::min);
    let brightest = candidates.iter().find(|(_, error)| *error <= 1.02 * best + 1e-4);
    brightest.map_or(optics.full_light, |(light, _)| *light)
}

/// How far the edge of `input` lies outside the chromaticities that instant cells have under
/// `light`: the white that its colours lack, as a mean share of their size.
pub fn input_error(optics: &OpticalModel, light: &Light, input: Space) -> f64 {
    const STEPS: usize = 3;
    let solid = solid(optics, light);
    let edge = || cube_surface(STEPS).filter(|&rgb| least(rgb) == 0.0);
    let lacks = |rgb: Vector| {
        let colour = input.rgb_to_xyz(rgb);
        (length(plus(solid.whitened(colour, D65), -1.0, colour)) / length(colour)).min(1.0)
    };
    edge().map(lacks).sum::<f64>() / edge().count() as f64
}

/// Dims three of the emitters, as little as it can, until the whole frame's light is D65.
fn balanced(optics: &OpticalModel) -> Option<Light> {
    let total = |e: usize| {
        let share: f32 = optics.full_light.iter().map(|shares| shares[e]).sum();
        optics.emitters[e].through[0].map(|value| value * f64::from(share))
    };
    let count = optics.emitters.len();
    let trims = |three: [usize; 3]| {
        let matrix = coordinates_in(three.map(total))?;
        let white = apply(&matrix, D65);
        let others = apply(&matrix, sum((0..count).filter(|e| !three.contains(e)).map(total)));
        let level = least(from_fn(|i| (1.0 + others[i]) / white[i]));
        let trims: Vector = from_fn(|i| level * white[i] - others[i]);
        (least(white) > 0.0 && least(trims) > 0.05).then_some((three, trims, dot(trims, trims)))
    };
    let threes = (0..count).flat_map(|c| (0..c).flat_map(move |b| (0..b).map(move |a| [a, b, c])));
    let (three, trims, _) = threes.filter_map(trims).max_by(|a, b| a.2.total_cmp(&b.2))?;
    let trim = |e: usize| three.iter().position(|&own| own == e).map_or(1.0, |i| trims[i] as f32);
    Some(optics.full_light.map(|shares| from_fn(|e| shares[e] * trim(e))))
}
