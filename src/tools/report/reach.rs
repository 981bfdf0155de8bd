//! How much of a gamut each row shows, by converting its colours and looking at the result.

use crate::Result;
use crate::color::metrics::delta_e;
use crate::color::{Converter, OpticalModel, Settings, Space, gamut};
use crate::frame::{Depth, PictureBuf, Size};
use crate::perceive::{Eye, relative};
use crate::profile::Profile;

/// Rows that are tried in each band, and on the whole glass at least.
const ROWS_A_BAND: usize = 4;
const ROWS: usize = 24;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Shares {
    /// Of Pointer's colours, from 10-bit BT.2020, within ΔE00 1.
    pub pointer: f64,
    /// Of an even grid of sRGB's codes, within ΔE00 2. Rounding to 8-bit cells alone can give 1.8.
    pub srgb: f64,
}

/// From the first row that is scanned to the last.
pub struct Reach(pub Vec<Shares>);

impl Reach {
    pub fn of(profile: &Profile) -> Result<Self> {
        let optics = profile.adapted_optics()?;
        let rows = optics.slow.map_or(1, |cells| (ROWS_A_BAND * cells.bands).max(ROWS));
        let settings = Settings { vivid: 0.0, white_point: None, ..profile.color.clone() };
        let code = |light: f64| (light.clamp(0.0, 1.0).powf(1.0 / 2.4) * 1023.0).round() as u32;
        let in_bt2020 = |xyz| Depth::Ten.join(Space::Bt2020.xyz_to_rgb(xyz).map(code));
        let pointer: Vec<_> = gamut::pointer_colours().into_iter().map(in_bt2020).collect();
        let grid = |i: u32| Depth::Ten.join([i / 64, i / 8 % 8, i % 8].map(|step| step * 1023 / 7));
        let srgb: Vec<_> = (0..512).map(grid).collect();
        let shown = |input, colours: &[u32], within| {
            shown(&optics, &Settings { input, ..settings.clone() }, colours, rows, within)
        };
        let both =
            shown(Space::Bt2020, &pointer, 1.0)?.into_iter().zip(shown(Space::Srgb, &srgb, 2.0)?);
        Ok(Self(both.map(|(pointer, srgb)| Shares { pointer, srgb }).collect()))
    }

    /// Of the same rig with cells that settle at once.
    pub fn if_instant(profile: &Profile) -> Result<Shares> {
        let mut instant = profile.clone();
        instant.panel.lighter_ms = None;
        instant.panel.darker_ms = None;
        instant.panel.response_us = 0.0;
        instant.backlight.bands = 1;
        instant.color.white_level = None;
        Ok(Self::of(&instant)?.mean())
    }

    pub fn mean(&self) -> Shares {
        let mean =
            |of: fn(&Shares) -> f64| self.0.iter().map(of).sum::<f64>() / self.0.len() as f64;
        Shares { pointer: mean(|row| row.pointer), srgb: mean(|row| row.srgb) }
    }

    pub fn least(&self) -> Shares {
        let least = |of: fn(&Shares) -> f64| self.0.iter().map(of).fold(1.0, f64::min);
        Shares { pointer: least(|row| row.pointer), srgb: least(|row| row.srgb) }
    }
}

/// For each of `rows`, the share of `colours` that it shows `within` a ΔE00.
fn shown(
    optics: &OpticalModel,
    settings: &Settings,
    colours: &[u32],
    rows: usize,
    within: f64,
) -> Result<Vec<f64>> {
    let (converter, count) = (Converter::new(optics, settings, false)?, colours.len());
    let picture = PictureBuf {
        pixels: colours.repeat(rows),
        size: Size::new(count, rows),
        depth: Depth::Ten,
    };
    let frame = converter.convert(picture.view());
    let (eye, white) = (Eye::new(&frame, optics), converter.white());
    let wanted: Vec<_> =
        colours.iter().map(|&pixel| settings.input.to_xyz(pixel, Depth::Ten)).collect();
    let of_row = |row: usize| {
        let is_near =
            |&x: &usize| delta_e(wanted[x], relative(eye.pixel(row * count + x), white)) <= within;
        (0..count).filter(is_near).count() as f64 / count as f64
    };
    Ok((0..rows).map(of_row).collect())
}
