//! What a rig can show under its full light.

use std::sync::LazyLock;

use super::algebra::{Vector, scaled, sum};
use super::slow::blurred;
use super::space::D65;
use super::zonotope::Zonotope;
use super::{OpticalModel, Space, Xyz};
use crate::frame::Light;

/// The 576 boundary colours of real surfaces (M. R. Pointer, 1980), under D65 with white at Y = 1.
pub fn pointer_colours() -> Vec<Xyz> {
    let mut table = csv::Reader::from_reader(&include_bytes!("../../data/pointer-gamut.csv")[..]);
    table.deserialize().flatten().map(|[_, _, _, x, y, z]: [f64; 6]| [x, y, z]).collect()
}

/// The share of Pointer's colours that instant cells can show with input white at `white` cd/m².
pub fn coverage(optics: &OpticalModel, white: f64) -> f64 {
    let (solid, colours) = (solid(optics, &optics.full_light), pointer_colours());
    let black = black(optics, &optics.full_light);
    let inside = |colour: &&Xyz| {
        let colour = scaled(**colour, white);
        solid.has_chromaticity(sum([colour, scaled(black, -1.0)])) && solid.headroom(colour) >= 1.0
    };
    colours.iter().filter(inside).count() as f64 / colours.len() as f64
}

/// The brightest D65 that the rig can show, in cd/m².
pub fn peak_white(optics: &OpticalModel) -> f64 {
    let solid = solid(optics, &optics.at_depth(optics.solved_depth()).full_light);
    if solid.has_chromaticity(D65) { solid.headroom(D65) } else { 0.0 }
}

/// The highest white, in cd/m², at which brightness limits no sRGB colour, for cells with `depth`
/// of modulation.
pub fn default_white(optics: &OpticalModel, depth: f64) -> f64 {
    let at =
        |depth| srgb_white(&solid(optics, &blurred(&optics.full_light, optics.subframes, depth)));
    // A little depth adds a sliver of dim colours, which must not darken all the rest.
    if depth < 1.0 {
        at(depth).max(at(0.0)).min(still_white(optics, &optics.full_light))
    } else {
        at(1.0)
    }
}

/// The brightest D65 of cells that hold still all through the frame. Up to it, greys do not depend
/// on how slow the cells are.
pub fn still_white(optics: &OpticalModel, light: &Light) -> f64 {
    solid(optics, &blurred(light, optics.subframes, 0.0)).headroom(D65)
}

/// No less than a tenth of the peak, since a colour that only a feeble cell can reach must not
/// darken all the rest.
pub fn srgb_white(solid: &Zonotope) -> f64 {
    // The corners decide if all of sRGB is in the cone. If not, a colour between them may.
    const STEPS: usize = 8;
    static COLOURS: LazyLock<Vec<Xyz>> =
        LazyLock::new(|| cube_surface(STEPS).map(|rgb| Space::Srgb.rgb_to_xyz(rgb)).collect());
    if !solid.has_chromaticity(D65) {
        return 0.0;
    }
    let headroom = |&wanted: &Xyz| {
        let colour = solid.whitened(wanted, D65);
        solid.headroom(colour) * colour[1] / wanted[1]
    };
    COLOURS.iter().map(headroom).fold(f64::INFINITY, f64::min).max(0.1 * solid.headroom(D65))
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

/// What instant cells can show under `light`.
pub fn solid(optics: &OpticalModel, light: &Light) -> Zonotope {
    let swing = 1.0 - optics.response.leak;
    let primaries = optics.primaries(light).concat();
    let generators: Vec<_> = primaries.iter().map(|&p| scaled(p, swing)).collect();
    Zonotope::new(&generators, black(optics, light))
}

fn black(optics: &OpticalModel, light: &Light) -> Xyz {
    scaled(sum(optics.primaries(light).concat()), optics.response.leak)
}
