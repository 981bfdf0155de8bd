use super::args::{FolderArgs, ProfileArgs};
use crate::Result;
use crate::bus::linux::LinuxBus;
use crate::service::{self, Request, Server};

/// Forces the backlight dark
///
/// Goes by the record of the rig that was last driven, so it works even if the profile has since
/// been broken. With -p it darkens that rig too. A running service is told to blank.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  sudo primux blank")]
pub struct Args {
    #[command(flatten)]
    profile: ProfileArgs,
    #[command(flatten)]
    folders: FolderArgs,
}

impl Args {
    pub fn run(self) -> Result<()> {
        let (folders, bus) = (self.folders.folders(), LinuxBus::default());
        if Server::is_running(&folders.socket()) {
            return service::request(&folders.socket(), &Request::Blank { value: true }).map(drop);
        }
        let recorded = folders.recorded_wiring().map(|wiring| wiring.darken(&bus));
        let profile = self
            .profile
            .installed()
            .filter(|_| recorded.is_none() || self.profile.profile.is_some());
        let profile = match profile {
            Some(Err(broken)) if recorded.is_some() => {
                log::warn!("{broken}");
                None
            }
            other => other.map(|profile| service::Wiring::of(&profile?).darken(&bus)),
        };
        if recorded.is_none() && profile.is_none() {
            log::info!("no rig has been driven and no profile is chosen, so no pin was touched");
        }
        recorded.into_iter().chain(profile).collect()
    }
}
