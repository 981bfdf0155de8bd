//! Readings of any patches, each with the drives that were shown.

use super::table::{Drive, Table};
use super::{Patches, Readings, argyll};
use crate::color::Xyz;
use crate::color::algebra::solve_in_place;
use crate::{Error, Result};

/// A cell counts as fully open from this drive.
const OPEN: f64 = 0.9;

#[derive(Debug, Clone, PartialEq)]
pub struct Sample {
    /// Where it is in the file.
    pub place: String,
    /// For each cell, from 0 to 1, the same in every sub-frame and under all of the light.
    pub drives: Vec<f64>,
    pub xyz: Xyz,
}

/// What a file of readings turns out to hold.
pub enum Measured {
    OurPatches(Readings),
    Samples(Vec<Sample>),
}

impl Measured {
    pub fn parse(text: &str, patches: &Patches) -> Result<Self> {
        let table = Table::parse(text)?;
        if let Some(readings) = argyll::numbered_readings(&table, patches) {
            return Ok(Self::OurPatches(readings));
        }
        let column = |cell| table.drives.iter().position(|drive| drive.cell == cell);
        let columns: Option<Vec<usize>> = patches.cells.name().chars().map(column).collect();
        let is_named =
            |name: &str| patches.all.iter().any(|patch| patch.name.eq_ignore_ascii_case(name));
        let are_ours = table.rows.iter().all(|row| row.patch.as_deref().is_some_and(is_named));
        let varies = table.rows.iter().any(|row| row.drives != table.rows[0].drives);
        match columns {
            Some(columns) if varies && !are_ours => samples(&table, &columns).map(Self::Samples),
            None if varies
                && !are_ours
                && table.drives.len() >= 3
                && !is_as_long(&table, patches) =>
            {
                let cells = patches.cells.name();
                let lacking: String =
                    cells.chars().filter(|&cell| column(cell).is_none()).collect();
                Err(Error::input(format!(
                    "the panel's cells are {}, and no column says how {} was driven; add one, or \
                     measure with `primux calibrate --dispread`",
                    cells.to_uppercase(),
                    lacking.to_uppercase()
                )))
            }
            _ => Readings::of(&table, patches).map(Self::OurPatches),
        }
    }
}

/// Whether it has a row for each of our patches, with or without those for the cells' times.
fn is_as_long(table: &Table, patches: &Patches) -> bool {
    [patches.all.len(), patches.response().start].contains(&table.rows.len())
}

fn samples(table: &Table, columns: &[usize]) -> Result<Vec<Sample>> {
    let all = || table.rows.iter().flat_map(|row| row.drives.iter().flatten().copied());
    let are_shares = all().all(|drive| drive <= 1.0);
    let full = |drive: &Drive| drive.full.unwrap_or(if are_shares { 1.0 } else { 255.0 });
    let mut samples = Vec::new();
    for row in &table.rows {
        let Some(xyz) = row.xyz else { continue };
        let level = |i: usize| {
            let (cell, full) = (table.drives[i].cell.to_ascii_uppercase(), full(&table.drives[i]));
            let level = row.drives[i]
                .map(|drive| drive / full)
                .filter(|level| (0.0..=1.001).contains(level));
            level.map(|level| level.min(1.0)).ok_or_else(|| {
                Error::input(format!(
                    "{}: {cell} is not a drive from 0 to {full}; for another range, name the column \
                     like `{cell} (0-1023)` or `{cell} (%)`",
                    row.place
                ))
            })
        };
        // A patch that drives a cell which this panel has not got was shown on another.
        let mut others = (0..table.drives.len()).filter(|i| !columns.contains(i));
        if let Some(other) = others.find(|&i| row.drives[i].is_some_and(|drive| drive > 0.0)) {
            let cell = table.drives[other].cell.to_ascii_uppercase();
            return Err(Error::input(format!(
                "{}: it drives {cell}, and the panel has no such cell; check panel.cells",
                row.place
            )));
        }
        let drives = columns.iter().map(|&i| level(i)).collect::<Result<_>>()?;
        samples.push(Sample { place: row.place.clone(), drives, xyz });
    }
    Ok(samples)
}

/// Refuses samples that do not show each of `cells` by itself, and at enough levels.
pub fn check_enough(samples: &[Sample], cells: &str) -> Result<()> {
    let mut missing = Vec::new();
    for (cell, letter) in cells.to_uppercase().char_indices() {
        let has = |range: std::ops::Range<f64>| {
            samples.iter().any(|sample| range.contains(&sample.drives[cell]))
        };
        let wanted = [
            (64, has(0.05..0.45)),
            (160, has(0.45..OPEN)),
            (255, has(OPEN..1.1) && stands_apart(samples, cell)),
        ];
        missing.extend(
            wanted.iter().filter(|(_, has)| !has).map(|(code, _)| format!("{letter}={code}")),
        );
    }
    if missing.is_empty() {
        return Ok(());
    }
    let highest = samples
        .iter()
        .flat_map(|sample| &sample.drives)
        .fold(0.0, |most: f64, &drive| most.max(drive));
    let percent = if (highest * 255.0 - 100.0).abs() < 0.5 {
        ". If the drives are in percent, name the columns like `R (%)`"
    } else {
        ""
    };
    Err(Error::input(format!(
        "{} readings are too few to fit; these patches are missing, each with the other cells at 0: \
         {}{percent}",
        samples.len(),
        missing.join(", ")
    )))
}

/// Whether `cell` does more than follow the other cells, as it does in greys.
fn stands_apart(samples: &[Sample], cell: usize) -> bool {
    let count = samples[0].drives.len();
    let product = |a: usize, b: usize| {
        samples.iter().map(|s| (s.drives[a] * s.drives[b]).powi(2)).sum::<f64>()
            + 1e-9 * f64::from(a == b)
    };
    let mut gram: Vec<Vec<f64>> =
        (0..count).map(|a| (0..count).map(|b| product(a, b)).collect()).collect();
    let mut inverse: Vec<_> = (0..count).map(|a| [f64::from(a == cell)]).collect();
    solve_in_place(&mut gram, &mut inverse);
    // What is left of its column once the others have explained all that they can.
    inverse[cell][0].recip() > 0.05
}
