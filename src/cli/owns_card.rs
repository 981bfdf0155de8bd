use std::path::Path;

use super::args::ProfileArgs;
use crate::bus::linux::DRM_CLASS;
use crate::{Error, Result};

/// For udev: succeeds if the profile needs a card to itself, so that compositors must keep off it
#[derive(clap::Args)]
pub struct Args {
    /// Such as card2
    card: String,
    #[command(flatten)]
    profile: ProfileArgs,
}

impl Args {
    pub fn run(self) -> Result<()> {
        match self.profile.required()?.owns_card(Path::new(DRM_CLASS), &self.card) {
            true => Ok(()),
            false => Err(Error::failure(format!("the profile does not own {}", self.card))),
        }
    }
}
