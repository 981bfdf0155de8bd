//! Signals as flags, so that the light can be put out in good order.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use crate::{Error, Result};

/// A flag that any of `signals` sets.
pub fn flag(signals: &[i32]) -> Result<Arc<AtomicBool>> {
    let flag = Arc::new(AtomicBool::new(false));
    for &signal in signals {
        signal_hook::flag::register(signal, flag.clone()).map_err(|e| {
            Error::failure(format!("cannot catch signal {signal}: {e}")).caused_by(e)
        })?;
    }
    Ok(flag)
}
