//! The screen's profile in /etc/primux.

use std::path::Path;

use super::change::{Change, read};
use crate::profile::{Profile, built_in};
use crate::tools::calibrate::{Destination, Keys};
use crate::{Error, Result, text};

const MARK: &str = "# Written by `primux setup`. Add your own keys below.";
/// And then the name of the backup that `--undo` brings back.
const REPLACED: &str = "# It replaced ";

/// The profile that the screen is to have, and the change that gives it.
pub fn install(
    path: &Path,
    name: Option<&str>,
    overrides: &[String],
) -> Result<(Profile, Option<Change>)> {
    let installed = || Profile::load(&path.to_string_lossy(), &[""; 0]);
    let is_installed = |name: &&str| {
        let extends_it = || {
            installed()
                .is_ok_and(|old| old.extends.is_some_and(|base| base.eq_ignore_ascii_case(name)))
        };
        let is_that_file = || {
            Path::new(name)
                .canonicalize()
                .is_ok_and(|file| path.canonicalize().is_ok_and(|path| path == file))
        };
        if built_in(name).is_ok() { extends_it() } else { is_that_file() }
    };
    let Some(name) = name.filter(|name| !is_installed(name)) else {
        if !path.exists() {
            return Err(Error::input(
                "name the screen, as in `primux setup waveshare-35a`; `primux profiles` lists them",
            ));
        }
        // The user's own keys and calibrations stay.
        let (profile, text) =
            Destination::new(&installed()?, None, "")?.preview(&Keys::default(), overrides)?;
        return Ok((
            profile,
            if overrides.is_empty() { None } else { Change::to(path, Some(text.into()))? },
        ));
    };
    // A file is copied, since the service cannot read a home folder.
    let chosen = Profile::load(name, overrides)?;
    let output = built_in(name).is_ok().then_some(path);
    let (_, body) = Destination::new(&chosen, output, "")?.preview(&Keys::default(), overrides)?;
    let old = path.exists().then(|| text::read_ascii(path)).transpose()?;
    let replaced = match &old {
        Some(old) if old.contains(MARK) => replaced_name(old).map(str::to_owned),
        Some(_) => text::backup_name(path).file_name().map(|name| name.to_string_lossy().into()),
        None => None,
    };
    let replaced = replaced.map_or(String::new(), |name| format!("{REPLACED}{name}\n"));
    let text = format!("{MARK}\n{replaced}{body}");
    let profile = Profile::parse(&text, path).map_err(|e| {
        let folder = path.parent().unwrap_or(path).display();
        Error::input(format!("{e}; first copy the files that {name} names to {folder}"))
            .caused_by(e)
    })?;
    Ok((profile, Change::to(path, Some(text.into()))?))
}

fn replaced_name(text: &str) -> Option<&str> {
    text.lines().find_map(|line| line.strip_prefix(REPLACED)).filter(|name| !name.contains('/'))
}

/// Takes away a profile that we wrote, and brings back the one that it replaced.
pub fn undo(path: &Path) -> Result<Option<Change>> {
    let text = path.exists().then(|| text::read_ascii(path)).transpose()?;
    let Some(text) = text.filter(|text| text.contains(MARK)) else { return Ok(None) };
    let before = replaced_name(&text).map(|name| read(&path.with_file_name(name))).transpose()?;
    Change::to(path, before.flatten())
}
