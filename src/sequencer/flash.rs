//! One flash: each string at its level for its time, with the timing error carried forward.
//!
//! A thread that wakes 50 µs late makes a 2 ms flash 2.5% too bright, and that can be seen. So each
//! flash is measured, and what a string gave too much or too little comes off its next flash in the
//! same sub-frame: from its level if it has a dimmer, else from its time. The eye adds flashes up
//! over a few frames and sees the right mean. Behind a gate the SPI clock does the timing, and only
//! the rounding to whole bytes is left to carry.

use std::sync::Arc;
use std::time::Duration;

use super::OutputConfig;
use crate::Result;
use crate::backlight::{Backlight, DriveTable, Lamp, MAX_STRINGS, strings_in};
use crate::bus::{Clock, Time};
use crate::frame::{Light, MAX_SUBFRAMES};

/// The most that one flash repays, as a share of its light. More would itself be a visible blink.
const MOST_REPAID: f64 = 0.25;
/// The most by which we set the alarm early for the thread's usual lateness, in seconds.
const MOST_LEAD: f64 = 200e-6;

struct Channel {
    dimmed: bool,
    lamp: Lamp,
    pulse_period: Option<f64>,
    /// For the flash in hand: seconds of full light, and seconds switched on.
    wanted: f64,
    on: f64,
    owed: [f64; MAX_SUBFRAMES],
}

impl Channel {
    /// Seconds of full light from `seconds` switched on at `level`.
    fn delivered(&self, level: f64, seconds: f64) -> f64 {
        match self.pulse_period {
            // The pulse comes at the start of each period, so a little overrun is a whole pulse.
            Some(period) => {
                let whole = (seconds / period).floor() * period;
                whole * level + (seconds - whole).min(period * level)
            }
            None => level * self.lamp.light_from(seconds),
        }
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
}

impl Flasher {
    pub fn new(backlight: Backlight, config: &OutputConfig, clock: Arc<dyn Clock>) -> Self {
        let channel = |string| Channel {
            lamp: Lamp::of(string),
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
        for (i, channel) in self.channels.iter_mut().enumerate() {
            channel.wanted = f64::from(self.limits.level(subframe, i, light, brightness)) * length;
            let (wanted, owed) = (channel.wanted, &mut channel.owed[subframe]);
            *owed = owed.clamp(-wanted, wanted);
            let repaid = owed.clamp(-wanted * MOST_REPAID, wanted * MOST_REPAID);
            let level = ((wanted + repaid) / length).min(self.limits.ceiling(subframe, i).into());
            let (level, time) =
                if channel.dimmed { (level, length) } else { (1.0, level * length) };
            (self.levels[i], channel.on) = (level as f32, channel.lamp.drive_for(time));
            self.lit |= u64::from(wanted > 0.0) << i;
        }
        self.ready = self.backlight.prepare(self.limits.rails[subframe], &self.levels)?;
        Ok(())
    }

    /// The emission interval: lights what was prepared at `start`, and is dark again by `end`.
    pub fn flash(&mut self, start: Time, end: Option<Time>) -> Result<()> {
        self.clock.sleep_until(start.max(self.ready));
        let asked = self.clock.now();
        let time_left =
            |now| end.map_or(f64::INFINITY, |end| end.saturating_sub(now).as_secs_f64());
        let longest = time_left(asked);
        let mut lit = if longest > 0.0 { self.lit } else { 0 };
        self.backlight.switch(lit)?;
        let (began, mut gated) = (self.clock.now(), 0.0);
        while let Some(next) = strings_in(lit).map(|i| self.channels[i].on).reduce(f64::min) {
            let next = next.min(longest);
            let ending = (strings_in(lit).filter(|&i| self.channels[i].on.min(longest) <= next))
                .fold(0, |ending, i| ending | 1 << i);
            lit &= !ending;
            // Switching off takes as long as switching on did, so both count from the asking.
            let seconds = match &mut self.backlight.gate {
                Some(gate) => {
                    // The thread may have been held up since; the gate must still close in time.
                    gated += gate.pulse((next - gated).min(time_left(self.clock.now())))?;
                    self.backlight.switch(lit)?;
                    gated
                }
                None => {
                    self.sleep_until(asked + Duration::from_secs_f64((next - self.lead).max(0.0)));
                    self.backlight.switch(lit)?;
                    (self.clock.now() - began).as_secs_f64()
                }
            };
            for i in strings_in(ending) {
                let channel = &mut self.channels[i];
                let delivered = channel.delivered(self.levels[i].into(), seconds);
                channel.owed[self.subframe] += channel.wanted - delivered;
            }
        }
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
