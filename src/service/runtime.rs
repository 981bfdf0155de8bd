//! The one owner of the rig's state. `run` and `simulate` differ only in the bus that they give it.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use super::Plan;
use super::dark::{self, Wiring};
use super::frames::{Export, FramePath};
use super::retry::Retry;
use crate::bus::{Bus, Clock, Notify, Time};
use crate::sequencer::{Counters, OutputConfig, Parked, Sequencer};
use crate::source::{Due, Source};
use crate::{Error, Result};

/// The longest that [`Runtime::step`] sleeps.
const LONGEST_STEP: Duration = Duration::from_millis(100);
/// The longest wait for a video's last frame. An init script may take five seconds.
const DRAIN_WITHIN: Duration = Duration::from_secs(10);

enum State {
    /// `frames_before` is the count of frames shown when the sequencer started.
    Running { sequencer: Sequencer, frames_before: u64 },
    /// Dark on purpose. The devices stay open, so that their lines stay driven.
    Blanked { _devices: Option<Parked> },
    /// Down after a fault until the retry is due.
    Recovering { is_dark: bool, _devices: Option<Parked> },
}

pub struct Runtime {
    state: State,
    plan: Plan,
    frames: FramePath,
    bus: Arc<dyn Bus>,
    clock: Arc<dyn Clock>,
    counters: Arc<Counters>,
    faults: Retry,
    owner: Option<Arc<dyn Notify>>,
    wants_blank: bool,
    brightness: f32,
}

impl Runtime {
    /// Opens the hardware. The light stays out until a picture has reached the glass.
    pub fn start(plan: Plan, bus: Arc<dyn Bus>, source: Box<dyn Source>) -> Result<Self> {
        let counters = Arc::<Counters>::default();
        let sequencer = Sequencer::start(&plan.output, &*bus, counters.clone())?;
        let mut runtime = Self {
            state: State::Blanked { _devices: None },
            plan,
            frames: FramePath::new(source),
            clock: bus.clock(),
            bus,
            counters,
            faults: Retry::default(),
            owner: None,
            wants_blank: false,
            brightness: 1.0,
        };
        runtime.frames.restart(None);
        runtime.run(sequencer);
        Ok(runtime)
    }

    /// Has `owner` woken when a fault needs [`Self::advance`] before it is due.
    pub fn report_to(&mut self, owner: Arc<dyn Notify>) {
        self.sequencer().inspect(|sequencer| sequencer.report_to(owner.clone()));
        self.owner = Some(owner);
    }

    /// Goes over to `plan`, and to `source` if one is given. On an error the old ones stay.
    pub fn apply(&mut self, plan: Plan, source: Option<Box<dyn Source>>) -> Result<()> {
        let sequencer = self.prepare(&plan.output).inspect_err(|_| self.reconcile())?;
        self.plan = plan;
        self.frames.restart(source);
        self.set_brightness(self.brightness);
        sequencer.into_iter().for_each(|sequencer| self.run(sequencer));
        self.reconcile();
        Ok(())
    }

    /// A new sequencer, still dark, if the present one will not do. The two would claim the same
    /// lines, so the old one lets go first.
    fn prepare(&mut self, output: &OutputConfig) -> Result<Option<Sequencer>> {
        if output.drives_like(&self.plan.output) {
            return Ok(None);
        }
        self.darken()?;
        self.state = State::Recovering { is_dark: true, _devices: None };
        Sequencer::start(output, &*self.bus, self.counters.clone()).map(Some)
    }

    fn run(&mut self, sequencer: Sequencer) {
        self.owner.iter().for_each(|owner| sequencer.report_to(owner.clone()));
        sequencer.set_brightness(self.plan.profile.backlight.drive_at(self.brightness));
        self.frames.mark_dirty(0..usize::MAX);
        self.state =
            State::Running { sequencer, frames_before: self.counters.frames.load(Relaxed) };
    }

    /// Stops the sequencer, if it runs. That darkens the light and then puts the panel to sleep.
    fn park(&mut self) {
        let State::Running { sequencer, .. } = &mut self.state else { return };
        let (devices, fault) = sequencer.stop();
        let is_dark = devices.is_dark();
        self.state = State::Recovering { is_dark, _devices: Some(devices) };
        fault.into_iter().for_each(|fault| self.faults.failed("output", fault, self.clock.now()));
    }

    /// Parks, and if that may have left the LEDs on, opens them anew, which darkens them.
    fn darken(&mut self) -> Result<()> {
        self.park();
        if let State::Recovering { is_dark: is_dark @ false, .. } = &mut self.state {
            Wiring::of(&self.plan.profile).darken(&*self.bus).map_err(dark::failure)?;
            *is_dark = true;
        }
        Ok(())
    }

    /// Brings the state to what it should be.
    fn reconcile(&mut self) {
        let was_running = self.sequencer().is_some();
        if self.wants_blank || self.sequencer().is_some_and(Sequencer::has_failed) {
            self.park();
        }
        let now = self.clock.now();
        let is_due = now >= self.faults.due;
        if (was_running || is_due)
            && self.sequencer().is_none()
            && let Err(fault) = self.darken()
        {
            return self.faults.failed("output", fault, now);
        }
        match &mut self.state {
            State::Recovering { is_dark: true, _devices: devices } if self.wants_blank => {
                self.state = State::Blanked { _devices: devices.take() };
            }
            State::Blanked { .. } | State::Recovering { is_dark: true, .. }
                if !self.wants_blank && is_due =>
            {
                self.state = State::Recovering { is_dark: true, _devices: None };
                match Sequencer::start(&self.plan.output, &*self.bus, self.counters.clone()) {
                    Ok(sequencer) => self.run(sequencer),
                    Err(fault) => self.faults.failed("output", fault, now),
                }
            }
            State::Running { .. } | State::Blanked { .. } | State::Recovering { .. } => {}
        }
    }

    fn sequencer(&self) -> Option<&Sequencer> {
        if let State::Running { sequencer, .. } = &self.state { Some(sequencer) } else { None }
    }

    /// A frame is waiting for the panel's set-up. More would only be skipped.
    fn is_coming_up(&self) -> bool {
        let shown = self.counters.frames.load(Relaxed);
        matches!(self.state, State::Running { frames_before, .. } if frames_before == shown)
            && self.frames.is_published()
    }

    /// When [`Self::advance`] next has something to do.
    pub fn due(&mut self, now: Time) -> Due<'_> {
        let frame_time = self.plan.output.schedule.frame_time();
        let own = match &self.state {
            State::Running { sequencer, .. } if sequencer.has_failed() => now,
            State::Running { .. } if self.is_coming_up() => return Due::at(now + frame_time),
            State::Running { .. } => self.frames.render_due(&self.plan),
            State::Blanked { .. } if self.wants_blank => return Due::NEVER,
            State::Blanked { .. } | State::Recovering { .. } => self.faults.due,
        };
        let source = if self.wants_blank { Due::NEVER } else { self.frames.source_due(now) };
        Due { at: source.at.min(own), ..source }
    }

    /// Does whatever is due, without waiting. False once the source has ended.
    pub fn advance(&mut self) -> bool {
        self.reconcile();
        let now = self.clock.now();
        if !self.wants_blank && !self.is_coming_up() && self.frames.source_due(now).at <= now {
            self.frames.take_frame(now);
        }
        if let State::Running { sequencer, .. } = &self.state {
            self.frames.render(&mut self.plan, sequencer, now);
        }
        !self.frames.has_ended
    }

    /// Sleeps on the bus's clock until something is due, and does it.
    pub fn step(&mut self) -> bool {
        let now = self.clock.now();
        let due = self.due(now).at.min(now + LONGEST_STEP);
        self.clock.sleep_until(due);
        self.advance()
    }

    /// After the source's end: waits until its last picture has been shown for a frame. Fails if a
    /// fault ended it.
    pub fn drain(&mut self) -> Result<()> {
        let frame_time = self.plan.output.schedule.frame_time();
        let limit = self.clock.now() + DRAIN_WITHIN;
        while self.counters.picture.load(Relaxed) < self.frames.pictures
            && self.sequencer().is_some()
            && self.clock.now() < limit
        {
            self.clock.sleep(frame_time);
            self.advance();
        }
        // A flip is scanned, and then lit, in the two refreshes that follow it.
        self.clock.sleep(frame_time * 2);
        self.frames.last_fault.take().map_or(Ok(()), Err)
    }

    /// Darkens the rig for good, and says so if it cannot.
    pub fn stop(&mut self) -> Result<()> {
        self.wants_blank = true;
        let clock = self.clock.clone();
        let darkened = dark::persist(&*clock, || self.darken());
        self.state = State::Blanked { _devices: None };
        darkened
    }

    /// From 0 to 1, in linear light.
    pub fn set_brightness(&mut self, brightness: f32) {
        self.brightness = brightness;
        let Plan { profile, renderer, .. } = &mut self.plan;
        let drive = profile.backlight.drive_at(brightness);
        if profile.backlight.dims_pixels() && renderer.dim(brightness, profile.panel.gamma) {
            self.frames.mark_dirty(0..usize::MAX);
        }
        self.sequencer().inspect(|sequencer| sequencer.set_brightness(drive));
    }

    /// Sets the panel up afresh, and sends it the whole picture.
    pub fn redraw(&mut self) {
        self.park();
        self.reconcile();
    }

    /// Blanked, the light is out, the panel asleep, and nothing is captured.
    pub fn set_blanked(&mut self, blanked: bool) {
        if std::mem::replace(&mut self.wants_blank, blanked) != blanked {
            self.reconcile();
        }
    }

    /// Fails if the rig should be dark and may not be. It goes on trying.
    pub fn confirm_dark(&mut self) -> Result<()> {
        if self.wants_blank { self.darken().map(|()| self.reconcile()) } else { Ok(()) }
    }

    pub fn set_export(&mut self, export: Option<Export>) {
        self.frames.export = export;
    }

    /// The last fault, if there has ever been one. The service retries; a simulation gives up.
    pub fn check(&mut self) -> Result<()> {
        self.reconcile();
        self.last_fault().map_or(Ok(()), |fault| Err(fault.clone()))
    }

    pub fn last_fault(&self) -> Option<&Error> {
        let faults = [&self.faults.last, &self.frames.faults.last].into_iter().flatten();
        faults.max_by_key(|(at, _)| *at).map(|(_, fault)| fault)
    }

    pub fn fault_count(&self) -> u64 {
        self.faults.total + self.frames.faults.total
    }

    pub fn is_running(&self) -> bool {
        self.sequencer().is_some()
    }

    pub fn is_blanked(&self) -> bool {
        self.wants_blank && matches!(self.state, State::Blanked { .. })
    }

    /// Whether the light has stopped moving and the last frame has been handed over.
    pub fn is_settled(&self) -> bool {
        self.plan.converter.is_settled() && self.frames.is_published()
    }

    pub fn counters(&self) -> &Counters {
        &self.counters
    }

    pub fn plan(&self) -> &Plan {
        &self.plan
    }

    pub fn converter(&self) -> &crate::color::Converter {
        &self.plan.converter
    }

    pub fn source(&self) -> &dyn Source {
        &*self.frames.source
    }
}

impl Drop for Runtime {
    fn drop(&mut self) {
        let _ = self.stop().inspect_err(|error| log::error!("{error}"));
    }
}
