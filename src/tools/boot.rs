//! A Pi's boot partition: config.txt, cmdline.txt and the overlays.

mod config_txt;
mod overlays;
mod rivals;

use std::path::{Path, PathBuf};

pub use config_txt::{ConfigTxt, Setting};
pub use overlays::{OVERLAYS, OVERLAYS_INSTALLED};
pub use rivals::{Rival, rivals};

/// Where it is mounted under `root`. Before Bookworm that was /boot, where later releases leave a
/// config.txt that says only "do not edit".
pub fn folder(root: &Path) -> PathBuf {
    let (new, old) = (root.join("boot/firmware"), root.join("boot"));
    if !new.is_dir() && old.join("config.txt").is_file() { old } else { new }
}
