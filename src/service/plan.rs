//! From a profile to everything that follows from it. Planning opens no device and no source.

use crate::Result;
use crate::color::{Converter, OpticalModel};
use crate::profile::Profile;
use crate::sequencer::OutputConfig;

use super::Renderer;

/// A profile that is known to work. `check`, `simulate`, `run` and a reload all start here.
pub struct Plan {
    pub profile: Profile,
    pub output: OutputConfig,
    pub optics: OpticalModel,
    pub converter: Converter,
    pub(super) renderer: Renderer,
}

impl Plan {
    pub fn new(profile: &Profile) -> Result<Self> {
        let output = profile.output_config()?;
        let converter = profile.converter()?;
        let optics = profile.optical_model()?;
        let renderer = Renderer::new(output.panel.wire, output.planes(), profile.timing.threads)?;
        Ok(Self { profile: profile.clone(), output, optics, converter, renderer })
    }

    /// Whether a source that was opened for the one serves the other.
    pub fn shares_source_with(&self, other: &Self) -> bool {
        self.profile.source == other.profile.source
            && self.profile.target() == other.profile.target()
    }
}
