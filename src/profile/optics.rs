//! The rig as the colour core sees it: measured optics where the profile has them, else the
//! modelled reference.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Profile;
use crate::color::{Converter, Curve, Emitter, Method, OpticalModel, Response, Xyz};
use crate::frame::{Cells, Light};
use crate::panel::Link;
use crate::wire::Arrangement;
use crate::{Error, Result};

const REFERENCE: &str = include_str!("../../data/reference-optics.csv");
pub const REFERENCE_EMITTERS: [&str; 8] =
    ["red", "green", "blue", "cyan", "yellow", "magenta", "white", "lamp"];

/// One emitter, on all the time at full drive. For red, green, blue, cyan, yellow, magenta, white
/// and lamp, whatever is unset comes from the modelled reference optics.
#[derive(Debug, Clone, PartialEq, Default, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Optics {
    /// The power that it draws, in watts.
    #[schemars(range(min = 0, max = 1e5))]
    pub watts: Option<f64>,
    /// CIE XYZ, in cd/m², through the fully open red cells.
    #[schemars(inner(range(min = 0, max = 1e7)))]
    pub r: Option<Xyz>,
    /// CIE XYZ, in cd/m², through the fully open green cells.
    #[schemars(inner(range(min = 0, max = 1e7)))]
    pub g: Option<Xyz>,
    /// CIE XYZ, in cd/m², through the fully open blue cells.
    #[schemars(inner(range(min = 0, max = 1e7)))]
    pub b: Option<Xyz>,
    /// CIE XYZ, in cd/m², through the fully open unfiltered cells.
    #[schemars(inner(range(min = 0, max = 1e7)))]
    pub w: Option<Xyz>,
    /// Only in `[optics.leds]`, where each letter is a die at full drive: the cool one of two whites.
    #[schemars(inner(range(min = 0, max = 1e7)))]
    pub c: Option<Xyz>,
}

impl Optics {
    pub(super) fn through(&self, cell: char) -> Option<Xyz> {
        "rgbwc".find(cell).and_then(|i| [self.r, self.g, self.b, self.w, self.c][i])
    }
}

/// The reference emitter's light through `cell`, and its watts.
pub fn reference_optics(emitter: &str, cell: char) -> Option<(Xyz, f64)> {
    let start = format!("{emitter},{cell},");
    let row = REFERENCE.lines().find_map(|line| line.strip_prefix(&start))?;
    let numbers: Vec<f64> =
        row.split(',').filter_map(|number| number.trim().parse().ok()).collect();
    let [x, y, z, watts] = numbers[..] else { return None };
    Some(([x, y, z], watts))
}

impl Profile {
    pub fn converter(&self) -> Result<Converter> {
        let cells = &self.panel.cells;
        let side_by_side = self.panel.layout == Arrangement::Stripe
            && (cells.starts_with('w') || cells.ends_with('w') || !cells.contains('w'));
        if self.color.method == Method::Pair && !side_by_side && self.panel.link != Link::Leds {
            return Err(self.locate(Error::key(
                "color.method",
                "`pair` needs the W cell beside the other three, in a stripe; use \
                 another method on this glass",
            )));
        }
        Converter::new(&self.optical_model()?, &self.color, self.backlight.adaptive)
            .map_err(|e| self.locate(e))
    }

    /// Whether any of the rig's optics are the modelled reference's.
    pub fn is_modelled(&self) -> bool {
        let measured = |name: &&str| {
            let optics = self.optics.get(*name);
            self.panel.cells.chars().all(|cell| optics.and_then(|o| o.through(cell)).is_some())
        };
        !self.emitters().iter().all(measured)
    }

    /// The rig of instant cells under `full_light`.
    pub(super) fn optics_under(&self, full_light: Light) -> Result<OpticalModel> {
        let cells = self.panel_config()?.layout().cells;
        let curves = cells.name().chars().map(|cell| self.curve(cell)).collect::<Result<_>>()?;
        Ok(OpticalModel {
            cells,
            emitters: self
                .emitters()
                .iter()
                .map(|name| self.emitter(name, cells))
                .collect::<Result<_>>()?,
            subframes: self.timing.subframes.len(),
            full_light,
            response: Response { curves, leak: self.panel.contrast.map_or(0.0, f64::recip) },
            white_cell_first: cells == Cells::Rgbw && self.panel.cells.starts_with('w'),
            slow: None,
            remix: None,
            dies: self.die_power(),
        })
    }

    fn emitter(&self, name: &str, cells: Cells) -> Result<Emitter> {
        if self.panel.link == Link::Leds {
            return self.dies(cells);
        }
        let given = self.optics.get(name).cloned().unwrap_or_default();
        let missing = |key: &str| {
            Error::key(
                format!("optics.{name}.{key}"),
                format!(
                    "the reference optics have no emitter {name:?}; give this key, \
                 or let `primux calibrate` measure it"
                ),
            )
        };
        let through = cells.name().chars().map(|cell| {
            let modelled = || reference_optics(name, cell).map(|(xyz, _)| xyz);
            given.through(cell).or_else(modelled).ok_or_else(|| missing(&cell.to_string()))
        });
        let through = through.collect::<Result<_>>()?;
        let watts = given.watts.or(reference_optics(name, 'w').map(|(_, watts)| watts));
        Ok(Emitter { name: name.into(), watts: watts.ok_or_else(|| missing("watts"))?, through })
    }

    fn curve(&self, cell: char) -> Result<Curve> {
        match self.panel.curves.of(cell) {
            None => Ok(Curve::Gamma(self.panel.gamma)),
            Some(values @ [0.0, .., 1.0]) if values.is_sorted() && values.len() <= 256 => {
                Ok(Curve::Measured(values.to_vec()))
            }
            Some(_) => Err(Error::key(
                format!("panel.curves.{cell}"),
                "give 2 to 256 values that start at 0, never fall and end at 1".to_string(),
            )),
        }
    }
}
