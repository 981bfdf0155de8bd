//! What a profile learns from the Pi that primux runs on. Elsewhere it learns nothing.

use std::path::Path;

use super::Profile;
use crate::bus::Interface;
use crate::bus::linux::{DeviceTree, sink_clock_mhz};

impl Profile {
    /// `drm` is `/sys/class/drm`.
    pub fn adapt_to_machine(&mut self, tree: &DeviceTree, drm: &Path) {
        let Some(model) = tree.model() else { return };
        // A profile that names another chip is being studied here, not run.
        if self.board.model.get_or_insert(model).soc() != model.soc() {
            return;
        }
        let scanout = &mut self.panel.scanout;
        if self.panel.link.flips() && scanout.interface == Interface::Hdmi {
            scanout.sink_clock_mhz = sink_clock_mhz(drm, scanout.connector.as_deref());
        }
    }
}
