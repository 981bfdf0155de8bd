//! A calibration from readings of any patches, and how far it can be trusted.

use std::array::from_fn;
use std::fmt;

use super::model::Model;
use super::samples::{Sample, check_enough};
use super::solve::{CURVE_POINTS, swapped_cells};
use super::{Calibration, Patches};
use crate::color::algebra::{scaled, sum};
use crate::color::{OpticalModel, Xyz};
use crate::{Error, Result};

/// The readings are dealt into this many sets, and each is predicted from the others.
const FOLDS: usize = 8;
/// A reading is bad if its error is over both of these: a ΔE00, and a multiple of the median.
const BAD: f64 = 5.0;
const BAD_OVER_MEDIAN: f64 = 6.0;
/// The most bad readings, as a share of all, and the greatest median error, of a usable fit.
const MOST_BAD: f64 = 0.2;
const WORST_MEDIAN: f64 = 4.0;
/// Closed cells are seen in a reading whose drives are all under this.
const DARK: f64 = 0.15;

pub struct Fit {
    pub calibration: Calibration,
    pub count: usize,
    /// The ΔE00 of each good reading, predicted by a fit that had not seen it, in rising order.
    pub held_out: Vec<f64>,
    /// Where the bad readings are.
    pub bad: Vec<String>,
}

impl Fit {
    /// `expected` is the rig as the profile has it now.
    pub fn new(
        patches: &Patches,
        samples: &[Sample],
        expected: Option<&OpticalModel>,
    ) -> Result<Self> {
        let cells = patches.cells.name();
        check_enough(samples, cells)?;
        let first = Model::fit(&samples.iter().collect::<Vec<_>>());
        let mut errors: Vec<_> = samples.iter().map(|sample| first.error(sample)).collect();
        errors.sort_by(f64::total_cmp);
        let median = errors[errors.len() / 2];
        let (good, bad): (Vec<_>, Vec<_>) = samples
            .iter()
            .partition(|sample| first.error(sample) <= BAD.max(BAD_OVER_MEDIAN * median));
        let is_lit = (0..cells.len()).all(|cell| first.through(cell)[1] > 1e-6);
        if !(is_lit && median <= WORST_MEDIAN) || bad.len() as f64 > MOST_BAD * samples.len() as f64
        {
            return Err(Error::input(format!(
                "the readings do not add up from the light of {} cells (median ΔE00 {median:.1}, and \
                 {} of {} far off), so nothing was written; check that each drive is beside its \
                 reading, and that no colour management was in the way",
                cells.to_uppercase(),
                bad.len(),
                samples.len()
            )));
        }
        let remaining: Vec<Sample> = good.iter().map(|&sample| sample.clone()).collect();
        check_enough(&remaining, cells).map_err(|e| {
            e.about(format_args!(
                "without the bad reading on {}",
                bad.first().map_or("", |s| &s.place)
            ))
        })?;
        let model = Model::fit(&good);
        let through: Vec<_> = (0..cells.len()).map(|cell| model.through(cell)).collect();
        if let Some(why) = swapped_cells(cells, &through) {
            return Err(Error::input(format!("{why}, so nothing was written")));
        }
        let curve = |cell| {
            (0..CURVE_POINTS)
                .map(|i| model.curve(cell, i as f64 / (CURVE_POINTS - 1) as f64))
                .collect()
        };
        let has_black = good.iter().any(|sample| sample.drives.iter().all(|&drive| drive < DARK));
        let calibration = Calibration {
            optics: share_out(patches, &through, expected)?,
            curves: (0..cells.len()).map(curve).collect(),
            contrast: (model.leak() > 1e-5).then(|| 1.0 / model.leak()),
        };
        if !has_black {
            log::warn!(
                "no patch is black, so the contrast is a guess; add one with every drive at 0"
            );
        }
        let bad = bad.iter().map(|sample| sample.place.clone()).collect();
        Ok(Self { calibration, count: samples.len(), held_out: held_out(&good, cells), bad })
    }
}

/// A set whose absence would leave too little to fit is passed over.
fn held_out(samples: &[&Sample], cells: &str) -> Vec<f64> {
    let mut order = samples.to_vec();
    fastrand::Rng::with_seed(1).shuffle(&mut order);
    let mut errors = Vec::new();
    for fold in 0..FOLDS {
        let part = |inside: bool| {
            order
                .iter()
                .enumerate()
                .filter(move |(i, _)| (i % FOLDS == fold) == inside)
                .map(|(_, &s)| s)
        };
        if check_enough(&part(false).cloned().collect::<Vec<_>>(), cells).is_ok() {
            let model = Model::fit(&part(false).collect::<Vec<_>>());
            errors.extend(part(true).map(|sample| model.error(sample)));
        }
    }
    errors.sort_by(f64::total_cmp);
    errors
}

/// The readings show the emitters only together. Each keeps its part of X, of Y and of Z.
fn share_out(
    patches: &Patches,
    through: &[Xyz],
    expected: Option<&OpticalModel>,
) -> Result<Vec<(String, Vec<Xyz>)>> {
    if let [only] = &patches.emitters[..] {
        return Ok(vec![(
            only.clone(),
            through.iter().map(|&xyz| scaled(xyz, 1.0 / patches.share(0))).collect(),
        )]);
    }
    let emitters = &expected
        .ok_or_else(|| Error::input("these readings cannot tell the emitters apart, and the profile has no optics for them; measure with `primux calibrate --dispread`"))?
        .emitters;
    log::warn!(
        "these readings show all emitters together, so their own colours are only scaled from the \
         profile's; `primux calibrate --dispread` measures each"
    );
    let together = |cell: usize| {
        sum(emitters
            .iter()
            .enumerate()
            .map(|(e, emitter)| scaled(emitter.through[cell], patches.share(e))))
    };
    let scale = |(cell, own): (usize, &Xyz)| {
        from_fn(|i| own[i] * through[cell][i] / together(cell)[i].max(1e-9))
    };
    Ok(emitters
        .iter()
        .map(|emitter| {
            (emitter.name.clone(), emitter.through.iter().enumerate().map(scale).collect())
        })
        .collect())
}

impl fmt::Display for Fit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "fitted {} readings", self.count - self.bad.len())?;
        if !self.bad.is_empty() {
            let more = if self.bad.len() > 12 { " and more" } else { "" };
            write!(
                f,
                "; ignored {} as bad: {}{more}",
                self.bad.len(),
                self.bad[..self.bad.len().min(12)].join(", ")
            )?;
        }
        let (errors, count) = (&self.held_out, self.held_out.len());
        let Some(worst) = errors.last() else {
            return f.write_str("\nthey are too few to leave any out and test the fit");
        };
        let mean = errors.iter().sum::<f64>() / count as f64;
        write!(
            f,
            "\nreadings left out of the fit are predicted at a mean ΔE00 of {mean:.2}; 95% within {:.2}, all within {worst:.2}",
            errors[(count * 95 / 100).min(count - 1)]
        )
    }
}
