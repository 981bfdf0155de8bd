use super::args::{FolderArgs, ProfileArgs};
use crate::Result;
use crate::bus::linux::LinuxBus;
use crate::service::{Connection, Wiring, force_dark};

/// Forces the backlight dark
///
/// Goes by the record of the rig that was last driven, so it works even if the profile has since
/// been broken. With -p it darkens that rig too. A running service is told to blank;
/// one that does not within a second or so is killed.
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
        let folders = self.folders.folders();
        let mut wirings = Vec::from_iter(Wiring::recorded(&folders));
        let wants_profile = wirings.is_empty() || self.profile.profile.is_some();
        let profile = wants_profile.then(|| self.profile.installed()).flatten().transpose();
        wirings.extend(profile.iter().flatten().map(Wiring::of));
        let is_running = Connection::open(&folders.socket()).is_ok();
        force_dark(&folders, &wirings, &LinuxBus::default())?;
        match profile {
            Err(broken) if wirings.is_empty() && !is_running => return Err(broken),
            Err(broken) => log::warn!("{broken}"),
            Ok(_) if wirings.is_empty() && !is_running => {
                log::info!(
                    "no rig has been driven and no profile is chosen, so no pin was touched"
                );
            }
            Ok(_) => {}
        }
        Ok(())
    }
}
