//! A first profile with no instrument: the reference optics, bent to datasheet chromaticities.
//!
//! Datasheets give no spectra, so how much of an emitter each filter passes has to come from the
//! reference emitter of the same name, or else of the nearest colour. X, Y and Z are then each
//! scaled until the sums that the datasheets do give come out right.

use std::str::FromStr;

use super::{Calibration, Patches};
use crate::color::algebra::{cross, dot, sum};
use crate::color::{KELVIN, Xyz, black_body};
use crate::perceive::{is_a_colour, xy, xy_distance};
use crate::profile::{REFERENCE_EMITTERS, reference_optics};
use crate::{Error, Result, text};

/// `NAME=x,y` or `NAME=3000K`, and perhaps `,cd/m²`.
#[derive(Debug, Clone, PartialEq)]
pub struct Chromaticity {
    pub(super) name: String,
    /// At Y = 1.
    pub(super) colour: Xyz,
    pub(super) luminance: Option<f64>,
}

impl FromStr for Chromaticity {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (name, numbers) = text.split_once('=').unwrap_or_default();
        let parse = |number: &str| number.trim().parse().unwrap_or(f64::NAN);
        let kelvin =
            numbers.split(',').next().and_then(|first| first.trim().strip_suffix(['K', 'k']));
        let mut numbers: Vec<f64> = numbers.split(',').map(parse).collect();
        if let Some(kelvin) = kelvin.map(parse) {
            if !KELVIN.contains(&kelvin) {
                return Err("give a colour temperature from 1667K to 25000K");
            }
            numbers.splice(..1, xy(black_body(kelvin)));
        }
        let (x, y, luminance) = match numbers[..] {
            [x, y] => (x, y, None),
            [x, y, luminance @ 1e-3..1e6] => (x, y, Some(luminance)),
            _ => {
                return Err(
                    "write it like red=0.70,0.30 or w=3000K or, with a luminance, all=0.31,0.33,400",
                );
            }
        };
        let colour = [x / y, 1.0, ((1.0 - x - y) / y).max(0.0)];
        let exists = y > 0.0 && x + y < 1.01 && is_a_colour(colour);
        exists
            .then(|| Self { name: name.trim().to_lowercase(), colour, luminance })
            .ok_or("no light has that CIE 1931 x, y")
    }
}

impl Chromaticity {
    /// The factors that bring `now` to this.
    fn factors(&self, now: Xyz) -> Xyz {
        std::array::from_fn(|i| {
            self.colour[i] * self.luminance.unwrap_or(now[1]) / now[i].max(1e-9)
        })
    }
}

fn scale(xyz: &mut Xyz, factors: Xyz) {
    *xyz = std::array::from_fn(|i| xyz[i] * factors[i]);
}

fn determinant([a, b, c]: [Xyz; 3]) -> f64 {
    dot(a, cross(b, c))
}

/// An emitter's figure is its own light. A cell's (`r`, `g`, `b`, `w`) is its light under the first
/// sub-frame's emitters, and `all` is that of all cells open together.
pub fn from_datasheets(patches: &Patches, given: &[Chromaticity]) -> Result<Calibration> {
    let cells: Vec<_> = patches.cells.name().chars().map(String::from).collect();
    let names = || patches.emitters.iter().chain(&cells).map(String::as_str).chain(["all"]);
    if let Some(unknown) = given.iter().find(|figure| names().all(|name| name != figure.name)) {
        return Err(Error::input(format!(
            "--datasheet {}: the rig has nothing of that name; {}",
            unknown.name,
            text::suggest(&unknown.name, names())
        )));
    }
    let figure = |name: &str| given.iter().rfind(|figure| figure.name == name);
    let mut optics = patches
        .emitters
        .iter()
        .map(|name| emitter(name, figure(name), patches))
        .collect::<Result<Vec<_>>>()?;
    let lit = |optics: &[Vec<Xyz>], cell: usize| {
        sum(optics
            .iter()
            .zip(patches.full_light[0])
            .map(|(through, share)| through[cell].map(|v| v * f64::from(share))))
    };
    let scale_cell = |optics: &mut [Vec<Xyz>], cell: usize, factors| {
        optics.iter_mut().for_each(|through| scale(&mut through[cell], factors))
    };
    for (cell, figure) in
        cells.iter().enumerate().filter_map(|(cell, name)| Some((cell, figure(name)?)))
    {
        let factors = figure.factors(lit(&optics, cell));
        scale_cell(&mut optics, cell, factors);
    }
    if let Some(all) = figure("all") {
        let now: Vec<_> = (0..cells.len()).map(|cell| lit(&optics, cell)).collect();
        let (mut white, factors) =
            (sum(now.iter().copied()), all.factors(sum(now.iter().copied())));
        scale(&mut white, factors);
        for cell in 0..cells.len() {
            // Three cells can keep their colours and make the white by their strengths alone.
            let factors = <[Xyz; 3]>::try_from(&now[..]).map_or(factors, |mut columns| {
                let whole = determinant(columns);
                columns[cell] = white;
                [determinant(columns) / whole; 3]
            });
            if !factors.iter().all(|factor| factor.is_finite() && *factor >= 0.0) {
                return Err(Error::input(
                    "--datasheet all: r, g and b cannot be mixed to that colour; check all four",
                ));
            }
            scale_cell(&mut optics, cell, factors);
        }
    }
    Ok(Calibration {
        optics: patches.emitters.iter().cloned().zip(optics).collect(),
        curves: Vec::new(),
        contrast: None,
    })
}

fn emitter(name: &str, figure: Option<&Chromaticity>, patches: &Patches) -> Result<Vec<Xyz>> {
    let through = |name: &str, cell| reference_optics(name, cell).unwrap_or_default().0;
    let apart =
        |name: &&str| figure.map_or(0.0, |figure| xy_distance(through(name, 'w'), figure.colour));
    let nearest = REFERENCE_EMITTERS
        .into_iter()
        .min_by(|a, b| apart(a).total_cmp(&apart(b)))
        .filter(|_| figure.is_some());
    let like =
        (REFERENCE_EMITTERS.contains(&name).then_some(name).or(nearest)).ok_or_else(|| {
            Error::input(format!(
                "the reference optics have no {name:?}; add --datasheet {name}=x,y"
            ))
        })?;
    let factors = figure.map_or([1.0; 3], |figure| figure.factors(through(like, 'w')));
    let mut cells: Vec<_> = patches.cells.name().chars().map(|cell| through(like, cell)).collect();
    cells.iter_mut().for_each(|xyz| scale(xyz, factors));
    Ok(cells)
}
