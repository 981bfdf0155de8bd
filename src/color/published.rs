//! The methods that work on codes and know nothing of the optics.

mod boost;
mod direct;
mod pair;
mod shares;
mod subtract;

use std::ops::Range;
use std::time::Duration;

use self::boost::Boost;
use self::direct::Direct;
use self::pair::{LinearPair, Pair};
use self::shares::Shares;
use self::subtract::{GainedSubtract, Subtract};
use super::rows::convert;
use super::simd::Isa;
use super::{Method, Rig, Settings};
use crate::frame::{Cells, Depth, Light, Picture};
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
    pub fn new(rig: &Rig, settings: &Settings) -> Result<Self> {
        let Settings { method, white: rule, gamma, .. } = *settings;
        let needed = if method == Method::Direct { Cells::Rgb } else { Cells::Rgbw };
        if rig.cells != needed {
            return Err(Error::input(format!(
                "color.method: `{method}` needs `{}` cells and this panel has `{}`; use `exact`",
                needed.name(),
                rig.cells.name()
            )));
        }
        let pair = Pair { mirrored: rig.white_cell_first };
        let formula = match method {
            Method::Subtract => {
                Formula::Subtract(GainedSubtract { rule, gain: settings.gain as f32 })
            }
            Method::Boost => Formula::Boost(Boost::new(rule, settings.alpha, gamma)),
            Method::Pair if settings.linear => Formula::LinearPair(LinearPair::new(pair, gamma)),
            Method::Pair => Formula::Pair(pair),
            Method::Direct | Method::Exact => Formula::Direct,
        };
        Ok(Self { formula, shares: Shares::new(rig) })
    }

    /// Moves the extra emitters towards the picture's shares, or with no `elapsed` all the way.
    pub fn plan(&mut self, isa: Isa, picture: Picture, elapsed: Option<Duration>) {
        self.shares.follow(isa, picture, elapsed);
    }

    pub fn is_settled(&self) -> bool {
        self.shares.is_settled()
    }

    pub fn light(&self, rig: &Rig) -> Light {
        self.shares.dim(rig.full_light)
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
            Formula::Boost(kernel) => convert(isa, kernel, picture, rows, planes),
            Formula::Pair(kernel) => convert(isa, kernel, picture, rows, planes),
            Formula::LinearPair(kernel) => convert(isa, kernel, picture, rows, planes),
        }
    }
}

/// The body of [`Kernel::run`](super::rows::Kernel::run) for a method that gives the four cells of
/// each `$block` of pixels. Later planes get W alone.
macro_rules! for_rgbw_blocks {
    ($block:ident in $pixels:expr, $planes:expr => $cells:expr) => {{
        let Some((first, later)) = $planes.split_first_mut() else { return };
        let blocks = $pixels.chunks_exact(S::LANES * Self::COLUMNS);
        for (i, ($block, out)) in blocks.zip(first.chunks_exact_mut(4 * S::LANES)).enumerate() {
            let cells: [S::Bytes; 4] = $cells;
            S::store_4(out, cells);
            for plane in later.iter_mut() {
                let closed = S::Bytes::from(0);
                S::store_4(&mut plane[4 * S::LANES * i..], [closed, closed, closed, cells[3]]);
            }
        }
    }};
}
use for_rgbw_blocks;

/// From the codes of `depth` to 8-bit codes.
fn to_eight_bits(depth: Depth) -> f32 {
    255.0 / depth.max() as f32
}
