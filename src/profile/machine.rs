//! What a profile learns from the Pi that primux runs on. Elsewhere it learns nothing.

use std::path::Path;

use super::Profile;
use crate::backlight::Pwm;
use crate::bus::Interface;
use crate::bus::linux::{DeviceTree, card_driver, connectors, sink_clock_mhz};

impl Profile {
    /// `drm` is `/sys/class/drm`.
    pub fn adapt_to_machine(&mut self, tree: &DeviceTree, drm: &Path) {
        let Some(model) = tree.model() else { return };
        // A profile that names another chip is being studied here, not run.
        if self.board.model.get_or_insert(model).soc() != model.soc() {
            return;
        }
        if let Some(gpio) = self.line_with_pwm().filter(|gpio| tree.pwm_pins().contains(gpio)) {
            for string in self.backlight.strings.values_mut() {
                string.line = None;
                string.pwm = Some(Pwm::Gpio(gpio));
            }
        }
        let scanout = &mut self.panel.scanout;
        if self.panel.link.flips() && scanout.interface == Interface::Hdmi {
            scanout.sink_clock_mhz = sink_clock_mhz(drm, scanout.connector.as_deref());
        }
    }

    /// The enable line of an ordinary backlight, if its pin has a PWM. That dims it at no cost,
    /// where a line takes a real-time thread 480 wake-ups a second.
    pub(super) fn line_with_pwm(&self) -> Option<u32> {
        let (light, is_steady) = (&self.backlight, self.timing.subframes.len() == 1);
        let string =
            light.strings.values().next().filter(|_| light.strings.len() == 1 && is_steady)?;
        let is_plain = !string.has_dimmer() && !string.active_low && self.board.has_header_gpio();
        string.line.filter(|&gpio| is_plain && self.board.pwm_pin(gpio).is_some())
    }

    /// Whether `card`, such as `card2`, is there for this profile's panel alone: it is the one that
    /// the profile names, or a Pi 5's DPI or DSI card. vc4 never is, since it has HDMI too.
    pub fn owns_card(&self, drm: &Path, card: &str) -> bool {
        let (scanout, driver) = (&self.panel.scanout, card_driver(drm, card).unwrap_or_default());
        let on_it = |name: &String| {
            let mut all = connectors(drm).into_iter();
            all.any(|other| other.card == card && other.name.eq_ignore_ascii_case(name))
        };
        let is_it = match &scanout.card {
            Some(named) => {
                let node = Path::new(named).canonicalize().unwrap_or(named.into());
                *named == driver || node == Path::new("/dev/dri").join(card)
            }
            None => driver == format!("drm-rp1-{}", scanout.interface.name().to_lowercase()),
        };
        // A Pi 5 has two DSI cards. While udev adds a card, its connectors may not be there yet.
        let has_none = !connectors(drm).iter().any(|other| other.card == card);
        let fits = has_none || scanout.connector.as_ref().is_none_or(on_it);
        self.panel.link.flips() && is_it && fits && driver != "vc4-drm"
    }
}
