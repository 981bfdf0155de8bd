//! The brightness that outlasts a restart.

use std::path::Path;
use std::sync::mpsc::{self, Sender};
use std::thread::JoinHandle;

use super::folders::{Folders, save};
use crate::{Error, Result, text};

/// Saves on a thread of its own, since an SD card may take a second over it.
pub(super) struct SavedBrightness {
    pub value: Option<f32>,
    saver: Option<(Sender<f32>, JoinHandle<()>)>,
}

impl SavedBrightness {
    pub fn open(folders: &Folders) -> Result<Self> {
        let path = folders.state.join("brightness");
        let value = read(&path);
        let (sender, values) = mpsc::channel::<f32>();
        let thread = std::thread::Builder::new().name("saver".into()).spawn(move || {
            while let Ok(value) = values.recv() {
                save(&path, &format!("{}\n", values.try_iter().last().unwrap_or(value)));
            }
        });
        let thread = thread
            .map_err(|e| Error::failure(format!("cannot start a thread: {e}")).caused_by(e))?;
        Ok(Self { value, saver: Some((sender, thread)) })
    }

    pub fn set(&mut self, brightness: f32) {
        if self.value.replace(brightness) != Some(brightness) {
            let _ = self.saver.as_ref().map(|(sender, _)| sender.send(brightness));
        }
    }
}

fn read(path: &Path) -> Option<f32> {
    let saved =
        text::read(path).ok()?.trim().parse().ok().filter(|value| (0.0..=1.0).contains(value));
    if saved.is_none() {
        log::warn!("{} does not hold a number from 0 to 1, and is ignored", path.display());
    }
    saved
}

impl Drop for SavedBrightness {
    fn drop(&mut self) {
        if let Some((sender, thread)) = self.saver.take() {
            drop(sender);
            let _ = thread.join();
        }
    }
}
