//! The white and the gamut of one light.

use std::array::from_fn;
use std::time::Duration;

use super::Tuning;
use crate::Result;
use crate::color::algebra::{length, plus, scaled};
use crate::color::gamut::{default_white, pointer_colours, solid, srgb_white, still_white};
use crate::color::metrics::delta_e;
use crate::color::slow::{blurred, input_error};
use crate::color::{D65, OpticalModel, Space, Xyz};
use crate::frame::Light;
use crate::profile::Profile;

/// How steeply the merit falls with the white that wanted colours lack.
const STRICTNESS: f64 = 100.0;

/// What paling may take of a ΔE00 of 1. The rest is for rounding to 8-bit cells.
const TOLERANCE: f64 = 0.8;

/// One length of flash that the schedule can give.
pub struct Flash {
    pub length: Duration,
    /// As a share of a frame.
    pub lit: f64,
    /// The depth of modulation that it leaves every row.
    depth: f64,
    /// The most light within the strings' limits.
    pub most: Light,
}

pub struct Rater {
    optics: OpticalModel,
    /// Shortest first. Cells that are waited for have just one, the longest.
    pub flashes: Vec<Flash>,
    /// Pointer's, each as pale as it may be shown.
    colours: Vec<Xyz>,
    /// How far sRGB lies outside the profile's own gamut. No light may put it further out.
    srgb_error: f64,
}

impl Rater {
    /// `mixable` holds the emitters that each sub-frame may light.
    pub fn new(profile: &Profile, mixable: &[Vec<usize>]) -> Result<Self> {
        let (optics, own) = (profile.adapted_optics()?, profile.schedule()?);
        let mut schedules = vec![own.clone()];
        let mut other = profile.clone();
        for twentieths in (2..=20).filter(|_| own.slow.is_some()) {
            other.timing.flash_us =
                Some(own.period.as_secs_f64() * 1e6 * f64::from(twentieths) / 20.0);
            schedules.extend(other.output_config().map(|config| config.schedule));
        }
        schedules.sort_by_key(|schedule| schedule.flash);
        schedules.dedup_by_key(|schedule| schedule.flash);
        let mut flashes = Vec::new();
        for schedule in schedules {
            flashes.push(Flash {
                length: schedule.flash,
                lit: schedule.lit_share(),
                depth: OpticalModel { slow: schedule.slow, ..optics.clone() }.solved_depth(),
                most: profile.drive_table(mixable, schedule.lit_share())?.full_light,
            });
        }
        let own_light = optics.at_depth(optics.solved_depth()).full_light;
        let srgb_error = input_error(&optics, &own_light, Space::Srgb);
        Ok(Self {
            optics,
            flashes,
            colours: pointer_colours().into_iter().map(paled).collect(),
            srgb_error,
        })
    }

    fn light(&self, levels: &Light, flash: usize) -> Light {
        from_fn(|s| from_fn(|e| levels[s][e] * self.flashes[flash].most[s][e]))
    }

    /// What `color.white_level` would default to.
    pub fn default_white(&self, tuning: &Tuning) -> f64 {
        let optics = OpticalModel {
            full_light: self.light(&tuning.levels, tuning.flash),
            ..self.optics.clone()
        };
        default_white(&optics, self.flashes[tuning.flash].depth)
    }

    /// The share of Pointer's colours that `optics` shows at `white`.
    pub fn gamut(&self, optics: &OpticalModel, white: f64) -> f64 {
        let solid = solid(optics, &optics.at_depth(optics.solved_depth()).full_light);
        let is_inside =
            |&&colour: &&Xyz| solid.has_chromaticity(colour) && solid.headroom(colour) >= white;
        self.colours.iter().filter(is_inside).count() as f64 / self.colours.len() as f64
    }

    /// The white is the highest that limits no sRGB colour, nor the share `aim` of Pointer's.
    pub fn rate(&self, levels: Light, flash: usize, aim: f64) -> Tuning {
        let light =
            blurred(&self.light(&levels, flash), self.optics.subframes, self.flashes[flash].depth);
        let solid = solid(&self.optics, &light);
        let mut tuning =
            Tuning { levels, flash, white: srgb_white(&solid), gamut: 0.0, merit: 0.0 };
        if self.flashes[flash].depth < 1.0 {
            tuning.white = tuning.white.min(still_white(&self.optics, &light));
        }
        if !(tuning.white > 0.0 && tuning.white.is_finite()) {
            return tuning;
        }
        // For each colour, the white that it lacks, and the highest white level at which it fits.
        let fit = |&colour: &Xyz| {
            let lacks = length(plus(solid.whitened(colour, D65), -1.0, colour)) / length(colour);
            (lacks, solid.headroom(colour))
        };
        let mut fits: Vec<_> = self.colours.iter().map(fit).collect();
        fits.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(b.1.total_cmp(&a.1)));
        let needed = ((aim * fits.len() as f64 - 1e-9).ceil() as usize).clamp(1, fits.len());
        let inside = fits.partition_point(|fit| fit.0 == 0.0);
        let dimmest = fits[..needed.min(inside)].last().map_or(f64::MAX, |fit| fit.1);
        // Colours at the very edge of the cone are dim, and must not darken all the rest.
        tuning.white = tuning.white.min(dimmest.max(0.5 * tuning.white));
        let shown = fits[..inside].iter().filter(|fit| fit.1 >= tuning.white).count();
        tuning.gamut = shown as f64 / fits.len() as f64;

        let lacking: f64 = fits[..needed].iter().map(|fit| fit.0).sum();
        let srgb = (input_error(&self.optics, &light, Space::Srgb) - self.srgb_error).max(0.0);
        let missed = needed.saturating_sub(shown) as f64;
        tuning.merit = tuning.white / (1.0 + 0.1 * missed + STRICTNESS * (lacking + 10.0 * srgb));
        tuning
    }
}

/// `colour`, moved towards the grey of its luminance by the tolerance.
fn paled(colour: Xyz) -> Xyz {
    let to_grey = plus(scaled(D65, colour[1]), -1.0, colour);
    let refine = |part: f64, _| {
        (part * TOLERANCE / delta_e(colour, plus(colour, part, to_grey)).max(1e-9)).min(1.0)
    };
    plus(colour, (0..4).fold(0.02, refine), to_grey)
}
