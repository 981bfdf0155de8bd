//! The thread that reads every input device. It keeps nothing of what is typed.

use std::collections::HashSet;
use std::fs;
use std::io::{self, PipeReader};
use std::os::fd::AsFd;
use std::os::unix::fs::DirEntryExt;
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use evdev::{Device, EventSummary, KeyCode};
use nix::poll::{PollFd, PollFlags, ppoll};

use super::touch::{Relay, VIRTUAL_NAME};
use super::{Action, Event, Report, Settings, View};
use crate::Result;

/// How often to look for new devices. Looking, unlike inotify, also works before /dev/input exists.
const RESCAN: Duration = Duration::from_secs(1);
/// A moving mouse is reported no more often than this.
const ACTIVITY_GAP: Duration = Duration::from_millis(100);

pub(super) struct Devices {
    settings: Settings,
    keys: Vec<(KeyCode, Action)>,
    report: Report,
    view: Arc<Mutex<Option<View>>>,
    open: Vec<(Device, Option<Relay>)>,
    /// The inodes of the nodes that are dealt with, and of those whose failure is in the log.
    seen: HashSet<u64>,
    reported: HashSet<u64>,
    last_activity: Option<Instant>,
}

impl Devices {
    pub fn new(
        settings: &Settings,
        report: Report,
        view: Arc<Mutex<Option<View>>>,
    ) -> Result<Self> {
        let (keys, settings) = (settings.key_map()?, settings.clone());
        let (seen, reported) = Default::default();
        Ok(Self {
            settings,
            keys,
            report,
            view,
            open: Vec::new(),
            seen,
            reported,
            last_activity: None,
        })
    }

    /// Runs until the other end of `stopped` is closed.
    pub fn watch(mut self, stopped: PipeReader) {
        self.scan();
        if let Some(name) = self.settings.touch.as_ref().filter(|_| !self.has_touch()) {
            log::warn!(
                "input.touch: no touch screen matches {name:?} yet; `evtest` lists the names"
            );
        }
        let mut scanned = Instant::now();
        loop {
            let mut fds = vec![PollFd::new(stopped.as_fd(), PollFlags::POLLIN)];
            fds.extend(
                self.open.iter().map(|(device, _)| PollFd::new(device.as_fd(), PollFlags::POLLIN)),
            );
            let timeout = RESCAN.saturating_sub(scanned.elapsed());
            ppoll(&mut fds, Some(timeout.into()), None).ok();
            if fds[0].any() != Some(false) {
                return;
            }
            let mut open = std::mem::take(&mut self.open);
            open.retain_mut(|(device, relay)| match self.read(device, relay) {
                Err(error) if error.kind() != io::ErrorKind::WouldBlock => {
                    log::info!(
                        "input device {:?} is gone: {error}",
                        device.name().unwrap_or_default()
                    );
                    false
                }
                _ => true,
            });
            self.open = open;
            if scanned.elapsed() >= RESCAN {
                self.scan();
                scanned = Instant::now();
            }
        }
    }

    fn has_touch(&self) -> bool {
        self.open.iter().any(|(_, relay)| relay.is_some())
    }

    fn scan(&mut self) {
        let nodes = fs::read_dir("/dev/input").into_iter().flatten().flatten();
        let mut present = HashSet::new();
        for node in nodes.filter(|node| node.file_name().as_encoded_bytes().starts_with(b"event")) {
            present.insert(node.ino());
            if self.seen.contains(&node.ino()) {
                continue;
            }
            // A failure is tried again: udev grants access a moment after the node appears.
            match self.add(&node.path()) {
                Ok(()) => drop(self.seen.insert(node.ino())),
                Err(error) if self.reported.insert(node.ino()) => {
                    let denied = error.kind() == io::ErrorKind::PermissionDenied;
                    let remedy = if denied { "; it needs the group `input`" } else { "" };
                    log::warn!("cannot use {}: {error}{remedy}", node.path().display());
                }
                Err(_) => {}
            }
        }
        self.seen.retain(|inode| present.contains(inode));
        self.reported.retain(|inode| present.contains(inode));
    }

    fn add(&mut self, path: &Path) -> io::Result<()> {
        let mut device = Device::open(path)?;
        // What has no keys or buttons, such as an accelerometer, is no sign of a person.
        let Some(keys) = device.supported_keys().filter(|_| device.name() != Some(VIRTUAL_NAME))
        else {
            return Ok(());
        };
        let has_mapped_key = self.keys.iter().any(|(key, _)| keys.contains(*key));
        let wanted = self.settings.touch.as_ref().filter(|_| !self.has_touch());
        let is_touch = wanted.is_some_and(|wanted| Relay::wants(&device, wanted));
        if is_touch || has_mapped_key || self.settings.watches_idle() {
            device.set_nonblocking(true)?;
            let relay = is_touch
                .then(|| Relay::new(&mut device, self.settings.touch_matrix))
                .transpose()?;
            let role = if is_touch { "touch screen" } else { "input device" };
            log::info!("{role} {:?} is in use", device.name().unwrap_or_default());
            self.open.push((device, relay));
        }
        Ok(())
    }

    fn read(&mut self, device: &mut Device, relay: &mut Option<Relay>) -> io::Result<()> {
        let view = *self.view.lock().unwrap_or_else(PoisonError::into_inner);
        for event in device.fetch_events()? {
            if let Some(relay) = relay {
                relay.pass(event, view)?;
            }
            match event.destructure() {
                // A release is no activity, or the key that blanks would wake the screen again.
                EventSummary::Key(_, key, state @ 1..) => self.press(key, state == 2),
                EventSummary::RelativeAxis(..) | EventSummary::AbsoluteAxis(..) => self.activity(),
                _ => {}
            }
        }
        Ok(())
    }

    fn press(&mut self, key: KeyCode, repeat: bool) {
        let action = self.keys.iter().find(|(mapped, _)| *mapped == key).map(|(_, action)| *action);
        if repeat && !matches!(action, None | Some(Action::BrightnessUp | Action::BrightnessDown)) {
            return;
        }
        self.activity();
        if let Some(action) = action {
            (self.report)(Event::Action(action));
        }
    }

    fn activity(&mut self) {
        if self.last_activity.is_none_or(|last| last.elapsed() >= ACTIVITY_GAP) {
            self.last_activity = Some(Instant::now());
            (self.report)(Event::Activity);
        }
    }
}
