//! Starts and stops the threads that drive the panel and the light.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use super::flash::Flasher;
use super::shared::Shared;
use super::{Counters, Mode, SLOTS, Schedule, Slot, held, leds, scanning, sequential};
use crate::backlight::{self, Backlight, DriveTable};
use crate::bus::{Bus, Notify, Priority, Worker};
use crate::panel::{self, LedWiring, Matrix, Panel};
use crate::{Error, Result};

/// Everything that the output needs to know.
#[derive(Debug, Clone, PartialEq)]
pub struct OutputConfig {
    pub panel: panel::Config,
    pub backlight: backlight::Settings,
    pub levels: DriveTable,
    pub schedule: Schedule,
}

impl OutputConfig {
    /// Whether a sequencer for the one can serve the other: they differ only in keys that the
    /// colour core and the packing read.
    pub fn drives_like(&self, other: &Self) -> bool {
        let mut same = other.clone();
        let (ours, theirs) = (&self.panel.settings, &mut same.panel.settings);
        theirs.gamma = ours.gamma;
        theirs.curves.clone_from(&ours.curves);
        theirs.contrast = ours.contrast;
        theirs.dither = ours.dither;
        same.panel.wire.dither = self.panel.wire.dither;
        same.backlight.adaptive = self.backlight.adaptive;
        same.backlight.remix = self.backlight.remix;
        let dithers_alike = self.panel.wire.dither == other.panel.wire.dither;
        *self == same && (dithers_alike || ours.link != panel::Link::Leds)
    }

    /// Distinct pictures in a frame.
    pub fn planes(&self) -> usize {
        if self.schedule.mode == Mode::Sequential { self.schedule.subframes } else { 1 }
    }
}

/// Idle devices. Keeping them open keeps their lines driven.
#[derive(Default)]
pub struct Parked {
    /// `None` unless it has been darkened.
    light: Option<Box<dyn Send>>,
    panel: Option<Box<dyn Panel>>,
}

impl Parked {
    fn darken(mut flasher: Flasher, panel: Option<Box<dyn Panel>>, shared: &Shared) -> Self {
        let darkened = flasher.backlight.darken().map_err(|error| shared.fault.set(error));
        Self { light: darkened.ok().map(|()| Box::new(flasher) as _), panel }
    }

    /// Whether the light is known to be out.
    pub fn is_dark(&self) -> bool {
        self.light.is_some()
    }
}

/// The running rig. Dropping it darkens the light and then puts the panel to sleep.
pub struct Sequencer {
    shared: Arc<Shared>,
    workers: Vec<Worker<Parked>>,
}

impl Sequencer {
    pub fn start(config: &OutputConfig, bus: &dyn Bus, counters: Arc<Counters>) -> Result<Self> {
        if let Some(wiring) = config.panel.settings.matrix() {
            return Self::start_matrix(&wiring, config, bus, counters);
        }
        let (clock, schedule) = (bus.clock(), &config.schedule);
        let longest = schedule.flash + schedule.tail;
        let longest = (schedule.mode != Mode::Steady).then_some(longest);
        // First, since opening it is what darkens it.
        let backlight = Backlight::open(&config.backlight, &config.panel.board, bus, longest)?;
        let mut flasher = Flasher::new(backlight, config, clock.clone());
        let count = SLOTS * config.planes() * config.panel.wire.phases();
        let (mut panel, buffers) = config.panel.open(bus, count)?;
        let shared = Arc::new(Shared::new(clock.clone(), buffers, counters)?);
        let mut output = Self { shared: shared.clone(), workers: Vec::new() };
        let config = config.clone();
        let has_bands = config.backlight.bands > 1;
        if schedule.mode == Mode::Sequential && !has_bands {
            output.workers.push(Worker::spawn(
                &clock,
                "sequencer",
                schedule.priority,
                move || {
                    shared.run(|| {
                        sequential::play(&shared, &config, &mut *panel, Some(&mut flasher))
                    });
                    Parked::darken(flasher, Some(panel), &shared)
                },
            )?);
            return Ok(output);
        }
        let (for_light, light_config) = (shared.clone(), config.clone());
        output.workers.push(Worker::spawn(&clock, "light", schedule.priority, move || {
            for_light.run(|| match has_bands {
                true => scanning::run_light(&for_light, &light_config, &mut flasher.backlight),
                false => held::run_light(&for_light, &light_config.schedule, &mut flasher),
            });
            Parked::darken(flasher, None, &for_light)
        })?);
        // Bare glass and sub-frames have deadlines too, but give way to the light.
        let has_deadlines = has_bands || config.panel.settings.link.is_bare();
        let level = if has_deadlines { schedule.priority.level.saturating_sub(1) } else { 0 };
        output.workers.push(Worker::spawn(
            &clock,
            "panel",
            Priority { level, cpu: None },
            move || {
                shared.run(|| match has_bands {
                    true => sequential::play(&shared, &config, &mut *panel, None),
                    false => held::feed_panel(&shared, &config, &mut *panel),
                });
                Parked { light: None, panel: Some(panel) }
            },
        )?);
        Ok(output)
    }

    fn start_matrix(
        wiring: &LedWiring,
        config: &OutputConfig,
        bus: &dyn Bus,
        counters: Arc<Counters>,
    ) -> Result<Self> {
        let (clock, Schedule { priority, scan, .. }) = (bus.clock(), config.schedule.clone());
        let mut matrix = Matrix::open(wiring, &config.panel.board, bus, config.panel.wire.dither)?;
        let mut shared = Shared::new(clock.clone(), config.panel.buffers(SLOTS)?, counters)?;
        shared.light_notify = shared.panel_notify.clone();
        let shared = Arc::new(shared);
        let mut output = Self { shared: shared.clone(), workers: Vec::new() };
        output.workers.push(Worker::spawn(&clock, "leds", priority, move || {
            shared.run(|| leds::play(&shared, &mut matrix, scan));
            let darkened = matrix.darken().map_err(|error| shared.fault.set(error));
            shared.counters.current_cut.store(0, Relaxed);
            shared.counters.milliamps.store(0, Relaxed);
            Parked { light: darkened.ok().map(|()| Box::new(matrix) as _), panel: None }
        })?);
        Ok(output)
    }

    /// A slot to fill and [publish](Self::publish).
    pub fn claim(&self) -> Option<Slot> {
        self.shared.exchange.claim()
    }

    pub fn publish(&self, slot: Slot) {
        self.shared.exchange.publish(slot);
        self.shared.panel_notify.wake();
    }

    /// From 0 to 1, in linear light. It starts at 0.
    pub fn set_brightness(&self, brightness: f32) {
        self.shared.set_brightness(brightness);
    }

    /// Has `owner` woken when the threads stop.
    pub fn report_to(&self, owner: Arc<dyn Notify>) {
        let _ = self.shared.owner_notify.set(owner);
    }

    /// Whether it has stopped by itself; [`Self::stop`] then says why.
    pub fn has_failed(&self) -> bool {
        self.shared.is_stopping()
    }

    /// Darkens the light, then puts the panel to sleep. Gives the devices and any fault.
    pub fn stop(&mut self) -> (Parked, Option<Error>) {
        self.shared.stop();
        let mut parked = Parked::default();
        for worker in self.workers.drain(..) {
            // A thread that panicked dropped its backlight, which tried to darken it.
            let Some(Parked { light, panel }) = worker.join() else {
                let _ = self.shared.fault.set(Error::failure("an output thread panicked"));
                continue;
            };
            parked = Parked { light: light.or(parked.light), panel: panel.or(parked.panel) };
        }
        if let Some(Err(error)) = parked.panel.as_mut().map(|panel| panel.sleep()) {
            let _ = self.shared.fault.set(error);
        }
        (parked, self.shared.fault.get().cloned())
    }
}

impl Drop for Sequencer {
    fn drop(&mut self) {
        self.stop();
    }
}
