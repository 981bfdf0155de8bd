//! A Pi's boot partition: config.txt, cmdline.txt and the overlays.

mod config_txt;
mod overlays;
mod rivals;

use std::path::{Path, PathBuf};

pub use config_txt::{ConfigTxt, Setting};
pub use overlays::{OVERLAYS, OVERLAYS_INSTALLED};
pub use rivals::{Rival, rivals};

use crate::Result;
use crate::profile::{BootLines, Profile};

/// Where it is mounted under `root`. Before Bookworm that was /boot, where later releases leave a
/// config.txt that says only "do not edit".
pub fn folder(root: &Path) -> PathBuf {
    let (new, old) = (root.join("boot/firmware"), root.join("boot"));
    if !new.is_dir() && old.join("config.txt").is_file() { old } else { new }
}

/// The profile's lines, less a PWM that it can do without and that something else has.
pub fn wanted(profile: &Profile, config: &ConfigTxt) -> Result<BootLines> {
    let mut lines = profile.boot_lines()?;
    let needs_pwm = profile.backlight.strings.values().any(|string| string.pwm.is_some());
    let uses_pwm = |name: &str| name.starts_with("pwm") || name == "audremap";
    if !needs_pwm && config.0.iter().filter_map(Setting::loads).any(uses_pwm) {
        lines.config.retain(|line| !line.starts_with("dtoverlay=pwm"));
    }
    Ok(lines)
}
