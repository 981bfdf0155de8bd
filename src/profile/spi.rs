//! The SPI buses of a profile: who may share one, and which pins each must leave free.
//!
//! An enabled bus takes more pins than its devices use. The kernel holds every chip select as a GPIO
//! line, so that a request for one fails, and it routes MISO. Where the profile wants such a pin, the
//! select moves to a spare one and MISO is left out.

use std::path::Path;

use super::Profile;
use super::pins::Pin;
use crate::bus::{SpiBus, SpiDevice};
use crate::panel::Link;
use crate::{Error, Result};

/// For a chip select that is wired to nothing. Those of I²C and the serial console are left out.
const SPARE_PINS: [u32; 15] = [26, 27, 22, 23, 24, 25, 16, 17, 5, 6, 12, 13, 4, 18, 19];

pub const UNUSED_SELECT: &str = "an unused CS; leave it open";
const TOUCH: &str = "input.touch_chip";

struct SpiUse {
    key: &'static str,
    device: SpiDevice,
    /// It has a chip select, so it can share its bus.
    selected: bool,
}

pub(super) struct BusPlan {
    pub bus: &'static SpiBus,
    /// The pin of each chip select, up to the last one in use.
    pub selects: Vec<u32>,
    /// The profile uses MISO's pin for something else.
    pub frees_miso: bool,
}

impl Profile {
    /// The spidev nodes that primux opens.
    pub fn spi_devices(&self) -> Vec<SpiDevice> {
        self.spi_uses().into_iter().filter(|spi| spi.key != TOUCH).map(|spi| spi.device).collect()
    }

    fn spi_uses(&self) -> Vec<SpiUse> {
        let (panel, light) = (&self.panel, &self.backlight);
        let for_panel = match panel.link {
            Link::Dbi => ("panel.dbi.spi", Some(panel.dbi.spi), true),
            Link::GlassSpi => ("panel.glass.spi", Some(panel.glass.spi), false),
            Link::Scanout | Link::GlassDpi | Link::Leds => ("", None, false),
        };
        let chains = panel.leds.buses().iter().filter(|_| panel.link == Link::Leds);
        let touch = self.input.touch_chip.filter(|chip| chip.model.is_on_spi());
        [
            for_panel,
            (TOUCH, touch.map(|_| SpiDevice { bus: 0, select: 1 }), true),
            ("backlight.chip.spi", light.chip.as_ref().map(|chip| chip.spi), false),
            ("backlight.supply.spi", light.supply.as_ref().map(|supply| supply.spi), true),
            ("backlight.gate.spi", light.gate.as_ref().map(|gate| gate.spi), false),
        ]
        .into_iter()
        .chain(chains.map(|&device| ("panel.leds.spi", Some(device), false)))
        .filter_map(|(key, device, selected)| Some(SpiUse { key, device: device?, selected }))
        .collect()
    }

    /// The pins that are wired to a device.
    pub(super) fn spi_pins(&self) -> Result<Vec<Pin>> {
        let (spis, mut pins) = (self.spi_uses(), Vec::new());
        for (i, spi) in spis.iter().enumerate() {
            let on_its_bus = || spis[..i].iter().filter(|other| other.device.bus == spi.device.bus);
            let can_share =
                |other: &SpiUse| spi.selected && other.selected && spi.device != other.device;
            if let Some(other) = on_its_bus().find(|other| !can_share(other)) {
                return Err(Error::key(
                    spi.key,
                    format!(
                        "{} is on the same bus as {}, and no chip select tells them apart; move \
                         one to another SPI bus",
                        spi.device, other.key
                    ),
                ));
            }
            let Some((bus, select)) = self.on_header(spi)? else { continue };
            if on_its_bus().next().is_none() {
                pins.push(Pin::signal(bus.mosi, spi.key, "MOSI"));
                pins.push(Pin::signal(bus.clock, spi.key, "SCLK"));
            }
            pins.extend(spi.selected.then(|| Pin::signal(select, spi.key, "CS")));
        }
        let light = &self.backlight;
        if light.gate.as_ref().is_some_and(|gate| !self.board.is_gapless(gate.spi)) {
            return Err(Error::key(
                "backlight.gate.spi",
                "SPI1 and SPI2 pause between bytes on this board, so they cannot time a flash; use \
                 another bus",
            ));
        }
        light.chip.iter().try_for_each(|chip| (chip.spec().check_bus)(chip, &self.board))?;
        Ok(pins)
    }

    /// A device's bus and the usual pin of its select; `None` if the user has made the node by
    /// other means, as a USB adapter's is.
    fn on_header(&self, spi: &SpiUse) -> Result<Option<(&'static SpiBus, u32)>> {
        let (board, device) = (&self.board, spi.device);
        let found = board
            .spi_bus(device)
            .and_then(|bus| Some((bus, *bus.selects.get(usize::from(device.select))?)));
        let is_a_pi_bus = device.bus <= 6 && board.has_header_gpio();
        if found.is_some() || !is_a_pi_bus || Path::new(&device.to_string()).exists() {
            return Ok(found);
        }
        let nodes = |bus: &SpiBus| format!("{0}.0 to {0}.{1}", bus.number, bus.selects.len() - 1);
        let known: Vec<_> = board.soc().spi.iter().map(nodes).collect();
        let why = format!("{} has no {device}; it has {}", board.soc().boards, known.join(", "));
        Err(Error::key(spi.key, why))
    }

    /// Adds to `pins` the selects that are held though nothing is wired to them.
    pub(super) fn plan_spi_buses(&self, pins: &mut Vec<Pin>) -> Result<Vec<BusPlan>> {
        let (spis, mut plans) = (self.spi_uses(), Vec::new());
        let used = |bus: &&SpiBus| spis.iter().any(|spi| spi.device.bus == bus.number);
        let buses: Vec<_> = self.board.soc().spi.iter().filter(used).collect();
        let is_spare =
            |gpio: &u32| buses.iter().all(|bus| bus.miso != *gpio && !bus.selects.contains(gpio));
        for &bus in &buses {
            let on_it = || spis.iter().filter(|spi| spi.device.bus == bus.number);
            let Some(last) = on_it().max_by_key(|spi| spi.device) else { continue };
            let mut selects = Vec::new();
            for (select, &usual) in (0..=last.device.select).zip(bus.selects) {
                if on_it().any(|spi| spi.selected && spi.device.select == select) {
                    selects.push(usual);
                    continue;
                }
                let mut choices =
                    [usual].into_iter().chain(SPARE_PINS.into_iter().filter(is_spare));
                let Some(gpio) = choices.find(|&gpio| self.user_of(gpio, pins).is_none()) else {
                    let why = format!(
                        "SPI{} holds a pin for its chip select, and GPIO {usual} and every spare one \
                         are taken; free one",
                        bus.number
                    );
                    return Err(Error::key(last.key, why));
                };
                pins.push(Pin::signal(gpio, last.key, UNUSED_SELECT));
                selects.push(gpio);
            }
            let rival = self.user_of(bus.miso, pins).filter(|pin| pin.signal != Some("MISO"));
            if let Some(pin) = rival.filter(|_| bus.number > 1) {
                let why = format!(
                    "GPIO {} is MISO of SPI{}, which {} needs, and that bus's overlay cannot leave \
                     it out; use another pin or bus",
                    pin.gpio, bus.number, last.key
                );
                return Err(Error::key(&pin.key, why));
            }
            plans.push(BusPlan { bus, selects, frees_miso: rival.is_some() });
        }
        Ok(plans)
    }

    fn user_of<'a>(&self, gpio: u32, pins: &'a [Pin]) -> Option<&'a Pin> {
        pins.iter().find(|pin| pin.gpio == gpio && self.is_on_header(pin))
    }
}
