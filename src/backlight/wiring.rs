//! Whether a backlight's strings are wired in a way that can work.

use std::collections::BTreeSet;

use super::{LedString, Settings};
use crate::{Error, Result};

/// Strings are bits of a `u64`, and select lines share a GPIO request with theirs.
pub const MAX_STRINGS: usize = 48;

/// The indices of the set bits of `mask`.
pub fn strings_in(mut mask: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let index = (mask != 0).then(|| mask.trailing_zeros() as usize)?;
        mask &= mask - 1;
        Some(index)
    })
}

impl Settings {
    pub fn check(&self) -> Result<()> {
        if self.strings.len() > MAX_STRINGS {
            return Err(Error::key(
                "backlight.strings",
                format!("there are over {MAX_STRINGS}; wire some together"),
            ));
        }
        if self.select.len() > 8 {
            return Err(Error::key("backlight.select", "there are over 8 lines; use fewer"));
        }
        if let Some(chip) = self.chip.as_ref().filter(|chip| chip.speed_mhz > chip.spec().max_mhz) {
            let why = format!("a {} takes at most {}", chip.spec().name, chip.spec().max_mhz);
            return Err(Error::key("backlight.chip.speed_mhz", why));
        }
        let mut dimmers = BTreeSet::new();
        for (name, string) in &self.strings {
            let named = |(key, why): (&str, String)| {
                Error::key(format!("backlight.strings.{name}.{key}"), why.to_string())
            };
            self.check_controls(string).and_then(|()| self.check_volts(string)).map_err(named)?;
            let dimmer = (string.channel, string.pwm, &string.class);
            if string.has_dimmer() && !dimmers.insert(dimmer) {
                return Err(Error::key(
                    format!("backlight.strings.{name}"),
                    "another string has the same dimmer; give each its own".to_string(),
                ));
            }
        }
        Ok(())
    }

    fn check_controls(&self, string: &LedString) -> Result<(), (&'static str, String)> {
        let dimmers = [string.channel.is_some(), string.pwm.is_some(), string.class.is_some()];
        if dimmers.iter().filter(|&&given| given).count() > 1 {
            let key = if dimmers[0] { "channel" } else { "pwm" };
            return Err((
                key,
                "a string has one of channel, pwm and class; set the rest false".into(),
            ));
        }
        if string.line.is_some() && string.select.is_some() {
            return Err(("select", "a string has a line or a select code; set one false".into()));
        }
        let channels = self.chip.as_ref().map_or(0, |chip| chip.count * chip.spec().channels);
        if string.channel.is_some_and(|channel| channel >= channels) {
            return Err(("channel", format!("[backlight.chip] has {channels} channels, from 0")));
        }
        if string.select.is_some_and(|code| code >> self.select.len() != 0) {
            return Err((
                "select",
                "backlight.select has too few lines to spell it; add one".into(),
            ));
        }
        if string.class.as_ref().is_some_and(|name| name.contains('/') || name.starts_with('.')) {
            return Err(("class", "give only the device's name in /sys/class/backlight".into()));
        }
        let limited = string.trim < 1.0 || string.max_duty < 1.0 || string.rail.is_some();
        if limited && !string.has_dimmer() && !string.has_switch() {
            return Err((
                "line",
                "trims, limits and rails need a dimmer or a switch; add one".into(),
            ));
        }
        Ok(())
    }

    fn check_volts(&self, string: &LedString) -> Result<(), (&'static str, String)> {
        match (string.rail, string.volts, &self.supply) {
            (None, None, _) if string.max_volts.is_none() => Ok(()),
            (None, ..) => Err(("rail", "a string with a voltage needs a rail; give 0 or 1".into())),
            (_, None, _) => Err(("volts", "a string on a rail needs its voltage; give it".into())),
            (_, _, None) => Err(("rail", "there is no [backlight.supply]; add it".into())),
            (_, Some(volts), Some(supply)) => {
                let most = supply.full_scale_volts();
                if string.max_volts.is_some_and(|max| volts > max) {
                    Err(("volts", format!("{volts} V is over its max_volts; lower it")))
                } else if volts > most {
                    Err(("volts", format!("{volts} V is over the {most:.2} V of backlight.supply")))
                } else if string.knee_volts.is_some_and(|knee| knee >= volts) {
                    Err(("knee_volts", format!("it must be under the string's {volts} V")))
                } else {
                    Ok(())
                }
            }
        }
    }

    /// Each string on the chip: its index among the strings, and its channel.
    pub(super) fn channels(&self) -> Vec<(usize, usize)> {
        self.strings.values().enumerate().filter_map(|(i, s)| Some((i, s.channel?))).collect()
    }
}
