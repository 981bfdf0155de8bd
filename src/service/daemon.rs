//! The pipeline with everything that steers it: commands, keys, idleness and heat.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{self, Receiver, Sender};
use std::time::Duration;

use super::state::BrightnessSaver;
use super::status::Rates;
use super::{Folders, Pipeline, Request, Status};
use crate::bus::{Bus, Clock, Time};
use crate::color::{Method, WhiteRule};
use crate::frame::ring::SubframeRing;
use crate::input::{self, Action, Idle, Inputs};
use crate::perceive::Snapshot;
use crate::profile::Profile;
use crate::source::{Kind, Source};
use crate::{Error, Result};

const SAMPLE_EVERY: Duration = Duration::from_secs(1);
/// A key's step in brightness, and the dimmest that a key goes.
const KEY_STEP: f32 = 1.25;
const DIMMEST: f32 = 0.01;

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
    temperature_c: Option<f64>,
    /// The share of the light that the temperature allows.
    coolness: f32,
    rates: Rates,
    sample_at: Time,
}

impl Daemon {
    pub fn start(around: Surroundings) -> Result<Self> {
        let profile = (around.load)()?;
        profile.hardware()?;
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
            temperature_c: None,
            coolness: 1.0,
            rates: Rates::default(),
            sample_at: Time::ZERO,
            profile,
            around,
        };
        daemon.follow_profile();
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
        // The old watcher must let go of the touch screen first.
        self.inputs = None;
        self.inputs = Inputs::start(&profile.input, self.events.clone())
            .inspect_err(|e| log::error!("{e}"))
            .ok();
        let hardware = &self.pipeline.supervisor.hardware;
        let (wire, subframes) = (hardware.panel.wire, hardware.schedule.subframes);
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

    /// One frame, or a short wait for one. False when the source ends.
    pub fn step(&mut self) -> bool {
        while let Ok(event) = self.pending.try_recv() {
            self.on_input(event);
        }
        let now = self.clock.now();
        if now >= self.sample_at {
            self.sample_at = now + SAMPLE_EVERY;
            self.rates.sample(self.pipeline.counters(), now);
            self.follow_temperature();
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
        self.idle.level(self.clock.now()) * self.coolness
    }

    fn apply_light(&mut self) {
        self.pipeline.set_brightness(self.brightness * self.dimmed_to());
        self.pipeline.set_blanked(self.blanked || self.dimmed_to() == 0.0);
    }

    fn follow_temperature(&mut self) {
        let thermal = &self.profile.thermal;
        let first = self.temperature_c.is_none();
        self.temperature_c =
            self.around.bus.read_attribute(&thermal.sensor).ok().map(|m| m as f64 / 1e3);
        // A sensor that stops answering says nothing about cooling.
        let Some(celsius) = self.temperature_c else { return };
        let allowed = (1.0 - 0.09 * (celsius - thermal.dim_above_c)).clamp(0.1, 1.0) as f32;
        // A sensor's jitter must not be seen in the picture.
        let step = if first { 1.0 } else { 0.05 };
        let coolness = allowed.clamp(self.coolness - step, self.coolness + step / 5.0);
        if coolness < 1.0 && self.coolness == 1.0 {
            log::warn!("{celsius:.1} °C is over thermal.dim_above_c, so the backlight dims");
        }
        self.coolness = coolness;
    }

    fn on_input(&mut self, event: input::Event) {
        let input::Event::Action(action) = event else {
            return self.idle.touch(self.clock.now());
        };
        let color = &self.profile.color;
        let requests = match action {
            Action::BrightnessUp => vec![Request::Brightness {
                value: (self.brightness * KEY_STEP).clamp(DIMMEST, 1.0),
            }],
            Action::BrightnessDown => {
                vec![Request::Brightness { value: (self.brightness / KEY_STEP).max(DIMMEST) }]
            }
            // Going by what the user sees: on a display that idleness has blanked, the key wakes it.
            Action::Blank => vec![Request::Blank { value: !self.pipeline.supervisor.blanked }],
            Action::NextWhite => after(WhiteRule::of(color.method), color.white)
                .map(|value| Request::White { value })
                .collect(),
            Action::NextMethod => {
                let methods =
                    [Method::Direct, Method::Subtract, Method::Boost, Method::Pair, Method::Exact];
                after(&methods, color.method).map(|value| Request::Method { value }).collect()
            }
        };
        // The first that this rig can do.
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
        profile.hardware()?;
        let same_source =
            profile.source == self.profile.source && profile.target() == self.profile.target();
        let source = (!same_source).then(|| (self.around.open_source)(&profile));
        self.pipeline.change(&profile, source.transpose()?)?;
        self.profile = profile;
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
        Ok(Snapshot { frame, rig: self.profile.rig()?, white: converter.white(), quarter_turns })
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
        let rig = self.profile.rig()?;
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
            levels: crate::perceive::named_light(&rig, &light),
            watts: rig.watts(&light),
            temperature_c: self.temperature_c,
            errors: retries.iter().map(|retry| retry.total).sum(),
            last_error: (retries.iter().filter_map(|retry| retry.last.as_ref()))
                .max_by_key(|(at, _)| *at)
                .map(|(_, error)| error.to_string()),
        })
    }
}

/// The others of `all`, in turn from `current`.
fn after<T: Copy + PartialEq>(all: &[T], current: T) -> impl Iterator<Item = T> {
    let at = all.iter().position(|&item| item == current).unwrap_or(0);
    all.iter().copied().cycle().skip(at + 1).take(all.len() - 1)
}
