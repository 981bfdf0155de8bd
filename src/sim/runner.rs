//! The service's runtime, plugged into the virtual rig.

use std::collections::VecDeque;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use super::{Conditions, Event, Seen, Twin, VirtualBus, VirtualClock};
use crate::bus::{Clock, Time};
use crate::frame::{Picture, PictureBuf};
use crate::profile::Profile;
use crate::service::{Plan, Runtime};
use crate::source::{Due, Geometry, Source, Update};
use crate::{Error, Result};

/// Frames that it takes a picture to get through the pipeline and be seen whole, twice over.
const FRAMES_TO_SHOW: u32 = 5;
/// The same for LEDs, whose dither takes eight.
const REFRESHES_TO_SHOW: u32 = 12;
/// A rig that shows nothing by then never will. An init script may take five seconds.
const GIVE_UP_AFTER: Duration = Duration::from_secs(30);
/// The most events kept for the trace.
const MOST_EVENTS: usize = 200_000;

pub struct Observer {
    pub twin: Twin,
    /// The traffic from power-up until two frames after the first light.
    pub trace: Vec<Event>,
}

/// Virtual hardware on a virtual clock.
pub struct VirtualRig {
    pub bus: VirtualBus,
    pub clock: VirtualClock,
    frame_time: Duration,
    has_gate: bool,
    observer: Arc<Mutex<Observer>>,
}

fn lock(observer: &Mutex<Observer>) -> MutexGuard<'_, Observer> {
    observer.lock().unwrap_or_else(PoisonError::into_inner)
}

impl VirtualRig {
    /// The hardware that `hardware` describes.
    pub fn new(hardware: &Profile) -> Result<Self> {
        Self::under(hardware, Conditions::default())
    }

    pub fn under(hardware: &Profile, conditions: Conditions) -> Result<Self> {
        let twin = Twin::under(hardware, conditions)?;
        let observer = Arc::new(Mutex::new(Observer { twin, trace: Vec::new() }));
        let (clock, for_bus) = (VirtualClock::default(), observer.clone());
        let mut bus = VirtualBus::new(Arc::new(clock.clone()), move |event| {
            let Observer { twin, trace } = &mut *lock(&for_bus);
            twin.feed(&event);
            if twin.timeline_end().is_none_or(|end| event.at <= end) && trace.len() < MOST_EVENTS {
                trace.push(event.without_pixels());
            }
        })
        .under(conditions);
        if hardware.panel.matrix().is_some() {
            bus.bufsiz = super::bus::RAISED_BUFSIZ;
        }
        bus.tear_period = Duration::from_secs_f64(1.0 / hardware.panel.dbi.refresh_hz);
        Ok(Self {
            bus,
            clock,
            frame_time: hardware.frame_time(),
            has_gate: hardware.backlight.gate.is_some(),
            observer,
        })
    }

    /// The rig as it is at this moment.
    pub fn look(&self) -> MutexGuard<'_, Observer> {
        self.bus.catch_up();
        let mut observer = lock(&self.observer);
        // A gate's transfer is reported at its end, and its light would be lost if time had passed it.
        if !self.has_gate {
            observer.twin.advance(self.clock.now());
        }
        observer
    }

    /// The frame that the rig has just shown, which is a dark one if it has shown none lately.
    pub fn frame(&self) -> Seen {
        let (now, twin) = (self.clock.now(), &mut self.look().twin);
        let recent = twin.take_frame().filter(|seen| seen.ended + self.frame_time * 3 >= now);
        recent.unwrap_or_else(|| twin.unlit_frame(now))
    }

    /// Makes `source` deliver a frame each `frame_time` of the virtual clock.
    pub fn paced(&self, source: Box<dyn Source>, frame_time: Duration) -> Box<dyn Source> {
        Box::new(Paced { source, frame_time, due: Time::ZERO })
    }
}

struct Paced {
    source: Box<dyn Source>,
    frame_time: Duration,
    due: Time,
}

impl Source for Paced {
    fn start(&mut self) -> Result<()> {
        self.source.start()
    }

    fn due(&mut self, _: Time) -> Due<'_> {
        Due::at(self.due)
    }

    fn next(&mut self, now: Time) -> Result<Update> {
        self.due = now + self.frame_time;
        self.source.next(now)
    }

    fn picture(&self) -> Picture<'_> {
        self.source.picture()
    }

    fn geometry(&self) -> Geometry {
        self.source.geometry()
    }
}

/// A runtime that drives a virtual rig.
pub struct Simulation {
    pub runtime: Runtime,
    pub rig: VirtualRig,
    /// How long after it is handed over a frame has certainly been seen.
    latency: Duration,
}

impl Simulation {
    /// Drives the rig that `hardware` describes as `profile` says. They differ if the profile is wrong.
    pub fn start(profile: &Profile, hardware: &Profile, source: Box<dyn Source>) -> Result<Self> {
        Self::on(VirtualRig::new(hardware)?, profile, source)
    }

    pub fn on(rig: VirtualRig, profile: &Profile, source: Box<dyn Source>) -> Result<Self> {
        let plan = Plan::new(profile)?;
        let schedule = plan.output.schedule.clone();
        let plan_has_dies = plan.optics.dies.is_some();
        let source = rig.paced(source, schedule.frame_time());
        let runtime = Runtime::start(plan, Arc::new(rig.bus.clone()), source)?;
        let latency = schedule.frame_time() * FRAMES_TO_SHOW
            + schedule.scan * if plan_has_dies { REFRESHES_TO_SHOW } else { 2 }
            + profile.panel.settling_time();
        Ok(Self { runtime, rig, latency })
    }

    /// Takes one frame, and waits until the panel has come up to show it.
    fn come_up(&mut self) -> Result<bool> {
        let more = self.runtime.step();
        while more && self.runtime.counters().frames.load(Relaxed) == 0 {
            self.runtime.check()?;
            if self.rig.clock.now() > GIVE_UP_AFTER {
                return Err(Error::failure("the virtual panel did not come up"));
            }
            self.rig.clock.sleep(Duration::from_millis(1));
        }
        Ok(more)
    }

    /// Plays a source whose picture stays, until its light has settled, and gives what is seen.
    pub fn still(&mut self) -> Result<Seen> {
        self.come_up()?;
        while self.runtime.step() && !self.runtime.is_settled() {
            self.runtime.check()?;
        }
        self.last_frame()
    }

    /// Plays a video to its end. `each` gets one frame seen for each that went in, with the last few
    /// of those.
    pub fn video(&mut self, mut each: impl FnMut(&Seen, &VecDeque<PictureBuf>)) -> Result<Seen> {
        let has_come_up = self.come_up()?;
        self.runtime.check()?;
        if !has_come_up {
            return Err(Error::input("no whole frame came; check source.size and source.format"));
        }
        let (mut inputs, mut owed) = (VecDeque::new(), 0);
        loop {
            inputs.truncate(FRAMES_TO_SHOW as usize);
            inputs.push_front(self.runtime.source().picture().to_buf());
            owed += 1;
            if let Some(seen) = self.rig.look().twin.take_frame() {
                each(&seen, &inputs);
                owed -= 1;
            }
            let more = self.runtime.step();
            self.runtime.check()?;
            if !more {
                break;
            }
        }
        // The last ones are still on their way through the pipeline.
        for _ in 0..owed {
            self.rig.clock.sleep(self.rig.frame_time);
            each(&self.rig.frame(), &inputs);
        }
        self.last_frame()
    }

    fn last_frame(&mut self) -> Result<Seen> {
        self.rig.clock.sleep(self.latency);
        self.runtime.check()?;
        Ok(self.rig.frame())
    }

    /// The luminance of input white as it is shown, in cd/m².
    pub fn white(&self) -> f64 {
        self.runtime.converter().white() * f64::from(self.runtime.counters().limited_to())
    }

    /// Stops the runtime as the service would, and gives the rig.
    pub fn stop(self) -> VirtualRig {
        drop(self.runtime);
        self.rig
    }
}
