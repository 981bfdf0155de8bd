//! The loop for addressable LEDs. It refreshes at the chain's own rate while anything moves or
//! dithers, and otherwise once in a while, to mend a LED that a glitch has lit.

use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use super::shared::{IDLE, Shared, add};
use crate::Result;
use crate::panel::Matrix;

pub fn play(shared: &Shared, matrix: &mut Matrix, period: Duration) -> Result<()> {
    let (clock, counters) = (&shared.clock, &shared.counters);
    let Some(mut slot) = shared.first_frame() else { return Ok(()) };
    let (mut is_new, mut loaded_brightness) = (true, 0.0);
    while !shared.is_stopping() {
        let (began, brightness) = (clock.now(), shared.brightness());
        if is_new
            || brightness != loaded_brightness
            || matrix.brightens_at().is_some_and(|at| at <= began)
        {
            let share =
                matrix.load(bytemuck::cast_slice(&slot.buffers[0].bytes), brightness, began);
            counters.current_cut.store((1.0 - share).to_bits(), Relaxed);
            counters.milliamps.store(matrix.milliamps().round() as u32, Relaxed);
            loaded_brightness = brightness;
        }
        matrix.refresh()?;
        add(&counters.link_ns, (clock.now() - began).as_nanos() as u64);
        add(&counters.subframes, 1);
        add(&counters.panel_heartbeat, 1);
        add(&counters.light_heartbeat, 1);
        if std::mem::take(&mut is_new) {
            counters.count_frame(&slot);
        }
        clock.sleep_until(began + period);
        if !matrix.is_dithering() {
            let wake_at = clock.now() + IDLE;
            shared
                .panel_notify
                .wait_until(matrix.brightens_at().map_or(wake_at, |at| at.min(wake_at)));
        }
        if let Some(newest) = shared.exchange.take_newest() {
            shared.exchange.release(std::mem::replace(&mut slot, newest));
            is_new = true;
        }
    }
    Ok(())
}
