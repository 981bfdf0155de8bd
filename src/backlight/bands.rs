//! A scanning backlight: strings that lie behind horizontal bands of the glass.
//!
//! A string that names no band is cut into strips. An emitter's strings share out the bands from the
//! top, in the order of their names, and each strip keeps its string's rail. A string's first strip
//! keeps its channel too, and each next one is a whole set of channels further along the chain. So
//! `fsc-rgb` in 8 bands has `red-1` behind bands 0 to 3 on channels 0, 6, 12 and 18, and `red-2`
//! behind bands 4 to 7. Each half of the glass then has a rail to itself, which can step to the next
//! colour while the other half is lit.

use std::collections::BTreeMap;

use super::{ChipModel, LedString, MAX_STRINGS, Settings};
use crate::{Error, Result};

impl Settings {
    /// Gives every string a band, and the chain as many chips as the strips need.
    pub fn cut_into_bands(&mut self) -> Result<()> {
        let bands = self.bands;
        if let Some((name, _)) =
            self.strings.iter().find(|(_, s)| s.band.is_some_and(|b| b >= bands))
        {
            let why = format!("backlight.bands is {bands}, and they count from 0");
            return Err(Error::key(format!("backlight.strings.{name}.band"), why));
        }
        if bands == 1 {
            return Ok(());
        }
        self.check_switching()?;
        let set = self.strings.values().filter_map(|s| s.channel).max().map_or(0, |last| last + 1);
        let mut strips = BTreeMap::new();
        for (name, string) in &self.strings {
            if string.band.is_some() {
                strips.insert(name.clone(), string.clone());
                continue;
            }
            let emitter = string.emitter(name);
            let peers =
                || self.strings.iter().filter(|(n, s)| s.band.is_none() && s.emitter(n) == emitter);
            let (count, place) = (peers().count(), peers().take_while(|(n, _)| *n != name).count());
            let first = place * bands / count;
            for (strip, band) in (first..((place + 1) * bands / count).max(first + 1)).enumerate() {
                let (emitter, channel) =
                    (Some(emitter.into()), string.channel.map(|c| c + strip * set));
                let strip = LedString { emitter, channel, band: Some(band), ..string.clone() };
                strips.insert(format!("{name}/{band}"), strip);
            }
        }
        if strips.len() > MAX_STRINGS {
            let why = format!(
                "{bands} bands make {} strips, and {MAX_STRINGS} can be driven; use fewer",
                strips.len()
            );
            return Err(Error::key("backlight.bands", why));
        }
        let channels = strips.values().filter_map(|s| s.channel).max().map_or(0, |last| last + 1);
        if let Some(chip) = self.chip.as_mut().filter(|_| strips.len() > self.strings.len()) {
            chip.count = chip.count.max(channels.div_ceil(chip.spec().channels));
        }
        self.strings = strips;
        self.check_every_band_is_lit()
    }

    /// A band is switched by its levels, while others stay lit.
    fn check_switching(&self) -> Result<()> {
        let is_plain =
            |s: &LedString| s.channel.is_some() && !s.has_switch() && s.rise_us + s.decay_us == 0.0;
        let has_chip = self.chip.as_ref().is_some_and(|chip| chip.model == ChipModel::Tlc59711);
        if has_chip && self.gate.is_none() && self.strings.values().all(is_plain) {
            return Ok(());
        }
        Err(Error::key(
            "backlight.bands",
            "each string must be LEDs on a channel of a TLC59711, with no line, select code or \
             gate, since a TLC5947 goes dark at each change; rewire it, or use 1 band",
        ))
    }

    fn check_every_band_is_lit(&self) -> Result<()> {
        for (name, string) in &self.strings {
            let emitter = string.emitter(name);
            let has = |band| {
                self.strings.iter().any(|(n, s)| s.band == Some(band) && s.emitter(n) == emitter)
            };
            if let Some(band) = (0..self.bands).find(|&band| !has(band)) {
                let why =
                    format!("band {band} has no string of {emitter}; add one with `band = {band}`");
                return Err(Error::key("backlight.bands", why));
            }
        }
        Ok(())
    }

    /// With bands, the one voltage that suits every string on `rail`, if there is one.
    pub(super) fn held_volts(&self, rail: usize) -> Option<f64> {
        let strings = || self.strings.values().filter(move |string| string.rail == Some(rail));
        let highest = strings().filter_map(|string| string.volts).reduce(f64::max)?;
        let is_safe =
            strings().all(|string| string.safe_volts().is_some_and(|safe| safe >= highest));
        (self.bands > 1 && is_safe).then_some(highest)
    }

    /// How far apart, in bands, the first and the last band are on a rail that steps between colours.
    pub fn bands_on_a_stepped_rail(&self) -> usize {
        let span = |rail: usize| {
            let bands =
                || self.strings.values().filter(|s| s.rail == Some(rail)).filter_map(|s| s.band);
            Some(bands().max()? - bands().min()?)
        };
        (0..2).filter(|&rail| self.held_volts(rail).is_none()).filter_map(span).max().unwrap_or(0)
    }
}
