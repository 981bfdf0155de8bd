//! Numbers in sysfs files.

use std::fs::File;
use std::io::{Read, Write};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use super::{ADD_LINES, open_error};
use crate::bus::{Attribute, Board};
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

/// Finds the header's PWM by its device, since the numbers follow the order of probing.
pub fn pwm_chip(classes: &Path, board: &Board) -> Result<u32> {
    let is_it = |chip: &std::fs::DirEntry| {
        let device = std::fs::read_link(chip.path().join("device"));
        device.is_ok_and(|device| device.to_string_lossy().ends_with(board.soc().pwm_device))
    };
    (std::fs::read_dir(classes.join("pwm")).into_iter().flatten().flatten().find(is_it))
        .and_then(|chip| chip.file_name().to_str()?.strip_prefix("pwmchip")?.parse().ok())
        .ok_or_else(|| Error::failure(format!("the header's PWM is not enabled; {ADD_LINES}")))
}
