//! Single taps on a touch screen, in its own coordinates, for calibration.

use std::io;
use std::os::fd::AsFd;
use std::time::Duration;

use evdev::{AbsoluteAxisCode as Axis, Device, EventSummary, KeyCode};

use super::Settings;
use super::touch::{RANGE, Relay, Tracker, VIRTUAL_NAME};
use crate::bus::linux::wait_readable;
use crate::{Error, Result};

/// Grabbed, so that the taps do not reach the desktop.
pub struct Taps {
    device: Device,
    tracker: Tracker,
    /// Every x and every y of the touch in hand.
    samples: [Vec<i32>; 2],
}

impl Taps {
    /// Opens the touch screen of `input.touch`, or else the first.
    pub fn open(settings: &Settings) -> Result<Self> {
        let wanted = settings.touch.as_deref().unwrap_or("auto");
        let is_it =
            |device: &Device| device.name() != Some(VIRTUAL_NAME) && Relay::wants(device, wanted);
        let mut device = evdev::enumerate().map(|(_, device)| device).find(is_it).ok_or_else(|| {
            Error::failure(format!(
                "no touch screen fits input.touch = {wanted:?}; use sudo, and see whether `primux \
                 doctor` finds its overlay"
            ))
        })?;
        let mut take = || {
            device.set_nonblocking(true)?;
            device.grab()?;
            Tracker::of(&device, Settings::default().touch_matrix)
        };
        let tracker = take().map_err(failure)?;
        Ok(Self { device, tracker, samples: Default::default() })
    }

    /// Waits up to `timeout` for a finger to lift. Gives where it was, with x and y from 0 to 1.
    pub fn next(&mut self, timeout: Duration) -> Result<Option<[f64; 2]>> {
        if !wait_readable(self.device.as_fd(), timeout) {
            return Ok(None);
        }
        let (mut report, mut tap) = (Vec::new(), None);
        for event in self.device.fetch_events().map_err(failure)? {
            self.tracker.feed(event, None, &mut report);
        }
        for event in report {
            match event.destructure() {
                EventSummary::AbsoluteAxis(_, Axis::ABS_X, x) => self.samples[0].push(x),
                EventSummary::AbsoluteAxis(_, Axis::ABS_Y, y) => self.samples[1].push(y),
                // A resistive screen wanders as the finger lands and lifts, hence the median.
                EventSummary::Key(_, KeyCode::BTN_TOUCH, 0) if !self.samples[0].is_empty() => {
                    tap = Some(std::mem::take(&mut self.samples).map(|mut values| {
                        values.sort_unstable();
                        f64::from(values[values.len() / 2]) / f64::from(RANGE)
                    }));
                }
                _ => {}
            }
        }
        Ok(tap)
    }
}

fn failure(error: io::Error) -> Error {
    Error::failure(format!("cannot read the touch screen: {error}")).caused_by(error)
}
