//! The machine's files, and what its kernel answered. Looking drives no pin.

use std::path::PathBuf;

use crate::Result;
use crate::bus::Priority;
use crate::bus::linux::{bufsiz, find_chip, take_priority};
use crate::profile::Profile;
use crate::source;

pub struct Machine {
    pub root: PathBuf,
    pub bufsiz: usize,
    /// The profile's GPIO lines that are in use, and by whom.
    pub held_lines: Result<Vec<(u32, String)>>,
    pub capture: Result<String>,
    pub priority: Result<()>,
}

impl Machine {
    pub fn this_one(profile: &Profile) -> Self {
        let lines: Vec<_> =
            profile.pins().into_iter().flatten().filter(|pin| pin.signal.is_none()).collect();
        let held = || {
            let chip = find_chip(&profile.board)?;
            let used = lines
                .iter()
                .filter_map(|pin| chip.line_info(pin.gpio).ok())
                .filter(|line| line.used);
            Ok(used.map(|line| (line.offset, line.consumer)).collect())
        };
        let priority = Priority { level: profile.timing.priority, cpu: profile.timing.cpu };
        Self {
            root: "/".into(),
            bufsiz: bufsiz(),
            held_lines: if lines.is_empty() { Ok(Vec::new()) } else { held() },
            capture: source::probe(&profile.source),
            priority: std::thread::spawn(move || take_priority(priority)).join().unwrap_or(Ok(())),
        }
    }

    /// The board and the kernel, for a bug report.
    pub fn identity(&self) -> String {
        let text = |path| self.read(path).map(|text| text.trim_matches(['\0', '\n']).to_owned());
        let board = text("/sys/firmware/devicetree/base/model").unwrap_or("not a Pi".into());
        let kernel = text("/proc/sys/kernel/osrelease").unwrap_or_default();
        format!("{board}; Linux {kernel} on {}", std::env::consts::ARCH)
    }

    pub(super) fn path(&self, path: &str) -> PathBuf {
        self.root.join(path.trim_start_matches('/'))
    }

    pub(super) fn read(&self, path: &str) -> Option<String> {
        std::fs::read_to_string(self.path(path)).ok()
    }

    /// The name of each folder under `/sys/class/{class}`, with the text of its `file`.
    pub(super) fn each(&self, class: &str, file: &str) -> Vec<(String, String)> {
        let folders = std::fs::read_dir(self.path(&format!("/sys/class/{class}")));
        let read = |folder: std::fs::DirEntry| {
            let text = std::fs::read_to_string(folder.path().join(file)).ok()?;
            Some((folder.file_name().to_string_lossy().into(), text.trim().into()))
        };
        folders.into_iter().flatten().flatten().filter_map(read).collect()
    }
}
