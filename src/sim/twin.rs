//! The whole virtual rig: it hands each event to the panel and the lights, and exposes the one
//! under the other.

use std::time::Duration;

use super::chips::Wires;
use super::crystal::Crystal;
use super::frames::{Exposure, Sorter};
use super::glass::Glass;
use super::leds::VirtualMatrix;
use super::lights::{Energy, Lights};
use super::link::VirtualPanel;
use super::sweep::Sweep;
use super::timeline::Timeline;
use super::{Conditions, Event, Fault, Faults, Lane, Seen, Span, Traffic};
use crate::Result;
use crate::bus::{SpiDevice, Time};
use crate::color::OpticalModel;
use crate::frame::Light;
use crate::profile::Profile;

/// A gated flash comes in pulses. Those closer than this, with no new colour, are one flash.
const PULSE_GAP: Duration = Duration::from_micros(250);
/// SPI traffic to the panel after a pause this long is a new scan.
const SCAN_GAP: Duration = Duration::from_micros(500);

#[derive(Clone, Copy)]
struct Flash {
    from: Time,
    to: Time,
    energy: Energy,
}

pub struct Twin {
    optics: OpticalModel,
    frame_time: Duration,
    response: Duration,
    /// The light is meant to be out while the glass is scanned.
    strobed: bool,
    quarter_turns: u8,
    gate: Option<SpiDevice>,
    wires: Wires,
    panel: VirtualPanel,
    lights: Lights,
    /// Takes the place of both, on a rig of addressable LEDs.
    matrix: Option<VirtualMatrix>,
    sorter: Sorter,
    /// Follows the light instead, where it is meant to be on during scans.
    sweep: Option<Sweep>,
    /// When the light that is on came on; for a steady light, when this frame of it began.
    lit_since: Option<Time>,
    /// The last flash, kept until it is certain that no more of it follows.
    last_flash: Option<(Flash, Exposure)>,
    glows_until: Time,
    scan_end: Time,
    awaits_flash: bool,
    newest: Option<Seen>,
    /// A cell's polarity in each sub-frame of the frame before, and when that ended.
    polarities: (Vec<bool>, Time),
    timeline: Timeline,
    pub faults: Faults,
}

impl Twin {
    /// The hardware that `profile` describes, at power-up.
    pub fn new(profile: &Profile) -> Result<Self> {
        Self::under(profile, Conditions::default())
    }

    pub fn under(profile: &Profile, conditions: Conditions) -> Result<Self> {
        let (optics, panel) = (profile.optical_model()?, &profile.panel);
        let frame_time = profile.frame_time();
        Ok(Self {
            frame_time,
            response: Crystal::of(panel, conditions.cell).settling_time(),
            strobed: profile.panel_config()?.strobed,
            quarter_turns: panel.quarter_turns(),
            gate: profile.backlight.gate.as_ref().map(|gate| gate.spi),
            wires: Wires::default(),
            panel: VirtualPanel::new(panel, Glass::new(panel, &optics, conditions.cell)),
            lights: Lights::new(profile, conditions.oscillator),
            matrix: optics.dies.is_some().then(|| VirtualMatrix::new(profile, &optics)),
            sorter: Sorter::new(
                profile.lit_emitters()?,
                profile.timing.shuffle,
                panel.size(),
                optics.cells,
            ),
            sweep: optics.slow.map(|_| Sweep::new(&profile.backlight, frame_time)),
            optics,
            lit_since: None,
            last_flash: None,
            glows_until: Time::ZERO,
            scan_end: Time::ZERO,
            awaits_flash: false,
            newest: None,
            polarities: Default::default(),
            timeline: Timeline::default(),
            faults: Faults::default(),
        })
    }

    pub fn feed(&mut self, event: &Event) {
        let at = event.at;
        if let Traffic::Spi { device, since, bytes, .. } = &event.traffic {
            self.timeline.add(Lane::Spi(*device), *since, at, 1.0);
            if self.gate.is_some_and(|gate| gate.bus == device.bus) {
                self.follow_gate(bytes, *since, at);
            }
        }
        if self.matrix.is_none() {
            self.advance(at);
        }
        if let Traffic::Lines(changes) = &event.traffic {
            for &(line, level) in changes {
                match level {
                    Some(level) => self.wires.0.insert(line, level),
                    None => self.wires.0.remove(&line),
                };
            }
        }
        if let Some(matrix) = &mut self.matrix {
            matrix.apply(event, &self.wires, &mut self.faults);
            if !matrix.is_dark() {
                self.timeline.until.get_or_insert(at + self.frame_time * 2);
            }
            return;
        }
        if let Some((from, to, is_new)) = self.panel.scanning(event, &self.wires) {
            self.note_scan(from, to, is_new);
        }
        self.panel.apply(event, &self.wires, &mut self.faults);
        self.lights.apply(&event.traffic, at, &self.wires, &mut self.faults);
        if !self.panel.is_showing() && self.lights.is_on(true) {
            self.faults.note(
                Fault::LightWithoutPicture,
                at,
                "the panel is asleep, or has been given no picture",
            );
        }
        self.follow_light(at);
    }

    /// Lets time pass with no traffic.
    pub fn advance(&mut self, at: Time) {
        if let Some(matrix) = &mut self.matrix {
            return matrix.advance(at, &mut self.faults);
        }
        // A steady light has no flashes, so it is cut into frames by the clock.
        while let Some(from) =
            self.lit_since.filter(|&from| self.is_steady() && from + self.frame_time <= at)
        {
            let to = from + self.frame_time;
            self.lights.advance(to, &mut self.faults);
            let energy = self.lights.take_energy(0);
            self.lit_since = Some(to);
            if energy.iter().all(|&seconds| seconds < 1e-9) {
                // The frame in which it went out was not a whole one.
                self.lit_since = None;
                self.last_flash = None;
            } else {
                self.end_flash(Flash { from, to, energy });
            }
            // After a few frames alike, the rest of a long wait shows nothing new.
            if let Some(skip) =
                at.checked_sub(to + self.frame_time * 8).filter(|_| self.lit_since.is_some())
            {
                self.lit_since = Some(to + skip + self.frame_time * 4);
                self.lights.advance(to + skip + self.frame_time * 4, &mut self.faults);
                self.lights.take_energy(0);
            }
        }
        self.lights.advance(at, &mut self.faults);
        self.follow_light(at);
    }

    fn is_steady(&self) -> bool {
        self.optics.subframes == 1
    }

    fn follow_gate(&mut self, bytes: &[u8], since: Time, until: Time) {
        for (i, &byte) in bytes.iter().enumerate() {
            if self.lights.gate_open != (byte != 0) {
                let at = since + (until - since) * i as u32 / bytes.len() as u32;
                self.advance(at);
                self.lights.gate_open = byte != 0;
                self.follow_light(at);
            }
        }
    }

    fn follow_bands(&mut self, at: Time) {
        for band in 0..self.sweep.as_ref().map_or(0, Sweep::bands) {
            let is_lit = self.lights.is_lit(band);
            if is_lit {
                self.timeline.until.get_or_insert(at + self.frame_time * 2);
            }
            let Some(sweep) = &mut self.sweep else { return };
            let Some(from) = sweep.follow(band, is_lit, at) else { continue };
            self.lights.finish_glow();
            let energy = self.lights.take_energy(band);
            sweep.flash(band, (from, at), energy, self.panel.glass(), &self.optics);
            if band == 0 {
                self.note_flash(Flash { from, to: at, energy });
            }
        }
    }

    fn follow_light(&mut self, at: Time) {
        if self.sweep.is_some() {
            return self.follow_bands(at);
        }
        match (self.lit_since, self.lights.is_on(false)) {
            (None, true) => {
                self.lit_since = Some(at);
                self.timeline.until.get_or_insert(at + self.frame_time * 2);
            }
            (Some(from), false) if !self.is_steady() => {
                self.lit_since = None;
                self.glows_until = at + self.lights.finish_glow();
                let energy = self.lights.take_energy(0);
                self.end_flash(Flash { from, to: at, energy });
            }
            _ => {}
        }
    }

    fn note_scan(&mut self, from: Time, to: Time, is_new: bool) {
        self.timeline.add(Lane::Scan, from, to, 1.0);
        if let Some(sweep) = &mut self.sweep {
            let drive = self.panel.drive();
            let complete = sweep.scan((from, to), self.panel.glass(), drive);
            return complete.into_iter().for_each(|exposure| self.sort(exposure));
        }
        let is_new = is_new || from > self.scan_end + SCAN_GAP || !self.awaits_flash;
        self.scan_end = to;
        if !self.strobed {
            return;
        }
        if self.lit_since.is_some() || from < self.glows_until {
            self.faults.note(Fault::LightDuringScan, from, "a scan began before the light was out");
        } else if is_new {
            self.sort_last_flash();
            if self.awaits_flash && self.timeline.until.is_some() {
                let dark = self.expose(Flash { from, to: from, energy: Energy::default() });
                self.sort(dark);
            }
        }
        self.awaits_flash = true;
    }

    /// Puts it on the timeline.
    fn note_flash(&mut self, flash: Flash) {
        for (emitter, seconds) in
            flash.energy.into_iter().enumerate().filter(|(_, seconds)| *seconds > 0.0)
        {
            let level = seconds / (flash.to - flash.from).as_secs_f64();
            self.timeline.add(Lane::Emitter(emitter), flash.from, flash.to, level);
        }
        if let Some(rails) = &self.lights.rails {
            for rail in 0..2 {
                self.timeline.add(
                    Lane::Rail(rail),
                    flash.from,
                    flash.to,
                    rails.volts(rail, flash.from.as_secs_f64()),
                );
            }
        }
    }

    fn end_flash(&mut self, mut flash: Flash) {
        self.note_flash(flash);
        let written = self.panel.glass().last_change();
        if self.strobed && flash.from < written {
            self.faults.note(
                Fault::LightDuringScan,
                flash.from,
                "the light came on before the last row",
            );
        } else if self.strobed && flash.from + Duration::from_micros(1) < written + self.response {
            self.faults.note(
                Fault::LightBeforeSettling,
                flash.from,
                "the last rows were still moving",
            );
        }
        let steady = self.is_steady();
        let continues = |(last, _): &mut (Flash, Exposure)| {
            let no_new_colour = (flash.energy.iter().zip(last.energy))
                .all(|(&now, before)| now == 0.0 || before > 0.0);
            !steady && no_new_colour && flash.from < last.to + PULSE_GAP
        };
        if let Some((last, _)) = self.last_flash.take_if(continues) {
            flash = Flash {
                from: last.from,
                energy: std::array::from_fn(|e| last.energy[e] + flash.energy[e]),
                ..flash
            };
        }
        self.sort_last_flash();
        self.last_flash = Some((flash, self.expose(flash)));
        self.awaits_flash = false;
    }

    fn expose(&mut self, Flash { from, to, energy }: Flash) -> Exposure {
        let mut light = Light::default();
        light[0] = energy.map(|seconds| (seconds / self.frame_time.as_secs_f64()) as f32);
        let glass = self.panel.glass();
        let (codes, mut picture) = (glass.codes(Time::MAX), glass.unlit());
        glass.expose(&mut picture, &self.optics.primaries(&light)[0], (from, to), |_| 1.0);
        Exposure { codes, picture, drive: self.panel.drive(), light: light[0], ended: to }
    }

    fn sort_last_flash(&mut self) {
        if let Some((_, exposure)) = self.last_flash.take() {
            self.sort(exposure);
        }
    }

    fn sort(&mut self, exposure: Exposure) {
        let Some(seen) = self.sorter.add(exposure) else { return };
        let whole = seen.order.len() == self.optics.subframes;
        let polarities =
            seen.drives.iter().filter(|_| whole).map(|drive| drive.positive[0]).collect();
        let (before, ended) = std::mem::replace(&mut self.polarities, (polarities, seen.ended));
        let stuck = before.iter().zip(&self.polarities.0).position(|(before, now)| before == now);
        if let Some(subframe) = stuck.filter(|_| seen.ended < ended + self.frame_time * 3 / 2) {
            let detail =
                format_args!("sub-frame {} had one polarity two frames running", subframe + 1);
            self.faults.note(Fault::DcImbalance, seen.ended, detail);
        }
        self.newest = Some(seen);
    }

    /// The newest frame that has not been taken yet, upright.
    pub fn take_frame(&mut self) -> Option<Seen> {
        let of_matrix = self.matrix.as_mut().and_then(VirtualMatrix::take_frame);
        self.newest.take().or(of_matrix).map(|seen| seen.upright(self.quarter_turns))
    }

    /// The glass as it is now, with no light: all that there is to see of a rig that is dark.
    pub fn unlit_frame(&mut self, at: Time) -> Seen {
        if let Some(matrix) = &self.matrix {
            return matrix.frame().upright(self.quarter_turns);
        }
        let dark = self.expose(Flash { from: at, to: at, energy: Energy::default() });
        self.sorter.only(dark).upright(self.quarter_turns)
    }

    /// See [`VirtualPanel::tearing`].
    pub fn tearing(&self) -> Option<f64> {
        self.panel.tearing()
    }

    #[cfg(feature = "internals")]
    pub fn is_showing(&self) -> bool {
        self.matrix.as_ref().map_or(self.panel.is_showing(), |matrix| !matrix.is_dark())
    }

    pub fn is_dark(&self) -> bool {
        self.matrix.as_ref().map_or(!self.lights.is_on(false), VirtualMatrix::is_dark)
    }

    /// Addressable LEDs: the seconds and mA of each refresh.
    pub fn currents(&self) -> &[[f64; 2]] {
        self.matrix.as_ref().map_or(&[], |matrix| &matrix.currents)
    }

    /// Everything up to two frames after the first light.
    pub fn timeline(&self) -> &[Span] {
        &self.timeline.spans
    }

    /// When the timeline stops, once that is known.
    pub fn timeline_end(&self) -> Option<Time> {
        self.timeline.until
    }
}
