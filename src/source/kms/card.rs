//! An open card, used as a bystander.

use std::fs::{File, TryLockError};
use std::io;
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicU32;

use drm::{ClientCapability, Device};

#[derive(Debug)]
pub(super) struct Card {
    file: File,
    /// Opened apart for the broker. Whenever an open card passes from one process to another, the
    /// kernel waits out an RCU grace period, which is longer than a frame.
    pub for_export: File,
    /// The GEM handle in `for_export` that the last export of the bottom plane left open, or 0.
    pub kept_handle: AtomicU32,
    pub path: PathBuf,
    pub driver: String,
}

impl Card {
    pub fn open(path: &Path) -> io::Result<Self> {
        let (file, for_export) = (open_node(path)?, open_node(path)?);
        let mut card = Self {
            file,
            for_export,
            kept_handle: 0.into(),
            path: path.into(),
            driver: String::new(),
        };
        // These show us every plane and its position. An old driver refuses, and has one plane.
        use ClientCapability::{Atomic, CursorPlaneHotspot, UniversalPlanes};
        for capability in [UniversalPlanes, Atomic, CursorPlaneHotspot] {
            card.set_client_capability(capability, true).ok();
        }
        card.driver = card.get_driver()?.name().to_string_lossy().into_owned();
        Ok(card)
    }

    /// Whether primux scans out on this card, in which case it holds a lock on it.
    pub fn drives_a_panel(&self) -> bool {
        let locked = matches!(self.file.try_lock_shared(), Err(TryLockError::WouldBlock));
        self.file.unlock().ok();
        locked
    }

    /// Whether `path` leads to the very node that is open.
    pub fn is_at(&self, path: &Path) -> bool {
        let identity = |file: std::fs::Metadata| (file.dev(), file.ino());
        let ours = self.file.metadata().map(identity);
        path.metadata().map(identity).is_ok_and(|theirs| ours.is_ok_and(|ours| ours == theirs))
    }
}

fn open_node(path: &Path) -> io::Result<File> {
    let file = File::options().read(true).write(true).custom_flags(libc::O_NONBLOCK).open(path)?;
    // Whoever opens a card that has no master becomes it, and a compositor could not start.
    // This fails if we are not the master, which is as good.
    drm_ffi::auth::release_master(file.as_fd()).ok();
    Ok(file)
}

impl AsFd for Card {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.file.as_fd()
    }
}

impl Device for Card {}
impl drm::control::Device for Card {}
