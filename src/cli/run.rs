use super::args::{BusArgs, ImageArgs, ProfileArgs};
use crate::bus::linux::lock_memory;
use crate::service::{Environment, EventLoop, Server, Service};
use crate::source::{Broker, Context, Kind};
use crate::{Error, Result};

/// Drives the hardware
///
/// Shows what the profile's source gives, which by default is what Linux is showing. With no -p it
/// uses /etc/primux/profile.toml.
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  sudo primux run -p st7789 --set panel.rotation=90\n  sudo primux run -p st7789 --pattern card\n  \
    ffmpeg -i film.mp4 -s 320x240 -pix_fmt yuv420p -f yuv4mpegpipe - | sudo primux run -"
)]
pub struct Args {
    #[command(flatten)]
    image: ImageArgs,
    #[command(flatten)]
    profile: ProfileArgs,
    #[command(flatten)]
    bus: BusArgs,
}

impl Args {
    pub fn run(self) -> Result<()> {
        // Before any outside input is read: from here on, only the broker is privileged.
        let broker = Broker::spawn()?;
        let events = EventLoop::new()?;
        let folders = self.bus.folders.folders();
        self.profile.required()?;
        let bus = self.bus.bus()?;
        let _ = std::fs::create_dir_all(&folders.run);
        let context = Context { broker: Some(broker.clone()), run_dir: folders.run.clone() };
        let (image, profile, socket) = (self.image.clone(), self.profile, folders.socket());
        let service = Service::start(Environment {
            bus,
            folders,
            load: Box::new(move || {
                let mut profile = profile.required()?;
                image.steer(&mut profile).map(|()| profile)
            }),
            open_source: Box::new(move |profile| self.image.open(profile, &context)),
            keeps_wiring: !self.bus.no_hardware,
            notify: events.notify(),
        })?;
        let server = Server::bind(&socket, events.notify())
            .inspect_err(|e| log::warn!("{e}; choose a folder with --run-dir"))
            .ok();
        let _ = lock_memory().inspect_err(|hint| log::warn!("{hint}"));
        log::info!("driving {}, with {} kernels", service.profile().name(), crate::simd::isa());
        if service.brightness() == 0.0 {
            log::warn!(
                "the brightness is 0, so the screen stays dark; raise it with `primux ctl brightness 100%`"
            );
        }
        events.run(service, server.as_ref(), |service| {
            match service.profile().source.kind == Kind::Kms && broker.is_lost() {
                true => Err(Error::failure("the capture broker has died; start primux again")),
                false => Ok(()),
            }
        })
    }
}
