//! The three or four primaries that are solved for each pixel, and their solution.

use super::MAX_PRIMARIES;
use super::kernel::SLACK;
use crate::color::algebra::{
    Vector, apply, coordinates_in, cross, dot, greatest, least, length, scaled, single,
};
use crate::simd::{Floats, each};

const WHITE: Vector = [1.0; 3];

#[derive(Debug, Clone, Copy)]
pub struct Basis {
    pub three: [usize; 3],
    /// The primary that takes what the three have in common.
    pub common: Option<usize>,
}

/// A colour's *coordinates* are its amounts of the three, each in units of what the common primary
/// (or with none, white) has of it. So the common primary can take the least of the coordinates.
#[derive(Debug, Clone, Copy)]
pub struct Solver {
    pub matrix: [[f32; 3]; 3],
    /// From a coordinate to its cell's transmission.
    pub gain: [f32; 3],
    /// The most that the common primary can take: 1, or 0 if there is none.
    pub room: f32,
    /// The inverse of the largest coordinate that a cell and the common primary can make together.
    pub shared_gain: [f32; 3],
    /// The coordinates of white, and of what closed cells leak.
    pub white: [f32; 3],
    pub black: [f32; 3],
    pub least_black: f32,
    /// The white that makes up for each unit of a coordinate.
    to_white: [f32; 3],
    /// The white that fills each cell and the common primary.
    most_white: [f32; 3],
}

impl Basis {
    /// Prefers three strong primaries that enclose much, and most of all the RGB cells of one sub-frame.
    pub fn choose(generators: &[Vector; MAX_PRIMARIES]) -> Option<Self> {
        let live = || (0..MAX_PRIMARIES).filter(|&primary| length(generators[primary]) > 0.0);
        let merit = |three: [usize; 3]| {
            let [a, b, c] = three.map(|primary| generators[primary]);
            let white = apply(&coordinates_in([a, b, c])?, WHITE);
            let openness = dot(a, cross(b, c)).abs() / (length(a) * length(b) * length(c));
            let together =
                if three[0].is_multiple_of(4) && three[2] == three[0] + 2 { 8.0 } else { 1.0 };
            is_well_inside(white).then(|| together * openness.powi(2) / greatest(white))
        };
        let above = |primary: usize| live().filter(move |&other| other > primary);
        let threes =
            live().flat_map(|a| above(a).flat_map(move |b| above(b).map(move |c| [a, b, c])));
        let three = best(threes, merit)?;
        let matrix = coordinates_in(three.map(|primary| generators[primary]))?;
        let common = best(live(), |primary| {
            let amounts = apply(&matrix, generators[primary]);
            is_well_inside(amounts).then(|| least(amounts))
        });
        Some(Self { three, common })
    }

    pub fn primaries(self) -> impl Iterator<Item = usize> {
        self.three.into_iter().chain(self.common)
    }

    /// `None` unless the three surround both white and the common primary.
    pub fn solver(self, generators: &[Vector; MAX_PRIMARIES], black: Vector) -> Option<Solver> {
        let amounts = coordinates_in(self.three.map(|primary| generators[primary]))?;
        let gain = apply(&amounts, self.common.map_or(WHITE, |primary| generators[primary]));
        let matrix = [0, 1, 2].map(|c| scaled(amounts[c], 1.0 / gain[c]));
        let white = apply(&matrix, WHITE);
        let room = if self.common.is_some() { 1.0 } else { 0.0 };
        (is_well_inside(gain) && is_well_inside(apply(&amounts, WHITE))).then(|| Solver {
            matrix: matrix.map(single),
            gain: single(gain),
            room: room as f32,
            shared_gain: single(gain.map(|gain| gain / (1.0 + gain * room))),
            white: single(white),
            black: single(apply(&matrix, black)),
            least_black: least(apply(&matrix, black)) as f32,
            to_white: single(white.map(|white| -1.0 / white)),
            most_white: single([0, 1, 2].map(|c| (room + 1.0 / gain[c]) / white[c])),
        })
    }
}

fn is_well_inside(amounts: Vector) -> bool {
    least(amounts) > 1e-3 * greatest(amounts)
}

/// The first of the candidates with the highest merit.
fn best<T: Copy>(
    candidates: impl Iterator<Item = T>,
    merit: impl Fn(T) -> Option<f64>,
) -> Option<T> {
    let rated = candidates.filter_map(|candidate| Some((candidate, merit(candidate)?)));
    rated.min_by(|a, b| b.1.total_cmp(&a.1)).map(|(candidate, _)| candidate)
}

impl Solver {
    /// With less of the common primary than this, a colour is too vivid to be shown.
    #[inline(always)]
    pub fn least_common(&self) -> f32 {
        -self.least_black - 0.9 * SLACK
    }

    /// Whether any of these [transmissions](Self::transmissions) needs gamut mapping.
    #[inline(always)]
    pub fn is_out_of_reach<F: Floats>(&self, [r, g, b, common]: [F; 4]) -> bool {
        F::greatest([r, g, b]).any_above(1.0 + 0.9 * SLACK) | common.any_below(self.least_common())
    }

    #[inline(always)]
    pub fn coordinates<F: Floats>(&self, colour: [F; 3]) -> [F; 3] {
        each!(c in 3 => F::dot(colour, self.matrix[c]))
    }

    /// What the cells must add to their leak.
    #[inline(always)]
    pub fn coordinates_above_black<F: Floats>(&self, [r, g, b]: [F; 3]) -> [F; 3] {
        each!(c in 3 => {
            let [by_r, by_g, by_b] = self.matrix[c];
            b.mul_add(by_b, g.mul_add(by_g, r.mul_add(by_r, -self.black[c])))
        })
    }

    /// Of the three, and of the common primary. For a colour darker than the leak the last is negative
    /// and the three make that up, so the error is a neutral one.
    #[inline(always)]
    pub fn transmissions<F: Floats>(&self, at: [F; 3]) -> [F; 4] {
        let common = F::least(at).min(self.room);
        let [a, b, c] = each!(c in 3 => (at[c] - common) * self.gain[c]);
        [a, b, c, common]
    }

    /// The highest transmission among the three, when the common primary takes `common`.
    #[inline(always)]
    pub fn widest<F: Floats>(&self, at: [F; 3], common: F) -> F {
        F::greatest(each!(c in 3 => (at[c] - common) * self.gain[c]))
    }

    /// The multiple of the present light that the colour `at` these coordinates needs.
    #[inline(always)]
    pub fn demand<F: Floats>(&self, at: [F; 3]) -> F {
        let shared = F::greatest(each!(c in 3 => at[c] * self.shared_gain[c]));
        shared.max(self.widest(at, F::least(at).max(0.0)))
    }

    /// How much white can be added before a cell and the common primary are both fully open.
    #[inline(always)]
    pub fn room_for_white<F: Floats>(&self, at: [F; 3]) -> F {
        F::least(each!(c in 3 => at[c].mul_add(self.to_white[c], self.most_white[c])))
    }

    /// How much white must be added to make no coordinate negative.
    #[inline(always)]
    pub fn missing_white<F: Floats>(&self, at: [F; 3]) -> F {
        F::greatest(each!(c in 3 => at[c] * self.to_white[c])).max(0.0)
    }
}
