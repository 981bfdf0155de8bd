//! Copies of the files that a profile names, where the service could not read the originals.
//!
//! A copy lies beside the profile, and is named for it and for the key: `profile.init.txt`, or
//! `profile.base.toml` and then `profile.base.init.txt`. No instance's name has a dot, so none collide.

use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use toml_edit::{DocumentMut, Item, Value};

use crate::profile::{built_in, with_quotes};
use crate::{Error, Result, text};

/// The keys that name a file, each with its copy's tag.
const FILE_KEYS: [(&str, &str); 3] =
    [("extends", BASE), ("panel.dbi.init_file", "init"), ("source.path", "source")];
const BASE: &str = "base";

/// By the unit's `ProtectHome` and `PrivateTmp`.
const HIDDEN: [&str; 5] = ["/home", "/root", "/run/user", "/tmp", "/var/tmp"];

/// Whether the unit's user, in its sandbox, can read the file at the absolute `path`.
pub fn service_can_read(path: &Path) -> bool {
    let is_open = |path: &Path| {
        let bit = if path.is_dir() { 0o001 } else { 0o004 };
        path.metadata().is_ok_and(|found| found.permissions().mode() & bit != 0)
    };
    [path, &real(path)].iter().all(|path| {
        !HIDDEN.iter().any(|folder| path.starts_with(folder)) && path.ancestors().all(is_open)
    })
}

fn absolute(path: &Path) -> PathBuf {
    std::path::absolute(path).unwrap_or(path.into())
}

fn real(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| absolute(path))
}

/// Keys match in any letter case, as they do when a profile is read.
fn value_at<'a>(profile: &'a mut DocumentMut, key: &str) -> Option<&'a mut Value> {
    let inner = |item: &'a mut Item, part: &str| {
        let mut entries = item.as_table_like_mut()?.iter_mut();
        entries.find(|(name, _)| name.get().eq_ignore_ascii_case(part)).map(|(_, item)| item)
    };
    key.split('.').try_fold(profile.as_item_mut(), inner)?.as_value_mut()
}

fn file_at(profile: &mut DocumentMut, key: &str) -> Option<String> {
    let name = value_at(profile, key)?.as_str()?;
    match key {
        "extends" => built_in(name.trim()).is_err().then(|| name.trim().into()),
        _ => Some(name.into()),
    }
}

fn rename(profile: &mut DocumentMut, key: &str, file: &Path) {
    if let Some(value) = value_at(profile, key) {
        let decor = value.decor().clone();
        *value = Value::from(&*file.to_string_lossy());
        *value.decor_mut() = decor;
    }
}

pub struct Copies {
    /// The installed profile's.
    folder: PathBuf,
    screen: String,
    /// The service runs on this system, and not on a mounted card.
    is_live: bool,
    /// Each one's name and content.
    pub files: Vec<(String, Vec<u8>)>,
}

impl Copies {
    pub fn beside(profile: &Path, is_live: bool) -> Self {
        let folder = absolute(profile.parent().unwrap_or(profile));
        let screen = profile.file_stem().unwrap_or_default().to_string_lossy().into();
        Self { folder, screen, is_live, files: Vec::new() }
    }

    /// Has each name in `profile` lead to its file from the installed profile's folder. Those of
    /// `original` were relative to `origin`; the others are from `--set`, and relative to here.
    pub fn anchor(&self, profile: &mut DocumentMut, original: &mut DocumentMut, origin: &Path) {
        for (key, _) in FILE_KEYS {
            let Some(name) = file_at(profile, key) else { continue };
            let is_original = file_at(original, key).as_ref() == Some(&name);
            let meant =
                absolute(&if is_original { origin.join(&name) } else { name.clone().into() });
            let beside = self.folder.join(&name);
            // The user may have put it there already.
            let is_same = || {
                meant.is_file()
                    && text::read_bytes(&meant)
                        .is_ok_and(|own| Ok(own) == text::read_bytes(&beside))
            };
            if meant.exists() && real(&meant) != real(&beside) && !is_same() {
                rename(profile, key, &meant);
            }
        }
    }

    /// Plans the copies for an [anchored](Self::anchor) profile that loads, and has it name them.
    pub fn gather(&mut self, profile: &mut DocumentMut) -> Result<()> {
        self.gather_for(profile, &self.screen.clone())
    }

    fn gather_for(&mut self, profile: &mut DocumentMut, owner: &str) -> Result<()> {
        for (key, tag) in FILE_KEYS {
            let Some(name) = file_at(profile, key) else { continue };
            let (file, stem) = (self.folder.join(&name), format!("{owner}.{tag}"));
            if !file.exists() {
                continue;
            }
            let ending = file.extension().and_then(|ending| ending.to_str());
            let copy = match ending.filter(|ending| ending.chars().all(char::is_alphanumeric)) {
                _ if tag == BASE => format!("{stem}.toml"),
                Some(ending) => format!("{stem}.{ending}"),
                None => stem.clone(),
            };
            let count = self.files.len();
            let base = (tag == BASE).then(|| self.base(&file, &stem)).transpose()?;
            if self.files.len() > count || !self.can_stay(&file, &copy) {
                let content = base.map_or_else(|| self.content(&file, key), Ok)?;
                rename(profile, key, Path::new(&copy));
                self.files.push((copy, content));
            } else if !self.is_live && Path::new(&name).is_absolute() {
                // The Pi does not know where its card was mounted.
                let file = real(&file);
                rename(profile, key, file.strip_prefix(real(&self.folder)).unwrap_or(&file));
            }
        }
        Ok(())
    }

    /// The text that a copy of the profile `file` would have.
    fn base(&mut self, file: &Path, stem: &str) -> Result<Vec<u8>> {
        let mut base: DocumentMut = with_quotes(&text::read(file)?)
            .parse()
            .map_err(|e| Error::input(format!("{}: {e}", file.display())).caused_by(e))?;
        let mut original = base.clone();
        self.anchor(&mut base, &mut original, file.parent().unwrap_or(file));
        self.gather_for(&mut base, stem).map(|()| base.to_string().into())
    }

    fn can_stay(&self, file: &Path, copy: &str) -> bool {
        match real(file).strip_prefix(real(&self.folder)).map(Path::to_string_lossy) {
            // The profile itself, or another of its copies, may be about to be replaced.
            Ok(name) => {
                let end = name.strip_prefix(&self.screen).unwrap_or_default();
                name == copy || !(end == ".toml" || end.starts_with(".base."))
            }
            Err(_) => self.is_live && service_can_read(file),
        }
    }

    fn content(&self, file: &Path, key: &str) -> Result<Vec<u8>> {
        if file.metadata().is_ok_and(|found| found.is_file() && found.len() <= text::MAX_BYTES) {
            return text::read_bytes(file).map_err(|e| e.about(file.display()).about(key));
        }
        Err(Error::input(format!(
            "{key}: the service could not read {}, and only a plain file of up to {} MiB is \
             copied for it; put it in {} and name it there",
            file.display(),
            text::MAX_BYTES >> 20,
            self.folder.display()
        )))
    }
}
