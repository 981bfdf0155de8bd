//! A file's old and new content: showing the difference, and making it.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use crate::{Error, Result, text};

pub struct Change {
    pub path: PathBuf,
    /// `None` where there is no file.
    pub old: Option<Vec<u8>>,
    pub new: Option<Vec<u8>>,
    /// Where the old content is kept.
    pub backup: Option<PathBuf>,
}

/// `None` if there is no such file.
pub fn read(path: &Path) -> Result<Option<Vec<u8>>> {
    match path.metadata() {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        _ => text::read_bytes(path).map(Some).map_err(|e| e.about(path.display())),
    }
}

/// A change goes through a link, as /boot/config.txt is on some systems, and not over it.
pub fn target(path: &Path) -> PathBuf {
    path.canonicalize().ok().filter(|_| path.is_symlink()).unwrap_or(path.into())
}

impl Change {
    /// `None` if the file is so already.
    pub fn to(path: &Path, new: Option<Vec<u8>>) -> Result<Option<Self>> {
        let path = target(path);
        let old = read(&path)?;
        let backup = old.as_ref().map(|_| text::backup_name(&path));
        Ok((old != new).then_some(Self { path, old, new, backup }))
    }

    /// What is done to the file, and then the lines that go and those that come.
    pub fn describe(&self) -> Vec<String> {
        let verb = match (&self.old, &self.new) {
            (None, _) => "create",
            (_, None) => "remove",
            _ => "change",
        };
        let kept = self.backup.as_ref().and_then(|path| path.file_name());
        let kept = kept
            .map_or(String::new(), |name| format!(" (the old one is kept as {})", name.display()));
        let lines = |bytes: &Option<Vec<u8>>| -> Vec<String> {
            let bytes = bytes.as_deref().filter(|bytes| !bytes.contains(&0)).unwrap_or_default();
            String::from_utf8_lossy(bytes).lines().map(str::to_owned).collect()
        };
        let (old, new) = (lines(&self.old), lines(&self.new));
        let same = |(a, b): &(&String, &String)| a == b;
        let head = old.iter().zip(&new).take_while(same).count();
        let tail = old[head..].iter().rev().zip(new[head..].iter().rev()).take_while(same).count();
        let marked = |sign: char, lines: &[String]| -> Vec<String> {
            lines[head..lines.len() - tail].iter().map(|line| format!("  {sign} {line}")).collect()
        };
        [
            vec![format!("{verb} {}{kept}", self.path.display())],
            marked('-', &old),
            marked('+', &new),
        ]
        .concat()
    }
}

fn put(path: &Path, content: Option<&[u8]>) -> Result<()> {
    let failed = |e: std::io::Error| {
        Error::failure(format!("cannot change {}: {e}", path.display())).caused_by(e)
    };
    let Some(bytes) = content else { return std::fs::remove_file(path).map_err(failed) };
    path.parent().map_or(Ok(()), std::fs::create_dir_all).map_err(failed)?;
    text::write_atomically(path, bytes)
}

/// Makes the backups, and then each change. If one fails, those before it are taken back.
pub fn apply(changes: &[Change]) -> Result<()> {
    let hint = |e: Error| {
        Error::failure(format!("{e}; run it with sudo, and check that there is room")).caused_by(e)
    };
    for change in changes {
        if read(&change.path)? != change.old {
            let path = change.path.display();
            return Err(Error::failure(format!("{path} has changed meanwhile; run this again")));
        }
    }
    for change in changes {
        change
            .backup
            .iter()
            .try_for_each(|backup| put(backup, change.old.as_deref()))
            .map_err(hint)?;
    }
    for (done, change) in changes.iter().enumerate() {
        if let Err(error) = put(&change.path, change.new.as_deref()) {
            for made in changes[..done].iter().rev() {
                let _ = put(&made.path, made.old.as_deref()).inspect_err(|e| log::error!("{e}"));
            }
            return Err(hint(error));
        }
    }
    Ok(())
}
