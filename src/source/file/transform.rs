//! From the colours that a picture states to the input space.

use std::sync::Arc;

use moxcms::{
    CmsError, ColorProfile, DataColorSpace, Layout, ToneReprCurve, Transform16BitExecutor,
    TransformOptions, curve_from_gamma,
};

use crate::{Error, Result};

fn unusable(error: CmsError) -> Error {
    Error::input(format!("its colour profile cannot be used ({error}); save it as sRGB"))
        .caused_by(error)
}

pub fn from_icc(bytes: &[u8]) -> Result<ColorProfile> {
    let mut profile = ColorProfile::new_from_slice(bytes).map_err(unusable)?;
    Ok(match (profile.color_space, profile.gray_trc.take()) {
        (DataColorSpace::Rgb, _) => profile,
        (DataColorSpace::Gray, Some(curve)) => with_curve(ColorProfile::new_srgb(), curve),
        // The decoder has made RGB of the inks already, by the plain formula.
        _ => {
            log::warn!(
                "the picture's CMYK profile is not applied; for exact colour save it as RGB"
            );
            ColorProfile::new_srgb()
        }
    })
}

pub fn with_curve(mut profile: ColorProfile, curve: ToneReprCurve) -> ColorProfile {
    profile.cicp = None;
    profile.red_trc = Some(curve.clone());
    profile.green_trc = Some(curve.clone());
    profile.blue_trc = Some(curve);
    profile
}

pub struct Transform(Arc<Transform16BitExecutor>);

impl Transform {
    /// `None` if `from` is that space already.
    pub fn new(from: &ColorProfile, space: &str) -> Result<Option<Self>> {
        let to = match space {
            "display-p3" => ColorProfile::new_display_p3(),
            "bt2020" => with_curve(ColorProfile::new_bt2020(), curve_from_gamma(2.4)),
            _ => ColorProfile::new_srgb(),
        };
        let options = TransformOptions { prefer_fixed_point: false, ..TransformOptions::default() };
        let transform = Self(
            from.create_transform_16bit(Layout::Rgba, &to, Layout::Rgba, options)
                .map_err(unusable)?,
        );
        // Copies of one space's profile differ by rounding. That must not move a single code.
        let probe: Vec<u16> = (0..216u32)
            .flat_map(|i| [i % 6, i / 6 % 6, i / 36, 5].map(|step| 8_000 + step as u16 * 11_000))
            .collect();
        let moves = probe
            .iter()
            .zip(transform.apply(&probe)?)
            .any(|(before, after)| before.abs_diff(after) >= 257);
        Ok(moves.then_some(transform))
    }

    /// Of RGBA samples.
    pub fn apply(&self, samples: &[u16]) -> Result<Vec<u16>> {
        let mut out = vec![0; samples.len()];
        self.0.transform(samples, &mut out).map(|()| out).map_err(unusable)
    }
}
