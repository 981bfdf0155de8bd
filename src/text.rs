//! Users' text files, however their editor saved them.

use std::fs::File;
use std::io::{Read, Write};
use std::path::{Path, PathBuf};

use crate::{Error, Result};

/// The largest profile or init file.
pub const MAX_BYTES: u64 = 1 << 20;
/// The largest table of readings: some thousands, with their spectra.
const MAX_TABLE_BYTES: u64 = 8 << 20;

/// Reads a whole file of at most [`MAX_BYTES`].
pub fn read_bytes(path: &Path) -> Result<Vec<u8>> {
    read_up_to(path, MAX_BYTES)
}

fn read_up_to(path: &Path, limit: u64) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    (File::open(path).and_then(|file| file.take(limit + 1).read_to_end(&mut bytes)))
        .map_err(|e| Error::input(format!("cannot read it: {e}; check the path")).caused_by(e))?;
    if bytes.len() as u64 > limit {
        return Err(Error::input(format!(
            "it is over the limit of {} MiB; check that it is the right file",
            limit >> 20
        )));
    }
    Ok(bytes)
}

/// Reads and decodes a text file; errors name it.
pub fn read(path: &Path) -> Result<String> {
    read_bytes(path).and_then(|bytes| decode(&bytes)).map_err(|e| e.about(path.display()))
}

/// As [`read`], for a table in which only ASCII has meaning, so that any code page will do.
pub fn read_ascii(path: &Path) -> Result<String> {
    let lenient = |bytes: Vec<u8>| {
        decode(&bytes).or_else(|_| decode(String::from_utf8_lossy(&bytes).as_bytes()))
    };
    read_up_to(path, MAX_TABLE_BYTES).and_then(lenient).map_err(|e| e.about(path.display()))
}

/// UTF-8 or UTF-16, with or without a byte-order mark, with any line ends, to plain text.
pub fn decode(bytes: &[u8]) -> Result<String> {
    let text = match bytes {
        [0xff, 0xfe, ..] | [1..=255, 0, ..] => utf16(bytes, u16::from_le_bytes)?,
        [0xfe, 0xff, ..] | [0, 1..=255, ..] => utf16(bytes, u16::from_be_bytes)?,
        _ => utf8(bytes)?,
    };
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
    Ok(text.replace("\r\n", "\n").replace('\r', "\n").replace('\u{a0}', " "))
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String> {
    let (pairs, rest) = bytes.as_chunks();
    let text: Result<String, _> = char::decode_utf16(pairs.iter().copied().map(unit)).collect();
    (text.ok().filter(|_| rest.is_empty()))
        .ok_or_else(|| Error::input("it is not text, or is broken UTF-16; save it as UTF-8"))
}

/// A legacy code page does no harm in a comment. Elsewhere its letters cannot be known.
fn utf8(bytes: &[u8]) -> Result<String> {
    for (number, line) in bytes.split(|&byte| byte == b'\n').enumerate() {
        if str::from_utf8(line).is_err_and(|e| !line[..e.valid_up_to()].contains(&b'#')) {
            let line = number + 1;
            return Err(Error::input(format!("line {line} is not UTF-8; save the file as UTF-8")));
        }
    }
    Ok(String::from_utf8_lossy(bytes).into_owned())
}

/// Replaces `path` so that a power cut leaves the old content or the new, never a part.
pub fn write_atomically(path: &Path, content: impl AsRef<[u8]>) -> Result<()> {
    use std::os::unix::fs::PermissionsExt;
    let folder = path.parent().filter(|dir| !dir.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let write = || -> std::io::Result<()> {
        let mut file = tempfile::NamedTempFile::new_in(folder)?;
        file.write_all(content.as_ref())?;
        let fresh = std::fs::Permissions::from_mode(0o644);
        file.as_file().set_permissions(path.metadata().map_or(fresh, |old| old.permissions()))?;
        file.as_file().sync_all()?;
        file.persist(path)?;
        File::open(folder)?.sync_all()
    };
    write()
        .map_err(|e| Error::failure(format!("cannot write {}: {e}", path.display())).caused_by(e))
}

/// The first free name of `path.1.bak`, `path.2.bak` and so on.
pub fn backup_name(path: &Path) -> PathBuf {
    let mut names = (1u32..).map(|n| PathBuf::from(format!("{}.{n}.bak", path.display())));
    names.find(|name| name.symlink_metadata().is_err()).unwrap_or_default()
}

/// "did you mean …?" if one of `known` is close to `word`, else the list of them.
pub fn suggest<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let known: Vec<_> = known.into_iter().collect();
    let scored = known.iter().map(|name| (strsim::jaro_winkler(word, name), name));
    match scored.rev().max_by(|a, b| a.0.total_cmp(&b.0)) {
        Some((0.8.., name)) => format!("did you mean `{name}`?"),
        _ => format!("choose from {}", known.join(", ")),
    }
}
