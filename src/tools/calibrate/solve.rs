//! Undoes the sums in the readings, and notices readings that cannot be right.
//!
//! A closed cell leaks a share k of its light, so every patch holds a little of every cell. With n
//! kinds of cell whose open lights add up to S, `black` reads kS and the ramps' tops add up to
//! S + (n − 1)kS, which gives k. An emitter's n patches likewise give its own S, and then each
//! cell's part. A ramp, less `black`, over its top, less `black`, is the cell's curve.

use super::{Patches, Readings};
use crate::color::algebra::sum;
use crate::color::{OpticalModel, Space, Xyz};
use crate::perceive::{is_a_colour, xy_distance};
use crate::{Error, Result};

/// The values in a curve that is written to a profile.
pub const CURVE_POINTS: usize = 52;
/// A reading under this share of the brightest is too near the noise to be judged.
const NOISE: f64 = 0.005;

#[derive(Debug, Clone, PartialEq)]
pub struct Calibration {
    /// Each emitter's name, and its light through each cell.
    pub optics: Vec<(String, Vec<Xyz>)>,
    /// For each cell; none if they were not measured.
    pub curves: Vec<Vec<f64>>,
    pub contrast: Option<f64>,
}

/// How much light there is. Luminance alone would hardly see blue.
fn amount(xyz: Xyz) -> f64 {
    xyz.iter().sum()
}

/// Why one reading cannot be right, whatever the others say. `floor` is the instrument's noise.
pub fn implausible(xyz: Xyz, floor: f64) -> Option<&'static str> {
    if xyz.iter().any(|&value| value < -floor.max(0.02 * amount(xyz))) {
        Some("it is negative; zero the instrument and read it again")
    } else if amount(xyz) > 3.0 * floor && !is_a_colour(xyz) {
        Some("no light has that colour; check the order of the numbers, and XYZ against Yxy")
    } else {
        None
    }
}

/// `expected` is the rig as the profile has it now, if it has optics at all.
pub fn solve(
    patches: &Patches,
    readings: &Readings,
    expected: Option<&OpticalModel>,
) -> Result<Calibration> {
    let raw = readings.all_of(patches, 0..patches.response().start)?;
    let lit: Vec<Xyz> =
        raw.iter().map(|xyz| std::array::from_fn(|i| xyz[i] - raw[Patches::DARK][i])).collect();
    if patches.has_dies {
        let (doubts, calibration) = super::dies::solve(patches, &lit, expected);
        return refuse(patches, &doubts).map(|()| calibration);
    }
    refuse(patches, &doubts(patches, &raw, &lit, expected))?;
    let (cells, black) = (0..patches.cells.count(), amount(lit[Patches::BLACK]).max(0.0));
    let others = (cells.len() - 1) as f64;
    let top = |cell: usize| amount(lit[patches.ramp(cell).end - 1]);
    let leak = black / (cells.clone().map(top).sum::<f64>() - others * black);
    let through = |emitter: usize| {
        let read =
            |cell| lit[patches.through(emitter, cell)].map(|value| value / patches.share(emitter));
        let whole = sum(cells.clone().map(read)).map(|value| value / (1.0 + others * leak));
        let own = |cell| {
            std::array::from_fn(|i| ((read(cell)[i] - leak * whole[i]) / (1.0 - leak)).max(0.0))
        };
        (patches.emitters[emitter].clone(), cells.clone().map(own).collect())
    };
    let curve = |cell: usize| {
        let point = |i: usize| {
            [
                f64::from(patches.all[i].codes[cell]) / 255.0,
                (amount(lit[i]) - black) / (top(cell) - black),
            ]
        };
        resample(&patches.ramp(cell).map(point).collect::<Vec<_>>())
    };
    Ok(Calibration {
        optics: (0..patches.emitters.len()).map(through).collect(),
        curves: cells.clone().map(curve).collect(),
        contrast: (leak > 1e-5).then(|| 1.0 / leak),
    })
}

/// Says which of the red, green and blue `cells` have each other's colours, going by their `light`.
pub fn swapped_cells(cells: &str, light: &[Xyz]) -> Option<String> {
    const NAMES: [&str; 3] = ["red", "green", "blue"];
    let rgb = light
        .get(..3)
        .filter(|_| cells.starts_with("rgb"))?
        .iter()
        .map(|&xyz| Space::Srgb.xyz_to_rgb(xyz));
    let rgb: Vec<_> = rgb.collect();
    // The cell that gives most of a channel, which holds under a light of any tint.
    let source = [0, 1, 2]
        .map(|channel| (0..3).max_by(|&a, &b| rgb[a][channel].total_cmp(&rgb[b][channel])));
    let wrong = (0..3).filter_map(|channel| {
        Some((source[channel]?, channel)).filter(|(cell, _)| *cell != channel)
    });
    let wrong: Vec<_> = wrong
        .map(|(cell, channel)| format!("the {} cells read {}", NAMES[cell], NAMES[channel]))
        .collect();
    (wrong.len() > 1).then(|| {
        format!(
            "{}: they are swapped, in the file's columns or on the panel (see panel.cells, and the \
             controller's colour order)",
            wrong.join(" and ")
        )
    })
}

fn refuse(patches: &Patches, doubts: &[(usize, String)]) -> Result<()> {
    let line = |(i, why): &(usize, String)| {
        format!("\n  patch {}, {}: {why}", i + 1, patches.all[*i].name)
    };
    match doubts.iter().map(line).collect::<String>() {
        lines if lines.is_empty() => Ok(()),
        lines => Err(Error::input(format!(
            "these readings cannot be right, so nothing was written:{lines}"
        ))),
    }
}

/// A response is nearly a power law, so the points are joined by straight lines in log-log.
fn resample(points: &[[f64; 2]]) -> Vec<f64> {
    let logs: Vec<_> =
        points.iter().map(|point| point.map(|value| value.clamp(1e-6, 1.0).ln())).collect();
    let mut highest: f64 = 0.0;
    let at = |i: usize| {
        let x = (i as f64 / (CURVE_POINTS - 1) as f64).ln();
        let after = logs.partition_point(|point| point[0] < x).clamp(1, logs.len() - 1);
        let ([x0, y0], [x1, y1]) = (logs[after - 1], logs[after]);
        // Below the first point it must fall to zero, even if noise has flattened the first step.
        let slope = ((y1 - y0) / (x1 - x0)).max(if x < x0 { 1.0 } else { 0.0 });
        highest = highest.max((y0 + slope * (x - x0)).exp().min(1.0));
        highest
    };
    (0..CURVE_POINTS - 1).map(at).chain([1.0]).collect()
}

fn doubts(
    patches: &Patches,
    raw: &[Xyz],
    lit: &[Xyz],
    expected: Option<&OpticalModel>,
) -> Vec<(usize, String)> {
    let cells = 0..patches.cells.count();
    let mut tops: Vec<_> =
        cells.clone().map(|cell| amount(raw[patches.ramp(cell).end - 1])).collect();
    tops.sort_by(f64::total_cmp);
    // Not the brightest, which may be the very reading that was mistyped.
    let floor = NOISE * tops[(tops.len() - 1) / 2];
    let mut doubts: Vec<_> = raw
        .iter()
        .enumerate()
        .filter_map(|(i, &xyz)| Some((i, implausible(xyz, floor)?.to_owned())))
        .collect();
    if !doubts.is_empty() {
        return doubts;
    }
    let black = amount(lit[Patches::BLACK]);
    for cell in cells.clone() {
        let (ramp, top) = (patches.ramp(cell), patches.ramp(cell).end - 1);
        let open = amount(lit[top]);
        if open <= (4.0 * black).max(floor).max(0.0) {
            doubts.push((top, "it is hardly brighter than `black` or `dark`; is the panel lit, and the instrument on it?".into()));
            continue;
        }
        let falls = |&i: &usize| {
            amount(lit[i])
                < amount(lit[if i == ramp.start { Patches::BLACK } else { i - 1 }]) - 0.03 * open
        };
        doubts.extend(
            ramp.clone()
                .filter(falls)
                .map(|i| (i, "it is darker than the step before; read both again".into())),
        );
        let parts: f64 =
            (0..patches.emitters.len()).map(|e| amount(lit[patches.through(e, cell)])).sum();
        if (parts / open - 1.0).abs() > 0.1 {
            let why = format!(
                "the emitters' own patches through this cell add up to {:.0}% of it; one of them, or it, is wrong",
                100.0 * parts / open
            );
            doubts.push((top, why));
        }
    }
    let tops: Vec<_> = cells.clone().map(|cell| lit[patches.ramp(cell).end - 1]).collect();
    if let Some(why) = swapped_cells(patches.cells.name(), &tops).filter(|_| doubts.is_empty()) {
        doubts.push((patches.ramp(0).end - 1, why));
    }
    for emitter in 0..patches.emitters.len() {
        let (first, whole) = (
            patches.through(emitter, 0),
            sum(cells.clone().map(|cell| lit[patches.through(emitter, cell)])),
        );
        let usual = expected.map(|optics| sum(optics.emitters[emitter].through.iter().copied()));
        if amount(whole) <= floor {
            doubts.push((
                first,
                "this emitter gives no light through any cell; check its wiring".into(),
            ));
        } else if usual.is_some_and(|usual| xy_distance(whole, usual) > 0.2) {
            doubts.push((first, "this emitter is quite another colour than the profile's; are two strings or two readings swapped?".into()));
        }
    }
    doubts
}
