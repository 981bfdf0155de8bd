//! Numbers in sysfs files.

use std::fs::File;
use std::io::{Read, Write};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use super::open_error;
use crate::bus::Attribute;
use crate::{Error, Result};

const IF_MISSING: &str = "check the name, and that its overlay is in /boot/firmware/config.txt";

pub struct SysfsFile {
    file: File,
    path: PathBuf,
}

impl SysfsFile {
    pub fn open(path: PathBuf) -> Result<Self> {
        let file = File::options().write(true).open(&path);
        Ok(Self { file: file.map_err(|e| open_error(path.display(), &e, IF_MISSING))?, path })
    }
}

impl Attribute for SysfsFile {
    fn write(&mut self, value: u64) -> Result<()> {
        let mut text = std::io::Cursor::new([0; 24]);
        writeln!(text, "{value}")
            .and_then(|()| self.file.write_all_at(&text.get_ref()[..text.position() as usize], 0))
            .map_err(|e| {
                Error::failure(format!("{} refuses {value}: {e}", self.path.display())).caused_by(e)
            })
    }
}

pub fn read(classes: &Path, path: &str) -> Result<i64> {
    let path = classes.join(path);
    let mut text = [0; 24];
    let len = File::open(&path)
        .and_then(|mut file| file.read(&mut text))
        .map_err(|e| open_error(path.display(), &e, IF_MISSING))?;
    (str::from_utf8(&text[..len]).ok().and_then(|text| text.trim().parse().ok()))
        .ok_or_else(|| Error::failure(format!("{} does not hold a number", path.display())))
}
