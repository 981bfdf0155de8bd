//! The screen's profile in /etc/primux.

use std::path::Path;

use super::change::{Change, read, target};
use super::copies::Copies;
use crate::profile::{Profile, built_in};
use crate::tools::calibrate::{Destination, Keys, working_profile};
use crate::{Error, Result, text};

const MARK: &str = "# Written by `primux setup`. Add your own keys below.";
/// And then the name of the backup that `--undo` brings back.
const REPLACED: &str = "# It replaced ";
/// And then the name of a copy that `--undo` takes away.
const COPIED: &str = "# It came with ";

/// The profile that the screen is to have, and the changes that give it.
pub fn install(
    path: &Path,
    name: Option<&str>,
    overrides: &[String],
    is_live: bool,
) -> Result<(Profile, Vec<Change>)> {
    let name = name.filter(|name| !is_installed(path, name));
    let chosen = match name {
        Some(name) => Profile::load(name, overrides)?,
        // The user's own keys and calibrations stay.
        None if path.exists() => installed(path)?,
        None => {
            return Err(Error::input(
                "name the screen, as in `primux setup waveshare-35a`; `primux profiles` lists them",
            ));
        }
    };
    // A file's text is taken, since the service cannot read a home folder.
    let output = name.is_some_and(|name| built_in(name).is_ok()).then_some(path);
    let source = Destination::new(&chosen, output, "")?;
    let mut original = source.edited(&Keys::default(), &[])?;
    let mut body = source.edited(&Keys::default(), overrides)?;
    let mut copies = Copies::beside(path, is_live);
    copies.anchor(&mut body, &mut original, Path::new(chosen.name()).parent().unwrap_or(path));
    let profile = working_profile(&body.to_string(), path)?;
    copies.gather(&mut body)?;

    let (mut changes, body) = (Vec::new(), body.to_string());
    for (name, content) in &copies.files {
        changes.extend(Change::to(&path.with_file_name(name), Some(content.clone()))?);
    }
    if name.is_some() || body != original.to_string() {
        let is_ours = |line: &&str| [MARK, REPLACED, COPIED].iter().any(|s| line.starts_with(s));
        let body: String = body.split_inclusive('\n').filter(|line| !is_ours(line)).collect();
        changes.extend(Change::to(path, Some((header(path, &copies)? + &body).into()))?);
    }
    Ok((profile, changes))
}

fn installed(path: &Path) -> Result<Profile> {
    Profile::load(&path.to_string_lossy(), &[""; 0])
}

fn is_installed(path: &Path, name: &str) -> bool {
    if built_in(name).is_ok() {
        let base = installed(path).ok().and_then(|old| old.extends);
        return base.is_some_and(|base| base.eq_ignore_ascii_case(name));
    }
    Path::new(name)
        .canonicalize()
        .is_ok_and(|file| path.canonicalize().is_ok_and(|own| own == file))
}

/// The comments that tell `--undo` what to do.
fn header(path: &Path, copies: &Copies) -> Result<String> {
    let old = path.exists().then(|| text::read_ascii(path)).transpose()?;
    let backup = text::backup_name(&target(path));
    let (replaced, mut copied) = match &old {
        Some(old) if old.contains(MARK) => {
            (listed(old, REPLACED).next(), listed(old, COPIED).collect())
        }
        Some(_) => (backup.file_name().and_then(|name| name.to_str()), Vec::new()),
        None => (None, Vec::new()),
    };
    copied.extend(copies.files.iter().map(|(name, _)| name.as_str()));
    copied.sort_unstable();
    copied.dedup();
    let lines = (replaced.map(|name| format!("{REPLACED}{name}\n")).into_iter())
        .chain(copied.iter().map(|name| format!("{COPIED}{name}\n")));
    Ok(format!("{MARK}\n{}", lines.collect::<String>()))
}

fn listed<'a>(text: &'a str, label: &'a str) -> impl Iterator<Item = &'a str> {
    text.lines().filter_map(move |line| line.strip_prefix(label)).filter(|name| !name.contains('/'))
}

/// Takes away a profile that we wrote and its copies, and brings back the one that it replaced.
/// Also says whether the screen has a profile afterwards.
pub fn undo(path: &Path) -> Result<(Vec<Change>, bool)> {
    let text = path.exists().then(|| text::read_ascii(path)).transpose()?;
    let Some(text) = text.filter(|text| text.contains(MARK)) else {
        return Ok((Vec::new(), path.exists()));
    };
    let backup = listed(&text, REPLACED).next().map(|name| target(path).with_file_name(name));
    let before = backup.map(|backup| read(&backup)).transpose()?.flatten();
    let has_profile = before.is_some();
    let mut changes = Vec::from_iter(Change::to(path, before)?);
    for name in listed(&text, COPIED) {
        changes.extend(Change::to(&path.with_file_name(name), None)?);
    }
    Ok((changes, has_profile))
}
