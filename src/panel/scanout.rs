//! Panels on a video link. The display engine scans a buffer every refresh, and we flip.
//!
//! Under a strobed light the mode has a long vertical blanking, in which the liquid crystal settles
//! and the light flashes.

mod mode;
mod timing;

use std::sync::Arc;
use std::time::Duration;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub use timing::{Flip, FlipTiming};

use super::{Config, Panel, Scan, Window};
use crate::Result;
use crate::bus::{Buffer, Bus, Clock, Interface, Port, ScanOut, Time};

/// The output is measured in the dark at each start: over this many flips, or fewer if they take
/// longer than the time below.
const FLIPS_AT_START: usize = 8;
const MEASURING_TIME: Duration = Duration::from_millis(40);

/// A KMS output that primux owns, for the `scanout` and `glass-dpi` links.
#[derive(Debug, Clone, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct ScanoutSettings {
    /// A DRM driver's name, such as `drm-rp1-dpi`, or a device path. Unset: the first that fits.
    pub card: Option<String>,
    /// The connector's name, such as `DPI-1`. Unset: the first that is connected.
    pub connector: Option<String>,
    /// What the panel is plugged into. It decides which GPIO pins are taken.
    pub interface: Interface,
    /// The highest pixel clock that the panel takes, in MHz. The board's limit applies too, and
    /// on HDMI the one in the panel's EDID.
    #[schemars(range(min = 1, max = 600))]
    pub max_clock_mhz: f64,
    /// Horizontal front porch, sync and back porch, in pixels.
    #[schemars(inner(range(min = 1, max = 4096)))]
    pub horizontal: [usize; 3],
    /// Vertical front porch, sync and back porch, in lines. A strobed light lengthens the
    /// back porch, and then the front porch, as far as the board's registers allow.
    #[schemars(inner(range(min = 1, max = 4096)))]
    pub vertical: [usize; 3],
    /// Under a strobed light, the least share of a refresh that the scan takes. About 0.92 for a
    /// panel that accepts only ordinary timing.
    #[schemars(range(min = 0.05, max = 1))]
    pub scan_share: f64,
    /// Take buffers from libgbm where the build and the device have it, else dumb buffers.
    pub gbm: bool,
    /// The limit in the EDID of the panel that is plugged in.
    #[serde(skip)]
    pub sink_clock_mhz: Option<f64>,
}

impl Default for ScanoutSettings {
    fn default() -> Self {
        Self {
            card: None,
            connector: None,
            interface: Interface::Hdmi,
            max_clock_mhz: 200.0,
            horizontal: [8, 8, 16],
            vertical: [4, 2, 4],
            scan_share: 0.3,
            gbm: true,
            sink_clock_mhz: None,
        }
    }
}

/// Takes the profile's video output, with `count` buffers.
pub fn take_output(
    config: &Config,
    bus: &dyn Bus,
    count: usize,
) -> Result<(Box<dyn ScanOut>, Vec<Buffer>)> {
    let settings = &config.settings.scanout;
    let port = Port {
        board: config.board.clone(),
        interface: settings.interface,
        card: settings.card.clone(),
        connector: settings.connector.clone(),
        gbm: settings.gbm,
        native_mode: !config.strobed && !config.settings.link.is_bare(),
    };
    bus.scan_out(&port, &config.video_mode()?, count)
}

pub fn open(config: &Config, bus: &dyn Bus, count: usize) -> Result<(Box<dyn Panel>, Vec<Buffer>)> {
    let (output, buffers) = take_output(config, bus, count)?;
    let panel = Flipper { output, clock: bus.clock(), running: None, queued: false };
    Ok((Box::new(panel), buffers))
}

struct Flipper {
    output: Box<dyn ScanOut>,
    clock: Arc<dyn Clock>,
    /// The output's timing and the start of its next scan, unless it is off.
    running: Option<(FlipTiming, Time)>,
    /// The flip for the next [`Panel::show`] has been asked for already.
    queued: bool,
}

fn buffer_of(scan: Scan<'_>) -> u32 {
    scan.buffers[usize::from(scan.positive) % scan.buffers.len()].id
}

impl Flipper {
    fn start(&mut self, scan: Scan<'_>) -> Result<(FlipTiming, Time)> {
        self.output.enable(Some(buffer_of(scan)))?;
        let mode = self.output.mode();
        let count =
            (MEASURING_TIME.div_duration_f64(mode.period()) as usize).clamp(3, FLIPS_AT_START);
        let mut flips = [Flip::default(); FLIPS_AT_START];
        for (i, flip) in flips[..count].iter_mut().enumerate() {
            // Bare glass gets both polarities by turns, and the last is the opposite of `scan`'s.
            let positive = scan.positive != ((count - i) % 2 == 1);
            *flip =
                Flip::make(&mut *self.output, &*self.clock, buffer_of(Scan { positive, ..scan }))?;
        }
        let timing = FlipTiming::measure(mode, &flips[..count]);
        if let Some(complaint) = timing.complaint() {
            log::warn!("{complaint}");
        }
        Ok((timing, timing.blanking(flips[count - 1].stamp).1))
    }
}

impl Panel for Flipper {
    fn set_up(&mut self) -> Result<()> {
        Ok(())
    }

    /// A worker of ordinary priority commits the flip, so the earlier it is asked for the better.
    fn queue(&mut self, scan: Scan<'_>) -> Result<()> {
        if self.output.latches_before_blanking() && self.running.is_some() && !self.queued {
            self.output.request_flip(buffer_of(scan))?;
            self.queued = true;
        }
        Ok(())
    }

    fn show(&mut self, scan: Scan<'_>) -> Result<Window> {
        let (timing, next_scan) = match self.running {
            Some(running) => running,
            None => self.start(scan)?,
        };
        if !std::mem::take(&mut self.queued) {
            // An engine that reads the address late in the blanking would take a flip made in it
            // at once, and the sub-frame before would never be scanned.
            if !self.output.latches_before_blanking() {
                self.clock.sleep_until(next_scan);
            }
            self.output.request_flip(buffer_of(scan))?;
        }
        let (from, until) = timing.blanking(self.output.await_flip()?);
        self.running = Some((timing, until));
        Ok(Window { from, until: Some(until) })
    }

    fn sleep(&mut self) -> Result<()> {
        self.running = None;
        // An event left unread would be taken for the next flip's.
        let drained = match std::mem::take(&mut self.queued) {
            true => self.output.await_flip().map(drop),
            false => Ok(()),
        };
        self.output.enable(None).and(drained)
    }
}
