//! The cells' two times, from colour readings.
//!
//! A cell that is opened for one sub-frame spills into the next one's flash, and so tints the
//! colour. How much depends on the two times and on how long after its row was written the flash
//! comes, which differs down the glass. So a few readings at three heights give both times. Each
//! height also has a reading of open cells, which takes out an uneven backlight.

use std::array::from_fn;

use super::{Keys, Patch, Patches, Readings};
use crate::color::algebra::{scaled, sum};
use crate::color::metrics::delta_e;
use crate::color::slow::{SlowCells, TEN_TO_NINETY};
use crate::color::{D65, OpticalModel, Xyz};
use crate::frame::Light;
use crate::{Error, Result};

const HEIGHTS: [(&str, f64); 3] = [("top", 0.1), ("middle", 0.5), ("bottom", 0.9)];
/// The code of the first sub-frame and of the rest. Real cells' times vary with the step, so these
/// are steps like those in pictures: full ones would give times that suit no photo.
const SWINGS: [(&str, [u8; 2]); 5] = [
    ("open", [255, 255]),
    ("pulse", [200, 110]),
    ("notch", [110, 200]),
    ("small-pulse", [160, 120]),
    ("small-notch", [120, 160]),
];
/// The range of times that is searched, in ms.
const QUICKEST: f64 = 0.1;
const SLOWEST: f64 = 100.0;
/// The ΔE00 that a change of a time by a factor of e must gain. A cell that has settled before every
/// flash fits any short time, and then the longest is the safe one.
const HABIT: f64 = 0.02;
/// With a greater mean ΔE00 than this, the readings are not of such cells.
const WORST_FIT: f64 = 5.0;

/// The patches, for `cells` cells a pixel in `bands` bands.
pub fn patches(cells: usize, bands: usize, light: Light) -> impl Iterator<Item = Patch> {
    HEIGHTS.into_iter().flat_map(move |(place, height)| {
        // An instrument's spot must not lie across two bands.
        let in_band = ((height * bands as f64).floor() + 0.5) / bands as f64;
        let height = if bands > 3 {
            in_band
        } else if bands == 2 && height == 0.5 {
            0.4
        } else {
            height
        };
        SWINGS.map(|(name, [first, rest])| Patch {
            name: format!("{place}/{name}"),
            codes: vec![rest; cells],
            first_codes: Some(vec![first; cells]),
            height: Some(height),
            light,
        })
    })
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Times {
    pub lighter_ms: f64,
    pub darker_ms: f64,
    /// The mean ΔE00 between the readings and cells with these times.
    pub error: f64,
}

impl Times {
    /// `optics` is the best that is known of the rig. `None` if no reading of these patches is given.
    pub fn fit(
        patches: &Patches,
        readings: &Readings,
        optics: &OpticalModel,
    ) -> Result<Option<Self>> {
        let Some((cells, period_ms)) = patches.timing else { return Ok(None) };
        let range = patches.response();
        if readings.0[range.clone()].iter().all(Option::is_none) {
            return Ok(None);
        }
        let (read, shown) = (readings.all_of(patches, range.clone())?, &patches.all[range]);
        let primaries = optics.primaries(&patches.full_light);
        let error = |times_ms: [f64; 2]| {
            let [lighter, darker] = times_ms.map(|ms| ms / TEN_TO_NINETY / period_ms);
            let cells = SlowCells { lighter, darker, ..cells };
            let predicted: Vec<_> =
                shown.iter().map(|patch| predict(patch, &cells, optics, &primaries)).collect();
            let against_open = |all: &[Xyz], i: usize| {
                from_fn(|c| D65[c] * all[i][c] / all[i - i % SWINGS.len()][c].max(1e-9))
            };
            let each = (0..read.len())
                .map(|i| delta_e(against_open(&read, i), against_open(&predicted, i)));
            each.sum::<f64>() / (read.len() - HEIGHTS.len()) as f64
        };
        let before =
            [cells.lighter, cells.darker].map(|constant| constant * TEN_TO_NINETY * period_ms);
        let distance =
            |times: [f64; 2]| (0..2).map(|i| (times[i] / before[i]).ln().abs()).sum::<f64>();
        // Ever finer grids, even in ratios.
        let (mut best, mut span) = ([(QUICKEST * SLOWEST).sqrt(); 2], (SLOWEST / QUICKEST).sqrt());
        for steps in [16, 4, 4, 4, 4] {
            let along = |axis: usize, i: i32| {
                (best[axis] * span.powf(f64::from(i) / f64::from(steps))).clamp(QUICKEST, SLOWEST)
            };
            let grid = (-steps..=steps)
                .flat_map(|i| (-steps..=steps).map(move |j| [along(0, i), along(1, j)]));
            let rated = grid.map(|times| (times, error(times) + HABIT * distance(times)));
            best = rated.min_by(|a, b| a.1.total_cmp(&b.1)).map_or(best, |(times, _)| times);
            span = span.powf(1.5 / f64::from(steps));
        }
        let times = Self { lighter_ms: best[0], darker_ms: best[1], error: error(best) };
        if times.error <= WORST_FIT && best.iter().all(|&ms| ms < SLOWEST) {
            return Ok(Some(times));
        }
        Err(Error::input(format!(
            "no two times explain the readings at the top, middle and bottom (mean ΔE00 {:.1}), so \
             nothing was written; read each on the stripe that is lit, with the optics measured first",
            times.error
        )))
    }

    pub fn add_to(&self, keys: &mut Keys) {
        for (key, ms) in [("lighter_ms", self.lighter_ms), ("darker_ms", self.darker_ms)] {
            keys.set(&["panel", key], (ms * 100.0).round() / 100.0);
        }
    }
}

fn predict(patch: &Patch, cells: &SlowCells, optics: &OpticalModel, primaries: &[Vec<Xyz>]) -> Xyz {
    let height = patch.height.unwrap_or(0.5);
    let row = cells.row_at(height, (height * cells.bands as f64) as usize);
    sum((0..patch.codes.len()).flat_map(|cell| {
        let passes =
            |s| optics.response.transmission(cell, f64::from(patch.codes_in(s)[cell]) / 255.0);
        primaries
            .iter()
            .zip(row.shown(&from_fn(passes)))
            .map(move |(lit, passed)| scaled(lit[cell], passed))
    }))
}
