//! From what a row should show to the drives that show it.

use std::array::from_fn;

use super::{Row, Series};
use crate::color::algebra::{Vector, dot, solve_in_place};
use crate::frame::MAX_SUBFRAMES;

pub type Square = [Series; MAX_SUBFRAMES];

/// What a drive's distance from its natural value counts for, beside an error of colour.
const DAMPING: f64 = 1e-6;
/// The error in a drive, for a pattern of full contrast, at which the iteration may stop.
const CLOSE_ENOUGH: f64 = 0.004;
const MOST_ROUNDS: usize = 8;

/// With `t` what is wanted, `d` the steps and `u` the drives:
///
/// ```text
/// d = steps[0]·t + steps[1]·|d|      u = drives[0]·t + drives[1]·|d|
/// ```
///
/// The first is solved by iteration, which contracts since the two curves are never far apart.
#[derive(Debug, Clone, Copy)]
pub struct Inverse {
    count: usize,
    pub steps: [Square; 2],
    pub drives: [Square; 2],
}

/// Leaves a series its mean, and the share `depth` of its contrast.
pub fn blur(count: usize, depth: f64) -> Square {
    square(count, |i, j| (1.0 - depth) / count as f64 + depth * f64::from(i == j))
}

fn square(count: usize, entry: impl Fn(usize, usize) -> f64) -> Square {
    from_fn(|i| from_fn(|j| if i < count && j < count { entry(i, j) } else { 0.0 }))
}

fn times(a: &Square, b: &Square) -> Square {
    from_fn(|i| from_fn(|j| (0..MAX_SUBFRAMES).map(|k| a[i][k] * b[k][j]).sum()))
}

fn plus(a: &Square, by: f64, b: &Square) -> Square {
    from_fn(|i| from_fn(|j| a[i][j] + by * b[i][j]))
}

fn transposed(a: &Square) -> Square {
    from_fn(|i| from_fn(|j| a[j][i]))
}

impl Inverse {
    /// The inverse of `row`, for a series that is first [blurred](blur) to `depth`.
    ///
    /// Given the sub-frames' `colours`, only their sum has to be right. With more than three that
    /// leaves a choice, which goes to the drives that ask no more contrast than the row has.
    pub fn new(row: &Row, colours: Option<&[Vector]>, depth: f64) -> Self {
        let count = row.subframes;
        let identity = blur(count, 1.0);
        let circulant = |taps: &Series| square(count, |s, k| taps[(k + count - s) % count]);
        let (state, skew) = (circulant(&row.state), circulant(&row.skew));
        let step = square(count, |s, k| f64::from(k == (s + 1) % count) - f64::from(k == s));
        let [up, down] = row.travel.map(f64::recip);
        let drive = plus(&identity, (up + down) / 2.0, &step);
        let metric = colours.map_or(identity, |c| square(count, |i, j| dot(c[i], c[j])));

        // Damped least squares for the states: normal · x = from_wanted · t + from_steps · |d|.
        let seen = times(&transposed(&state), &metric);
        let normal = plus(&times(&seen, &state), DAMPING, &times(&transposed(&drive), &drive));
        let natural = times(&transposed(&drive), &blur(count, row.depth()));
        let from_wanted = times(&plus(&seen, DAMPING, &natural), &blur(count, depth));
        let from_steps = plus(&Square::default(), -1.0, &times(&seen, &skew));
        let [x, y] = [from_wanted, from_steps].map(|mut right| {
            let mut left = normal;
            solve_in_place(&mut left[..count], &mut right[..count]);
            right
        });
        Self {
            count,
            steps: [times(&step, &x), times(&step, &y)],
            drives: [times(&drive, &x), plus(&times(&drive, &y), (up - down) / 2.0, &identity)],
        }
    }

    /// The drives for `wanted`, which may be out of range.
    pub fn drives(&self, wanted: &Series) -> Series {
        self.after(2 * MOST_ROUNDS, wanted)
    }

    /// Each round works out the steps once. With none, the two curves are taken as one.
    fn after(&self, rounds: usize, wanted: &Series) -> Series {
        let both = |[of_wanted, of_sizes]: &[Square; 2], sizes: &Series| -> Series {
            let term = |s: usize, k: usize| of_wanted[s][k] * wanted[k] + of_sizes[s][k] * sizes[k];
            from_fn(|s| (0..self.count).map(|k| term(s, k)).sum())
        };
        let sizes = (0..rounds).fold([0.0; _], |sizes, _| both(&self.steps, &sizes).map(f64::abs));
        both(&self.drives, &sizes)
    }

    /// The rounds that this row needs.
    pub fn rounds(&self) -> usize {
        let patterns: [Series; 3] = [
            from_fn(|s| f64::from(s == 0)),
            from_fn(|s| f64::from(s != 0)),
            from_fn(|s| (s % 3) as f64 / 2.0),
        ];
        let needs = |wanted: &Series| {
            let settled = self.drives(wanted);
            // No more contrast than puts the drives in range is ever asked for.
            let swing = settled.iter().fold(1.0, |most: f64, u| most.max((2.0 * u - 1.0).abs()));
            let is_close = |&rounds: &usize| {
                let drives = self.after(rounds, wanted);
                drives.iter().zip(settled).all(|(a, b)| (a - b).abs() < CLOSE_ENOUGH * swing)
            };
            (0..MOST_ROUNDS).find(is_close).unwrap_or(MOST_ROUNDS)
        };
        patterns.iter().map(needs).max().unwrap_or(0)
    }
}
