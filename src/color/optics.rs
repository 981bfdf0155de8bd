//! A display as the colour methods see it: cells, emitters and sub-frames.

use super::WhitePoint;
use super::algebra::{scaled, sum};
use super::slow::{SlowCells, blurred};
use crate::frame::{CellFrame, Cells, Light, MAX_EMITTERS, MAX_SUBFRAMES};
use crate::{Error, Result};

/// CIE 1931 XYZ, in cd/m² unless said otherwise.
pub type Xyz = [f64; 3];

#[derive(Debug, Clone, PartialEq)]
pub struct OpticalModel {
    pub cells: Cells,
    pub emitters: Vec<Emitter>,
    pub subframes: usize,
    /// The most light that each emitter can give in each sub-frame.
    pub full_light: Light,
    pub response: Response,
    /// The W cell lies left of the RGB cells, so `pair` must mirror its two pixels.
    pub white_cell_first: bool,
    /// Set if the cells do not settle before the flash.
    pub slow: Option<SlowCells>,
    /// With `backlight.remix`, the most light that any mix may have.
    pub remix: Option<Light>,
    /// Set for addressable LEDs. Their one emitter is [`DIES`], and each cell is a die.
    pub dies: Option<DiePower>,
}

/// What addressable LEDs have in place of a backlight's emitters.
pub const DIES: &str = "leds";

/// What one LED draws, in watts.
#[derive(Debug, Clone, PartialEq)]
pub struct DiePower {
    pub idle: f64,
    /// Each die at full drive.
    pub full: Vec<f64>,
}

/// One colour of backlight, on all the time at full drive.
#[derive(Debug, Clone, PartialEq)]
pub struct Emitter {
    pub name: String,
    pub watts: f64,
    /// Its light through each fully open cell, in the order of [`Cells::name`].
    pub through: Vec<Xyz>,
}

/// How much light a cell passes at each code.
#[derive(Debug, Clone, PartialEq)]
pub struct Response {
    /// One for each cell, in the order of [`Cells::name`].
    pub curves: Vec<Curve>,
    /// What a closed cell passes: 1 ÷ contrast. A cell passes `leak + (1 − leak) × curve`.
    pub leak: f64,
}

/// From 0 at code 0 to 1 at the highest code.
#[derive(Debug, Clone, PartialEq)]
pub enum Curve {
    Gamma(f64),
    /// Rising values at evenly spaced codes, the first 0 and the last 1.
    Measured(Vec<f64>),
}

impl OpticalModel {
    /// `[sub-frame][cell]`: what each fully open cell adds to the frame under `light`.
    pub fn primaries(&self, light: &Light) -> Vec<Vec<Xyz>> {
        let cells = |s| (0..self.cells.count()).map(|c| self.primary(light, s, c)).collect();
        (0..self.subframes).map(cells).collect()
    }

    pub(super) fn primary(&self, light: &Light, subframe: usize, cell: usize) -> Xyz {
        let lit = self.emitters.iter().zip(light[subframe]);
        sum(lit.map(|(emitter, share)| scaled(emitter.through[cell], share.into())))
    }

    /// The depth of modulation that `exact` may count on. Filterless glass rations its own.
    pub fn solved_depth(&self) -> f64 {
        /// Less than this would buy no gamut that can be seen.
        const WORTHWHILE: f64 = 0.05;
        let slow = self.slow.filter(|_| self.cells != Cells::W);
        let depth = slow.map_or(1.0, |cells| cells.shared_depth());
        if depth < WORTHWHILE { 0.0 } else { depth }
    }

    /// The rig of instant cells that has the gamut of this one at `depth` of modulation.
    pub fn at_depth(&self, depth: f64) -> Self {
        let full_light = blurred(&self.full_light, self.subframes, depth);
        Self { full_light, slow: None, ..self.clone() }
    }

    /// The rig as an eye sees it that has adapted to `white`, which then is D65.
    pub fn adapted_to(mut self, white: Option<WhitePoint>) -> Self {
        if let Some(white) = white {
            self.emitters
                .iter_mut()
                .flat_map(|emitter| &mut emitter.through)
                .for_each(|xyz| *xyz = white.to_d65(*xyz));
        }
        self
    }

    /// The backlight's mean power under `light`.
    pub fn watts(&self, light: &Light) -> f64 {
        let lit = light[..self.subframes].iter().flat_map(|row| self.emitters.iter().zip(row));
        lit.map(|(emitter, &share)| emitter.watts * f64::from(share)).sum()
    }

    /// The power that `frame` takes.
    pub fn frame_watts(&self, frame: &CellFrame) -> f64 {
        let Some(DiePower { idle, full }) = &self.dies else { return self.watts(&frame.light) };
        let dies = frame.codes.iter().zip(full.iter().cycle());
        let lit: f64 = dies.map(|(&code, watts)| f64::from(code) / 255.0 * watts).sum();
        idle * frame.size.area() as f64 + lit
    }

    /// Refuses a rig that the model cannot describe.
    pub(super) fn check(&self) -> Result<()> {
        let cells = self.cells.count();
        let amount = |value: f64| value.is_finite() && value >= 0.0;
        let described = |emitter: &Emitter| {
            emitter.through.len() == cells
                && emitter.through.iter().flatten().all(|&v| amount(v))
                && amount(emitter.watts)
        };
        let fault = if !(1..=MAX_SUBFRAMES).contains(&self.subframes) {
            format!("a frame has 1 to {MAX_SUBFRAMES} sub-frames, not {}", self.subframes)
        } else if !(1..=MAX_EMITTERS).contains(&self.emitters.len()) {
            format!("a rig has 1 to {MAX_EMITTERS} emitters, not {}", self.emitters.len())
        } else if let Some(emitter) = self.emitters.iter().find(|emitter| !described(emitter)) {
            format!(
                "emitter `{}` needs its watts and its XYZ through each of the cells `{}`, \
                 none of them negative",
                emitter.name,
                self.cells.name()
            )
        } else if !self.full_light.iter().flatten().all(|&share| amount(share.into())) {
            "an emitter's share of a sub-frame is negative or not a number".into()
        } else if !(0.0..1.0).contains(&self.response.leak) {
            "the contrast must be above 1".into()
        } else if self.response.curves.len() != cells
            || !self.response.curves.iter().all(Curve::rises)
        {
            "each cell needs a positive gamma, or a curve that rises from 0 to 1".into()
        } else {
            return Ok(());
        };
        Err(Error::input(fault).at_key("optics"))
    }
}

impl Response {
    /// The share of its light that `cell` passes at `level`, which is code ÷ highest code.
    pub fn transmission(&self, cell: usize, level: f64) -> f64 {
        self.leak + (1.0 - self.leak) * self.curves[cell].at(level.clamp(0.0, 1.0))
    }
}

impl Curve {
    /// The curve's value at `level`, from 0 to 1.
    pub fn at(&self, level: f64) -> f64 {
        match self {
            Self::Gamma(gamma) => level.powf(*gamma),
            Self::Measured(values) => {
                let place = level * (values.len() - 1) as f64;
                let below = (place as usize).min(values.len() - 2);
                values[below] + (place - below as f64) * (values[below + 1] - values[below])
            }
        }
    }

    /// The lowest level at which the curve reaches `value`.
    pub(super) fn level_for(&self, value: f64) -> f64 {
        match self {
            Self::Gamma(gamma) => value.powf(1.0 / gamma),
            Self::Measured(values) => {
                let above = values.partition_point(|&v| v < value).clamp(1, values.len() - 1);
                let rise = (values[above] - values[above - 1]).max(f64::MIN_POSITIVE);
                let part = ((value - values[above - 1]) / rise).clamp(0.0, 1.0);
                ((above - 1) as f64 + part) / (values.len() - 1) as f64
            }
        }
    }

    fn rises(&self) -> bool {
        match self {
            Self::Gamma(gamma) => gamma.is_finite() && *gamma > 0.0,
            Self::Measured(values) => {
                values.is_sorted() && values.first() == Some(&0.0) && values.last() == Some(&1.0)
            }
        }
    }
}
