//! The methods that work on codes and know nothing of the optics.

mod boost;
mod direct;
mod pair;
mod shares;
mod subtract;

use std::ops::Range;
use std::time::Duration;

use self::boost::{Boost, EvenBoost};
use self::direct::Direct;
use self::pair::{LinearPair, Pair};
use self::shares::Shares;
use self::subtract::{GainedSubtract, Subtract};
use super::rows::convert;
use super::{Method, OpticalModel, Settings};
use crate::frame::{Cells, Depth, Light, Picture};
use crate::simd::{Isa, Simd};
use crate::{Error, Result};

#[derive(Debug, Clone)]
pub struct Published {
    formula: Formula,
    shares: Shares,
}

#[derive(Debug, Clone)]
enum Formula {
    Direct,
    Subtract(GainedSubtract),
    Boost(Boost),
    Pair(Pair),
    LinearPair(LinearPair),
}

impl Published {
    pub fn new(optics: &OpticalModel, settings: &Settings) -> Result<Self> {
        let Settings { method, white: rule, gamma, .. } = *settings;
        let needed = if method == Method::Direct { Cells::Rgb } else { Cells::Rgbw };
        if optics.cells != needed {
            return Err(Error::key(
                "color.method",
                format!(
                    "`{method}` needs `{}` cells and this panel has `{}`; use `exact`",
                    needed.name(),
                    optics.cells.name()
                ),
            ));
        }
        let pair = Pair { mirrored: optics.white_cell_first };
        let formula = match method {
            Method::Subtract => {
                Formula::Subtract(GainedSubtract { rule, gain: settings.gain as f32 })
            }
            Method::Boost => Formula::Boost(Boost::new(rule, settings.alpha, gamma)),
            Method::Pair if settings.linear => Formula::LinearPair(LinearPair::new(pair, gamma)),
            Method::Pair => Formula::Pair(pair),
            Method::Direct | Method::Exact => Formula::Direct,
        };
        Ok(Self { formula, shares: Shares::new(optics) })
    }

    /// Moves the extra emitters towards the picture's shares, or with no `elapsed` all the way.
    pub fn plan(&mut self, isa: Isa, picture: Picture, elapsed: Option<Duration>) {
        self.shares.follow(isa, picture, elapsed);
    }

    pub fn is_settled(&self) -> bool {
        self.shares.is_settled()
    }

    pub fn light(&self, optics: &OpticalModel) -> Light {
        self.shares.dim(optics.full_light)
    }

    /// Planes after the first are those of `split`.
    pub fn convert(
        &self,
        isa: Isa,
        picture: Picture,
        rows: Range<usize>,
        planes: &mut [&mut [u8]],
    ) {
        match &self.formula {
            Formula::Direct => convert(isa, &Direct, picture, rows, planes),
            Formula::Subtract(kernel) if kernel.gain == 1.0 && picture.depth == Depth::Eight => {
                convert(isa, &Subtract(kernel.rule), picture, rows, planes);
            }
            Formula::Subtract(kernel) => convert(isa, kernel, picture, rows, planes),
            Formula::Boost(kernel) if kernel.is_even() && picture.depth == Depth::Eight => {
                convert(isa, &EvenBoost(kernel), picture, rows, planes);
            }
            Formula::Boost(kernel) => convert(isa, kernel, picture, rows, planes),
            Formula::Pair(kernel) => convert(isa, kernel, picture, rows, planes),
            Formula::LinearPair(kernel) => convert(isa, kernel, picture, rows, planes),
        }
    }
}

/// Where blocks of RGBW cells go, one after another. Planes after the first get W alone.
struct CellWriter<'a, 'b> {
    first: &'a mut [u8],
    later: &'a mut [&'b mut [u8]],
    at: usize,
}

impl<'a, 'b> CellWriter<'a, 'b> {
    #[inline(always)]
    fn new(planes: &'a mut [&'b mut [u8]]) -> Self {
        let (first, later) = planes.split_at_mut(1);
        Self { first: first[0], later, at: 0 }
    }

    #[inline(always)]
    fn push<S: Simd>(&mut self, cells: [S::Bytes; 4]) {
        S::store_4(&mut self.first[self.at..], cells);
        for plane in self.later.iter_mut() {
            S::store_4(&mut plane[self.at..], [0.into(), 0.into(), 0.into(), cells[3]]);
        }
        self.at += 4 * S::LANES;
    }
}

/// From the codes of `depth` to 8-bit codes.
fn to_eight_bits(depth: Depth) -> f32 {
    255.0 / depth.max() as f32
}
