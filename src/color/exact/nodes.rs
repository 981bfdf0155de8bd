//! What the extras give: solved at nodes on the input cube's bright faces, and interpolated.
//!
//! A pixel is its largest channel times a point on those faces, so a darker shade of a colour uses
//! the same primaries in proportion, and no sub-frame turns back along a ramp. If the whole cube is in
//! the gamut, its seven bright corners are enough.

use super::programme::Programme;
use super::{MAX_PRIMARIES, Model, vivid};
use crate::Result;
use crate::color::algebra::{Vector, plus, scaled, sum};
use crate::color::gamut::cube_surface;
use crate::color::zonotope::Zonotope;
use crate::simd::{Floats, Simd, each};

/// Steps along a face of the fine grid.
const STEPS: usize = 32;
/// The first columns of a grid with `vivid` hold the change of colour, and one of padding.
const VIVID_COLUMNS: usize = 4;
pub const MAX_COLUMNS: usize = VIVID_COLUMNS + MAX_PRIMARIES;
/// Red, green, blue, cyan, magenta, yellow and white.
const CORNERS: [Vector; 7] = [
    [1.0, 0.0, 0.0],
    [0.0, 1.0, 0.0],
    [0.0, 0.0, 1.0],
    [0.0, 1.0, 1.0],
    [1.0, 0.0, 1.0],
    [1.0, 1.0, 0.0],
    [1.0, 1.0, 1.0],
];

/// The corners that use an extra, and how much.
pub type Corners = Vec<(usize, f32)>;

#[derive(Debug, Clone)]
pub struct Nodes {
    /// The primaries outside the basis that some node uses.
    pub extras: Vec<usize>,
    /// The column of the first extra.
    pub first: usize,
    values: Values,
}

#[derive(Debug, Clone)]
enum Values {
    Corners(Vec<Corners>),
    /// For each node of [`cube_surface`], its columns in `fours` groups of four.
    Grid {
        table: Vec<[f32; 4]>,
        fours: usize,
    },
}

impl Nodes {
    pub fn solve(model: &Model, vivid: f64) -> Result<Self> {
        let useful: Vec<Vector> =
            model.useful_primaries().map(|primary| model.full[primary]).collect();
        let solid = Zonotope::new(&useful, model.black(sum(model.full)));
        let fits = |&corner| solid.has_chromaticity(corner) && solid.headroom(corner) > 0.995;
        let coarse = vivid == 0.0 && CORNERS.iter().all(fits);
        let nodes: Vec<Vector> =
            if coarse { CORNERS.into() } else { cube_surface(STEPS).collect() };
        let luma = model.space.luma();
        let shifts: Vec<Vector> =
            nodes.iter().map(|&node| scaled(vivid::stretch(&solid, luma, node), vivid)).collect();
        let mut programme = Programme::new(model, &solid);
        let solve = |(&node, &shift)| programme.least_extras(plus(node, 1.0, shift));
        let solutions = nodes.iter().zip(&shifts).map(solve).collect::<Result<Vec<_>>>()?;

        let used = |primary: &usize| solutions.iter().any(|solution| solution[*primary] > 0.0);
        let extras: Vec<usize> = (0..MAX_PRIMARIES).filter(used).collect();
        let first = if vivid > 0.0 { VIVID_COLUMNS } else { 0 };
        let values = if coarse || first + extras.len() == 0 {
            let corners = |&primary: &usize| {
                let all = solutions.iter().map(|solution| solution[primary]).enumerate();
                all.filter(|&(_, value)| value > 0.0).collect()
            };
            Values::Corners(extras.iter().map(corners).collect())
        } else {
            let fours = (first + extras.len()).div_ceil(4);
            let mut table = vec![[0.0; 4]; nodes.len() * fours];
            for (node, row) in table.chunks_mut(fours).enumerate() {
                let shift = shifts[node].into_iter().chain([0.0]).map(|v| v as f32).take(first);
                let columns = shift.chain(extras.iter().map(|&primary| solutions[node][primary]));
                row.as_flattened_mut().iter_mut().zip(columns).for_each(|(to, from)| *to = from);
            }
            Values::Grid { table, fours }
        };
        Ok(Self { extras, first, values })
    }

    /// For each extra, which of [`CORNERS`] use it and how much; `None` if there is a finer grid.
    pub fn corners(&self) -> Option<&[Corners]> {
        if let Values::Corners(extras) = &self.values { Some(extras) } else { None }
    }

    /// Fills the columns of the first `count` extras, and returns the colour to show.
    #[inline(always)]
    pub fn interpolate<S: Simd>(
        &self,
        rgb: [S::Floats; 3],
        count: usize,
        columns: &mut [S::Floats; MAX_COLUMNS],
    ) -> [S::Floats; 3] {
        if self.first + count == 0 {
            return rgb;
        }
        match &self.values {
            Values::Corners(extras) => {
                for (column, corners) in columns.iter_mut().zip(extras) {
                    *column = from_corners(&rgb, corners);
                }
            }
            Values::Grid { table, fours } => {
                let (rows, weights) = grid_weights(rgb, *fours as f32);
                let groups = &mut columns.as_chunks_mut().0[..(self.first + count).div_ceil(4)];
                S::blend(table, &rows, &weights, groups);
            }
        }
        if self.first == 0 { rgb } else { each!(c in 3 => rgb[c] + columns[c]) }
    }
}

/// An extra's value for a colour, from its values at the `corners` that use it.
#[inline(always)]
pub fn from_corners<F: Floats>(rgb: &[F; 3], corners: &[(usize, f32)]) -> F {
    let mut total = F::from(0.0);
    for &(corner, value) in corners {
        let [own, a, b] = each!(k in 3 => rgb[(corner + k) % 3]);
        // How much of this corner the colour holds. It holds three of them at most.
        let weight = match corner {
            0..3 => (own - a.max(b)).max(0.0),
            3..6 => (a.min(b) - own).max(0.0),
            _ => F::least(*rgb),
        };
        total = weight.mul_add(value, total);
    }
    total
}

/// The table rows of the three grid nodes around a colour, and how much of each makes it.
#[inline(always)]
fn grid_weights<F: Floats>([r, g, b]: [F; 3], stride: f32) -> ([F; 3], [F; 3]) {
    const SIDE: f32 = STEPS as f32 + 1.0;
    let (red_or_green, largest) = (r.max(g), F::greatest([r, g, b]));
    let face = red_or_green.if_below(b, 2.0, r.if_below(g, 1.0, 0.0));
    let next = red_or_green.if_below(b, r, r.if_below(g, b, g));
    let last = red_or_green.if_below(b, g, r.if_below(g, r, b));
    // Just short of the face's far edge, which has no square beyond it.
    let to_steps = F::from(STEPS as f32 * 0.999_999) / largest.max(1e-12);
    let (down, along) = (next * to_steps, last * to_steps);
    let (row, column) = (down.floor(), along.floor());
    let (down, along) = (down - row, along - column);
    let near = face.mul_add(SIDE, row).mul_add(SIDE, column) * stride;
    let middle = near + down.if_below(along, stride, SIDE * stride);
    let (more, less) = (down.max(along) * largest, down.min(along) * largest);
    ([near, middle, near + (SIDE + 1.0) * stride], [largest - more, more - less, less])
}
