//! What the service keeps on disk: the brightness, and how to darken the rig that it last drove.

use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, Sender};
use std::thread::JoinHandle;

use serde::{Deserialize, Serialize};

use crate::backlight::{self, Backlight};
use crate::bus::{Board, Bus};
use crate::profile::Profile;
use crate::{Error, Result, text};

#[derive(Debug, Clone)]
pub struct Folders {
    /// For the control socket and the frame rings.
    pub run: PathBuf,
    /// For what outlasts a restart.
    pub state: PathBuf,
}

/// The backlight as it was last driven. `blank` goes by this, since the profile may have been
/// edited or broken since.
#[derive(Serialize, Deserialize)]
pub struct Wiring {
    board: Board,
    backlight: backlight::Settings,
}

impl Wiring {
    pub fn of(profile: &Profile) -> Self {
        Self { board: profile.board.clone(), backlight: profile.backlight.clone() }
    }

    pub fn darken(&self, bus: &dyn Bus) -> Result<()> {
        Backlight::open(&self.backlight, &self.board, bus, None)?.darken()
    }
}

impl Folders {
    pub fn socket(&self) -> PathBuf {
        self.run.join("control")
    }

    fn brightness_file(&self) -> PathBuf {
        self.state.join("brightness")
    }

    fn wiring_file(&self) -> PathBuf {
        self.state.join("backlight.toml")
    }

    pub(super) fn saved_brightness(&self) -> Option<f32> {
        let path = self.brightness_file();
        let saved =
            text::read(&path).ok()?.trim().parse().ok().filter(|value| (0.0..=1.0).contains(value));
        if saved.is_none() {
            log::warn!("{} does not hold a number from 0 to 1, and is ignored", path.display());
        }
        saved
    }

    pub fn recorded_wiring(&self) -> Option<Wiring> {
        let table: toml::Table = text::read(&self.wiring_file()).ok()?.parse().ok()?;
        let wiring: Wiring = table.try_into().ok()?;
        wiring.backlight.check().is_ok().then_some(wiring)
    }

    /// Records the backlight for `blank`.
    pub fn save_wiring(&self, profile: &Profile) {
        let wiring = Wiring::of(profile);
        let (path, text) = (self.wiring_file(), toml::to_string(&wiring).unwrap_or_default());
        // An SD card is spared the write at every start.
        if text::read(&path).ok().as_ref() != Some(&text) {
            save(&path, &text);
        }
    }
}

fn save(path: &Path, text: &str) {
    let _ = path.parent().map(std::fs::create_dir_all);
    if let Err(e) = text::write_atomically(path, text) {
        log::warn!("{e}; choose a folder with --state-dir");
    }
}

/// Saves the brightness on a thread of its own, since an SD card may take a second over it.
pub(super) struct BrightnessSaver(Option<(Sender<f32>, JoinHandle<()>)>);

impl BrightnessSaver {
    pub fn start(folders: &Folders) -> Result<Self> {
        let ((sender, values), path) = (mpsc::channel::<f32>(), folders.brightness_file());
        let thread = std::thread::Builder::new().name("saver".into()).spawn(move || {
            while let Ok(value) = values.recv() {
                save(&path, &format!("{}\n", values.try_iter().last().unwrap_or(value)));
            }
        });
        Ok(Self(Some((
            sender,
            thread
                .map_err(|e| Error::failure(format!("cannot start a thread: {e}")).caused_by(e))?,
        ))))
    }

    pub fn save(&self, brightness: f32) {
        let _ = self.0.as_ref().map(|(sender, _)| sender.send(brightness));
    }
}

impl Drop for BrightnessSaver {
    fn drop(&mut self) {
        if let Some((sender, thread)) = self.0.take() {
            drop(sender);
            let _ = thread.join();
        }
    }
}
