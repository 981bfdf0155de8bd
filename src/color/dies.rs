//! Every method on addressable LEDs, whose dies are linear in their drive.
//!
//! `exact` gives its solution unrounded. The other methods make codes for cells with the input's
//! curve, which are then decoded; `subtract` takes its white away in linear light, as LED libraries
//! do after their gamma correction.
//!
//! Two whites are five primaries. `exact` sees the second as the only cell of a second sub-frame,
//! and so knows the whole gamut; but it uses that one only where it must. Each pixel is therefore
//! then given the most light from both whites that leaves its colour the same.

use std::ops::Range;

use super::algebra::{apply, coordinates_in};
use super::{Converter, Curve, Emitter, Method, OpticalModel, Response, Settings};
use crate::frame::{Cells, Picture, Size};
use crate::simd::MAX_LANES;
use crate::{Error, Result};

/// The primary of the second white.
const COOL: usize = 7;

#[derive(Debug, Clone)]
pub struct Dies {
    cells: usize,
    columns: usize,
    subtracts: bool,
    /// The same method on glass of three or four cells.
    pub glass: Converter,
    /// The light of each code.
    linear: [f32; 256],
    whites: Option<Whites>,
}

impl Dies {
    pub fn new(optics: &OpticalModel, settings: &Settings) -> Result<Self> {
        let dies = &optics.emitters[0].through;
        let cells = match optics.cells {
            _ if settings.method == Method::Direct => Cells::Rgb,
            Cells::Rgbwc => Cells::Rgbw,
            cells => cells,
        };
        let emitter = |through| Emitter { through, ..optics.emitters[0].clone() };
        let mut glass = OpticalModel {
            cells,
            emitters: vec![emitter(dies[..cells.count()].to_vec())],
            response: Response { curves: vec![Curve::Gamma(1.0); cells.count()], leak: 0.0 },
            dies: None,
            ..optics.clone()
        };
        let whites =
            (optics.cells == Cells::Rgbwc && settings.method == Method::Exact).then(|| {
                glass.emitters.push(emitter(vec![[0.0; 3], [0.0; 3], [0.0; 3], dies[4]]));
                glass.subframes = 2;
                glass.full_light[1][1] = 1.0;
                let to_rgb = coordinates_in([dies[0], dies[1], dies[2]]);
                let to_rgb = to_rgb.ok_or_else(|| {
                    Error::key("optics.leds", "two of r, g and b have one colour; check them")
                })?;
                Result::<_>::Ok(Whites {
                    as_rgb: [3, 4].map(|w| apply(&to_rgb, dies[w])),
                    luminance: [dies[3][1], dies[4][1]],
                })
            });
        Ok(Self {
            cells: optics.cells.count(),
            columns: settings.source_columns(),
            subtracts: settings.method == Method::Subtract,
            whites: whites.transpose()?,
            glass: Converter::new(&glass, settings, false)?,
            linear: std::array::from_fn(|code| settings.input.linear(code as f64 / 255.0) as f32),
        })
    }

    /// Gives `put` the drives, from 0 to 1, of each pixel of `rows` in turn.
    pub fn drives(&self, picture: Picture, rows: Range<usize>, mut put: impl FnMut(&[f32])) {
        for run in rows.flat_map(|y| picture.row(y).chunks(MAX_LANES * self.columns)) {
            let mut drives = [[0.0; 5]; MAX_LANES];
            match self.glass.exact() {
                Some(exact) => {
                    let opened = exact.transmissions(run, picture.depth);
                    drives = std::array::from_fn(|i| {
                        [0, 1, 2, 3, COOL].map(|primary| opened[i][primary].clamp(0.0, 1.0))
                    });
                }
                None => self.decode(
                    Picture {
                        pixels: run,
                        size: Size::new(run.len(), 1),
                        stride: run.len(),
                        ..picture
                    },
                    &mut drives,
                ),
            }
            for drives in &drives[..run.len().div_ceil(self.columns)] {
                put(&self.whites.as_ref().map_or(*drives, |whites| whites.favour(*drives))
                    [..self.cells]);
            }
        }
    }

    fn decode(&self, run: Picture, drives: &mut [[f32; 5]]) {
        let mut codes = [0; 4 * MAX_LANES];
        self.glass.convert_rows(run, 0..1, &mut [&mut codes]);
        let light = |code: u8| self.linear[usize::from(code)];
        for (drives, codes) in
            drives.iter_mut().zip(codes.chunks(self.glass.optics().cells.count()))
        {
            let taken = if self.subtracts { codes[3] } else { 0 };
            for (drive, &code) in drives.iter_mut().zip(&codes[..3]) {
                *drive = light(code.saturating_add(taken)) - light(taken);
            }
            // Two whites share it.
            drives[3..].fill(
                codes.get(3).map_or(0.0, |&code| light(code)) / (self.cells.max(4) - 3) as f32,
            );
        }
    }
}

#[derive(Debug, Clone)]
struct Whites {
    /// Each white as drives of red, green and blue.
    as_rgb: [[f64; 3]; 2],
    luminance: [f64; 2],
}

impl Whites {
    /// A linear programme in the two whites' drives. Its optimum is a corner of ten bounds.
    fn favour(&self, drives: [f32; 5]) -> [f32; 5] {
        let ([warm, cool], given) = (self.as_rgb, drives.map(f64::from));
        let total = [0, 1, 2].map(|c| given[c] + given[3] * warm[c] + given[4] * cool[c]);
        // Each die's drive is the first term, plus the others times the whites'.
        let [r, g, b] = [0, 1, 2].map(|c| [total[c], -warm[c], -cool[c]]);
        let dies = [r, g, b, [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
        let bound = |i: usize| (dies[i / 2][1], dies[i / 2][2], (i % 2) as f64 - dies[i / 2][0]);
        let corner = |(i, j): (usize, usize)| {
            let ((a, b, p), (c, d, q)) = (bound(i), bound(j));
            let whites = [p * d - b * q, a * q - p * c].map(|term| term / (a * d - b * c));
            let all =
                dies.map(|[own, by_warm, by_cool]| own + by_warm * whites[0] + by_cool * whites[1]);
            all.iter().all(|drive| (-1e-7..=1.0 + 1e-7).contains(drive)).then_some(all)
        };
        let light = |all: &[f64; 5]| all[3] * self.luminance[0] + all[4] * self.luminance[1];
        let corners = (0..10).flat_map(|i| (0..i).map(move |j| (i, j))).filter_map(corner);
        corners
            .max_by(|a, b| light(a).total_cmp(&light(b)))
            .unwrap_or(given)
            .map(|drive| drive.clamp(0.0, 1.0) as f32)
    }
}
