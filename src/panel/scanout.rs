//! Panels on a video link. The display engine scans a buffer every refresh, and we flip.
//!
//! Under a strobed light the mode has a long vertical blanking, in which the liquid crystal settles
//! and the light flashes.

use std::sync::Arc;
use std::time::Duration;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Config, Panel, Scan, Window};
use crate::bus::{Buffer, Bus, Clock, Port, ScanOut, Time, VideoMode};
use crate::frame::Size;
use crate::{Error, Result};

/// The share of a strobed refresh that the scan takes, where the pixel clock allows it.
const SCAN_SHARE: f64 = 0.3;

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
    /// The highest pixel clock that panel and board take, in MHz.
    #[schemars(range(min = 1, max = 600))]
    pub max_clock_mhz: f64,
    /// Horizontal front porch, sync and back porch, in pixels.
    #[schemars(inner(range(min = 1, max = 4096)))]
    pub horizontal: [usize; 3],
    /// Vertical front porch, sync and back porch, in lines. A strobed light lengthens the first.
    #[schemars(inner(range(min = 1, max = 4096)))]
    pub vertical: [usize; 3],
    /// Take buffers from libgbm where the build and the device have it, else dumb buffers.
    pub gbm: bool,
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
            gbm: true,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Interface {
    Hdmi,
    Dsi,
    DpiRgb565,
    DpiRgb666,
    DpiRgb666Padhi,
    DpiRgb888,
}

impl ScanoutSettings {
    /// The mode that shows `link` pixels `rate` times a second.
    pub fn mode(&self, link: Size, rate: f64, strobed: bool) -> Result<VideoMode> {
        let ([h_front, h_sync, h_back], [v_front, v_sync, v_back]) =
            (self.horizontal, self.vertical);
        // A Pi 4's HDMI moves two pixels a clock.
        let width = if self.interface == Interface::Hdmi {
            link.width.next_multiple_of(2)
        } else {
            link.width
        };
        let line = width + h_front + h_sync + h_back;
        let fewest = link.height + v_front + v_sync + v_back;
        let most = (self.max_clock_mhz * 1e6 / (line as f64 * rate)) as usize;
        if fewest > most {
            return Err(Error::key(
                "panel.scanout.max_clock_mhz",
                format!(
                    "{link} link pixels at {rate:.0} Hz need a clock of \
                 {:.1} MHz, over the limit of {} MHz; use fewer pixels or a lower timing.frame_rate",
                    (line * fewest) as f64 * rate / 1e6,
                    self.max_clock_mhz
                ),
            ));
        }
        let wanted = if strobed { (link.height as f64 / SCAN_SHARE) as usize } else { 0 };
        let lines = wanted.clamp(fewest, most);
        // Modes count in kHz. Lengthening the line of a slow mode keeps the rounding negligible.
        let line = line.max((1e6 / (lines as f64 * rate)).ceil().min(30_000.0) as usize);
        Ok(VideoMode {
            clock_khz: ((line * lines) as f64 * rate / 1e3).round() as u32,
            horizontal: [width, line - width - h_sync - h_back, h_sync, h_back],
            vertical: [link.height, lines - link.height - v_sync - v_back, v_sync, v_back],
        })
    }
}

pub fn open(config: &Config, bus: &dyn Bus, count: usize) -> Result<(Box<dyn Panel>, Vec<Buffer>)> {
    let (settings, mode) = (&config.settings.scanout, config.video_mode()?);
    let port = Port {
        card: settings.card.clone(),
        connector: settings.connector.clone(),
        gbm: settings.gbm,
        native_mode: !config.strobed && !config.settings.link.is_bare(),
    };
    let (output, buffers) = bus.scan_out(&port, &mode, count)?;
    let panel = Flipper { output, clock: bus.clock(), blanking: mode.blanking(), next_scan: None };
    Ok((Box::new(panel), buffers))
}

struct Flipper {
    output: Box<dyn ScanOut>,
    clock: Arc<dyn Clock>,
    blanking: Duration,
    /// `None` while the output is off.
    next_scan: Option<Time>,
}

impl Panel for Flipper {
    fn set_up(&mut self) -> Result<()> {
        Ok(())
    }

    fn show(&mut self, scan: Scan<'_>) -> Result<Window> {
        let buffer = scan.buffers[usize::from(scan.positive) % scan.buffers.len()].id;
        match self.next_scan {
            // An engine that reads the address late in the blanking would take a flip made in it
            // at once, and the sub-frame before would never be scanned.
            Some(next_scan) => self.clock.sleep_until(next_scan),
            None => self.output.enable(Some(buffer))?,
        }
        let from = self.output.flip(buffer)?;
        self.next_scan = Some(from + self.blanking);
        Ok(Window { from, until: self.next_scan })
    }

    fn sleep(&mut self) -> Result<()> {
        self.next_scan = None;
        self.output.enable(None)
    }
}
