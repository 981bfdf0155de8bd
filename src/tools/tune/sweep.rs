//! The search on slow filterless glass.
//!
//! There each row has a gamut of its own, which no quick model gives, so each light is rated by
//! converting colours under it, as `check` does. That allows a hundred trials and not thousands. They
//! are enough, since the light is balanced to white: for each flash, all that is left to choose is how
//! far an emitter that has run out in its own sub-frames goes on in the others.

use std::array::from_fn;

use super::{Tuner, Tuning, USUAL_GAMUT};
use crate::Result;
use crate::frame::{Light, MAX_EMITTERS};
use crate::tools::report::{Reach, Shares};

/// Whites, as multiples of the most that needs no mixing.
const GAINS: [f32; 7] = [1.0, 1.04, 1.1, 1.2, 1.35, 1.6, 2.0];
/// The share of sRGB that a light may lose and still count as keeping it.
const SRGB_SLACK: f64 = 0.01;
/// Points of the curve are at least this far apart in gamut.
const GAMUT_STEP: f64 = 0.04;

impl Tuner<'_> {
    /// `own` is the profile's light. Unless a gamut is `wanted`, its sRGB is kept too.
    pub(super) fn sweep(&mut self, own: &Light, wanted: Option<f64>) -> Result<()> {
        let before = Reach::of(self.profile)?.mean();
        self.before.gamut = before.pointer;
        self.wanted = wanted.unwrap_or(before.pointer.min(USUAL_GAMUT));
        let mut tried = Vec::new();
        for flash in 0..self.rater.flashes.len() {
            let most = &self.rater.flashes[flash].most;
            for levels in GAINS.into_iter().map_while(|gain| overflowed(own, most, gain)) {
                tried.extend(self.tried(Tuning { levels, flash, ..self.before }));
            }
        }
        tried.sort_by(|a, b| b.0.white.total_cmp(&a.0.white));
        let serves = |shares: &Shares| {
            shares.pointer >= self.wanted
                && (wanted.is_some() || shares.srgb >= before.srgb - SRGB_SLACK)
        };
        let chosen = tried.iter().find(|(_, shares)| serves(shares)).map(|(tuning, _)| *tuning);
        // What is brighter than the choice, yet has its gamut, has lost sRGB.
        let beaten = chosen.map_or(self.before.white, |tuning| tuning.white.max(self.before.white));
        tried.retain(|(tuning, _)| tuning.gamut < self.wanted || tuning.white <= beaten);
        let widest = tried.iter().map(|(tuning, _)| tuning.gamut).fold(0.0, f64::max);
        let mut last = f64::MIN;
        for (tuning, _) in tried {
            if tuning.gamut >= (last + GAMUT_STEP).min(widest) || Some(tuning) == chosen {
                last = tuning.gamut;
                self.curve.push(tuning);
            }
        }
        Ok(())
    }

    /// `tuning` with the white and the gamut that its profile would have, if that can work.
    fn tried(&self, tuning: Tuning) -> Option<(Tuning, Shares)> {
        let (mut profile, mixes) = (self.profile.clone(), self.mixes(&tuning).ok()?);
        let owned = || mixes.iter().map(|mix| mix.iter().map(|&(name, at)| (name.to_owned(), at)));
        profile.timing.subframes = owned().map(|mix| mix.map(|(name, _)| name).collect()).collect();
        profile.timing.levels = owned().map(Iterator::collect).collect();
        profile.timing.flash_us = self.flash_us(&tuning).or(profile.timing.flash_us);
        profile.color.white_level = None;
        profile.color.uniform = self.stays_uniform.then_some(true).or(profile.color.uniform);
        profile.output_config().ok()?;
        let (white, shares) = (profile.converter().ok()?.white(), Reach::of(&profile).ok()?.mean());
        Some((Tuning { white, gamut: shares.pointer, ..tuning }, shares))
    }
}

/// The levels that give `gain` times as much of `own` as fits within `most`. What an emitter cannot
/// give in its own sub-frames is shared among the others. `None` if they cannot give it either.
fn overflowed(own: &Light, most: &Light, gain: f32) -> Option<Light> {
    let pairs = own.as_flattened().iter().zip(most.as_flattened());
    let fits = pairs.filter(|(own, _)| **own > 0.0).map(|(own, most)| most / own);
    let scale = gain * fits.fold(f32::MAX, f32::min);
    let first: Light = from_fn(|s| from_fn(|e| (scale * own[s][e]).min(most[s][e])));
    let total = |light: &Light, e: usize| light.iter().map(|shares| shares[e]).sum::<f32>();
    // The share of the room that is left which each emitter takes.
    let taken: [f32; MAX_EMITTERS] = from_fn(|e| {
        let lacking = scale * total(own, e) - total(&first, e);
        if lacking > 1e-6 { lacking / (total(most, e) - total(&first, e)).max(1e-9) } else { 0.0 }
    });
    let level = |s: usize, e: usize| {
        (first[s][e] + taken[e] * (most[s][e] - first[s][e])) / most[s][e].max(1e-9)
    };
    taken.iter().all(|&share| share <= 1.0).then(|| from_fn(|s| from_fn(|e| level(s, e))))
}
