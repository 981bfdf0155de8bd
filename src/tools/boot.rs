//! A Pi's boot partition: config.txt, cmdline.txt and the overlays.

mod claims;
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

/// The profile's lines, less a PWM that it can do without, if something else has that or its pin.
pub fn wanted(profile: &Profile, config: &ConfigTxt) -> Result<BootLines> {
    let mut lines = profile.boot_lines()?;
    let needs_pwm = profile.backlight.strings.values().any(|string| string.pwm.is_some());
    let uses_pwm = |name: &str| name.starts_with("pwm") || name == "audremap";
    let ours = ConfigTxt::of(&lines.config);
    let theirs = claims::claims(config, &profile.board);
    let is_pin_taken = claims::claims(&ours, &profile.board).into_iter().any(|(setting, claim)| {
        setting.loads().is_some_and(uses_pwm)
            && theirs.iter().any(|(_, other)| other.gpio() == claim.gpio())
    });
    if !needs_pwm && (is_pin_taken || config.0.iter().filter_map(Setting::loads).any(uses_pwm)) {
        lines.config.retain(|line| !line.starts_with("dtoverlay=pwm"));
    }
    Ok(lines)
}
