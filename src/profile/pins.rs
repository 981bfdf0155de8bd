//! Which header pins a profile uses, and whether any two uses collide.

use super::Profile;
use crate::backlight::ChipModel;
use crate::bus::SpiDevice;
use crate::panel::{Interface, Link};
use crate::wire::PixelFormat;
use crate::{Error, Result};

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Pin {
    pub gpio: u32,
    /// The key that takes it.
    pub key: String,
    /// The signal of a bus on it; `None` for a line that primux claims itself.
    pub signal: Option<&'static str>,
}

struct SpiUse {
    key: &'static str,
    device: SpiDevice,
    /// It has a chip select, so it can share its bus.
    selected: bool,
}

impl Profile {
    /// Every pin in use, in order.
    pub fn pins(&self) -> Result<Vec<Pin>> {
        self.check_spi_buses()?;
        let mut pins = self.dpi_pins()?;
        let spis = self.spi_uses();
        for (i, spi) in spis.iter().enumerate() {
            let Some((mosi, clock, select)) = self.board.spi_pins(spi.device) else { continue };
            let first_on_bus = spis[..i].iter().all(|other| other.device.bus != spi.device.bus);
            let shared = [(mosi, "MOSI"), (clock, "SCLK")].into_iter().filter(|_| first_on_bus);
            let own = select.filter(|_| spi.selected).map(|gpio| (gpio, "CS"));
            pins.extend(shared.chain(own).map(|(gpio, signal)| Pin {
                gpio,
                key: spi.key.into(),
                signal: Some(signal),
            }));
        }
        // The lines of another chip are not the header's.
        let on_header =
            self.board.gpio_chip.as_ref().is_none_or(|label| label.starts_with("pinctrl-"));
        pins.extend(self.lines().into_iter().map(|(key, gpio)| Pin { gpio, key, signal: None }));
        for (i, pin) in pins.iter().enumerate() {
            let same_chip =
                |other: &Pin| on_header || other.signal.is_some() == pin.signal.is_some();
            if let Some(other) =
                pins[..i].iter().find(|other| other.gpio == pin.gpio && same_chip(other))
            {
                let free: Vec<_> =
                    (0..28).filter(|&gpio| pins.iter().all(|pin| pin.gpio != gpio)).collect();
                let signal = other.signal.map_or(String::new(), |signal| format!(" ({signal})"));
                return Err(Error::key(
                    &pin.key,
                    format!(
                        "GPIO {} is already taken by {}{signal}; the free pins are {free:?}",
                        pin.gpio, other.key
                    ),
                ));
            }
        }
        pins.sort_by_key(|pin| pin.gpio);
        Ok(pins)
    }

    pub fn spi_devices(&self) -> Vec<SpiDevice> {
        self.spi_uses().into_iter().map(|spi| spi.device).collect()
    }

    fn spi_uses(&self) -> Vec<SpiUse> {
        let (panel, light) = (&self.panel, &self.backlight);
        [
            ("panel.dbi.spi", (panel.link == Link::Dbi).then_some(panel.dbi.spi), true),
            ("panel.glass.spi", (panel.link == Link::GlassSpi).then_some(panel.glass.spi), false),
            ("backlight.chip.spi", light.chip.as_ref().map(|chip| chip.spi), false),
            ("backlight.supply.spi", light.supply.as_ref().map(|supply| supply.spi), true),
            ("backlight.gate.spi", light.gate.as_ref().map(|gate| gate.spi), false),
        ]
        .into_iter()
        .filter_map(|(key, device, selected)| Some(SpiUse { key, device: device?, selected }))
        .collect()
    }

    fn check_spi_buses(&self) -> Result<()> {
        let spis = self.spi_uses();
        for (i, spi) in spis.iter().enumerate() {
            let clashes = |other: &&SpiUse| {
                let can_share = spi.selected && other.selected && spi.device != other.device;
                other.device.bus == spi.device.bus && !can_share
            };
            if let Some(other) = spis[..i].iter().find(clashes) {
                return Err(Error::key(
                    spi.key,
                    format!(
                        "{} is on the same bus as {}, and no chip select tells them apart; move \
                     one to another SPI bus",
                        spi.device, other.key
                    ),
                ));
            }
        }
        match &self.backlight.gate {
            Some(gate) if !self.board.is_gapless(gate.spi) => Err(Error::key(
                "backlight.gate.spi",
                "SPI1 and SPI2 pause between bytes on this board, so they \
                 cannot time a flash; use another bus",
            )),
            _ => Ok(()),
        }
    }

    fn lines(&self) -> Vec<(String, u32)> {
        let (panel, light) = (&self.panel, &self.backlight);
        let mut lines = Vec::new();
        let mut add =
            |key: &str, line: Option<u32>| lines.extend(line.map(|line| (key.to_owned(), line)));
        if panel.link == Link::Dbi {
            add("panel.dbi.dc", Some(panel.dbi.dc));
            add("panel.dbi.reset", panel.dbi.reset);
            add("panel.dbi.te", panel.dbi.te);
        }
        if panel.link == Link::GlassSpi {
            for (key, line) in panel.glass.lines(&panel.zigzag) {
                add(&format!("panel.glass.{key}"), Some(line));
            }
        }
        if let Some(chip) = light.chip.as_ref().filter(|chip| chip.model == ChipModel::Tlc5947) {
            add("backlight.chip.latch", Some(chip.latch));
            add("backlight.chip.blank", Some(chip.blank));
        }
        add("backlight.supply.ldac", light.supply.as_ref().and_then(|supply| supply.ldac));
        light.select.iter().for_each(|&line| add("backlight.select", Some(line)));
        for (name, string) in &light.strings {
            add(&format!("backlight.strings.{name}.line"), string.line);
        }
        lines
    }

    fn dpi_pins(&self) -> Result<Vec<Pin>> {
        let (link, interface) = (self.panel.link, self.panel.scanout.interface);
        if link == Link::GlassDpi && interface != Interface::DpiRgb888 {
            return Err(Error::key(
                "panel.scanout.interface",
                "bare glass needs all 24 bits of the word; use dpi-rgb888",
            ));
        }
        let (data, wires): (Vec<u32>, _) = match interface {
            _ if !link.flips() => return Ok(Vec::new()),
            Interface::Hdmi | Interface::Dsi => return Ok(Vec::new()),
            Interface::DpiRgb565 => ((4..20).collect(), PixelFormat::Rgb565),
            Interface::DpiRgb666 => ((4..22).collect(), PixelFormat::Rgb666),
            Interface::DpiRgb666Padhi => {
                ((4..10).chain(12..18).chain(20..26).collect(), PixelFormat::Rgb666)
            }
            Interface::DpiRgb888 => ((4..28).collect(), PixelFormat::Rgb888),
        };
        if self.panel.format.bits()[0] > wires.bits()[0] {
            return Err(Error::key(
                "panel.format",
                format!(
                    "the DPI pins carry fewer bits, and the rest would be cut off; use {}",
                    format!("{wires:?}").to_lowercase()
                ),
            ));
        }
        // Bare glass takes its timing from the word, and leaves DE and the syncs free.
        let timing = if link == Link::GlassDpi { 0..1 } else { 0..4 };
        let pin = |gpio| Pin { gpio, key: "panel.scanout.interface".into(), signal: Some("DPI") };
        Ok(timing.chain(data).map(pin).collect())
    }
}
