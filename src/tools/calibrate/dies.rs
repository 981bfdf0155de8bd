//! Addressable LEDs. A die is linear and leaks nothing, so one reading of each is all there is.

use super::{Calibration, Chromaticity, Patches, implausible};
use crate::color::{DIES, OpticalModel, Xyz};
use crate::perceive::xy_distance;
use crate::profile::Profile;
use crate::{Error, Result, text};

/// A die that gives under this share of the usual die's light is taken for dead.
const FAINTEST: f64 = 0.01;

fn calibration(dies: Vec<Xyz>) -> Calibration {
    Calibration { optics: vec![(DIES.into(), dies)], curves: Vec::new(), contrast: None }
}

/// The readings that cannot be right, and what all of them give. `lit` is less the room's light.
pub(super) fn solve(
    patches: &Patches,
    lit: &[Xyz],
    expected: Option<&OpticalModel>,
) -> (Vec<(usize, String)>, Calibration) {
    let (first, dies) = (patches.through(0, 0), &lit[patches.through(0, 0)..]);
    let mut amounts: Vec<f64> = dies.iter().map(|xyz| xyz.iter().sum()).collect();
    amounts.sort_by(f64::total_cmp);
    let floor = FAINTEST * amounts[amounts.len() / 2].max(0.0);
    let doubt = |(cell, &xyz): (usize, &Xyz)| {
        let is_other =
            |optics: &OpticalModel| xy_distance(xyz, optics.emitters[0].through[cell]) > 0.2;
        let why = match implausible(xyz, floor) {
            Some(why) => why,
            None if xyz.iter().sum::<f64>() <= floor => {
                "it gives no light; is the instrument on the lit LEDs?"
            }
            None if expected.is_some_and(is_other) => {
                "it is quite another colour than that die; check panel.leds.order"
            }
            None => return None,
        };
        Some((first + cell, why.to_owned()))
    };
    let doubts = dies.iter().enumerate().filter_map(doubt).collect();
    (doubts, calibration(dies.iter().map(|xyz| xyz.map(|value| value.max(0.0))).collect()))
}

/// The profile's dies, with those that are `given` changed.
pub fn dies_from_datasheets(profile: &Profile, given: &[Chromaticity]) -> Result<Calibration> {
    let optics = profile.optical_model()?;
    let names: Vec<_> = optics.cells.name().chars().map(String::from).collect();
    let mut dies = optics.emitters[0].through.clone();
    for figure in given {
        let Some(cell) = names.iter().position(|name| *name == figure.name) else {
            let hint = text::suggest(&figure.name, names.iter().map(String::as_str));
            return Err(Error::input(format!(
                "--datasheet {}: the LEDs have no such die; {hint}",
                figure.name
            )));
        };
        dies[cell] = figure.colour.map(|value| value * figure.luminance.unwrap_or(dies[cell][1]));
    }
    Ok(calibration(dies))
}
