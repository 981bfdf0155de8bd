//! The real devices.

mod clock;
mod connectors;
mod device_tree;
mod gpio;
mod realtime;
mod scanout;
mod scanout_memory;
mod sink;
mod spi;
mod sysfs;

use std::io;
use std::path::PathBuf;
use std::sync::Arc;

pub use clock::{EventNotify, RealClock, wait_readable};
pub use connectors::{DRM_CLASS, card_driver, connectors};
pub use device_tree::DeviceTree;
pub use gpio::find_chip;
pub use realtime::{lock_memory, take_priority};
pub use sink::sink_clock_mhz;
pub use spi::bufsiz;

use super::{
    Attribute, Board, Buffer, Bus, Clock, Edges, Outputs, Port, ScanOut, Spi, SpiDevice, VideoMode,
};
use crate::{Error, Result};

const ADD_LINES: &str = "put the lines that `primux check` prints in config.txt, and reboot";

pub struct LinuxBus {
    /// Where the device classes are: `/sys/class`.
    pub classes: PathBuf,
}

impl Default for LinuxBus {
    fn default() -> Self {
        Self { classes: "/sys/class".into() }
    }
}

impl Bus for LinuxBus {
    fn clock(&self) -> Arc<dyn Clock> {
        Arc::new(RealClock)
    }

    fn spi(&self, _: &Board, device: SpiDevice, mode: u8) -> Result<Box<dyn Spi>> {
        Ok(Box::new(spi::LinuxSpi::open(device, mode)?))
    }

    fn outputs(&self, board: &Board, lines: &[u32], levels: u64) -> Result<Box<dyn Outputs>> {
        Ok(Box::new(gpio::Lines::outputs(board, lines, levels)?))
    }

    fn rising_edges(&self, board: &Board, line: u32) -> Result<Box<dyn Edges>> {
        Ok(Box::new(gpio::Lines::rising_edges(board, line)?))
    }

    fn attribute(&self, path: &str) -> Result<Box<dyn Attribute>> {
        Ok(Box::new(sysfs::SysfsFile::open(self.classes.join(path))?))
    }

    fn read_attribute(&self, path: &str) -> Result<i64> {
        sysfs::read(&self.classes, path)
    }

    fn pwm_chip(&self, board: &Board) -> Result<u32> {
        sysfs::pwm_chip(&self.classes, board)
    }

    fn scan_out(
        &self,
        port: &Port,
        mode: &VideoMode,
        count: usize,
    ) -> Result<(Box<dyn ScanOut>, Vec<Buffer>)> {
        let (output, buffers) = scanout::KmsOutput::open(port, mode, count)?;
        Ok((Box::new(output), buffers))
    }
}

/// Words a failure to open a device; `if_missing` is the remedy for one that is not there.
fn open_error(device: impl std::fmt::Display, error: &io::Error, if_missing: &str) -> Error {
    let remedy = match error.kind() {
        io::ErrorKind::NotFound => if_missing,
        io::ErrorKind::PermissionDenied => "run primux as its service, or with sudo",
        _ => "`primux doctor` may say why",
    };
    Error::failure(format!("cannot open {device}: {error}; {remedy}"))
}
