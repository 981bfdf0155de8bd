//! How much an update tears.
//!
//! A pixel first shows its new value in the refresh that passes its row after it was written. Where
//! two neighbours do so in different refreshes, there is a seam between them for one refresh. The
//! refresh runs freely, so the mean number of such refreshes is how far apart the two are, in periods,
//! once the scan's own delay has been taken off.

use std::time::Duration;

use crate::frame::Size;

/// Pixels that changed further apart than this belong to different updates.
const ONE_UPDATE_SECONDS: f64 = 0.5;

/// The mean total length of the seams, in widths of the glass. `moment` gives the time at which a
/// pixel was written, and how far into a refresh its row is scanned.
///
/// On glass that fills the memory, an update that takes n refreshes gives |n - 1| along the scan and
/// n + 1 against it. Across the scan the seams are diagonal: 1 + n × height ÷ width.
pub fn seams(
    glass: Size,
    period: Duration,
    moment: impl Fn(usize, usize) -> Option<(f64, f64)>,
) -> f64 {
    let apart = |a: Option<(f64, f64)>, b: Option<(f64, f64)>| {
        let ((a_written, a_phase), (b_written, b_phase)) = a.zip(b)?;
        let seconds = Some(a_written - b_written).filter(|gap| gap.abs() < ONE_UPDATE_SECONDS)?;
        Some((seconds / period.as_secs_f64() - (a_phase - b_phase)).abs())
    };
    let mut total = 0.0;
    for (x, y) in (0..glass.height).flat_map(|y| (0..glass.width).map(move |x| (x, y))) {
        let right = (x + 1 < glass.width).then(|| moment(x + 1, y)).flatten();
        let below = (y + 1 < glass.height).then(|| moment(x, y + 1)).flatten();
        total +=
            [right, below].into_iter().filter_map(|other| apart(moment(x, y), other)).sum::<f64>();
    }
    total / glass.width as f64
}
