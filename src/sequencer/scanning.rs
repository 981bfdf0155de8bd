//! The light of a scanning backlight: each band is flashed a set time after the scan has passed it.
//!
//! ```text
//! glass    [ scan A      ].[ scan B      ].[ scan C      ]
//! band 0              [A   ]          [B   ]
//! band 1                   [A   ]          [B   ]
//! band 2                        [A   ]          [B   ]
//! ```
//!
//! The panel's thread posts each scan when its flip event has confirmed it, so a missed flip leaves
//! a refresh dark. Bands of different sub-frames are lit at once, and a string is lit only while its
//! rail has settled at that sub-frame's voltage. What a flash gave too much or too little comes off
//! the level of the string's next one, as in [`flash`](super::flash).

use std::time::Duration;

use super::OutputConfig;
use super::flash::{MOST_REPAID, conducted};
use super::pace::{LATE, count_flash};
use super::shared::{IDLE, Shared, add};
use crate::Result;
use crate::backlight::{Backlight, MAX_STRINGS, Rails};
use crate::bus::Time;
use crate::frame::{Light, MAX_SUBFRAMES};

/// A scan's last band is dark before the third scan after it is posted.
const MOST_SCANS: usize = 4;
/// Edges this close together go in one message.
const TOGETHER: Duration = Duration::from_micros(10);

/// A scan that is certain to happen.
#[derive(Debug, Clone, Copy, Default)]
pub struct Posted {
    pub start: Time,
    pub subframe: usize,
    pub light: Light,
    pub brightness: f32,
}

impl Posted {
    fn key(&self) -> (Time, usize) {
        (self.start, self.subframe)
    }
}

struct Strip {
    band: usize,
    rail: Option<usize>,
    max_duty: f64,
    /// Seconds conducted beyond what `max_duty` allows.
    excess: f64,
    owed: [f64; MAX_SUBFRAMES],
    /// The start of the scan that it is lit for, and that scan's sub-frame.
    lit_for: Option<(Time, usize)>,
}

struct Player<'a> {
    shared: &'a Shared,
    config: &'a OutputConfig,
    backlight: &'a mut Backlight,
    /// Oldest first.
    scans: Vec<Posted>,
    strips: Vec<Strip>,
    levels: [f32; MAX_STRINGS],
    /// When the chips last took new levels.
    written: Time,
    rails: Rails,
    settled: [Time; 2],
    pulse_period: Option<f64>,
}

pub fn run_light(shared: &Shared, config: &OutputConfig, backlight: &mut Backlight) -> Result<()> {
    let strings = config.backlight.strings.values();
    let strips = strings.clone().map(|string| Strip {
        band: string.band.unwrap_or(0),
        rail: string.rail,
        max_duty: string.max_duty,
        excess: 0.0,
        owed: [0.0; _],
        lit_for: None,
    });
    let pulse_period = strings.filter_map(|string| config.backlight.pulse_period(string)).next();
    let mut player = Player {
        shared,
        config,
        backlight,
        scans: Vec::with_capacity(MOST_SCANS),
        strips: strips.collect(),
        levels: [0.0; _],
        written: Time::ZERO,
        rails: [None; 2],
        settled: [Time::ZERO; 2],
        pulse_period: pulse_period.map(|period| period.as_secs_f64()),
    };
    let (clock, switching) = (&shared.clock, config.schedule.switching);
    while !shared.is_stopping() {
        if let Some(scan) = shared.take_scan() {
            player.scans.drain(..(player.scans.len() + 1).saturating_sub(MOST_SCANS));
            player.scans.push(scan);
        }
        // What is decided now takes effect once the message has gone.
        let moment = clock.now() + switching + TOGETHER;
        player.light_bands(moment)?;
        player.move_rails(moment)?;
        add(&shared.counters.light_heartbeat, 1);
        // A thread that always wakes late delays both ends of a flash alike.
        let due = player.next_edge(moment).map(|edge| edge.saturating_sub(switching));
        shared.light_notify.wait_until(due.unwrap_or(clock.now() + IDLE));
    }
    Ok(())
}

impl Player<'_> {
    /// When `band` comes on for `scan`, and when it goes off.
    fn flash(&self, scan: &Posted, band: usize) -> (Time, Time) {
        let schedule = &self.config.schedule;
        let behind = schedule.scan * band as u32 / self.config.backlight.bands as u32;
        let on = scan.start + schedule.flash_start + behind;
        (on, on + schedule.flash)
    }

    /// The scan that `strip` is to be lit for at `moment`, if it may come on `early`.
    fn scan_for(&self, strip: &Strip, moment: Time, early: Duration) -> Option<Posted> {
        let is_due = |scan: &&Posted| {
            let (on, off) = self.flash(scan, strip.band);
            let has_begun = moment + early >= on || strip.lit_for == Some(scan.key());
            let wanted =
                strip.rail.map(|rail| (rail, self.config.levels.rails[scan.subframe][rail]));
            let is_fed = wanted.is_none_or(|(rail, volts)| {
                volts == self.rails[rail] && moment >= self.settled[rail] + TOGETHER
            });
            has_begun && moment < off && is_fed
        };
        self.scans.iter().find(is_due).copied()
    }

    fn light_bands(&mut self, moment: Time) -> Result<()> {
        let (length, limits) = (self.config.schedule.flash.as_secs_f64(), &self.config.levels);
        let before = self.levels;
        // A band that this message would hold up goes with it. Too much light can be repaid at any
        // level, and too little cannot at the highest.
        let changes = |strip: &Strip| {
            self.scan_for(strip, moment, Duration::ZERO).map(|scan| scan.key()) != strip.lit_for
        };
        let early = match self.strips.iter().any(changes) {
            true => self.config.schedule.switching.saturating_sub(2 * TOGETHER),
            false => Duration::ZERO,
        };
        let mut lit_before = [None; MAX_STRINGS];
        for (i, was_lit) in lit_before.iter_mut().enumerate().take(self.strips.len()) {
            let scan = self.scan_for(&self.strips[i], moment, early);
            let lit_for = scan.map(|scan| scan.key());
            *was_lit = std::mem::replace(&mut self.strips[i].lit_for, lit_for);
            if lit_for == *was_lit {
                continue;
            }
            self.levels[i] = 0.0;
            if i == 0 {
                self.count(scan, *was_lit, moment);
            }
            let (Some(scan), strip) = (scan, &mut self.strips[i]) else { continue };
            let rests =
                strip.excess > strip.max_duty * self.config.schedule.frame_time().as_secs_f64();
            let level = if rests {
                0.0
            } else {
                limits.level(scan.subframe, i, &scan.light, scan.brightness)
            };
            let (wanted, owed) = (f64::from(level) * length, &mut strip.owed[scan.subframe]);
            *owed = owed.clamp(-wanted, wanted);
            let repaid = owed.clamp(-wanted * MOST_REPAID, wanted * MOST_REPAID);
            self.levels[i] =
                (((wanted + repaid) / length) as f32).min(limits.ceiling(scan.subframe, i));
            *owed += wanted;
        }
        if self.levels == before {
            return Ok(());
        }
        self.backlight.relight(&self.levels)?;
        // Each message starts the chips' PWM again, so the light is added up from one to the next.
        let now = self.shared.clock.now();
        let seconds = (now - std::mem::replace(&mut self.written, now)).as_secs_f64();
        for ((strip, level), lit_for) in self.strips.iter_mut().zip(before).zip(lit_before) {
            let given = conducted(self.pulse_period, level.into(), seconds);
            strip.excess = (strip.excess + given - strip.max_duty * seconds).max(0.0);
            if let Some((_, subframe)) = lit_for {
                strip.owed[subframe] -= given;
            }
        }
        Ok(())
    }

    /// One strip's flashes stand for them all in the counters.
    fn count(&self, starts: Option<Posted>, ends: Option<(Time, usize)>, moment: Time) {
        let (band, counters) = (self.strips[0].band, &self.shared.counters);
        if let Some(scan) = starts {
            count_flash(counters, self.flash(&scan, band).0, moment);
        }
        if let Some((start, _)) = ends {
            let (_, off) = self.flash(&Posted { start, ..Posted::default() }, band);
            add(&counters.overruns, u64::from(moment > off + LATE));
        }
    }

    /// Sets each rail that nothing draws on to the voltage of its next flash.
    fn move_rails(&mut self, moment: Time) -> Result<()> {
        for rail in 0..2 {
            let strips = || {
                self.strips.iter().zip(self.levels).filter(|(strip, _)| strip.rail == Some(rail))
            };
            let Some(last_band) = strips().map(|(strip, _)| strip.band).max() else { continue };
            let to_come = self.scans.iter().filter(|scan| self.flash(scan, last_band).1 > moment);
            let wanted =
                to_come.filter_map(|scan| self.config.levels.rails[scan.subframe][rail]).next();
            if wanted.is_some()
                && wanted != self.rails[rail]
                && strips().all(|(_, level)| level == 0.0)
            {
                self.settled[rail] = self.backlight.move_rail(rail, wanted)?;
                self.rails[rail] = wanted;
            }
        }
        Ok(())
    }

    /// The first time after `moment` at which a band goes on or off, or a rail has settled.
    fn next_edge(&self, moment: Time) -> Option<Time> {
        let bands = 0..self.config.backlight.bands;
        let flashes =
            self.scans.iter().flat_map(|scan| bands.clone().map(|band| self.flash(scan, band)));
        let edges =
            flashes.flat_map(|(on, off)| [on, off]).chain(self.settled.map(|at| at + TOGETHER));
        edges.filter(|&edge| edge > moment).min()
    }
}
