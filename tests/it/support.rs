//! What the tests of rigs, the service and the command line share.

pub mod log;
pub mod probe;
pub mod program;
pub mod running;
pub mod service;
pub mod tap;

use std::sync::{Arc, Mutex};
use std::time::Duration;

use primux::internals::bus::{Bus, Clock};
use primux::internals::frame::{Picture, PictureBuf, Size};
use primux::internals::profile::Profile;
use primux::internals::report::{Reference, Study};
use primux::internals::service::{Plan, Runtime};
use primux::internals::sim::VirtualRig;
use primux::internals::sim::{Fault, Seen};
use primux::internals::source::{self, Geometry, Source, Update};

/// With no memory around the glass, which an SPI screen would take long to clear.
pub const SMALL: [&str; 3] = ["panel.width=24", "panel.height=16", "panel.dbi.memory=false"];

pub fn profile(name: &str, keys: &[&str]) -> Profile {
    Profile::load(name, &[&["board.model=pi4"], keys].concat()).unwrap()
}

/// A built-in profile on a glass of 24x16.
pub fn small(name: &str, keys: &[&str]) -> Profile {
    profile(name, &[&SMALL, keys].concat())
}

/// What an SPI screen's own set-up waits for.
pub fn own_delays_ms(profile: &Profile) -> u64 {
    let delays = profile.panel.dbi.init.lines().filter_map(|line| line.strip_prefix("delay "));
    delays.filter_map(|rest| rest.split_whitespace().next()?.parse::<u64>().ok()).sum()
}

pub fn noise(size: Size, seed: u64) -> PictureBuf {
    let mut random = fastrand::Rng::with_seed(seed);
    PictureBuf::from_fn(size, |_, _| [random.u8(..), random.u8(..), random.u8(..)])
}

/// Noise of the size at which `profile` shows a picture unscaled.
pub fn noise_for(profile: &Profile, seed: u64) -> PictureBuf {
    noise(profile.panel.size().turned(profile.panel.quarter_turns()), seed)
}

/// A source whose picture a test can change, or make fail.
#[derive(Clone)]
pub struct Screen(pub Arc<Mutex<Option<primux::Result<PictureBuf>>>>);

impl Screen {
    pub fn new(picture: PictureBuf) -> Self {
        Self(Arc::new(Mutex::new(Some(Ok(picture)))))
    }

    pub fn show(&self, picture: PictureBuf) {
        *self.0.lock().unwrap() = Some(Ok(picture));
    }

    pub fn source(&self, profile: &Profile) -> Box<dyn Source> {
        let black = PictureBuf::from_fn(Size::new(1, 1), |_, _| [0; 3]);
        let inner = source::still(black, &profile.source, profile.target());
        Box::new(ScreenSource { screen: self.clone(), profile: profile.clone(), inner, last: None })
    }
}

struct ScreenSource {
    screen: Screen,
    profile: Profile,
    inner: Box<dyn Source>,
    last: Option<PictureBuf>,
}

impl Source for ScreenSource {
    fn next(&mut self, _: Duration) -> primux::Result<Update> {
        let picture = self.screen.0.lock().unwrap().clone().unwrap()?;
        if self.last.as_ref() == Some(&picture) {
            return Ok(Update::Unchanged);
        }
        let before = self.inner.picture().to_buf();
        self.inner = source::still(picture.clone(), &self.profile.source, self.profile.target());
        self.inner.next(Duration::ZERO)?;
        let (now, first) = (self.inner.picture(), self.last.replace(picture).is_none());
        let mut rows =
            (0..now.size.height).filter(|&y| first || now.row(y) != before.view().row(y));
        Ok(rows.next().map_or(Update::Unchanged, |top| {
            Update::Changed(top..rows.next_back().unwrap_or(top) + 1)
        }))
    }

    fn picture(&self) -> Picture<'_> {
        self.inner.picture()
    }

    fn geometry(&self) -> Geometry {
        self.inner.geometry()
    }
}

pub fn frame_time(profile: &Profile) -> Duration {
    Duration::from_secs_f64(1.0 / profile.timing.frame_rate)
}

/// The runtime on a virtual rig, with a tap on the bus between them.
pub struct Bench {
    pub runtime: Runtime,
    pub rig: VirtualRig,
    pub screen: Screen,
    pub tap: tap::Tap,
    pub profile: Profile,
}

impl Bench {
    pub fn new(profile: &Profile, picture: PictureBuf) -> Self {
        Self::miswired(profile, profile, picture)
    }

    /// Drives the rig of `hardware` as `profile` says, until the picture is up.
    pub fn miswired(profile: &Profile, hardware: &Profile, picture: PictureBuf) -> Self {
        let rig = VirtualRig::new(hardware).unwrap();
        let tap = tap::Tap::new(rig.bus.clone());
        let mut bench = Self::start(profile, rig, tap, picture).map_err(|(e, _)| e).unwrap();
        bench.run_ms(300 + own_delays_ms(profile));
        bench
    }

    pub fn start(
        profile: &Profile,
        rig: VirtualRig,
        tap: tap::Tap,
        picture: PictureBuf,
    ) -> Result<Self, (primux::Error, Box<VirtualRig>)> {
        let screen = Screen::new(picture);
        let source = rig.paced(screen.source(profile), frame_time(profile));
        match Runtime::start(
            Plan::new(profile).unwrap(),
            Arc::new(tap.clone()) as Arc<dyn Bus>,
            source,
        ) {
            Ok(runtime) => Ok(Self { runtime, rig, screen, tap, profile: profile.clone() }),
            Err(error) => Err((error, Box::new(rig))),
        }
    }

    pub fn run_ms(&mut self, ms: u64) {
        let end = self.rig.clock.now() + Duration::from_millis(ms);
        while self.rig.clock.now() < end {
            self.runtime.step();
        }
    }

    /// Every frame that is seen in the next `count` frame times.
    pub fn frames(&mut self, count: usize) -> Vec<Seen> {
        self.rig.look().twin.take_frame();
        let step = |_| {
            self.runtime.step();
            self.rig.look().twin.take_frame()
        };
        (0..count).filter_map(step).collect()
    }

    pub fn seen(&mut self) -> Seen {
        self.frames(3).pop().unwrap_or_else(|| self.rig.frame())
    }

    /// Mean ΔE00 of `seen` against the picture that the source now holds.
    pub fn error_of(&self, seen: &Seen) -> f64 {
        let (profile, runtime) = (&self.profile, &self.runtime);
        let input =
            Reference::new(profile, runtime.source().picture(), profile.target().quarter_turns);
        Study::seen(seen, profile.optical_model().unwrap(), runtime.converter().white())
            .errors(&input)
            .unwrap()
            .mean
    }

    pub fn error(&mut self) -> f64 {
        let seen = self.seen();
        self.error_of(&seen)
    }

    pub fn faults(&self) -> Vec<Fault> {
        self.rig.look().twin.faults.0.keys().copied().collect()
    }

    /// Stops as the service does.
    pub fn stop(self) -> VirtualRig {
        drop(self.runtime);
        self.rig
    }
}
