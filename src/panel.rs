//! Panels: whatever takes a sub-frame's bytes and sets the cells of a glass.

mod dbi;
mod glass;
mod leds;
mod scanout;
mod settings;

use std::time::Duration;

pub use dbi::{Commands, DbiSettings, Framing, sizes};
#[cfg(feature = "internals")]
pub use dbi::{InitScript, Step};
pub use glass::GlassSettings;
pub use leds::{Corner, LedModel, LedSettings, LedWiring, Lines, Matrix};
pub use scanout::{Flip, FlipTiming, ScanoutSettings, take_output};
pub use settings::{Link, Settings};

use crate::bus::{Board, Buffer, Bus, Time, VideoMode, shared_buffers};
use crate::wire::{Layout, WireFormat};
use crate::{Error, Result};

pub trait Panel: Send {
    /// Brings the panel from any state to one in which it can be shown a whole picture.
    fn set_up(&mut self) -> Result<()>;
    /// Says what the next [`Self::show`] will be given, for a link that can start on it early.
    fn queue(&mut self, _: Scan<'_>) -> Result<()> {
        Ok(())
    }
    fn show(&mut self, scan: Scan<'_>) -> Result<Window>;
    /// With no new frame waiting: sends whatever [`Self::show`] left of `scan`.
    fn complete(&mut self, _: Scan<'_>) -> Result<()> {
        Ok(())
    }
    /// Sends a little of the picture again, if that is due.
    fn repaint(&mut self) -> Result<()> {
        Ok(())
    }
    /// Stops driving the glass. The light must be out first.
    fn sleep(&mut self) -> Result<()>;
}

/// One sub-frame on its way to the glass.
#[derive(Clone, Copy)]
pub struct Scan<'a> {
    /// One for each of the wire format's phases.
    pub buffers: &'a [Buffer],
    /// The polarity for bare glass.
    pub positive: bool,
}

/// When the glass holds one whole picture.
///
/// On a link that [flips](Link::flips) that is the sub-frame *before* the one just handed over.
#[derive(Debug, Clone, Copy)]
pub struct Window {
    /// When the last row was written.
    pub from: Time,
    /// When the next scan starts, if that is not up to us.
    pub until: Option<Time>,
}

/// A panel's checked settings, with what follows from them.
#[derive(Debug, Clone, PartialEq)]
pub struct Config {
    pub settings: Settings,
    pub board: Board,
    pub wire: WireFormat,
    /// The light flashes between scans.
    pub strobed: bool,
    /// The light cannot be put out, so only the cells can make the screen dark.
    pub always_lit: bool,
    /// Scans a second.
    pub rate: f64,
}

impl Config {
    pub fn layout(&self) -> Layout {
        self.wire.layout
    }

    /// The mode of a link that flips.
    pub fn video_mode(&self) -> Result<VideoMode> {
        self.settings.scanout.mode(&self.board, self.wire.link(), self.rate, self.strobed)
    }

    /// From the start of a full scan until its last row is on the glass.
    pub fn scan_time(&self) -> Result<Duration> {
        match self.settings.link {
            Link::Dbi => dbi::scan_time(self),
            Link::GlassSpi => Ok(glass::scan_time(self)),
            Link::Leds => Ok(self.settings.led_wiring().refresh_time(&self.board)),
            Link::Scanout | Link::GlassDpi => Ok(self.video_mode()?.scan()),
        }
    }

    /// How long after the last row we may hear of it.
    pub fn event_delay(&self) -> Duration {
        let at_sync = self.board.video_limits(self.settings.scanout.interface).event_at_sync;
        let mode = self.video_mode().ok().filter(|_| at_sync && self.settings.link.flips());
        mode.map_or(Duration::ZERO, |mode| mode.front_porch())
    }

    /// Opens the panel, with `count` buffers for the core to fill.
    pub fn open(&self, bus: &dyn Bus, count: usize) -> Result<(Box<dyn Panel>, Vec<Buffer>)> {
        let panel: Box<dyn Panel> = match self.settings.link {
            Link::Scanout | Link::GlassDpi => return scanout::open(self, bus, count),
            Link::Dbi => Box::new(dbi::Dbi::open(self, bus)?),
            Link::GlassSpi => Box::new(glass::SpiGlass::open(self, bus)?),
            Link::Leds => return Err(Error::failure("LEDs have no glass; they are a `Matrix`")),
        };
        Ok((panel, self.buffers(count)?))
    }

    /// Buffers in ordinary memory.
    pub fn buffers(&self, count: usize) -> Result<Vec<Buffer>> {
        Ok(shared_buffers(count, self.wire.row_bytes(), self.wire.link().height)?.1)
    }
}
