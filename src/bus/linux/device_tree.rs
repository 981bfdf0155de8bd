//! What the firmware's device tree says: which Pi this is, and which pins its overlays have routed.

use std::fs;
use std::path::{Path, PathBuf};

use crate::bus::Model;

/// The folder of its root node.
pub struct DeviceTree(pub PathBuf);

impl Default for DeviceTree {
    fn default() -> Self {
        Self("/sys/firmware/devicetree/base".into())
    }
}

fn text(property: &Path) -> Option<String> {
    Some(fs::read_to_string(property).ok()?.trim_end_matches('\0').into())
}

fn cells(property: &Path) -> Vec<u32> {
    let bytes = fs::read(property).unwrap_or_default();
    bytes.as_chunks().0.iter().map(|&cell| u32::from_be_bytes(cell)).collect()
}

impl DeviceTree {
    /// `None` if this is no Pi.
    pub fn model(&self) -> Option<Model> {
        Model::from_compatible(&text(&self.0.join("compatible"))?)
    }

    /// The GPIO pins that an overlay has given to the header's PWM.
    ///
    /// The driver may not have loaded yet. The tree tells all the same, so that nothing claims such
    /// a pin as a GPIO line, which would take it from the PWM until the next boot.
    pub fn pwm_pins(&self) -> Vec<u32> {
        let enabled = |pwm: &PathBuf| text(&pwm.join("status")).is_some_and(|s| s == "okay");
        let (Some(pwm), Some(gpio)) = (self.labelled("pwm").filter(enabled), self.labelled("gpio"))
        else {
            return Vec::new();
        };
        let wanted = cells(&pwm.join("pinctrl-0"));
        (fs::read_dir(gpio).into_iter().flatten().flatten().map(|group| group.path()))
            .filter(|group| cells(&group.join("phandle")).iter().any(|id| wanted.contains(id)))
            .flat_map(|group| cells(&group.join("brcm,pins")))
            .collect()
    }

    fn labelled(&self, label: &str) -> Option<PathBuf> {
        Some(self.0.join(text(&self.0.join("__symbols__").join(label))?.trim_start_matches('/')))
    }
}
