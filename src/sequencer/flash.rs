//! One flash: each string at its level for its time, with the timing error carried forward.
//!
//! A thread that wakes 50 µs late makes a 2 ms flash 2.5% too bright, and that can be seen. So each
//! flash is measured, and what a string gave too much or too little comes off its next flash in the
//! same sub-frame: from its level if it has a dimmer, else from its time. The eye adds flashes up
//! over a few frames and sees the right mean. Behind a gate the SPI clock does the timing, and only
//! the rounding to whole bytes is left to carry.
//!
//! No carry can undo a flash that ran far over. A string that is past its duty limit by a whole
//! frame's worth therefore sits flashes out until it is back within it.

use std::sync::Arc;
use std::time::Duration;

use super::pace::LATE;
use super::shared::add;
use super::{Counters, OutputConfig};
use crate::Result;
use crate::backlight::{Backlight, DriveTable, Lamp, MAX_STRINGS, strings_in};
use crate::bus::{Clock, Time};
use crate::frame::{Light, MAX_SUBFRAMES};

/// The most that one flash repays, as a share of its light. More would itself be a visible blink.
pub const MOST_REPAID: f64 = 0.25;
/// The most by which we set the alarm early for the thread's usual lateness, in seconds.
const MOST_LEAD: f64 = 200e-6;

struct Channel {
    dimmed: bool,
    /// An LED, if its slow edges are made up for by its level.
    lamp: Lamp,
    /// With no dimmer, it goes on and off with the other strings of its select code.
    select: Option<u64>,
    max_duty: f64,
    /// Seconds conducted beyond what `max_duty` allows.
    excess: f64,
    pulse_period: Option<f64>,
    /// For the flash in hand: seconds of full light, and seconds switched on.
    wanted: f64,
    on: f64,
    owed: [f64; MAX_SUBFRAMES],
}

impl Channel {
    /// Seconds of full light from `seconds` switched on at `level`.
    fn delivered(&self, level: f64, seconds: f64) -> f64 {
        self.conducted(level, self.lamp.light_from(seconds))
    }

    fn conducted(&self, level: f64, seconds: f64) -> f64 {
        conducted(self.pulse_period, level, seconds)
    }
}

/// For how long a string conducts in the first `seconds` of a PWM at `level`.
pub fn conducted(pulse_period: Option<f64>, level: f64, seconds: f64) -> f64 {
    match pulse_period {
        // The pulse comes at the start of each period, so a little overrun is a whole pulse.
        Some(period) => {
            let whole = (seconds / period).floor() * period;
            whole * level + (seconds - whole).min(period * level)
        }
        None => level * seconds,
    }
}

pub struct Flasher {
    pub backlight: Backlight,
    clock: Arc<dyn Clock>,
    limits: DriveTable,
    channels: Vec<Channel>,
    levels: [f32; MAX_STRINGS],
    subframe: usize,
    lit: u64,
    ready: Time,
    lead: f64,
    frame_seconds: f64,
    /// When the strings' excess was last brought up to date.
    rested_at: Time,
}

impl Flasher {
    pub fn new(backlight: Backlight, config: &OutputConfig, clock: Arc<dyn Clock>) -> Self {
        let channel = |string| Channel {
            lamp: if config.backlight.ends_alone(string) { Lamp::of(string) } else { Lamp::LED },
            select: string.select,
            max_duty: string.max_duty,
            excess: 0.0,
            dimmed: string.has_dimmer(),
            pulse_period: config.backlight.pulse_period(string).map(|p| p.as_secs_f64()),
            wanted: 0.0,
            on: 0.0,
            owed: [0.0; MAX_SUBFRAMES],
        };
        Self {
            backlight,
            clock,
            limits: config.levels.clone(),
            channels: config.backlight.strings.values().map(channel).collect(),
            levels: [0.0; MAX_STRINGS],
            subframe: 0,
            lit: 0,
            ready: Time::ZERO,
            lead: 0.0,
            frame_seconds: config.schedule.frame_time().as_secs_f64(),
            rested_at: Time::ZERO,
        }
    }

    /// The control interval: gets ready, in the dark, for a flash of `length`.
    pub fn prepare(
        &mut self,
        subframe: usize,
        light: &Light,
        brightness: f32,
        length: Duration,
    ) -> Result<()> {
        let length = length.as_secs_f64();
        self.subframe = subframe;
        self.lit = 0;
        let now = self.clock.now();
        let rested = (now - std::mem::replace(&mut self.rested_at, now)).as_secs_f64();
        for (i, channel) in self.channels.iter_mut().enumerate() {
            channel.excess = (channel.excess - channel.max_duty * rested).max(0.0);
            let rests = channel.excess > channel.max_duty * self.frame_seconds;
            let level = if rests { 0.0 } else { self.limits.level(subframe, i, light, brightness) };
            channel.wanted = f64::from(level) * length;
            let (wanted, owed) = (channel.wanted, &mut channel.owed[subframe]);
            *owed = owed.clamp(-wanted, wanted);
            let repaid = owed.clamp(-wanted * MOST_REPAID, wanted * MOST_REPAID);
            let level = ((wanted + repaid) / length).min(self.limits.ceiling(subframe, i).into());
            let (level, time) =
                if channel.dimmed { (level, length) } else { (1.0, level * length) };
            (self.levels[i], channel.on) = (level as f32, channel.lamp.drive_for(time));
            self.lit |= u64::from(wanted > 0.0) << i;
        }
        self.gang_select_codes();
        self.ready = self.backlight.prepare(self.limits.rails[subframe], &self.levels)?;
        Ok(())
    }

    /// Strings with no dimmer that share a code get the shortest of their times.
    fn gang_select_codes(&mut self) {
        for i in strings_in(self.lit) {
            let Channel { dimmed: false, select: code @ Some(_), .. } = self.channels[i] else {
                continue;
            };
            let gang = self.channels.iter().filter(|other| other.select == code);
            let on = gang.map(|other| other.on).fold(f64::INFINITY, f64::min);
            self.channels[i].on = on;
            self.lit &= !(u64::from(on == 0.0) << i);
        }
    }

    /// The emission interval: lights what was prepared at `start`, and is dark again by `end`. A
    /// lamp may run past that by its rise, for which the schedule's tail has room.
    pub fn flash(&mut self, start: Time, end: Option<Time>, counters: &Counters) -> Result<()> {
        self.clock.sleep_until(start.max(self.ready));
        let asked = self.clock.now();
        let time_left =
            |now| end.map_or(f64::INFINITY, |end| end.saturating_sub(now).as_secs_f64());
        let longest = time_left(asked);
        let mut lit = if longest > 0.0 { self.lit } else { 0 };
        for channel in &mut self.channels {
            channel.on = channel.on.min(longest + channel.lamp.extra_drive());
        }
        self.backlight.switch(lit)?;
        let (began, mut gated, mut overran) = (self.clock.now(), 0.0, false);
        while let Some(next) = strings_in(lit).map(|i| self.channels[i].on).reduce(f64::min) {
            let ending = (strings_in(lit).filter(|&i| self.channels[i].on <= next))
                .fold(0, |ending, i| ending | 1 << i);
            let extra = strings_in(ending)
                .map(|i| self.channels[i].lamp.extra_drive())
                .fold(f64::INFINITY, f64::min);
            lit &= !ending;
            // Switching off takes as long as switching on did, so both count from the asking.
            let seconds = match &mut self.backlight.gate {
                Some(gate) => {
                    // The thread may have been held up since; the gate must still close in time.
                    gated += gate.pulse((next - gated).min(time_left(self.clock.now()) + extra))?;
                    self.backlight.switch(lit)?;
                    gated
                }
                None => {
                    self.sleep_until(asked + Duration::from_secs_f64((next - self.lead).max(0.0)));
                    self.backlight.switch(lit)?;
                    (self.clock.now() - began).as_secs_f64()
                }
            };
            overran |= seconds > next + LATE.as_secs_f64();
            for i in strings_in(ending) {
                let (channel, level) = (&mut self.channels[i], f64::from(self.levels[i]));
                channel.owed[self.subframe] += channel.wanted - channel.delivered(level, seconds);
                channel.excess += channel.conducted(level, seconds);
            }
        }
        add(&counters.overruns, overran.into());
        Ok(())
    }

    /// Sleeps, and learns how late the thread tends to wake.
    fn sleep_until(&mut self, alarm: Time) {
        if self.clock.now() < alarm {
            self.clock.sleep_until(alarm);
            let late = (self.clock.now() - alarm).as_secs_f64().min(MOST_LEAD);
            self.lead += (late - self.lead) / 8.0;
        }
    }

    /// Lights the one sub-frame for good. False, with nothing done, if that cannot give `light`
    /// because a string with no dimmer needs less than all of its time.
    pub fn hold(&mut self, light: &Light, brightness: f32) -> Result<bool> {
        let mut lit = 0;
        for (i, channel) in self.channels.iter().enumerate() {
            self.levels[i] = self.limits.level(0, i, light, brightness);
            if !channel.dimmed && self.levels[i] > 0.0 && self.levels[i] < 0.9999 {
                return Ok(false);
            }
            lit |= u64::from(self.levels[i] > 0.0) << i;
        }
        let ready = self.backlight.prepare(self.limits.rails[0], &self.levels)?;
        self.clock.sleep_until(ready);
        self.backlight.switch(lit).map(|()| true)
    }
}
