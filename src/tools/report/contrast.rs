//! How much of the contrast of fine lines `pair` keeps, beside plain averaging.
//!
//! The input is upright grey lines whose luminance is a sine wave. Each panel pixel is read as two
//! halves, its RGB cells and its W cell, and the contrast is the part of their luminance that goes
//! up and down with the input. It is averaged over the wave's phase, so that neither a lucky
//! alignment nor the fixed pattern of the cells counts.

use std::f64::consts::TAU;

use maud::Markup;

use super::chart::{Series, line_chart};
use crate::Result;
use crate::color::metrics::xyz_to_srgb;
use crate::color::{Converter, Method, Settings, Space};
use crate::frame::{PictureBuf, Size};
use crate::perceive::Eye;
use crate::profile::Profile;

/// Input pixels in a row, and rows: one for each phase.
const GRATING: Size = Size::new(96, 16);

/// Each method's name, and the share of contrast that it keeps by cycles per input pixel.
pub type Curves = Vec<(&'static str, Vec<[f64; 2]>)>;

pub fn pair_contrast(profile: &Profile) -> Result<Curves> {
    let methods = [
        ("pair", Method::Pair, false),
        ("pair, linear", Method::Pair, true),
        ("plain averaging", Method::Subtract, false),
    ];
    let optics = profile.optical_model()?;
    let curve = |(name, method, linear)| {
        let converter =
            Converter::new(&optics, &Settings { method, linear, ..Settings::default() }, false)?;
        let kept = |cycles: f64| {
            let wave = |x: usize, y: usize| {
                (TAU * (cycles * x as f64 + y as f64 / GRATING.height as f64)).cos()
            };
            let code = |x, y| xyz_to_srgb(Space::Srgb.rgb_to_xyz([0.5 + 0.5 * wave(x, y); 3]))[1];
            let averaged = |x: usize, y| [code(2 * x, y).midpoint(code(2 * x + 1, y)); 3];
            let input = match method {
                Method::Pair => PictureBuf::from_fn(GRATING, |x, y| [code(x, y); 3]),
                _ => PictureBuf::from_fn(Size::new(GRATING.width / 2, GRATING.height), averaged),
            };
            let frame = converter.convert(input.view());
            let eye = Eye::new(&frame, &optics);
            let (mut in_step, mut total) = (0.0, 0.0);
            for i in 0..GRATING.area() {
                let cells = if (i % 2 == 1) != optics.white_cell_first { 3..4 } else { 0..3 };
                let half: f64 = cells
                    .flat_map(|c| (0..optics.subframes).map(move |s| (s, c)))
                    .map(|(s, c)| eye.cell(s, i / 2, c)[1])
                    .sum();
                in_step += half * wave(i % GRATING.width, i / GRATING.width);
                total += half;
            }
            [cycles, 2.0 * in_step / total]
        };
        Ok((name, (1..=24).map(|step| kept(f64::from(step) / 48.0)).collect()))
    };
    methods.into_iter().map(curve).collect()
}

pub fn chart(profile: &Profile) -> Result<Markup> {
    let series = pair_contrast(profile)?.into_iter().zip(["#5cb8ff", "#6fdc8c", "#f2b84b"]);
    let series: Vec<_> = series
        .map(|((name, points), colour)| Series { name: name.into(), colour: colour.into(), points })
        .collect();
    Ok(line_chart(
        "The share of luminance contrast that upright lines keep",
        "cycles per input pixel; 0.5 is one-pixel lines",
        &series,
    ))
}
