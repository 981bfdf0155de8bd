//! The pipeline with everything that steers it: commands, keys, idleness and heat.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{self, Receiver, Sender};
use std::time::Duration;

use super::heat::Heat;
use super::keys;
use super::state::BrightnessSaver;
use super::status::Rates;
use super::{Folders, Pipeline, Request, Status};
use crate::bus::{Bus, Clock, Time};
use crate::color::WhiteRule;
use crate::frame::ring::SubframeRing;
use crate::input::{self, Idle, Inputs};
use crate::perceive::Snapshot;
use crate::profile::Profile;
use crate::source::{Kind, Source};
use crate::{Error, Result};

const SAMPLE_EVERY: Duration = Duration::from_secs(1);

type Opener = dyn Fn(&Profile) -> Result<Box<dyn Source>>;

/// What the daemon is given, so that it can run against the virtual rig too.
pub struct Surroundings {
    pub bus: Arc<dyn Bus>,
    pub folders: Folders,
    /// Reads the profile anew.
    pub load: Box<dyn Fn() -> Result<Profile>>,
    pub open_source: Box<Opener>,
    /// Record the backlight for `blank`. A rig that is not there must not be recorded.
    pub keeps_wiring: bool,
}

pub struct Answer {
    pub status: Status,
    pub snapshot: Option<Snapshot>,
}

pub struct Daemon {
    pub pipeline: Pipeline,
    profile: Profile,
    around: Surroundings,
    clock: Arc<dyn Clock>,
    inputs: Option<Inputs>,
    /// Where input devices send their events.
    pub events: Sender<input::Event>,
    pending: Receiver<input::Event>,
    idle: Idle,
    saver: BrightnessSaver,
    brightness: f32,
    blanked: bool,
    heat: Heat,
    rates: Rates,
    sample_at: Time,
}

impl Daemon {
    pub fn start(around: Surroundings) -> Result<Self> {
        let profile = (around.load)()?;
        profile.output_config()?;
        let source = (around.open_source)(&profile)?;
        let pipeline = Pipeline::start(&profile, around.bus.clone(), source)?;
        let (events, pending) = mpsc::channel();
        let mut daemon = Self {
            pipeline,
            clock: around.bus.clock(),
            inputs: None,
            events,
            pending,
            idle: Idle::new(&profile.input),
            saver: BrightnessSaver::start(&around.folders)?,
            brightness: around.folders.saved_brightness().unwrap_or(profile.service.brightness),
            blanked: false,
            heat: Heat::UNKNOWN,
            rates: Rates::default(),
            sample_at: Time::ZERO,
            profile,
            around,
        };
        daemon.follow_profile();
        daemon.watch_input();
        Ok(daemon)
    }

    /// Sets up what hangs on the profile but is not worth losing the picture for.
    fn follow_profile(&mut self) {
        let profile = &self.profile;
        // Nothing is lit before the first step, so the record is there before it is needed.
        if self.around.keeps_wiring {
            self.around.folders.save_wiring(profile);
        }
        self.idle = Idle::new(&profile.input);
        self.idle.touch(self.clock.now());
        let config = &self.pipeline.supervisor.config;
        let (wire, subframes) = (config.panel.wire, config.schedule.subframes);
        let path = self.around.folders.run.join("subframes");
        self.pipeline.export = None;
        let ring = profile
            .service
            .export
            .then(|| SubframeRing::create(path, wire.pixels, wire.layout.cells, subframes));
        let ring =
            ring.and_then(|ring| ring.inspect_err(|e| log::error!("service.export: {e}")).ok());
        self.pipeline.export =
            ring.map(|ring| (ring, profile.emitters().into_iter().map(String::from).collect()));
    }

    fn watch_input(&mut self) {
        // The old watcher must let go of the touch screen first.
        self.inputs = None;
        self.inputs = Inputs::start(&self.profile.input, self.events.clone())
            .inspect_err(|e| log::error!("{e}"))
            .ok();
    }

    /// One frame, or a short wait for one. False when the source ends.
    pub fn step(&mut self) -> bool {
        while let Ok(event) = self.pending.try_recv() {
            self.on_input(event);
        }
        let now = self.clock.now();
        if now >= self.sample_at {
            self.sample_at = now + SAMPLE_EVERY;
            self.rates.sample(self.pipeline.counters(), now);
            self.heat.sample(&self.profile.thermal, &*self.around.bus);
        }
        self.apply_light();
        if let Some(inputs) = &self.inputs {
            inputs.set_geometry(
                self.pipeline.source().geometry(),
                self.profile.panel.controller_turns(),
            );
        }
        self.pipeline.step()
    }

    pub fn profile(&self) -> &Profile {
        &self.profile
    }

    pub fn is_capturing(&self) -> bool {
        self.profile.source.kind == Kind::Kms
    }

    fn dimmed_to(&self) -> f32 {
        self.idle.level(self.clock.now()) * self.heat.allowed
    }

    fn apply_light(&mut self) {
        self.pipeline.set_brightness(self.brightness * self.dimmed_to());
        self.pipeline.set_blanked(self.blanked || self.dimmed_to() == 0.0);
    }

    fn on_input(&mut self, event: input::Event) {
        let input::Event::Action(action) = event else {
            return self.idle.touch(self.clock.now());
        };
        let dark = self.pipeline.supervisor.blanked;
        let requests = keys::requests(action, &self.profile.color, self.brightness, dark);
        let _ = requests.into_iter().find(|request| self.answer(request.clone()).is_ok());
    }

    /// Carries out a request. It is called between frames, so none is half one way.
    pub fn answer(&mut self, request: Request) -> Result<Answer> {
        let mut profile = self.profile.clone();
        match request {
            Request::Status | Request::Snapshot => {}
            Request::Brightness { value } if (0.0..=1.0).contains(&value) => {
                self.brightness = value;
                self.saver.save(value);
            }
            Request::Brightness { value } => {
                return Err(Error::input(format!(
                    "brightness {value} is out of range; give 0 to 1, or a percentage"
                )));
            }
            Request::Blank { value } => {
                self.blanked = value;
                self.idle.touch(self.clock.now());
            }
            Request::Method { value } => {
                profile.color.method = value;
                if !WhiteRule::of(value).contains(&profile.color.white) {
                    profile.color.white = WhiteRule::default();
                }
                self.change(profile)?;
            }
            Request::White { value } => {
                profile.color.white = value;
                self.change(profile)?;
            }
            Request::Reload => {
                let reloaded = (self.around.load)().and_then(|profile| self.change(profile));
                reloaded.inspect_err(|e| log::error!("the old profile stays: {e}"))?;
                log::info!("reloaded {}", self.profile.name());
            }
        }
        self.apply_light();
        let snapshot = (request == Request::Snapshot).then(|| self.snapshot()).transpose()?;
        Ok(Answer { status: self.status()?, snapshot })
    }

    fn change(&mut self, profile: Profile) -> Result<()> {
        // Opening a source may disturb the old one, so all that can be checked first is.
        profile.output_config()?;
        let same_source =
            profile.source == self.profile.source && profile.target() == self.profile.target();
        let source = (!same_source).then(|| (self.around.open_source)(&profile));
        self.pipeline.change(&profile, source.transpose()?)?;
        let old = std::mem::replace(&mut self.profile, profile);
        if old.input != self.profile.input {
            self.watch_input();
        }
        self.follow_profile();
        Ok(())
    }

    /// The share of the converter's light that is really given.
    fn light_scale(&self) -> f32 {
        if self.pipeline.supervisor.output.is_some() {
            self.brightness * self.dimmed_to()
        } else {
            0.0
        }
    }

    fn snapshot(&self) -> Result<Snapshot> {
        let converter = self.pipeline.converter();
        let mut frame = converter.convert(self.pipeline.source().picture());
        frame.light = frame.light.map(|shares| shares.map(|share| share * self.light_scale()));
        let quarter_turns = self.profile.target().quarter_turns;
        Ok(Snapshot {
            frame,
            optics: self.profile.optical_model()?,
            white: converter.white(),
            quarter_turns,
        })
    }

    fn status(&self) -> Result<Status> {
        let (supervisor, counters) = (&self.pipeline.supervisor, self.pipeline.counters());
        let light = self
            .pipeline
            .converter()
            .light()
            .map(|shares| shares.map(|share| share * self.light_scale()));
        let retries = [&supervisor.retry, &self.pipeline.source_retry];
        let [frame_rate, subframe_rate, link_ns] = self.rates.each_second;
        let state = match (supervisor.blanked, &supervisor.output) {
            (true, _) => "blanked",
            (false, Some(_)) => "running",
            (false, None) => "recovering",
        };
        let optics = self.profile.optical_model()?;
        Ok(Status {
            version: env!("CARGO_PKG_VERSION").into(),
            profile: self.profile.name().into(),
            state: state.into(),
            method: self.profile.color.method.to_string(),
            white: self.profile.color.white.to_string(),
            brightness: self.brightness,
            dimmed_to: self.dimmed_to(),
            frame_rate,
            subframe_rate,
            bus_use: (link_ns / 1e9).min(1.0),
            frames: counters.frames.load(Relaxed),
            subframes: counters.subframes.load(Relaxed),
            late_subframes: counters.late.load(Relaxed),
            dropped_subframes: counters.dropped.load(Relaxed),
            levels: crate::perceive::named_light(&optics, &light),
            watts: optics.watts(&light),
            temperature_c: self.heat.celsius,
            errors: retries.iter().map(|retry| retry.total).sum(),
            last_error: (retries.iter().filter_map(|retry| retry.last.as_ref()))
                .max_by_key(|(at, _)| *at)
                .map(|(_, error)| error.to_string()),
        })
    }
}
