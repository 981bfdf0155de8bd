//! The runtime with everything that steers it: the profile, keys, idleness and heat.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{self, Receiver, Sender};
use std::time::Duration;

use super::heat::Heat;
use super::saved::SavedBrightness;
use super::status::Rates;
use super::{Folders, Plan, Runtime, Wiring, keys};
use crate::Result;
use crate::bus::{Bus, Clock, Notify, Time};
use crate::frame::ring::SubframeRing;
use crate::input::{self, Idle, Inputs};
use crate::profile::Profile;
use crate::source::{Due, Source};

const SAMPLE_EVERY: Duration = Duration::from_secs(1);

type OpenSource = dyn Fn(&Profile) -> Result<Box<dyn Source>>;

/// What the service is given, so that it can run against the virtual rig too.
pub struct Environment {
    pub bus: Arc<dyn Bus>,
    pub folders: Folders,
    /// Reads the profile anew.
    pub load: Box<dyn Fn() -> Result<Profile>>,
    pub open_source: Box<OpenSource>,
    /// Record the wiring for `blank`. A rig that is not there must not be recorded.
    pub keeps_wiring: bool,
    /// Woken when [`Service::advance`] has something to do before it is due.
    pub notify: Arc<dyn Notify>,
}

pub struct Service {
    // First, so that it is dropped first: the light goes out before anything else is tidied.
    pub runtime: Runtime,
    /// Where input devices send their events.
    pub events: Sender<input::Event>,
    pub(super) environment: Environment,
    pub(super) clock: Arc<dyn Clock>,
    pub(super) idle: Idle,
    pub(super) saved: SavedBrightness,
    pub(super) blanked: bool,
    pub(super) heat: Heat,
    pub(super) rates: Rates,
    inputs: Option<Inputs>,
    pending: Receiver<input::Event>,
    sample_at: Time,
}

impl Service {
    pub fn start(environment: Environment) -> Result<Self> {
        let profile = (environment.load)()?;
        // A killed service may have left the LEDs on, and solving can take seconds. A fault in the
        // profile is reported before one in a device, which the runtime meets again.
        let dark = profile.pins().and_then(|_| Wiring::of(&profile).darken(&*environment.bus));
        let plan = Plan::new(&profile)?;
        let source = (environment.open_source)(&profile)?;
        drop(dark);
        let mut runtime = Runtime::start(plan, environment.bus.clone(), source)?;
        runtime.report_to(environment.notify.clone());
        let (events, pending) = mpsc::channel();
        let mut service = Self {
            runtime,
            events,
            clock: environment.bus.clock(),
            idle: Idle::new(&profile.input),
            saved: SavedBrightness::open(&environment.folders)?,
            blanked: false,
            heat: Heat::UNKNOWN,
            rates: Rates::default(),
            inputs: None,
            pending,
            sample_at: Time::ZERO,
            environment,
        };
        service.follow_profile();
        service.watch_input();
        service.idle.note_input(service.clock.now());
        service.apply_light();
        Ok(service)
    }

    pub fn profile(&self) -> &Profile {
        &self.runtime.plan().profile
    }

    /// Best effort: the record and the export. A failure is logged and the picture stays.
    pub(super) fn follow_profile(&mut self) {
        let Plan { profile, output, .. } = self.runtime.plan();
        // New wiring is not lit before the next frame, so its record is there before it is needed.
        if self.environment.keeps_wiring {
            Wiring::of(profile).record(&self.environment.folders);
        }
        let (wire, path) = (output.panel.wire, self.environment.folders.run.join("subframes"));
        let create = || {
            SubframeRing::create(path, wire.pixels, wire.layout.cells, output.schedule.subframes)
        };
        let ring = profile.service.export.then(create);
        let ring =
            ring.and_then(|ring| ring.inspect_err(|e| log::error!("service.export: {e}")).ok());
        let emitters = profile.emitters().into_iter().map(String::from).collect();
        self.runtime.set_export(ring.map(|ring| (ring, emitters)));
    }

    /// Best effort too.
    pub(super) fn watch_input(&mut self) {
        // The old watcher must let go of the touch screen first.
        self.inputs = None;
        let (events, notify) = (self.events.clone(), self.environment.notify.clone());
        let report = Box::new(move |event| {
            let _ = events.send(event);
            notify.wake();
        });
        self.inputs =
            Inputs::start(&self.profile().input, report).inspect_err(|e| log::error!("{e}")).ok();
    }

    /// When [`Self::advance`] next has something to do.
    pub fn due(&mut self, now: Time) -> Due<'_> {
        let own = self.idle.next_change(now).unwrap_or(Time::MAX).min(self.sample_at);
        let due = self.runtime.due(now);
        Due { at: due.at.min(own), ..due }
    }

    /// Does whatever is due, without waiting. False once the source has ended.
    pub fn advance(&mut self) -> bool {
        while let Ok(event) = self.pending.try_recv() {
            self.on_input(event);
        }
        let now = self.clock.now();
        if now >= self.sample_at {
            self.sample_at = now + SAMPLE_EVERY;
            self.rates.sample(self.runtime.counters(), now);
            self.heat.sample(&self.runtime.plan().profile, &*self.environment.bus);
        }
        self.apply_light();
        let goes_on = self.runtime.advance();
        if let Some(inputs) = &self.inputs {
            inputs.set_geometry(
                self.runtime.source().geometry(),
                self.profile().panel.controller_turns(),
            );
        }
        goes_on
    }

    /// Sees a video out, and says how much of it was shown.
    pub fn drain(&mut self) -> Result<()> {
        let outcome = self.runtime.drain();
        let counters = self.runtime.counters();
        let [skipped, pictures] = [&counters.skipped, &counters.picture].map(|n| n.load(Relaxed));
        if skipped > 0 {
            log::info!(
                "the panel was busy for {skipped} of the video's {pictures} different frames"
            );
        }
        outcome
    }

    /// Runs `work`, during which nothing is driven, with the light out.
    pub fn while_dark(&mut self, work: impl FnOnce()) {
        self.runtime.set_blanked(true);
        work();
        self.apply_light();
    }

    /// As set, before idleness and heat.
    pub fn brightness(&self) -> f32 {
        self.saved.value.unwrap_or(self.profile().service.brightness)
    }

    pub(super) fn dimmed_to(&self) -> f32 {
        self.idle.level(self.clock.now()) * self.heat.allowed
    }

    pub(super) fn apply_light(&mut self) {
        self.runtime.set_brightness(self.brightness() * self.dimmed_to());
        self.runtime.set_blanked(self.blanked || self.dimmed_to() == 0.0);
    }

    fn on_input(&mut self, event: input::Event) {
        let input::Event::Action(action) = event else {
            return self.idle.note_input(self.clock.now());
        };
        let dark = self.runtime.is_blanked();
        let requests = keys::requests(action, &self.profile().color, self.brightness(), dark);
        let _ = requests.into_iter().find(|request| self.answer(request.clone()).is_ok());
    }
}
