//! SPI screens whose controller keeps the picture: the MIPI DBI family, and the SSD1351.
//!
//! The controller refreshes the glass from its own memory, so we send only the rectangles that
//! changed. Nothing can be read back, so we keep a copy of what that memory should hold.
//!
//! | File | Job |
//! |---|---|
//! | `link` | Frames commands and pixels for the wire |
//! | `mipi`, `ssd1351` | One command set each |
//! | `orientation` | Puts the picture in the order in which the glass is scanned |
//! | `updates` | Which rectangles to send, and when to interlace |

mod init;
mod link;
mod memory;
mod mipi;
mod orientation;
mod settings;
pub mod sizes;
mod ssd1351;
mod updates;

use std::sync::Arc;
use std::time::Duration;

pub use init::{InitScript, Step};
use link::CommandLink;
use memory::{CommandSet, Memory};
use orientation::Orientation;
pub use settings::{Commands, DbiSettings, Framing};
use updates::Updates;

use super::{Config, Panel, Scan, Window};
use crate::bus::{Bus, Clock, DEFAULT_BUFSIZ, Edges, Time, hertz};
use crate::wire::{PixelFormat, Rect};
use crate::{Error, Result};

const TEAR_TIMEOUT: Duration = Duration::from_millis(100);
/// The background repaint sends one message this often, and takes at most this share of the bus.
const REPAINT_EVERY: Duration = Duration::from_secs(2);
const REPAINT_SHARE: f64 = 0.015;

/// A full upload and, where a flash waits for it, the refresh that takes it to the glass.
pub fn scan_time(config: &Config) -> Result<Duration> {
    let (dbi, wire, board) = (&config.settings.dbi, &config.wire, &config.board);
    let words_only = dbi.framing == Framing::ShiftRegister || dbi.commands == Commands::Ssd1351;
    if words_only && wire.format != PixelFormat::Rgb565 {
        return Err(Error::key(
            "panel.format",
            "this screen takes a pixel as one 16-bit word; use rgb565",
        ));
    }
    if !dbi.formats.contains(&wire.format) || wire.format == PixelFormat::Rgb888 {
        return Err(Error::key(
            "panel.format",
            "the controller does not take it over SPI; use rgb565 or rgb666, whichever \
             panel.dbi.formats lists",
        ));
    }
    Orientation::new(config)?;
    let bytes = dbi.framing.pixel_bytes(wire.row_bytes() * wire.link().height);
    let calls = bytes.div_ceil(link::largest_transfer(DEFAULT_BUFSIZ, wire.bytes_a_pixel()));
    let pixels = board.wire_time(dbi.spi, hertz(dbi.speed_mhz), bytes);
    let overhead = link::window_time(dbi, board) + board.call_time() * calls as u32;
    Ok(overhead + pixels + refresh_wait(config))
}

fn refresh_wait(config: &Config) -> Duration {
    let refresh = Duration::from_secs_f64(1.0 / config.settings.dbi.refresh_hz);
    if config.strobed { refresh } else { Duration::ZERO }
}

pub struct Dbi {
    memory: Memory,
    clock: Arc<dyn Clock>,
    orientation: Orientation,
    updates: Updates,
    tear: Option<Box<dyn Edges>>,
    refresh_wait: Duration,
    /// What the glass's part of the memory holds, once `lit`.
    shown: Vec<u8>,
    lit: bool,
    stays_lit: bool,
    repaint: Option<Repaint>,
}

struct Repaint {
    rows: usize,
    next_row: usize,
    every: Duration,
    due: Time,
}

impl Dbi {
    pub fn open(config: &Config, bus: &dyn Bus) -> Result<Self> {
        let (dbi, board, wire) = (&config.settings.dbi, &config.board, &config.wire);
        let (orientation, clock) = (Orientation::new(config)?, bus.clock());
        let (size, bytes_a_pixel) = (orientation.size, wire.bytes_a_pixel());
        let stride = size.width * bytes_a_pixel;
        let bytes_a_second = board.spi_hz(hertz(dbi.speed_mhz)) / dbi.framing.pixel_bytes(8) as f64;
        let bytes_in = |time: Duration| (time.as_secs_f64() * bytes_a_second) as usize;
        let window = bytes_in(link::window_time(dbi, board));
        let frame_time = Duration::from_secs_f64(1.0 / config.rate);
        // Under a strobed light the upload happens in the dark, where it must be whole and a tear
        // cannot be seen.
        let frame = (dbi.interlace && !config.strobed).then(|| (frame_time, bytes_in(frame_time)));
        let te = dbi.te.filter(|_| !config.strobed);
        let link = CommandLink::open(dbi, board, bus)?;
        let repaint = dbi.repaint.then(|| {
            let allowed = bytes_in(REPAINT_EVERY.mul_f64(REPAINT_SHARE)).saturating_sub(2 * window);
            let rows = (allowed.min(link.pixels_a_message()) / stride).clamp(1, size.height);
            let seconds = (rows * stride + 2 * window) as f64 / bytes_a_second / REPAINT_SHARE;
            Repaint {
                rows,
                next_row: 0,
                every: REPAINT_EVERY.max(Duration::from_secs_f64(seconds)),
                due: Time::MAX,
            }
        });
        let commands: Box<dyn CommandSet> = match dbi.commands {
            Commands::Mipi => {
                Box::new(mipi::Mipi::new(dbi, wire.format, te.is_some(), clock.clone()))
            }
            Commands::Ssd1351 => Box::new(ssd1351::Ssd1351::new(dbi, clock.clone())),
        };
        Ok(Self {
            memory: Memory {
                link,
                commands,
                bytes_a_pixel,
                origin: orientation.origin,
                stride,
                columns: None,
            },
            clock,
            orientation,
            updates: Updates::new(size, bytes_a_pixel, window, frame),
            tear: te.map(|line| bus.rising_edges(board, line)).transpose()?,
            refresh_wait: refresh_wait(config),
            shown: vec![0; stride * size.height],
            lit: false,
            // An OLED is dark when it sleeps. A liquid crystal goes slack, which on most is white.
            stays_lit: config.always_lit && dbi.commands == Commands::Mipi,
            repaint,
        })
    }

    /// Sends what `updates` has planned of the picture in `scan`, which `orientation` has taken.
    fn upload(&mut self, scan: Scan<'_>) -> Result<()> {
        if let (Some(tear), Some(_)) = (&mut self.tear, self.updates.windows().next())
            && !tear.wait(TEAR_TIMEOUT)?
        {
            log::warn!("panel.dbi.te: no signal comes, so the picture may tear; check the wire");
            self.tear = None;
        }
        let wanted = self.orientation.in_scan_order(&scan.buffers[0].bytes);
        let Memory { bytes_a_pixel: bytes, stride, .. } = self.memory;
        self.memory.columns = None;
        for rect in self.updates.windows() {
            self.memory.write(rect, wanted)?;
            for row in (rect.top..rect.bottom).map(|y| y * stride) {
                let span = row + rect.left * bytes..row + rect.right * bytes;
                self.shown[span.clone()].copy_from_slice(&wanted[span]);
            }
        }
        self.updates.sent_by(self.clock.now());
        Ok(())
    }
}

impl Panel for Dbi {
    fn set_up(&mut self) -> Result<()> {
        self.lit = false;
        let memory = &mut self.memory;
        memory.commands.start(&mut memory.link)?;
        memory.commands.set_modes(&mut memory.link)?;
        // The memory is noise after a reset, and a margin that is left for a bezel would show it.
        memory.columns = None;
        self.orientation.margins().try_for_each(|margin| memory.blacken(margin))
    }

    fn show(&mut self, scan: Scan<'_>) -> Result<Window> {
        let (bytes, arrived) = (&scan.buffers[0].bytes, self.clock.now());
        self.orientation.take(bytes);
        let shown = self.lit.then_some(&self.shown[..]);
        self.updates.plan(shown, self.orientation.in_scan_order(bytes), arrived);
        self.upload(scan)?;
        // Only now, since until it is written the glass's own part is noise too.
        if !self.lit {
            self.memory.commands.display_on(&mut self.memory.link)?;
            self.lit = true;
            self.repaint
                .iter_mut()
                .for_each(|repaint| repaint.due = self.clock.now() + repaint.every);
        }
        Ok(Window { from: self.clock.now() + self.refresh_wait, until: None })
    }

    fn complete(&mut self, scan: Scan<'_>) -> Result<()> {
        if self.updates.plan_other_field() { self.upload(scan) } else { Ok(()) }
    }

    fn repaint(&mut self) -> Result<()> {
        let (now, size) = (self.clock.now(), self.orientation.size);
        let Some(repaint) = self.repaint.as_mut().filter(|repaint| repaint.due <= now) else {
            return Ok(());
        };
        let (top, bottom) = (repaint.next_row, (repaint.next_row + repaint.rows).min(size.height));
        repaint.next_row = bottom % size.height;
        repaint.due = now + repaint.every;
        // A glitch may have hit a register as well.
        if top == 0 {
            self.memory.commands.set_modes(&mut self.memory.link)?;
        }
        self.memory.columns = None;
        self.memory.write(Rect { top, bottom, ..Rect::whole(size) }, &self.shown)
    }

    fn sleep(&mut self) -> Result<()> {
        if std::mem::take(&mut self.lit) && self.stays_lit {
            self.memory.columns = None;
            return self
                .memory
                .blacken(Rect::whole(self.orientation.size).moved(self.memory.origin));
        }
        self.memory.commands.sleep(&mut self.memory.link)
    }
}
