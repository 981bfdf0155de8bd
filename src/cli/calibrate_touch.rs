//! `calibrate --touch`: shows each target, and waits for a tap on it.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::say;
use crate::bus::Bus;
use crate::input::Taps;
use crate::profile::Profile;
use crate::service::{Plan, Runtime, Signals};
use crate::source;
use crate::tools::calibrate::Keys;
use crate::tools::touch_targets::{TARGETS, target_picture, touch_matrix};
use crate::{Error, Result};

const PATIENCE: Duration = Duration::from_secs(120);
const POLL: Duration = Duration::from_millis(20);
/// A tap this near the last, as a share of the screen's range, is a bounce of that one.
const BOUNCE: f64 = 0.05;

/// The keys that line touch up with the picture.
pub fn measure(profile: &Profile, bus: Arc<dyn Bus>) -> Result<Keys> {
    let (signals, mut screen) = (Signals::catch()?, Taps::open(&profile.input)?);
    // The matrix leads to the glass as it is before any turn or mirror.
    let mut bare = profile.clone();
    bare.panel.rotation = 0;
    bare.source = source::Settings::default();
    let cross = |target| {
        source::still(target_picture(bare.panel.size(), target), &bare.source, bare.target())
    };
    let mut runtime = Runtime::start(Plan::new(&bare)?, bus, cross(TARGETS[0]))?;
    let mut taps = [[f64::INFINITY; 2]; TARGETS.len()];
    for (i, target) in TARGETS.into_iter().enumerate() {
        runtime.apply(Plan::new(&bare)?, Some(cross(target)))?;
        say(format_args!("{}/{}: tap the middle of the cross", i + 1, TARGETS.len()));
        let (limit, last) = (Instant::now() + PATIENCE, taps[i.saturating_sub(1)]);
        taps[i] = loop {
            runtime.advance();
            runtime.check()?;
            if signals.take().is_some() || Instant::now() > limit {
                return Err(Error::failure("stopped before the last tap, so nothing was written"));
            }
            let is_new = |tap: &[f64; 2]| (tap[0] - last[0]).hypot(tap[1] - last[1]) > BOUNCE;
            if let Some(tap) = screen.next(POLL)?.filter(is_new) {
                break tap;
            }
        };
    }
    let (matrix, mut keys) = (touch_matrix(taps)?, Keys::default());
    say(format_args!("input.touch_matrix = {matrix:?}"));
    keys.set(&["input", "touch_matrix"], toml_edit::Array::from_iter(matrix));
    if profile.input.touch.is_none() {
        keys.set(&["input", "touch"], "auto");
    }
    Ok(keys)
}
