//! The two loops for cells that hold through a frame: one feeds the panel, one runs the light.

use super::flash::Flasher;
use super::pace::{Metronome, Order, count_flash};
use super::shared::{IDLE, Shared, add};
use super::{Mode, OutputConfig, Schedule, Slot};
use crate::Result;
use crate::backlight::chops_a_frame;
use crate::frame::Light;
use crate::panel::{Panel, Scan};

/// Shows each newest frame as soon as the link is free. Bare glass is scanned all the time.
pub fn feed_panel(shared: &Shared, config: &OutputConfig, panel: &mut dyn Panel) -> Result<()> {
    let (link, clock, counters) = (config.panel.settings.link, &shared.clock, &shared.counters);
    panel.set_up()?;
    let Some(mut slot) = shared.first_frame() else { return Ok(()) };
    let (mut retiring, mut is_new, mut positive): (Option<Slot>, _, _) = (None, true, false);
    let mut metronome = Metronome::new(clock.now(), config.schedule.frame_time());
    while !shared.is_stopping() {
        if link.is_bare() && !link.flips() {
            metronome.beat(shared);
        }
        if let Some(newest) = shared.exchange.take_newest() {
            let old = std::mem::replace(&mut slot, newest);
            match is_new {
                true => shared.exchange.release(old),
                false => (retiring, is_new) = (Some(old), true),
            }
        }
        if is_new || link.is_bare() {
            let began = clock.now();
            panel.show(Scan { buffers: &slot.buffers, positive })?;
            add(&counters.link_ns, (clock.now() - began).as_nanos() as u64);
            positive = !positive;
        } else {
            let (scan, began) = (Scan { buffers: &slot.buffers, positive }, clock.now());
            panel.complete(scan)?;
            add(&counters.link_ns, (clock.now() - began).as_nanos() as u64);
            if !shared.panel_notify.wait_until(clock.now() + IDLE) && link.flips() {
                // A card that has gone shows only when it is used.
                panel.show(scan)?;
            }
        }
        if std::mem::take(&mut is_new) {
            shared.send_light(slot.light);
            counters.count_frame(&slot);
        }
        if let Some(slot) = retiring.take() {
            shared.exchange.release(slot);
        }
        // On a wake-up that happens anyway.
        let began = clock.now();
        panel.repaint()?;
        add(&counters.link_ns, (clock.now() - began).as_nanos() as u64);
        add(&counters.panel_heartbeat, 1);
    }
    Ok(())
}

/// Stays dark until the panel has a picture, and then gives that picture's light.
pub fn run_light(shared: &Shared, schedule: &Schedule, flasher: &mut Flasher) -> Result<()> {
    let mut player =
        Player { shared, schedule, flasher, metronome: None, order: Order::new(schedule) };
    let (mut light, mut held) = (None, None);
    while !shared.is_stopping() {
        light = shared.take_light().or(light);
        let wanted = light.map(|light| (light, shared.brightness()));
        match wanted {
            Some((light, brightness)) if wanted != held => {
                let holds =
                    schedule.mode == Mode::Steady && player.flasher.hold(&light, brightness)?;
                held = wanted.filter(|_| holds);
                match holds {
                    true => player.metronome = None,
                    false => player.flash_frame(&light, brightness)?,
                }
            }
            _ => _ = shared.light_notify.wait_until(shared.clock.now() + IDLE),
        }
        add(&shared.counters.light_heartbeat, 1);
    }
    Ok(())
}

struct Player<'a> {
    shared: &'a Shared,
    schedule: &'a Schedule,
    flasher: &'a mut Flasher,
    metronome: Option<Metronome>,
    order: Order,
}

impl Player<'_> {
    fn flash_frame(&mut self, light: &Light, brightness: f32) -> Result<()> {
        let (shared, schedule) = (self.shared, self.schedule);
        let (mut period, mut length) = (schedule.period, schedule.flash);
        if schedule.mode == Mode::Steady {
            period /= chops_a_frame(period.as_secs_f64().recip());
            length = period;
        }
        let metronome =
            self.metronome.get_or_insert_with(|| Metronome::new(shared.clock.now(), period));
        for &subframe in self.order.next_frame() {
            let beat = metronome.beat(shared);
            if shared.is_stopping() {
                break;
            }
            self.flasher.prepare(subframe, light, brightness, length)?;
            let due = beat + schedule.flash_start;
            shared.clock.sleep_until(due);
            count_flash(&shared.counters, due, shared.clock.now());
            self.flasher.flash(due, None, &shared.counters)?;
        }
        Ok(())
    }
}
