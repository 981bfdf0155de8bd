//! The video mode: as much vertical blanking as the light wants and the board's registers hold.
//!
//! Take `fsc-rgb`: 480 lines at 180 Hz, with a scan that should take 30% of the refresh. That is
//! 1600 lines in all, 1110 more than the panel's own porches give. HDMI's back porch holds 511 lines
//! and its front porch 127, so the mode gets 1120 lines, and the scan takes 43%.
//!
//! The back porch fills first. An engine may report a flip at the start of blanking or only at the
//! sync, and a back porch comes after both.

use super::ScanoutSettings;
use crate::bus::{Board, Interface, VideoLimits, VideoMode};
use crate::frame::Size;
use crate::{Error, Result};

/// The slowest clock of DVI and HDMI. A slower mode gets longer lines, as far as they fit.
const HDMI_LEAST_MHZ: f64 = 25.0;
/// Modes count in kHz, and from here on the rounding is negligible.
const LEAST_MHZ: f64 = 1.0;
const FIELDS: [&str; 3] = ["front porch", "sync", "back porch"];
const FRONT: usize = 0;
const BACK: usize = 2;

/// Front porch, sync and back porch along one axis, and the most that each may be.
struct Blanking {
    fields: [usize; 3],
    most: [usize; 3],
}

impl Blanking {
    fn new(fields: [usize; 3], mut most: [usize; 3], limits: &VideoLimits) -> Self {
        if limits.back_includes_sync {
            most[BACK] = most[BACK].saturating_sub(fields[1]);
        }
        Self { fields, most }
    }

    fn total(&self) -> usize {
        self.fields.iter().sum()
    }

    /// Grows towards `total`, in multiples of `step`, filling the porches in `order`.
    fn grow(&mut self, total: usize, order: [usize; 2], step: usize) {
        for porch in order {
            let wanted = total.saturating_sub(self.total()).next_multiple_of(step);
            self.fields[porch] += wanted.min((self.most[porch] - self.fields[porch]) / step * step);
        }
    }

    fn check(&self, key: &str, place: &str) -> Result<()> {
        match (0..3).find(|&i| self.fields[i] > self.most[i]) {
            None => Ok(()),
            Some(i) => Err(Error::key(
                key,
                format!(
                    "a {} of {} does not fit its register, which holds {} for {place}; shorten it",
                    FIELDS[i], self.fields[i], self.most[i]
                ),
            )),
        }
    }

    fn after(&self, active: usize) -> [usize; 4] {
        [active, self.fields[0], self.fields[1], self.fields[2]]
    }
}

impl ScanoutSettings {
    /// The mode that shows `link` pixels `rate` times a second on `board`.
    pub fn mode(&self, board: &Board, link: Size, rate: f64, strobed: bool) -> Result<VideoMode> {
        let is_hdmi = self.interface == Interface::Hdmi;
        let limits = board.video_limits(self.interface);
        let place = format!("{} on {}", self.interface.name(), board.soc().boards);
        let mut across = Blanking::new(self.horizontal, limits.horizontal, limits);
        let mut down = Blanking::new(self.vertical, limits.vertical, limits);
        across.check("panel.scanout.horizontal", &place)?;
        down.check("panel.scanout.vertical", &place)?;
        if let Some(i) = (0..3).find(|&i| limits.even && self.horizontal[i] % 2 == 1) {
            let (field, odd) = (FIELDS[i], self.horizontal[i]);
            return Err(Error::key(
                "panel.scanout.horizontal",
                format!("a {field} of {odd} is odd, which {place} refuses; use {}", odd + 1),
            ));
        }
        // Even on every board, so that a panel's buffers do not depend on which it is.
        let step = if is_hdmi { 2 } else { 1 };
        let width = link.width.next_multiple_of(step);

        let (most_mhz, whose) = self.clock_limit(limits, &place);
        let line = width + across.total();
        let fewest = link.height + down.total();
        let most = (most_mhz * 1e6 / (line as f64 * rate)) as usize;
        if fewest > most {
            return Err(Error::key(
                "panel.scanout.max_clock_mhz",
                format!(
                    "{link} link pixels at {rate:.0} Hz need a clock of {:.1} MHz, over the limit \
                     of {most_mhz} MHz{whose}; use fewer pixels or a lower timing.frame_rate",
                    (line * fewest) as f64 * rate / 1e6,
                ),
            ));
        }
        let wanted = if strobed { (link.height as f64 / self.scan_share) as usize } else { 0 };
        down.grow(wanted.clamp(fewest, most) - link.height, [BACK, FRONT], 1);

        let lines_a_second = (link.height + down.total()) as f64 * rate;
        let least_mhz = if is_hdmi { HDMI_LEAST_MHZ } else { LEAST_MHZ };
        let longest = ((most_mhz * 1e6 / lines_a_second) as usize).saturating_sub(step - 1);
        let line = ((least_mhz * 1e6 / lines_a_second).ceil() as usize).min(longest);
        across.grow(line.saturating_sub(width), [FRONT, BACK], step);
        let mhz = (width + across.total()) as f64 * lines_a_second / 1e6;
        if mhz < *limits.clock_mhz.start() {
            return Err(Error::key(
                "timing.frame_rate",
                format!(
                    "the mode's clock is {mhz:.3} MHz, and {place} needs {}; raise the rate",
                    limits.clock_mhz.start()
                ),
            ));
        }
        Ok(VideoMode {
            clock_khz: ((mhz * 1e3).round() as u32).max(1),
            horizontal: across.after(width),
            vertical: down.after(link.height),
        })
    }

    /// The lowest of the profile's, the board's and the sink's limits, and whose it is.
    fn clock_limit(&self, limits: &VideoLimits, place: &str) -> (f64, String) {
        let mut lowest = (self.max_clock_mhz, String::new());
        let others = [
            (Some(*limits.clock_mhz.end()), format!(" for {place}")),
            (self.sink_clock_mhz, " in the panel's EDID".into()),
        ];
        for (mhz, whose) in others {
            if let Some(mhz) = mhz.filter(|&mhz| mhz < lowest.0) {
                lowest = (mhz, whose);
            }
        }
        lowest
    }
}
