//! `exact` on [slow cells](crate::color::slow): drives that overshoot, so that each row shows the
//! right transmissions under its flashes.
//!
//! The solver finds the transmissions as it does for any cells, and each row's
//! [`Inverse`] turns them into drives. What differs is where the gamut ends.
//!
//! Behind filters, the solver is given only the depth of modulation that every row has, so all rows
//! show the same gamut. A colour that cells can show by holding still is shown that way: it then
//! does not depend on the time constants at all.
//!
//! Filterless glass has no colour without modulation, so the solver is given all of it, and drives
//! that come out of range are brought back, which pales the colour. Where the rows differ little,
//! and where two bands meet, colours are first brought into the [gamut that they share](SharedGamut).

mod kernel;
mod pale;
mod reach;
mod shared_gamut;

use std::array::from_fn;
use std::ops::Range;

use self::kernel::RowKernel;
pub use self::reach::RowReach;
use self::shared_gamut::SharedGamut;
use super::{Basis, Exact, MAX_PRIMARIES, Model, Solver};
use crate::color::algebra::{Vector, dot, sum};
use crate::color::rows;
use crate::color::slow::{Inverse, SlowCells};
use crate::frame::{Cells, MAX_SUBFRAMES, Picture};
use crate::simd::Isa;

/// Rows whose inverse is worked out. Those between them are interpolated.
const KNOTS: usize = 128;

type Matrix<const N: usize> = [[f32; N]; N];

#[derive(Debug, Clone)]
pub struct Overdrive {
    cells: SlowCells,
    /// In the order of [`SlowCells::rows`].
    knots: Vec<Knot<MAX_SUBFRAMES>>,
    glass: Glass,
}

#[derive(Debug, Clone)]
enum Glass {
    Filtered {
        /// The solver for cells that hold still all through the frame.
        still: Option<Solver>,
    },
    Filterless {
        /// Each sub-frame's share of the luminance.
        luma: [f32; MAX_SUBFRAMES],
        shared: Option<SharedGamut>,
        /// With a fourth sub-frame, a change of the transmissions that leaves the colour as it is.
        trade: Option<[f32; MAX_SUBFRAMES]>,
    },
}

/// An [`Inverse`], as the kernel reads it.
#[derive(Debug, Clone, Copy)]
struct Knot<const N: usize> {
    steps: [Matrix<N>; 2],
    drives: [Matrix<N>; 2],
    rounds: usize,
}

impl Overdrive {
    /// `uniform` is `color.uniform`.
    pub fn new(model: &Model, cells: SlowCells, uniform: Option<bool>) -> Self {
        let glass = match model.optics.cells {
            Cells::W => {
                let shared =
                    (cells.subframes == 3).then(|| SharedGamut::new(&cells, uniform)).flatten();
                Glass::Filterless { luma: [0.0; _], shared, trade: None }
            }
            _ => Glass::Filtered { still: None },
        };
        let mut overdrive = Self { cells, knots: Vec::new(), glass };
        overdrive.invert(model, &model.full);
        overdrive
    }

    /// Follows a change of light, without allocating.
    pub fn relight(
        &mut self,
        model: &Model,
        generators: &[Vector; MAX_PRIMARIES],
        solver: &Solver,
    ) {
        if self.has_choice(model) && model.optics.remix.is_some() {
            self.invert(model, generators);
        }
        let total = sum(*generators);
        match &mut self.glass {
            Glass::Filtered { still } => {
                let held = |cell: usize| sum(generators.iter().skip(cell).step_by(4).copied());
                let held = from_fn(|primary| if primary < 4 { held(primary) } else { [0.0; 3] });
                let common = (model.optics.cells == Cells::Rgbw).then_some(3);
                *still = Basis { three: [0, 1, 2], common }.solver(&held, model.black(total));
            }
            Glass::Filterless { luma, trade, .. } => {
                *trade = model.basis.common.map(|common| {
                    let mut trade = from_fn(|s| f32::from(4 * s == common));
                    (0..3).for_each(|c| trade[model.basis.three[c] / 4] = -solver.gain[c]);
                    trade
                });
                let luminance = |colour| dot(model.space.luma(), colour);
                *luma = from_fn(|s| (luminance(generators[4 * s]) / luminance(total)) as f32);
            }
        }
    }

    /// Whether every row shows the same gamut.
    pub fn is_uniform(&self) -> bool {
        matches!(self.glass, Glass::Filtered { .. })
            || self.shared().is_some_and(|gamut| gamut.everywhere.is_some())
    }

    fn shared(&self) -> Option<&SharedGamut> {
        match &self.glass {
            Glass::Filtered { .. } => None,
            Glass::Filterless { shared, .. } => shared.as_ref(),
        }
    }

    /// Whether one cell has more sub-frames than a colour needs.
    fn has_choice(&self, model: &Model) -> bool {
        model.optics.cells == Cells::W && self.cells.subframes > 3
    }

    fn invert(&mut self, model: &Model, generators: &[Vector; MAX_PRIMARIES]) {
        let colours: [Vector; MAX_SUBFRAMES] = from_fn(|s| generators[4 * s]);
        let colours = self.has_choice(model).then_some(&colours[..]);
        let single = |square: [[f64; 6]; 6]| square.map(|row| row.map(|value| value as f32));
        self.knots.clear();
        self.knots.extend(self.cells.rows(KNOTS).map(|row| {
            let inverse = Inverse::new(&row, colours, model.depth);
            let (steps, drives) = (inverse.steps.map(single), inverse.drives.map(single));
            Knot { steps, drives, rounds: inverse.rounds() }
        }));
    }

    /// The inverse for row `y` of `height`.
    fn knot<const N: usize>(&self, y: usize, height: usize) -> Knot<N> {
        let each = self.knots.len() / self.cells.bands;
        let place = (y as f64 + 0.5) / height as f64 * self.cells.bands as f64;
        let within = place.fract() * (each - 1) as f64;
        let above = place as usize * each + within as usize;
        let (a, b, part) = (&self.knots[above], &self.knots[above + 1], within.fract() as f32);
        let between = |a: &[Matrix<MAX_SUBFRAMES>; 2], b: &[Matrix<MAX_SUBFRAMES>; 2]| {
            from_fn(|m| from_fn(|i| from_fn(|j| a[m][i][j] + part * (b[m][i][j] - a[m][i][j]))))
        };
        Knot {
            steps: between(&a.steps, &b.steps),
            drives: between(&a.drives, &b.drives),
            rounds: a.rounds.max(b.rounds),
        }
    }

    /// As [`rows::convert`]. The picture's rows are spread over the scan.
    pub fn convert(
        &self,
        isa: Isa,
        exact: &Exact,
        picture: Picture,
        rows: Range<usize>,
        planes: &mut [&mut [u8]],
    ) {
        let row_bytes = picture.size.width * exact.encoders.len();
        for (i, y) in rows.enumerate() {
            let shared = self.shared().and_then(|gamut| gamut.of_row(y, picture.size.height));
            macro_rules! with_subframes {
                ($count:literal) => {{
                    let knot = self.knot::<$count>(y, picture.size.height);
                    let kernel = RowKernel { exact, glass: &self.glass, knot, shared };
                    rows::convert_run(
                        isa,
                        &kernel,
                        picture.row(y),
                        picture.depth,
                        planes,
                        i * row_bytes,
                    )
                }};
            }
            match self.cells.subframes {
                2 => with_subframes!(2),
                3 => with_subframes!(3),
                4 => with_subframes!(4),
                5 => with_subframes!(5),
                _ => with_subframes!(6),
            }
        }
    }
}
