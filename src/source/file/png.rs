//! The chunks by which a PNG states its colours. Their precedence is cICP, iCCP, sRGB, and then gAMA
//! with cHRM (PNG, third edition, 4.3). The numbers in cICP are those of ITU-T H.273.

use moxcms::{Chromaticity, ColorPrimaries, ColorProfile, ToneReprCurve, XyY, curve_from_gamma};

use super::transform::with_curve;
use crate::color::Space;
use crate::{Error, Result};

/// White, red, green and blue, each as x and y.
type Chromaticities = [[f64; 2]; 4];

const D65: [f64; 2] = [0.3127, 0.3290];
/// Where HDR signals put the white of paper (ITU-R BT.2408). What is brighter is clipped.
const PQ_WHITE_CD_M2: f64 = 203.0;
const HLG_WHITE: f64 = 0.75;

fn chunk<'a>(file: &'a [u8], name: &[u8; 4]) -> Option<&'a [u8]> {
    let mut rest = file.get(8..)?;
    loop {
        let (head, after) = rest.split_first_chunk::<8>()?;
        let length = u32::from_be_bytes(*head.first_chunk()?) as usize;
        match &head[4..] {
            b"IDAT" => return None,
            own if own == name => return after.get(..length),
            _ => rest = after.get(length..)?.get(4..)?,
        }
    }
}

/// What `file` states, unless its ICC profile says it or nothing does.
pub fn colours(file: &[u8], has_icc: bool) -> Result<Option<ColorProfile>> {
    if let Some(&[primaries, transfer, _, full_range]) = chunk(file, b"cICP") {
        match from_cicp(primaries, transfer, full_range == 1) {
            Some(profile) => return Ok(Some(profile)),
            // 2 is "unspecified".
            None if has_icc || primaries == 2 || transfer == 2 => {}
            None => {
                return Err(Error::input(format!(
                    "its cICP chunk names primaries {primaries} and transfer {transfer}, which are not known; save it as sRGB"
                )));
            }
        }
    }
    if has_icc || chunk(file, b"sRGB").is_some() {
        return Ok(None);
    }
    let numbers = |name| {
        chunk(file, name).map(|bytes| {
            bytes
                .as_chunks()
                .0
                .iter()
                .map(|&word| f64::from(u32::from_be_bytes(word)) / 1e5)
                .collect::<Vec<_>>()
        })
    };
    let is_near = |a: &Chromaticities, b: Chromaticities| {
        a.as_flattened().iter().zip(b.as_flattened()).all(|(a, b)| (a - b).abs() < 2e-3)
    };
    let chromaticities =
        numbers(b"cHRM").and_then(|xy| Chromaticities::try_from(xy.as_chunks().0).ok());
    let chromaticities = chromaticities
        .filter(|all| all.iter().all(|xy| xy[1] > 0.0) && !is_near(all, of(Space::Srgb)));
    // Programs write 1/2.2 to mean sRGB, and most viewers take it so.
    let gamma = numbers(b"gAMA")
        .and_then(|all| all.first().copied())
        .filter(|gamma| (0.1..10.0).contains(gamma) && (gamma * 2.2 - 1.0).abs() > 0.02);
    if gamma.is_none() && chromaticities.is_none() {
        return Ok(None);
    }
    let profile = with_primaries(chromaticities.unwrap_or(of(Space::Srgb)));
    Ok(Some(match gamma {
        Some(gamma) => with_curve(profile, curve_from_gamma(gamma.recip() as f32)),
        None => profile,
    }))
}

fn of(space: Space) -> Chromaticities {
    let [red, green, blue] = space.primaries_xy();
    [D65, red, green, blue]
}

/// With the sRGB curve.
fn with_primaries([white, primaries @ ..]: Chromaticities) -> ColorProfile {
    let [red, green, blue] = primaries.map(|[x, y]| Chromaticity { x: x as f32, y: y as f32 });
    let mut profile = ColorProfile::new_srgb();
    profile.update_rgb_colorimetry(
        XyY { x: white[0], y: white[1], yb: 1.0 },
        ColorPrimaries { red, green, blue },
    );
    profile
}

fn from_cicp(primaries: u8, transfer: u8, full_range: bool) -> Option<ColorProfile> {
    let [_, red, green, blue] = of(Space::DisplayP3);
    let chromaticities = match primaries {
        1 => of(Space::Srgb),
        5 => [D65, [0.64, 0.33], [0.29, 0.60], [0.15, 0.06]],
        6 | 7 => [D65, [0.630, 0.340], [0.310, 0.595], [0.155, 0.070]],
        9 => of(Space::Bt2020),
        11 => [[0.314, 0.351], red, green, blue],
        12 => of(Space::DisplayP3),
        _ => return None,
    };
    let light: fn(f64) -> f64 = match transfer {
        // A display shows these video signals by BT.1886.
        1 | 6 | 14 | 15 => |level| level.powf(2.4),
        4 => |level| level.powf(2.2),
        5 => |level| level.powf(2.8),
        8 => |level| level,
        13 => |level| Space::Srgb.linear(level),
        16 => |level| pq_cd_m2(level) / PQ_WHITE_CD_M2,
        18 => |level| (hlg_scene(level) / hlg_scene(HLG_WHITE)).powf(1.2),
        _ => return None,
    };
    let entry = |i: u16| {
        let level = f64::from(i) / 4095.0;
        let level =
            if full_range { level } else { ((level * 255.0 - 16.0) / 219.0).clamp(0.0, 1.0) };
        (65535.0 * light(level).min(1.0)).round() as u16
    };
    Some(with_curve(
        with_primaries(chromaticities),
        ToneReprCurve::Lut((0..4096).map(entry).collect()),
    ))
}

/// SMPTE ST 2084.
fn pq_cd_m2(level: f64) -> f64 {
    let root = level.powf(32.0 / 2523.0);
    1e4 * ((root - 107.0 / 128.0).max(0.0) / (2413.0 / 128.0 - 2392.0 / 128.0 * root))
        .powf(8192.0 / 1305.0)
}

/// ITU-R BT.2100.
fn hlg_scene(level: f64) -> f64 {
    if level <= 0.5 {
        level * level / 3.0
    } else {
        (((level - 0.559_910_73) / 0.178_832_77).exp() + 0.284_668_92) / 12.0
    }
}
