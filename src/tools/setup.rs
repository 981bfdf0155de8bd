//! Sets a Pi up for a screen: the boot files, the overlays, the profile and the service.
//!
//! Everything is planned first, as the new content of each file, so that it can be shown before it is
//! written. What we add to config.txt is one block, which also records the screens that it is for and
//! the words added to cmdline.txt. Each run works that block out anew, so a second run changes
//! nothing, and `--undo` is a run with one screen fewer.

mod block;
mod boot_files;
mod change;
mod copies;
mod fbcp;
mod profile_file;

use std::path::{Path, PathBuf};

#[cfg(feature = "internals")]
pub use boot_files::headless_mode;
pub use change::{Change, apply};
#[cfg(feature = "internals")]
pub use copies::service_can_read;

use crate::Result;
use crate::bus::linux::{DRM_CLASS, DeviceTree};
use crate::profile::Profile;
use crate::service::Plan;

/// The name of the one screen's profile, in /etc/primux, where there are no instances.
const MAIN: &str = "profile";

pub struct Setup {
    /// `/`, or where a card is mounted.
    pub root: PathBuf,
    pub instance: Option<String>,
    /// Whether to force an output on. Unset: as last given, or else if no monitor is plugged in.
    pub headless: Option<bool>,
}

#[derive(Default)]
pub struct Steps {
    /// In the order in which they must be made.
    pub changes: Vec<Change>,
    pub warnings: Vec<String>,
    pub needs_reboot: bool,
    /// The screen has a profile afterwards, so its service should run.
    pub has_profile: bool,
    pub has_touch: bool,
}

impl Setup {
    fn screen(&self) -> &str {
        self.instance.as_deref().unwrap_or(MAIN)
    }

    pub fn unit(&self) -> String {
        self.instance
            .as_ref()
            .map_or("primux.service".into(), |name| format!("primux@{name}.service"))
    }

    /// Whether it is this system that is set up, and not a mounted card.
    pub fn is_live(&self) -> bool {
        self.root == Path::new("/")
    }

    fn path(&self, path: &str) -> PathBuf {
        self.root.join(path.trim_start_matches('/'))
    }

    fn profile_path(&self, screen: &str) -> PathBuf {
        self.path(&format!("/etc/primux/{screen}.toml"))
    }

    fn adapted(&self, mut profile: Profile) -> Profile {
        if !self.is_live() {
            let tree = DeviceTree(self.path("/sys/firmware/devicetree/base"));
            profile.adapt_to_machine(&tree, &self.path(DRM_CLASS));
        }
        profile
    }

    /// `name` is a built-in profile or a file; with none, the installed profile stays.
    pub fn install(&self, name: Option<&str>, overrides: &[String]) -> Result<Steps> {
        let (profile, changes) = profile_file::install(
            &self.profile_path(self.screen()),
            name,
            overrides,
            self.is_live(),
        )?;
        let profile = self.adapted(profile);
        Plan::new(&profile)?;
        let has_touch = profile.input.touch.is_some();
        let mut steps = self.boot_files(Some(profile))?;
        steps.changes.extend(changes);
        steps.warnings.extend(fbcp::traces(&self.root));
        Ok(Steps { has_profile: true, has_touch, ..steps })
    }

    pub fn undo(&self) -> Result<Steps> {
        let (path, mut steps) = (self.profile_path(self.screen()), self.boot_files(None)?);
        let (changes, has_profile) = profile_file::undo(&path)?;
        steps.changes.extend(changes);
        Ok(Steps { has_profile, ..steps })
    }
}
