//! From the light that a sub-frame asks for to each string's level and each rail's voltage.
//!
//! Every limit is applied here, once. The most that an emitter can give within its strings' trims,
//! duties and voltages is what the colour core is told that it has, so colours stay right; and
//! [`DriveTable::level`] cannot return more, whatever it is asked.

use super::{Lamp, LedString, Settings, chops_a_frame};
use crate::frame::Light;
use crate::text::suggest;
use crate::{Error, Result};

/// The volts of each rail, where a lit string needs it.
pub type Rails = [Option<f64>; 2];

/// A string that shares a rail is refused if it would give less than this share of its light.
const DIMMEST_ON_A_RAIL: f64 = 0.2;

#[derive(Debug, Clone, Copy, PartialEq, Default)]
struct Drive {
    emitter: usize,
    /// The level for each unit of the emitter's share of light.
    per_share: f32,
    ceiling: f32,
}

#[derive(Debug, Clone, PartialEq)]
pub struct DriveTable {
    /// `[sub-frame][string]`
    drives: Vec<Vec<Drive>>,
    pub rails: Vec<Rails>,
    pub full_light: Light,
}

impl DriveTable {
    /// `subframes` holds indices into `emitters`; each is lit for the share `lit` of a frame.
    pub fn new(
        settings: &Settings,
        emitters: &[&str],
        subframes: &[Vec<usize>],
        lit: f64,
        frame_rate: f64,
    ) -> Result<Self> {
        let strings_of = |e: usize| {
            let all = settings.strings.iter().enumerate();
            all.filter(move |(_, (name, string))| string.emitter(name) == emitters[e])
        };
        let pieces = if subframes.len() == 1 { chops_a_frame(frame_rate) } else { 1 };
        let mut levels = Self { drives: vec![], rails: vec![], full_light: Light::default() };
        if emitters == [crate::color::DIES] && settings.strings.is_empty() {
            levels.full_light[0][0] = 1.0;
            return Ok(levels);
        }
        for (s, members) in subframes.iter().enumerate() {
            let together: Vec<_> =
                members.iter().flat_map(|&e| strings_of(e)).map(|s| s.1).collect();
            let switched = settings.adaptive || subframes.len() > 1;
            check_switches(settings, &together, switched)?;
            let volts =
                |rail| rail_volts(&together, rail).map(|own| settings.held_volts(rail).or(own));
            let rails = [volts(0)?, volts(1)?];
            let gain = |string: &LedString| {
                let volts = string.rail.and_then(|rail| rails[rail]);
                // A lamp that cannot be driven for longer makes up for its slow edges by its level.
                let flash = lit / frame_rate;
                let is_ganged = subframes.len() > 1 && !settings.ends_alone(string);
                let edges =
                    if is_ganged { Lamp::of(string).light_from(flash) / flash } else { 1.0 };
                volts.map_or(1.0, |volts| string.light_at(volts)) * edges
            };
            let mut drives = vec![Drive::default(); settings.strings.len()];
            for &emitter in members {
                let strings: Vec<_> =
                    strings_of(emitter).map(|(i, (_, string))| (i, string)).collect();
                if strings.is_empty() {
                    return Err(Error::key(
                        "timing.subframes",
                        format!(
                            "no string gives {0} light; add [backlight.strings.{0}]",
                            emitters[emitter]
                        ),
                    ));
                }
                let flashes = subframes.iter().filter(|s| s.contains(&emitter)).count() as f64;
                let most = |s: &LedString| {
                    let extra =
                        if settings.ends_alone(s) { Lamp::of(s).extra_drive() } else { 0.0 };
                    let duty = s.max_duty / flashes - extra * frame_rate * f64::from(pieces);
                    (duty / lit).clamp(0.0, 1.0) * gain(s) / s.trim
                };
                let drive = strings.iter().map(|(_, string)| most(string)).fold(1.0, f64::min);
                let trim = strings.iter().map(|(_, s)| s.trim).sum::<f64>() / strings.len() as f64;
                levels.full_light[s][emitter] = (drive * trim * lit) as f32;
                for (i, string) in strings {
                    let level = string.trim / gain(string);
                    let (per_share, ceiling) =
                        ((level / (trim * lit)) as f32, (level * drive) as f32);
                    drives[i] = Drive { emitter, per_share, ceiling };
                }
            }
            levels.drives.push(drives);
            levels.rails.push(rails);
        }
        check_spares(settings, emitters).map(|()| levels)
    }

    /// The highest level that `string` may have in `subframe`.
    pub fn ceiling(&self, subframe: usize, string: usize) -> f32 {
        self.drives[subframe][string].ceiling
    }

    /// The level at which `string` gives its part of `light`, dimmed to `brightness`.
    pub fn level(&self, subframe: usize, string: usize, light: &Light, brightness: f32) -> f32 {
        let drive = self.drives[subframe][string];
        let level = light[subframe][drive.emitter] * drive.per_share * brightness;
        // Not `clamp`: a NaN must come out dark.
        if level > 0.0 { level.min(drive.ceiling) } else { 0.0 }
    }
}

/// The highest voltage that any of the strings wants and all of them can bear.
fn rail_volts(together: &[(&String, &LedString)], rail: usize) -> Result<Option<f64>> {
    let on_rail = || together.iter().filter(|(_, string)| string.rail == Some(rail));
    let Some(wanted) = on_rail().filter_map(|(_, s)| s.volts).reduce(f64::max) else {
        return Ok(None);
    };
    let volts = on_rail().filter_map(|(_, string)| string.safe_volts()).fold(wanted, f64::min);
    match on_rail().find(|(_, string)| string.light_at(volts) < DIMMEST_ON_A_RAIL) {
        None => Ok(Some(volts)),
        Some((name, string)) => Err(Error::key(
            format!("backlight.strings.{name}.rail"),
            format!(
                "it needs {} V, but is lit together with a string on \
             rail {rail} that bears only {volts} V; move it to the other rail or to a sub-frame \
             of its own",
                string.volts.unwrap_or(wanted)
            ),
        )),
    }
}

/// A string that no sub-frame lights is kept dark. One with no wires is usually a misspelt name.
fn check_spares(all: &Settings, emitters: &[&str]) -> Result<()> {
    let is_used = |(name, string): &(&String, &LedString)| emitters.contains(&string.emitter(name));
    let (used, spare): (Vec<_>, Vec<_>) = all.strings.iter().partition(is_used);
    match spare.iter().find(|(_, string)| !string.has_dimmer() && !string.has_switch()) {
        None => Ok(()),
        Some((name, _)) => Err(Error::key(
            format!("backlight.strings.{name}"),
            format!(
                "no sub-frame lights it, and nothing can switch it off; {}",
                suggest(name, used.iter().map(|(name, _)| name.as_str()))
            ),
        )),
    }
}

fn check_switches(
    all: &Settings,
    together: &[(&String, &LedString)],
    switched: bool,
) -> Result<()> {
    let refuse = |name: &str, why: &str| {
        Err(Error::key(format!("backlight.strings.{name}"), why.to_string()))
    };
    for &(name, string) in together {
        if switched && !string.has_dimmer() && !string.has_switch() {
            return refuse(
                name,
                "nothing can dim or switch it; give a channel, pwm, class or line",
            );
        }
        let Some(code) = string.select else { continue };
        if together.iter().any(|(_, other)| other.select.is_some_and(|other| other != code)) {
            return refuse(
                name,
                "it is lit together with a string of another select code, and the lines spell one \
                 at a time; give the strings enable lines",
            );
        }
        // Strings on one code with no dimmer go on and off as one.
        let differs = |(other_name, other): (&String, &LedString)| {
            let same =
                other.emitter(other_name) == string.emitter(name) && other.trim == string.trim;
            let one_has_no_dimmer = !string.has_dimmer() || !other.has_dimmer();
            other.select == Some(code)
                && one_has_no_dimmer
                && (!same || other.has_dimmer() != string.has_dimmer())
        };
        if all.strings.iter().any(differs) {
            return refuse(name, "an unlike string shares its select code; give both a dimmer");
        }
    }
    Ok(())
}
