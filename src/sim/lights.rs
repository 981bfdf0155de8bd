//! The virtual backlight: which strings conduct when, at what voltage, and how much light it makes.

use super::chips::{Burst, KernelDimmer, LedChip, Rails, Wires, led_chip};
use super::limits::VirtualPi;
use super::{Fault, Faults, Oscillator, Traffic};
use crate::backlight::{self, LedString};
use crate::bus::Time;
use crate::frame::MAX_EMITTERS;
use crate::profile::Profile;

/// Seconds of each emitter's full light.
pub type Energy = [f64; MAX_EMITTERS];

/// What a rail may overshoot by while it settles the last 0.1%.
const VOLTS_TOLERANCE: f64 = 0.005;

struct Strand {
    name: String,
    settings: LedString,
    /// Its emitter, and its share of that emitter's light in its band.
    emitter: Option<(usize, f64)>,
    switched_on: bool,
    dimmer: Option<KernelDimmer>,
    /// A lamp's light now.
    glow: f64,
    /// Seconds conducted beyond what its duty limit allows.
    excess: f64,
}

pub struct Lights {
    settings: backlight::Settings,
    strands: Vec<Strand>,
    chip: Option<Box<dyn LedChip>>,
    pub rails: Option<Rails>,
    pi: VirtualPi,
    pub gate_open: bool,
    /// A steady light is seen over many PWM cycles, so their phase does not matter.
    averaged: bool,
    /// The time over which a duty is judged.
    duty_window: f64,
    now: Time,
    /// For each band.
    energy: Vec<Energy>,
}

impl Lights {
    pub fn new(profile: &Profile, oscillator: Oscillator) -> Self {
        let (settings, emitters) = (&profile.backlight, profile.emitters());
        let pi = VirtualPi::new(&profile.board);
        let strand = |(name, string): (&String, &LedString)| {
            let emitter = string.emitter(name);
            let is_peer = |(name, s): &(&String, &LedString)| {
                s.emitter(name) == emitter && s.band == string.band
            };
            let peers = settings.strings.iter().filter(is_peer).count();
            Strand {
                name: name.clone(),
                settings: string.clone(),
                emitter: emitters
                    .iter()
                    .position(|&e| e == emitter)
                    .map(|e| (e, 1.0 / peers as f64)),
                switched_on: !string.has_switch(),
                dimmer: KernelDimmer::of(string, &pi),
                glow: 0.0,
                excess: 0.0,
            }
        };
        Self {
            settings: settings.clone(),
            strands: settings.strings.iter().map(strand).collect(),
            chip: settings.chip.as_ref().map(|chip| led_chip(chip, oscillator)),
            rails: settings.supply.as_ref().map(Rails::new),
            pi,
            gate_open: settings.gate.is_none(),
            averaged: profile.timing.subframes.len() == 1,
            duty_window: 2.0 / profile.timing.frame_rate,
            now: Time::ZERO,
            energy: vec![Energy::default(); settings.bands],
        }
    }

    /// Takes an event that [`Self::advance`] has reached; `wires` already has its changes.
    pub fn apply(&mut self, traffic: &Traffic, at: Time, wires: &Wires, faults: &mut Faults) {
        let (chip, supply) = (self.settings.chip.as_ref(), self.settings.supply.as_ref());
        match (traffic, &mut self.chip) {
            (&Traffic::Spi { device, since, hz, ref bytes, .. }, Some(leds))
                if chip.is_some_and(|c| c.spi.bus == device.bus) =>
            {
                let may_pause = self.pi.may_pause(device, bytes.len());
                leds.clock_in(Burst { bytes, hz, since, until: at, may_pause }, faults);
            }
            (Traffic::Spi { device, bytes, .. }, _) if supply.is_some_and(|s| s.spi == *device) => {
                self.rails.iter_mut().for_each(|rails| rails.clock_in(bytes));
            }
            (Traffic::Lines(_), leds) => {
                leds.iter_mut().for_each(|leds| leds.follow(wires, at));
                let code = (self.settings.select.iter().rev())
                    .fold(0, |code, &line| code << 1 | u64::from(wires.level(line, false)));
                for Strand { settings: s, switched_on, .. } in &mut self.strands {
                    let enabled =
                        s.line.is_none_or(|line| wires.level(line, s.active_low) != s.active_low);
                    *switched_on = enabled && s.select.is_none_or(|own| own == code);
                }
            }
            (Traffic::Attribute { path, value }, _) => {
                let dimmers = self.strands.iter_mut().filter_map(|strand| strand.dimmer.as_mut());
                dimmers.for_each(|dimmer| dimmer.write(path, *value, at));
            }
            _ => {}
        }
        if supply.is_some_and(|supply| supply.ldac.is_none_or(|line| !wires.level(line, true))) {
            self.rails.iter_mut().for_each(|rails| rails.update(at));
        }
    }

    fn duty(&self, strand: &Strand) -> f64 {
        match (strand.settings.channel, &self.chip) {
            _ if !strand.switched_on || !self.gate_open => 0.0,
            (Some(channel), Some(leds)) => leds.duty(channel, self.now.as_secs_f64()),
            _ => strand.dimmer.as_ref().map_or(1.0, KernelDimmer::duty),
        }
    }

    /// Whether any string is driven; with `controlled`, any that software could have kept dark.
    pub fn is_on(&self, controlled: bool) -> bool {
        let counts =
            |s: &&Strand| !controlled || s.settings.has_dimmer() || s.settings.has_switch();
        self.strands.iter().filter(counts).any(|strand| self.duty(strand) > 0.0)
    }

    pub fn advance(&mut self, at: Time, faults: &mut Faults) {
        if at <= self.now {
            return;
        }
        let (from, to) = (self.now.as_secs_f64(), at.as_secs_f64());
        for i in 0..self.strands.len() {
            let duty = self.duty(&self.strands[i]);
            let strand = &mut self.strands[i];
            let conducted = match (strand.settings.channel, &self.chip) {
                _ if duty == 0.0 || self.averaged => duty * (to - from),
                (Some(channel), Some(leds)) => leds.seconds_on(channel, from, to),
                _ => strand.dimmer.as_ref().map_or(to - from, |pwm| pwm.seconds_on(from, to)),
            };
            let limit = strand.settings.max_duty;
            strand.excess = (strand.excess + conducted - limit * (to - from)).max(0.0);
            if strand.excess > limit * self.duty_window {
                faults.note(
                    Fault::OverDuty,
                    at,
                    format_args!("{} passed its {limit}", strand.name),
                );
                strand.excess = 0.0;
            }
            let mut light = strand.through_lamp(conducted, to - from);
            if let (Some(rails), Some(rail), true) = (&self.rails, strand.settings.rail, duty > 0.0)
            {
                light *= strand.on_rail(
                    [from, (from + to) / 2.0, to].map(|t| rails.volts(rail, t)),
                    at,
                    faults,
                );
            }
            if let Some((emitter, share)) = strand.emitter {
                self.energy[strand.band()][emitter] += light * share;
            }
        }
        self.now = at;
    }

    pub fn is_lit(&self, band: usize) -> bool {
        self.strands.iter().any(|strand| strand.band() == band && self.duty(strand) > 0.0)
    }

    /// The light that `band` has given since the last call.
    pub fn take_energy(&mut self, band: usize) -> Energy {
        std::mem::take(&mut self.energy[band])
    }

    /// Counts the lamps' afterglow as given already, and says how long it lasts.
    pub fn finish_glow(&mut self) -> Time {
        let mut lasts_us: f64 = 0.0;
        for strand in self.strands.iter_mut().filter(|strand| strand.glow > 0.0) {
            if let Some((emitter, share)) = strand.emitter {
                self.energy[strand.band()][emitter] +=
                    strand.glow * time_constant(strand.settings.decay_us) * share;
            }
            strand.glow = 0.0;
            lasts_us = lasts_us.max(strand.settings.decay_us);
        }
        Time::from_secs_f64(lasts_us * 1e-6)
    }
}

/// Of a change that is 99% done in `us`.
fn time_constant(us: f64) -> f64 {
    (us * 1e-6 / 100f64.ln()).max(1e-12)
}

impl Strand {
    fn band(&self) -> usize {
        self.settings.band.unwrap_or(0)
    }

    /// The light that `conducted` seconds of drive give within `seconds`.
    fn through_lamp(&mut self, conducted: f64, seconds: f64) -> f64 {
        let LedString { rise_us, decay_us, .. } = self.settings;
        if rise_us == 0.0 && decay_us == 0.0 {
            return conducted;
        }
        let target = conducted / seconds;
        let constant = time_constant(if target > self.glow { rise_us } else { decay_us });
        let moved = (target - self.glow) * (1.0 - (-seconds / constant).exp());
        self.glow += moved;
        conducted - moved * constant
    }

    /// Its share of full light on a rail that has `volts` at the start, middle and end of a while.
    fn on_rail(&self, volts: [f64; 3], at: Time, faults: &mut Faults) -> f64 {
        let Some(own) = self.settings.volts else { return 1.0 };
        let (highest, limit) = (volts[0].max(volts[2]), self.settings.max_volts.unwrap_or(own));
        if highest > limit + VOLTS_TOLERANCE {
            faults.note(
                Fault::Overvoltage,
                at,
                format_args!("{} had {highest:.2} V of {limit} V", self.name),
            );
        }
        let knee = self.settings.knee_volts.unwrap_or(own * 0.8);
        (volts[1] - knee).max(0.0) / (own - knee)
    }
}
