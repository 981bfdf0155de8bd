use std::sync::atomic::Ordering::SeqCst;

use sd_notify::NotifyState;
use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM};

use super::args::{BusArgs, ImageArgs, ProfileArgs};
use super::signals::flag;
use crate::bus::Clock;
use crate::bus::linux::{RealClock, lock_memory};
use crate::service::{Daemon, Request, Server, Surroundings, Systemd};
use crate::source::{Broker, Context};
use crate::{Error, Result};

/// Drives the hardware
///
/// Shows what the profile's source gives, which by default is what Linux is showing. With no -p it
/// uses /etc/primux/profile.toml.
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  sudo primux run -p st7789 --set panel.rotation=90\n  sudo primux run -p st7789 --pattern card\n  \
    ffmpeg -i film.mp4 -s 320x240 -pix_fmt rgb24 -f rawvideo - | sudo primux run - --raw 320x240 --fourcc rgb24"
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
        let (stop, reload) = (flag(&[SIGTERM, SIGINT, SIGQUIT])?, flag(&[SIGHUP])?);
        let folders = self.bus.folders.folders();
        self.profile.required()?;
        let bus = self.bus.bus()?;
        let _ = std::fs::create_dir_all(&folders.run);
        let context = Context { broker: Some(broker.clone()), run_dir: folders.run.clone() };
        let (image, profile, socket) = (self.image.clone(), self.profile, folders.socket());
        let mut daemon = Daemon::start(Surroundings {
            bus,
            folders,
            load: Box::new(move || {
                let mut profile = profile.required()?;
                image.steer(&mut profile).map(|()| profile)
            }),
            open_source: Box::new(move |profile| self.image.open(profile, &context)),
            keeps_wiring: !self.bus.no_hardware,
        })?;
        let server = Server::bind(&socket)
            .inspect_err(|e| log::warn!("{e}; choose a folder with --run-dir"))
            .ok();
        let _ = lock_memory().inspect_err(|hint| log::warn!("{hint}"));
        log::info!("driving {}, with {} kernels", daemon.profile().name(), crate::simd::isa());

        let mut systemd = Systemd::new(sd_notify::watchdog_enabled());
        while !stop.load(SeqCst) && daemon.step() {
            if reload.swap(false, SeqCst) {
                // A refusal is logged, and there is nobody else to tell.
                let _ = daemon.answer(Request::Reload);
            }
            server.iter().for_each(|server| server.serve(|request| daemon.answer(request)));
            if let Some(news) = systemd.news(&daemon.pipeline, RealClock.now()) {
                let _ = sd_notify::notify(&[news]);
            }
            if daemon.is_capturing() && broker.is_lost() && !stop.load(SeqCst) {
                return Err(Error::failure("the capture broker has died; start primux again"));
            }
        }
        let _ = sd_notify::notify(&[NotifyState::Stopping]);
        Ok(())
    }
}
