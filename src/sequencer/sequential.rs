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
//! On a link that does not flip, a metronome starts each period, and the thread itself sends the
//! scan, waits for the liquid crystal and flashes the same sub-frame.

use super::flash::Flasher;
use super::pace::{Metronome, Order, count_flash};
use super::shared::{Shared, add};
use super::{OutputConfig, Schedule, Slot};
use crate::Result;
use crate::bus::Time;
use crate::frame::Light;
use crate::panel::{Panel, Scan, Window};

pub fn play(
    shared: &Shared,
    config: &OutputConfig,
    panel: &mut dyn Panel,
    flasher: &mut Flasher,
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
        if let Some((subframe, light)) = &lit {
            flasher.prepare(*subframe, light, brightness, schedule.flash)?;
        }
        let before = retiring.as_ref().unwrap_or(&slot);
        let previous = last.map(|(subframe, _)| &before.buffers[subframe * phases]);
        let began = clock.now();
        let window = panel.show(Scan { previous, ..turn.scan(&slot, phases) })?;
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
        if lit.is_some() {
            flash(shared, schedule, flasher, window, beat)?;
        }
        add(&counters.panel_heartbeat, 1);
        add(&counters.light_heartbeat, 1);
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
            previous: None,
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
    let due = beat.map_or(settled, |beat| beat + schedule.flash_start);
    shared.clock.sleep_until(due.max(settled));
    let now = shared.clock.now();
    let end = window.until.map(|next_scan| next_scan.saturating_sub(schedule.tail));
    if end.is_some_and(|end| now + schedule.flash / 2 > end) {
        add(&shared.counters.dropped, 1);
        return Ok(());
    }
    count_flash(&shared.counters, due, now);
    flasher.flash(now, end, &shared.counters)
}
