//! What a rig can show under its full light.

use super::algebra::{Vector, dot, scaled, sum};
use super::space::D65;
use super::zonotope::Zonotope;
use super::{OpticalModel, Space, Xyz};

/// The 576 boundary colours of real surfaces (M. R. Pointer, 1980), under D65 with white at Y = 1.
pub fn pointer_colours() -> Vec<Xyz> {
    let mut table = csv::Reader::from_reader(&include_bytes!("../../data/pointer-gamut.csv")[..]);
    table.deserialize().flatten().map(|[_, _, _, x, y, z]: [f64; 6]| [x, y, z]).collect()
}

/// The share of Pointer's colours that the rig can show with input white at `white` cd/m².
pub fn coverage(optics: &OpticalModel, white: f64) -> f64 {
    let (solid, colours) = (solid(optics), pointer_colours());
    let black = black(optics);
    let inside = |colour: &&Xyz| {
        let colour = scaled(**colour, white);
        solid.has_chromaticity(sum([colour, scaled(black, -1.0)])) && solid.headroom(colour) >= 1.0
    };
    colours.iter().filter(inside).count() as f64 / colours.len() as f64
}

/// The brightest D65 that the rig can show, in cd/m².
pub fn peak_white(optics: &OpticalModel) -> f64 {
    let solid = solid(optics);
    if solid.has_chromaticity(D65) { solid.headroom(D65) } else { 0.0 }
}

/// The highest white, in cd/m², at which brightness limits no sRGB colour; but no less than a
/// tenth of the peak, since a colour that only a feeble cell can reach must not darken all the rest.
pub(super) fn default_white(optics: &OpticalModel) -> f64 {
    // The corners decide if all of sRGB is in the cone. If not, a colour between them may.
    const STEPS: usize = 8;
    let solid = solid(optics);
    let headroom = |rgb| {
        let colour = solid.whitened(Space::Srgb.rgb_to_xyz(rgb), D65);
        solid.headroom(colour) * colour[1] / dot(Space::Srgb.luma(), rgb)
    };
    cube_surface(STEPS).map(headroom).fold(f64::INFINITY, f64::min).max(0.1 * solid.headroom(D65))
}

/// A grid of (`steps` + 1)² colours on each of the three bright faces of the RGB cube. On face f,
/// channel f is 1, the next channel is the row and the one after it the column.
pub(super) fn cube_surface(steps: usize) -> impl Iterator<Item = Vector> {
    let side = steps + 1;
    (0..3 * side * side).map(move |node| {
        let mut rgb = [steps, node / side % side, node % side].map(|i| i as f64 / steps as f64);
        rgb.rotate_right(node / (side * side));
        rgb
    })
}

fn solid(optics: &OpticalModel) -> Zonotope {
    let swing = 1.0 - optics.response.leak;
    let primaries = optics.primaries(&optics.full_light).concat();
    Zonotope::new(&primaries.iter().map(|&p| scaled(p, swing)).collect::<Vec<_>>(), black(optics))
}

fn black(optics: &OpticalModel) -> Xyz {
    scaled(sum(optics.primaries(&optics.full_light).concat()), optics.response.leak)
}
