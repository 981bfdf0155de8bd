//! Cards and connectors as sysfs shows them. Unlike opening a card, looking here disturbs nobody.

use std::fs;
use std::path::{Path, PathBuf};

pub const DRM_CLASS: &str = "/sys/class/drm";

pub struct Connector {
    /// Such as `card1` and `HDMI-A-1`.
    pub card: String,
    pub name: String,
    pub(super) folder: PathBuf,
}

/// Every connector under `drm`, which is [`DRM_CLASS`] outside tests, in order.
pub fn connectors(drm: &Path) -> Vec<Connector> {
    let connector = |entry: fs::DirEntry| {
        let both = entry.file_name().into_string().ok()?;
        let (card, name) = both.split_once('-')?;
        Some(Connector { card: card.into(), name: name.into(), folder: entry.path() })
    };
    let mut all: Vec<_> =
        fs::read_dir(drm).into_iter().flatten().flatten().filter_map(connector).collect();
    all.sort_by(|a, b| a.folder.cmp(&b.folder));
    all
}

/// The kernel driver that is bound to `card`: `vc4-drm`, `drm-rp1-dpi` and so on.
pub fn card_driver(drm: &Path, card: &str) -> Option<String> {
    let driver = fs::read_link(drm.join(card).join("device/driver")).ok()?;
    Some(driver.file_name()?.to_str()?.into())
}

impl Connector {
    fn says(&self, file: &str, word: &str) -> bool {
        fs::read_to_string(self.folder.join(file)).is_ok_and(|text| text.trim() == word)
    }

    pub fn is_connected(&self) -> bool {
        self.says("status", "connected")
    }

    /// Why it shows nothing, if that is so.
    pub fn why_dark(&self) -> Option<&'static str> {
        let reasons = [
            ("status", "disconnected", "is not connected"),
            ("enabled", "disabled", "is off: no program has set a mode"),
            ("dpms", "Off", "is blanked"),
        ];
        reasons.into_iter().find(|(file, word, _)| self.says(file, word)).map(|(.., why)| why)
    }
}
