//! The loop for sub-frames with cells of their own.
//!
//! On a link that flips, the flip event for one sub-frame opens the blanking in which the glass
//! still holds the one before. So the light runs one sub-frame behind, and is only ever flashed on
//! a flip event: a missed flip leaves a refresh dark, and never shows a picture in another's light.
//!
//! ```text
//!              |<------- period ------->|
//! glass        [ scan A ]...............[ scan B ]...............[ scan C ]
//! flip event            ^ B is latched           ^ C is latched
//! this thread   load A  | queue C  |on|  load B  | queue A  |on|
//! light                  <response>[A ]           <response>[B ]
//!                                      <tail>
//! ```
//!
//! On slow cells the flash comes at its place in the schedule, and may run into the next scan, which
//! the same flip event has confirmed.
//!
//! On a link that does not flip, a metronome starts each period, and the thread itself sends the
//! scan, waits for the liquid crystal and flashes the same sub-frame.

use super::flash::Flasher;
use super::pace::{Metronome, Order, count_flash};
use super::scanning::Posted;
use super::schedule::GUARD;
use super::shared::{Shared, add};
use super::{OutputConfig, Schedule, Slot};
use crate::Result;
use crate::bus::Time;
use crate::frame::Light;
use crate::panel::{Panel, Scan, Window};

/// With no `flasher`, each scan is posted to the thread of a [scanning](super::scanning) backlight.
pub fn play(
    shared: &Shared,
    config: &OutputConfig,
    panel: &mut dyn Panel,
    mut flasher: Option<&mut Flasher>,
) -> Result<()> {
    let (schedule, clock, counters) = (&config.schedule, &shared.clock, &shared.counters);
    let (flips, phases) = (config.panel.settings.link.flips(), config.panel.wire.phases());
    panel.set_up()?;
    let Some(mut slot) = shared.first_frame() else { return Ok(()) };
    let mut retiring: Option<Slot> = None;
    // The sub-frame that was handed over last, with its frame's light.
    let mut last: Option<(usize, Light)> = None;
    let mut last_flip: Option<Time> = None;
    let mut metronome = Metronome::new(clock.now(), schedule.period);
    let (mut turn, mut is_new) = (Turn::new(schedule), true);
    let mut brightness = shared.brightness();
    loop {
        let beat = (!flips).then(|| metronome.beat(shared));
        let this = Some((turn.subframe(), slot.light));
        let lit = if flips { last } else { this };
        if let (Some((subframe, light)), Some(flasher)) = (&lit, &mut flasher) {
            flasher.prepare(*subframe, light, brightness, schedule.flash)?;
        }
        let began = clock.now();
        let window = panel.show(turn.scan(&slot, phases))?;
        if let (None, Some(start)) = (&flasher, window.until) {
            shared.send_scan(Posted {
                start,
                subframe: turn.subframe(),
                light: slot.light,
                brightness,
            });
        }
        let busy = if flips { schedule.scan } else { clock.now() - began };
        add(&counters.link_ns, busy.as_nanos() as u64);
        if std::mem::take(&mut is_new) {
            counters.count_frame(&slot);
        }
        last = this;
        if let Some(slot) = retiring.take() {
            shared.exchange.release(slot);
        }
        if shared.is_stopping() {
            return Ok(());
        }
        if let Some(before) = last_flip.replace(window.from).filter(|_| flips) {
            let refreshes = window.from.saturating_sub(before).div_duration_f64(schedule.period);
            add(&counters.dropped, (refreshes.round() as u64).saturating_sub(1));
        }
        // Before the flash, so that the next flip has a whole refresh in which to be committed.
        if turn.advance() {
            brightness = shared.brightness();
            if let Some(newest) = shared.exchange.take_newest() {
                retiring = Some(std::mem::replace(&mut slot, newest));
                is_new = true;
            }
        }
        panel.queue(turn.scan(&slot, phases))?;
        if let Some(flasher) = &mut flasher {
            if lit.is_some() {
                flash(shared, schedule, flasher, window, beat)?;
            }
            add(&counters.light_heartbeat, 1);
        }
        add(&counters.panel_heartbeat, 1);
    }
}

/// Which sub-frame is next.
struct Turn {
    order: Order,
    place: usize,
    odd_frame: bool,
}

impl Turn {
    fn new(schedule: &Schedule) -> Self {
        let mut order = Order::new(schedule);
        order.next_frame();
        Self { order, place: 0, odd_frame: false }
    }

    fn subframe(&self) -> usize {
        self.order.this_frame()[self.place]
    }

    /// True if that starts a new frame.
    fn advance(&mut self) -> bool {
        self.place = (self.place + 1) % self.order.this_frame().len();
        if self.place == 0 {
            self.order.next_frame();
            self.odd_frame = !self.odd_frame;
        }
        self.place == 0
    }

    fn scan<'a>(&self, slot: &'a Slot, phases: usize) -> Scan<'a> {
        Scan {
            buffers: &slot.buffers[self.subframe() * phases..][..phases],
            // Tied to the sub-frame and not to the scan, so that each colour gets both polarities
            // within two frames even if the count of sub-frames is even.
            positive: self.odd_frame != (self.subframe() % 2 == 1),
        }
    }
}

fn flash(
    shared: &Shared,
    schedule: &Schedule,
    flasher: &mut Flasher,
    window: Window,
    beat: Option<Time>,
) -> Result<()> {
    let settled = window.from + schedule.response;
    let mut due = beat.map_or(settled, |beat| beat + schedule.flash_start);
    let mut until = window.until;
    if schedule.slow.is_some() {
        due =
            window.from + (schedule.flash_start - schedule.scan).saturating_sub(schedule.switching);
        // A flash much later than this would show another colour than was solved for.
        let latest = due + schedule.flash * 5 / 4 + schedule.tail;
        until = Some(latest.min(window.from + schedule.period - GUARD));
    }
    shared.clock.sleep_until(due.max(settled));
    let now = shared.clock.now();
    let end = until.map(|until| until.saturating_sub(schedule.tail));
    if end.is_some_and(|end| now + schedule.flash / 2 > end) {
        add(&shared.counters.dropped, 1);
        return Ok(());
    }
    count_flash(&shared.counters, due, now);
    flasher.flash(now, end, &shared.counters)
}
