//! Says why a sub-frame does not fit its period, and what would.

use std::time::Duration;

use super::{Mode, Schedule, Settings};
use crate::panel::Link;
use crate::{Error, panel};

pub(super) fn ms(time: Duration) -> String {
    format!("{:.2} ms", time.as_secs_f64() * 1e3)
}

impl Schedule {
    pub(super) fn refusal(
        &self,
        timing: &Settings,
        panel: &panel::Config,
        dark: Duration,
        flash: Duration,
    ) -> Error {
        let (rate, needed) = (timing.frame_rate * self.subframes as f64, dark + flash);
        let mut parts = format!("{} for the levels and rails", ms(self.control));
        let mut remedy = String::new();
        if self.mode == Mode::Sequential {
            parts = format!(
                "{} to scan {} link pixels, {} for the liquid crystal",
                ms(self.scan),
                panel.wire.link(),
                ms(self.response)
            );
            remedy = ", fewer pixels, or the same cells in every sub-frame (a method other than \
                      exact, with color.arrange = \"repeat\")"
                .into();
        }
        if self.mode == Mode::Sequential && panel.settings.link.flips() {
            remedy += ", or solving for the cells in place of the wait (panel.lighter_ms and \
                       panel.darker_ms, with the exact method)";
        }
        if self.mode == Mode::Sequential && panel.settings.link == Link::Dbi {
            let dbi = &panel.settings.dbi;
            let bits = panel.wire.row_bytes() * panel.wire.link().height * 8;
            parts += &format!(
                " (the pixels alone need an SPI clock of {:.0} MHz and the board gives {:.1}; the \
                 controller must refresh at over {rate:.0} Hz and does at {})",
                bits as f64 * rate / 1e6,
                panel.board.spi_hz(crate::bus::hertz(dbi.speed_mhz)) / 1e6,
                dbi.refresh_hz
            );
            remedy += ", or a scan-out panel as in the rgbw-5 profile";
        }
        // A scan-out's scan takes a share of the period, so it lengthens as the rate falls.
        let fits = |&frame_rate: &u32| {
            let rate = f64::from(frame_rate) * self.subframes as f64;
            let scan = panel::Config { rate, ..panel.clone() }.scan_time().unwrap_or(self.scan);
            let grown = if self.mode == Mode::Sequential {
                scan.saturating_sub(self.scan)
            } else {
                Duration::ZERO
            };
            (needed + grown).as_secs_f64() * rate <= 1.0
        };
        let slower = (1..timing.frame_rate.ceil() as u32).rev().find(fits);
        let slower = slower
            .map_or("a faster panel".into(), |rate| format!("at most {rate} frames a second"));
        Error::key(
            "timing.frame_rate",
            format!(
                "at {} frames a second each of {} sub-frames has {}, but needs {}: \
             {parts} and {} for the shortest flash. What would work: {slower}{remedy}",
                timing.frame_rate,
                self.subframes,
                ms(self.period),
                ms(needed),
                ms(flash)
            ),
        )
    }
}
