//! Where the service keeps its files.

use std::path::{Path, PathBuf};

use crate::text;

#[derive(Debug, Clone)]
pub struct Folders {
    /// For the control socket and the frame rings.
    pub run: PathBuf,
    /// For what outlasts a restart.
    pub state: PathBuf,
}

impl Folders {
    pub fn socket(&self) -> PathBuf {
        self.run.join("control")
    }
}

/// Best effort: a state file is not worth losing the picture for.
pub(super) fn save(path: &Path, text: &str) {
    let _ = path.parent().map(std::fs::create_dir_all);
    if let Err(e) = text::write_atomically(path, text) {
        log::warn!("{e}; choose a folder with --state-dir");
    }
}
