//! The service on the virtual rig, with a profile file to reload.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use primux::internals::bus::Clock;
use primux::internals::frame::{PictureBuf, Size};
use primux::internals::input::{Action, Event};
use primux::internals::profile::Profile;
use primux::internals::service::{Folders, Request, Service, Status};
use primux::internals::sim::{Seen, VirtualRig};
use primux::internals::source::{self, Context, Kind};

use crate::support::service::{environment, step};
use crate::support::tap::Tap;
use crate::support::{Screen, frame_time};

pub struct Fixture {
    pub service: Service,
    pub rig: Arc<VirtualRig>,
    pub tap: Tap,
    /// Stands in for capture. Other sources are the real ones.
    pub screen: Screen,
    pub folders: Folders,
}

pub fn write_profile(folder: &Path, base: &str, more: &str) {
    let text =
        format!("version = 1\nextends = '{base}'\npanel.width = 24\npanel.height = 16\n{more}\n");
    std::fs::write(folder.join("profile.toml"), text).unwrap();
}

impl Fixture {
    pub fn start(folder: &Path, base: &str, more: &str) -> Self {
        write_profile(folder, base, more);
        let path = folder.join("profile.toml").display().to_string();
        let load = move || Profile::load(&path, &[""; 0]);
        let rig = Arc::new(VirtualRig::new(&load().unwrap()).unwrap());
        let (tap, pacer) = (Tap::new(rig.bus.clone()), rig.clone());
        let screen = Screen::new(PictureBuf::from_fn(Size::new(24, 16), |_, _| [255, 130, 65]));
        let folders = Folders { run: folder.into(), state: folder.join("state") };
        let (captured, context) =
            (screen.clone(), Context { broker: None, run_dir: folder.into() });
        let open = move |profile: &Profile| match profile.source.kind {
            Kind::Kms => Ok(pacer.paced(captured.source(profile), frame_time(profile))),
            _ => source::open(&profile.source, profile.target(), &context),
        };
        let service =
            Service::start(environment(Arc::new(tap.clone()), folders.clone(), load, open));
        Self { service: service.unwrap(), rig, tap, screen, folders }
    }

    pub fn run_ms(&mut self, ms: u64) -> Seen {
        let end = self.rig.clock.now() + Duration::from_millis(ms);
        while self.rig.clock.now() < end {
            step(&mut self.service, &self.rig.clock);
        }
        self.rig.frame()
    }

    /// The green LEDs' light a while later, as a share of their most.
    pub fn green_after(&mut self, ms: u64) -> f32 {
        let full = self.service.profile().optical_model().unwrap().full_light[0][1];
        (self.run_ms(ms).frame.light[0][1] / full * 100.0).round() / 100.0
    }

    pub fn ask(&mut self, request: Request) -> primux::Result<Status> {
        self.service.answer(request).map(|answer| answer.status)
    }

    pub fn press(&mut self, action: Action) -> Status {
        [Event::Activity, Event::Action(action)]
            .into_iter()
            .for_each(|e| self.service.events.send(e).unwrap());
        self.run_ms(20);
        self.ask(Request::Status).unwrap()
    }
}
