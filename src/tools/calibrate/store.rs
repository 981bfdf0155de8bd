//! Writes a calibration into a profile, keeping its comments, and never losing what was there.

use std::path::{Path, PathBuf};

use toml_edit::{Array, DocumentMut, Item, Table, Value};

use super::Calibration;
use crate::profile::{Profile, VERSION, built_in, reference_optics, with_quotes};
use crate::{Error, Result, text};

/// Values to be written into a profile, each under its path of keys.
#[derive(Debug, Clone, Default)]
pub struct Keys(Vec<(Vec<String>, Value)>);

impl Keys {
    pub fn set(&mut self, path: &[&str], value: impl Into<Value>) {
        self.0.push((path.iter().map(|&key| key.into()).collect(), value.into()));
    }
}

/// The file that they go to.
pub struct Destination {
    pub path: PathBuf,
    /// What they are added to.
    text: String,
}

impl Destination {
    /// A profile file is changed in place unless `output` names another, which then extends it. A
    /// built-in profile gives a file whose name ends in `suffix`.
    pub fn new(profile: &Profile, output: Option<&Path>, suffix: &str) -> Result<Self> {
        let file = built_in(profile.name())
            .err()
            .and_then(|_| Path::new(profile.name()).canonicalize().ok());
        let output = output.map(|path| path.canonicalize().unwrap_or(path.into()));
        let path =
            output.or(file.clone()).unwrap_or(format!("{}-{suffix}.toml", profile.name()).into());
        let base = file.as_ref().map_or(profile.name().into(), |file| file.to_string_lossy());
        let text = match file.as_ref() == Some(&path) {
            true => with_quotes(&text::read(&path)?),
            false => format!("version = {VERSION}\nextends = {}\n", Value::from(&*base)),
        };
        Ok(Self { path, text })
    }

    /// Where the readings of a run that is not yet finished are kept.
    pub fn progress(&self, kind: &str) -> PathBuf {
        self.path.with_extension(format!("{kind}.csv"))
    }

    /// The profile that [`Self::write`] would make, and its text.
    pub fn preview(&self, keys: &Keys, overrides: &[String]) -> Result<(Profile, String)> {
        let text = self.edited(keys, overrides)?.to_string();
        Ok((working_profile(&text, &self.path)?, text))
    }

    /// That text, not yet checked.
    pub fn edited(&self, keys: &Keys, overrides: &[String]) -> Result<DocumentMut> {
        let mut file: DocumentMut = self
            .text
            .parse()
            .map_err(|e| Error::input(format!("{}: {e}", self.path.display())).caused_by(e))?;
        for setting in overrides {
            let (key, value) = setting.split_once('=').ok_or_else(|| {
                Error::input(format!("--set: {setting:?} is not key=value, like panel.rotation=90"))
            })?;
            let (key, value) = (key.trim().to_lowercase(), value.trim());
            let value = value.parse().unwrap_or(Value::from(value));
            set(file.as_item_mut(), &key.split('.').collect::<Vec<_>>(), value);
        }
        for (path, value) in &keys.0 {
            set(
                file.as_item_mut(),
                &path.iter().map(String::as_str).collect::<Vec<_>>(),
                value.clone(),
            );
        }
        Ok(file)
    }

    /// Also writes `overrides`, since they were part of the rig. Gives the new profile, and the
    /// backup's path if there was a file before.
    pub fn write(&self, keys: &Keys, overrides: &[String]) -> Result<(Profile, Option<PathBuf>)> {
        let (profile, text) = self.preview(keys, overrides)?;
        let backup = self.path.exists().then(|| keep_aside(&self.path)).transpose()?;
        text::write_atomically(&self.path, &text).map(|()| (profile, backup))
    }
}

impl Calibration {
    /// The keys that put it into `profile`.
    pub fn keys(&self, profile: &Profile) -> Result<Keys> {
        let cells: Vec<_> =
            profile.panel_config()?.layout().cells.name().chars().map(String::from).collect();
        let mut keys = Keys::default();
        for (emitter, through) in &self.optics {
            let has_watts =
                profile.optics.get(emitter).is_some_and(|optics| optics.watts.is_some());
            if !has_watts
                && profile.panel.matrix().is_none()
                && reference_optics(emitter, 'w').is_none()
            {
                keys.set(&["optics", emitter, "watts"], 1.0);
                log::warn!(
                    "optics.{emitter}.watts is set to 1; adaptive light needs the real figure"
                );
            }
            for (cell, xyz) in cells.iter().zip(through) {
                keys.set(&["optics", emitter, cell], numbers(xyz));
            }
        }
        for (cell, curve) in cells.iter().zip(&self.curves) {
            keys.set(&["panel", "curves", cell], numbers(curve));
        }
        if !self.curves.is_empty() {
            keys.set(
                &["panel", "contrast"],
                self.contrast.map_or(Value::from(false), |c| c.round().into()),
            );
        }
        Ok(keys)
    }
}

/// The profile that `text` would be at `path`.
pub fn working_profile(text: &str, path: &Path) -> Result<Profile> {
    let works = |profile: Profile| profile.converter().map(|_| profile);
    Profile::parse(text, path)
        .and_then(works)
        .map_err(|e| e.about("the result would not be a working profile, so nothing was written"))
}

/// Copies `path` to the first free name of `path.1.bak`, `path.2.bak` and so on.
pub fn keep_aside(path: &Path) -> Result<PathBuf> {
    let backup = text::backup_name(path);
    if let Err(e) =
        std::fs::copy(path, &backup).and_then(|_| std::fs::File::open(&backup)?.sync_all())
    {
        // Part of a file would pass for a backup.
        let _ = std::fs::remove_file(&backup);
        return Err(Error::failure(format!("cannot make the backup {}: {e}", backup.display()))
            .caused_by(e));
    }
    Ok(backup)
}

/// To five figures, which is more than any instrument gives.
fn numbers(values: &[f64]) -> Value {
    Array::from_iter(values.iter().map(|value| format!("{value:.4e}").parse().unwrap_or(*value)))
        .into()
}

/// Keys match in any letter case, as they do when a profile is read.
fn set(item: &mut Item, keys: &[&str], value: Value) {
    match (keys, value) {
        ([], Value::InlineTable(table)) => {
            table.into_iter().for_each(|(key, value)| set(item, &[&key.to_lowercase()], value))
        }
        ([], value) => *item = Item::Value(value),
        ([key, rest @ ..], value) => {
            if !item.is_table_like() {
                let mut table = Table::new();
                table.set_implicit(true);
                *item = Item::Table(table);
            }
            let is_inline = item.is_inline_table();
            let Some(table) = item.as_table_like_mut() else { return };
            let known = table
                .iter()
                .map(|(name, _)| name)
                .find(|name| name.to_lowercase() == *key)
                .unwrap_or(key)
                .to_owned();
            let mut inner = table.get_mut(&known).map(std::mem::take).unwrap_or_default();
            set(&mut inner, rest, value);
            if is_inline {
                inner.make_value();
            }
            table.insert(&known, inner);
        }
    }
}
