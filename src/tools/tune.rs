//! Searches each emitter's level in each sub-frame, and the flash, for the most white at a gamut.
//!
//! A sub-frame need not have one colour. Mixing keeps each LED lit for longer, which is brighter,
//! and makes the sub-frames more alike, which narrows the gamut. The search runs for several gamuts,
//! from the widest down, and each starts from the answer before, so the trade between the two is a
//! curve that never turns back.

mod rating;
mod sweep;

use std::array::from_fn;

use toml_edit::{Array, InlineTable, Value};

use self::rating::Rater;
use super::calibrate::Keys;
use crate::color::Method;
use crate::frame::{Cells, Light};
use crate::panel::Link;
use crate::profile::Profile;
use crate::{Error, Result};

/// The gamuts on the curve besides the wanted one, as shares of Pointer's colours.
const GAMUTS: [f64; 7] = [1.0, 0.98, 0.96, 0.94, 0.92, 0.9, 0.85];
/// The last few colours cost a great deal of white.
const USUAL_GAMUT: f64 = 0.97;
const TRIALS: usize = 2500;

/// A light, and what it gives.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Tuning {
    /// Shares of the most that the strings allow.
    levels: Light,
    /// An index into the flashes.
    flash: usize,
    /// In cd/m².
    pub white: f64,
    /// The share of Pointer's colours that every row shows within about ΔE00 1, at that white. On slow
    /// filterless glass, the rows' mean.
    pub gamut: f64,
    /// What the search makes the most of.
    merit: f64,
}

pub struct Tuner<'a> {
    profile: &'a Profile,
    rater: Rater,
    /// Each level that may be set: sub-frame and emitter.
    knobs: Vec<(usize, usize)>,
    /// The brightest light for each gamut, the widest first.
    pub curve: Vec<Tuning>,
    wanted: f64,
    /// Filterless glass whose rows keep to one gamut must go on doing so under a longer flash.
    stays_uniform: bool,
    /// The profile as it is.
    pub before: Tuning,
}

impl<'a> Tuner<'a> {
    /// `wanted` is a share of Pointer's colours; by default, the profile's own.
    pub fn search(profile: &'a Profile, wanted: Option<f64>) -> Result<Self> {
        if profile.color.method != Method::Exact {
            let why = "only `exact` solves for mixed light; add --set color.method=exact";
            return Err(profile.locate(Error::key("color.method", why)));
        }
        if profile.panel.link == Link::Leds {
            let why = "addressable LEDs have no backlight to mix, so there is nothing to tune";
            return Err(profile.locate(Error::key("panel.link", why)));
        }
        profile.output_config()?;
        let (mixable, optics) = (profile.mixable_emitters()?, profile.adapted_optics()?);
        let converter = profile.converter()?;
        let white = converter.white();
        let rater = Rater::new(profile, &mixable)?;
        let own_flash = profile.schedule()?.flash;
        let flash = rater.flashes.iter().position(|flash| flash.length >= own_flash).unwrap_or(0);
        let most = &rater.flashes[flash].most;
        let levels =
            from_fn(|s| from_fn(|e| (optics.full_light[s][e] / most[s][e].max(1e-9)).min(1.0)));
        let gamut = rater.gamut(&optics, white);
        let before = Tuning { levels, flash, white, gamut, merit: 0.0 };
        let knobs =
            mixable.iter().enumerate().flat_map(|(s, all)| all.iter().map(move |&e| (s, e)));
        let knobs = knobs.collect();
        let sweeps = optics.cells == Cells::W && optics.slow.is_some();
        let (curve, stays_uniform) = (Vec::new(), sweeps && converter.is_uniform());
        let mut tuner = Self { profile, rater, knobs, curve, wanted: 0.0, stays_uniform, before };
        if sweeps {
            tuner.sweep(&optics.full_light, wanted)?;
        } else {
            tuner.wanted = wanted.unwrap_or(gamut.min(USUAL_GAMUT));
            tuner.descend();
        }
        // Where an aim was out of reach, or a later search did better, one point hides another.
        tuner.curve.sort_by(|a, b| b.gamut.total_cmp(&a.gamut).then(b.white.total_cmp(&a.white)));
        tuner.curve.dedup_by(|narrower, wider| narrower.white <= wider.white);
        Ok(tuner)
    }

    /// Climbs for each gamut, from the widest down.
    fn descend(&mut self) {
        let (wanted, before) = (self.wanted, self.before);
        let mut gamuts: Vec<_> =
            GAMUTS.into_iter().filter(|&g| g != wanted).chain([wanted]).collect();
        gamuts.sort_by(|a, b| b.total_cmp(a));
        // Lighting everything in a sub-frame is often best, and a long way from one colour each.
        let mut mixed = before;
        self.knobs.iter().for_each(|&(s, e)| mixed.levels[s][e] = before.levels[s][e].max(0.7));
        let (mut random, mut best) = (fastrand::Rng::with_seed(1), before);
        for aim in gamuts {
            let found = [best, mixed].map(|start| self.climb(start, aim, &mut random));
            best = if found[1].merit > found[0].merit { found[1] } else { found[0] };
            self.curve.push(best);
        }
    }

    /// A random search. The merit has ridges, along which only several levels together can move.
    fn climb(&self, start: Tuning, aim: f64, random: &mut fastrand::Rng) -> Tuning {
        let mut best = self.rater.rate(start.levels, start.flash, aim);
        for trial in 0..TRIALS {
            let stride = 0.6 * 0.03f32.powf(trial as f32 / TRIALS as f32) * random.f32().sqrt();
            let (mut levels, mut flash) = (best.levels, best.flash);
            for _ in 0..random.usize(1..=4) {
                let (s, e) = self.knobs[random.usize(..self.knobs.len())];
                levels[s][e] = (levels[s][e] + stride * (2.0 * random.f32() - 1.0)).clamp(0.0, 1.0);
            }
            if random.u8(..5) == 0 {
                flash =
                    (flash + random.usize(..3)).saturating_sub(1).min(self.rater.flashes.len() - 1);
            }
            // As they will be written.
            let tried = self.rater.rate(
                levels.map(|row| row.map(|l| (l * 100.0).round() / 100.0)),
                flash,
                aim,
            );
            if tried.merit >= best.merit {
                best = tried;
            }
        }
        best
    }

    /// The brightest light that has the wanted gamut. It may be the profile's own.
    pub fn best(&self) -> Result<Tuning> {
        let (all, wanted) = (self.curve.iter().copied().chain([self.before]), self.wanted);
        let widest = all.clone().map(|tuning| tuning.gamut).fold(0.0, f64::max);
        let enough = all.filter(|tuning| tuning.gamut >= wanted - 1e-9);
        enough.max_by(|a, b| a.white.total_cmp(&b.white)).ok_or_else(|| {
            let (wanted, widest) = (100.0 * wanted, (1000.0 * widest).floor() / 10.0);
            Error::input(format!(
                "no light was found that holds {wanted:.1}% of Pointer's colours on this rig; the \
                 widest holds {widest}%, so give --gamut {widest} or less"
            ))
        })
    }

    /// `timing.subframes` and `timing.levels` for `tuning`: each sub-frame's emitters and levels.
    fn mixes(&self, tuning: &Tuning) -> Result<Vec<Vec<(&str, f64)>>> {
        let (profile, flash) = (self.profile, &self.rater.flashes[tuning.flash]);
        let (names, own) = (profile.emitters(), profile.subframe_emitters()?);
        // An emitter that is left dark stays where it was, so that another search can light it.
        let is_unused = |e: usize| tuning.levels.iter().all(|levels| levels[e] == 0.0);
        let members = |s: usize| {
            let is_idle = tuning.levels[s].iter().all(|&level| level == 0.0);
            let stays = |e: &usize| {
                tuning.levels[s][*e] > 0.0 || own[s].contains(e) && (is_idle || is_unused(*e))
            };
            (0..names.len()).filter(stays).collect()
        };
        let subframes: Vec<Vec<usize>> = (0..own.len()).map(members).collect();
        // An emitter's limit may be higher now that fewer sub-frames share its duty.
        let most = profile.drive_table(&subframes, flash.lit)?.full_light;
        let mix = |(s, members): (usize, &Vec<usize>)| {
            let level =
                |e: usize| f64::from(tuning.levels[s][e] * flash.most[s][e] / most[s][e].max(1e-9));
            members.iter().map(|&e| (names[e], ((level(e) * 1e3).round() / 1e3).min(1.0))).collect()
        };
        Ok(subframes.iter().enumerate().map(mix).collect())
    }

    /// `timing.flash_us` for `tuning`, where there is a choice.
    fn flash_us(&self, tuning: &Tuning) -> Option<f64> {
        (self.rater.flashes.len() > 1).then(|| (self.flash_of(tuning) * 1e3).ceil())
    }

    /// The profile's keys that give `tuning`.
    pub fn keys(&self, tuning: &Tuning) -> Result<Keys> {
        let mut keys = Keys::default();
        if *tuning == self.before {
            return Ok(keys);
        }
        let mixes = self.mixes(tuning)?;
        let lists = mixes.iter().map(|mix| Array::from_iter(mix.iter().map(|(name, _)| *name)));
        let dimmed = |mix: &Vec<(&str, f64)>| {
            InlineTable::from_iter(mix.iter().copied().filter(|(_, level)| *level < 1.0))
        };
        keys.set(&["timing", "subframes"], Array::from_iter(lists));
        keys.set(&["timing", "levels"], Array::from_iter(mixes.iter().map(dimmed)));
        if let Some(flash_us) = self.flash_us(tuning) {
            keys.set(&["timing", "flash_us"], flash_us);
        }
        if self.stays_uniform {
            keys.set(&["color", "uniform"], true);
        }
        let is_default = (tuning.white / self.rater.default_white(tuning) - 1.0).abs() < 0.002;
        let level = Value::from((tuning.white * 10.0).floor() / 10.0);
        keys.set(&["color", "white_level"], if is_default { false.into() } else { level });
        Ok(keys)
    }

    /// In ms.
    pub fn flash_of(&self, tuning: &Tuning) -> f64 {
        self.rater.flashes[tuning.flash].length.as_secs_f64() * 1e3
    }
}
