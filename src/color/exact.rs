//! `exact`: the cell codes whose light, summed over the frame, is the input pixel's colour.
//!
//! Each cell of each sub-frame is a *primary*, and adds a share of one colour, its *generator*. Three
//! primaries that surround white are the *basis*: a matrix tells how much of each a colour needs. A
//! fourth, inside those three, can take over what they have in common; it is the W cell, or the
//! all-colour sub-frame of a filterless panel. Giving it as much as it can take solves these four
//! exactly, for every colour that they can show at all.
//!
//! All other primaries are *extras*. A linear programme finds the least that they must give, at a few
//! nodes on the bright faces of the input cube, and a pixel takes the weighted sum of the nodes
//! around it. The basis then makes up the rest, so the sum is exact whatever the extras gave; and
//! as the gamut is convex, the rest is within its reach if it was at the nodes.
//!
//! Say the basis is sRGB's primaries at 0.8 of their strength, W is 0.5 of white, and a cyan extra
//! (0, 0.2, 0.2) is fully open at the green, blue and cyan nodes. The colour (0.6, 1, 0.6) is 0.6
//! of the white node and 0.4 of the green one, so the extra opens to 0.4. That leaves
//! (0.6, 0.92, 0.52). W takes 0.5 of each, and the basis gives (0.1, 0.42, 0.02) ÷ 0.8.
//!
//! Colours here are in the input's linear red, green and blue, with white at (1, 1, 1).

mod basis;
mod four;
mod kernel;
mod model;
mod nodes;
mod overdrive;
mod programme;
mod stages;
mod vivid;

use self::basis::Basis;
pub use self::basis::Solver;
use self::four::Four;
pub use self::kernel::within_reach;
pub use self::model::{MAX_PRIMARIES, Model};
pub use self::nodes::{MAX_COLUMNS, Nodes};
use self::overdrive::Overdrive;
pub use self::overdrive::RowReach;
use self::stages::Filterless;
use std::ops::Range;

use super::algebra::{length, single, sum};
use super::curves::Decoder;
use super::encoder::Encoder;
use super::{OpticalModel, Settings, rows};
use crate::Result;
use crate::frame::{Depth, Light, Picture};
use crate::simd::Isa;

#[derive(Debug, Clone)]
pub struct Exact {
    pub model: Model,
    pub nodes: Nodes,
    mapping: Mapping,
    overdrive: Option<Overdrive>,
    /// For 8-bit and for 10-bit input.
    decoders: [Decoder; 2],
    /// One for each cell.
    encoders: Vec<Encoder>,
    luma: [f32; 3],
}

/// All that changes with the light.
#[derive(Debug, Clone)]
struct Mapping {
    solver: Solver,
    /// In the order of [`Nodes::extras`]; none if they are all closed.
    extras: Vec<Extra>,
}

#[derive(Debug, Clone, Copy)]
struct Extra {
    primary: usize,
    /// From a value of the nodes to the cell's transmission.
    gain: f32,
    /// The value that opens the cell fully.
    limit: f32,
    /// What each unit of value changes in the basis's coordinates.
    relief: [f32; 3],
}

impl Exact {
    pub fn new(optics: &OpticalModel, settings: &Settings) -> Result<Self> {
        let model = Model::new(optics, settings)?;
        let nodes = Nodes::solve(&model, settings.vivid)?;
        let mut encoders: Vec<Encoder> = Vec::new();
        for (cell, curve) in optics.response.curves.iter().enumerate() {
            let same = optics.response.curves[..cell].iter().position(|other| other == curve);
            encoders.push(same.map_or_else(|| Encoder::new(curve), |i| encoders[i].clone()));
        }
        let mut exact = Self {
            mapping: Mapping { solver: model.solver, extras: Vec::new() },
            decoders: [Depth::Eight, Depth::Ten].map(|depth| Decoder::new(settings.input, depth)),
            luma: single(settings.input.luma()),
            overdrive: optics.slow.map(|cells| Overdrive::new(&model, cells, settings.uniform)),
            model,
            nodes,
            encoders,
        };
        // With all the help there is, this also gives the mapping all the room that it will need.
        exact.relight(&optics.full_light, 1.0);
        Ok(exact)
    }

    /// Solves for another light, under which the extras give the share `extras_share` of what they give
    /// under full light. Changes nothing and returns false if the basis cannot make white from it.
    pub fn relight(&mut self, light: &Light, extras_share: f32) -> bool {
        let generators = self.model.generators(light);
        let black = self.model.black(sum(generators));
        let Some(solver) = self.model.basis.solver(&generators, black) else { return false };
        let extras = self.nodes.extras.iter().map(|&primary| {
            let dimmed = length(generators[primary]) / length(self.model.full[primary]);
            let gain = if dimmed > 1e-6 { extras_share / dimmed as f32 } else { 0.0 };
            let relief = solver.coordinates(single(generators[primary])).map(|v| -v * gain);
            Extra { primary, gain, limit: 1.0 / gain.max(1e-6), relief }
        });
        self.mapping.extras.clear();
        self.mapping.extras.extend(extras.filter(|_| extras_share > 0.0));
        self.mapping.solver = solver;
        if let Some(overdrive) = &mut self.overdrive {
            overdrive.relight(&self.model, &generators, &solver);
        }
        true
    }

    /// Whether every row shows the same gamut.
    pub fn is_uniform(&self) -> bool {
        self.overdrive.as_ref().is_none_or(Overdrive::is_uniform)
    }

    /// As [`Overdrive::reach`].
    pub fn reach(&self) -> Option<RowReach> {
        self.overdrive.as_ref()?.reach()
    }

    pub fn convert(
        &self,
        isa: Isa,
        picture: Picture,
        rows: Range<usize>,
        planes: &mut [&mut [u8]],
    ) {
        match (&self.overdrive, Four::of(self).filter(|_| picture.depth == Depth::Eight)) {
            (Some(overdrive), _) => overdrive.convert(isa, self, picture, rows, planes),
            (None, Some(four)) => rows::convert(isa, &four, picture, rows, planes),
            (None, None) if self.is_plain_filterless() => {
                rows::convert(isa, &Filterless(self), picture, rows, planes)
            }
            (None, None) => rows::convert(isa, self, picture, rows, planes),
        }
    }

    pub fn decoder(&self, depth: Depth) -> &Decoder {
        &self.decoders[usize::from(depth == Depth::Ten)]
    }
}
