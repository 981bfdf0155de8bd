//! Captures what a DRM/KMS output shows.

use std::path::Path;

use super::{Context, Settings, Source, Target};
use crate::{Error, Result};

fn missing() -> Error {
    Error::failure("KMS capture is not built yet")
}

pub(super) fn open(_: &Settings, _: Target, _: &Context) -> Result<Box<dyn Source>> {
    Err(missing())
}

/// Says which output would be captured, or why each was passed over.
pub fn probe(_: &Settings) -> Result<String> {
    Err(missing())
}

/// Saves each plane's buffer in `dir`, and returns the commands that read them.
pub fn dump(_: &Settings, _: &Context, _dir: impl AsRef<Path>) -> Result<Vec<String>> {
    Err(missing())
}
