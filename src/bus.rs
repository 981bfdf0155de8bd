//! The kernel boundary: SPI, GPIO, sysfs, scan-out and time, as traits.
//!
//! Everything above this module is the same on a Pi and in the virtual rig; only the [`Bus`]
//! differs. Each method stands for one system call, so tests can count and fail them.

mod board;
mod buffer;
mod clock;
pub mod linux;
mod spi_device;
mod video;
mod worker;

use std::sync::Arc;
use std::time::Duration;

pub use board::{Board, Model, SpiBus, VideoLimits, hertz};
pub use buffer::{Buffer, shared_buffers};
pub use clock::{Clock, Notify, Priority, Time, micros};
pub use spi_device::SpiDevice;
pub use video::{Interface, Port, VideoMode};
pub use worker::Worker;

use crate::Result;

/// Opens devices.
pub trait Bus: Send + Sync {
    fn clock(&self) -> Arc<dyn Clock>;
    fn spi(&self, board: &Board, device: SpiDevice, mode: u8) -> Result<Box<dyn Spi>>;
    /// Claims `lines` as outputs, line `i` starting at bit `i` of `levels`.
    fn outputs(&self, board: &Board, lines: &[u32], levels: u64) -> Result<Box<dyn Outputs>>;
    fn rising_edges(&self, board: &Board, line: u32) -> Result<Box<dyn Edges>>;
    /// Opens a number under `/sys/class` for writing.
    fn attribute(&self, path: &str) -> Result<Box<dyn Attribute>>;
    /// Reads a number under `/sys/class`.
    fn read_attribute(&self, path: &str) -> Result<i64>;
    /// The number of the `pwmchip` that drives the header's pins.
    fn pwm_chip(&self, board: &Board) -> Result<u32>;
    /// Takes a video output and gives it with `count` black XRGB8888 buffers.
    fn scan_out(
        &self,
        port: &Port,
        mode: &VideoMode,
        count: usize,
    ) -> Result<(Box<dyn ScanOut>, Vec<Buffer>)>;
}

/// The most transfers that one message may have. The kernel takes 511.
pub const MAX_TRANSFERS: usize = 64;
/// spidev rounds each transfer up to the DMA alignment before it holds the sum against `bufsiz`.
pub const TRANSFER_ALIGN: usize = 128;
/// spidev's `bufsiz` where nobody has raised it.
pub const DEFAULT_BUFSIZ: usize = 4096;

pub trait Spi: Send {
    /// The most bytes in one message.
    fn bufsiz(&self) -> usize;
    /// Sends `transfers` as one message, under one chip select, at no more than `hz`.
    fn write(&mut self, hz: u32, transfers: &[&[u8]]) -> Result<()>;
}

pub trait Outputs: Send {
    /// Sets the lines in `mask` together.
    fn set(&mut self, mask: u64, levels: u64) -> Result<()>;
}

pub trait Edges: Send {
    /// Waits for an edge that has not happened yet; false if none came within `timeout`.
    fn wait(&mut self, timeout: Duration) -> Result<bool>;
}

pub trait Attribute: Send {
    fn write(&mut self, value: u64) -> Result<()>;
}

pub trait ScanOut: Send {
    /// Starts the output on `buffer`, or stops it.
    fn enable(&mut self, buffer: Option<u32>) -> Result<()>;
    /// The mode that it runs: the one asked for, or with [`Port::native_mode`] the panel's own.
    fn mode(&self) -> VideoMode;
    /// Whether it takes a flip only at the start of blanking, so that one asked for later in that
    /// blanking waits for the next.
    fn latches_before_blanking(&self) -> bool;
    /// Asks for `buffer`. One flip may be pending.
    fn request_flip(&mut self, buffer: u32) -> Result<()>;
    /// Waits for the pending flip's event, and gives its timestamp. The old buffer has just been
    /// scanned, and the new one will be when this blanking interval ends.
    fn await_flip(&mut self) -> Result<Time>;
}
