//! The pins and SPI devices that config.txt's overlays take.
//!
//! Names, parameters and defaults are from arch/arm/boot/dts/overlays/README in raspberrypi/linux.
//! The tables hold the common overlays. Of any other, only what its parameters name is known.

use super::{ConfigTxt, Setting};
use crate::bus::{Board, SpiDevice};

/// Overlays' parameters that name a pin, each with its default.
const PINS: [(&str, &[(&str, u32)]); 26] = [
    ("enc28j60", &[("int_pin", 25)]),
    ("goodix", &[("interrupt", 4), ("reset", 17)]),
    ("gpio-charger", &[("gpio", 4)]),
    ("gpio-fan", &[("gpiopin", 12)]),
    ("gpio-hog", &[("gpio", 26)]),
    ("gpio-ir", &[("gpio_pin", 18)]),
    ("gpio-ir-tx", &[("gpio_pin", 18)]),
    ("gpio-key", &[("gpio", 3)]),
    ("gpio-led", &[("gpio", 19)]),
    ("gpio-poweroff", &[("gpiopin", 26)]),
    ("gpio-shutdown", &[("gpio_pin", 3)]),
    ("i2c-gpio", &[("i2c_gpio_sda", 23), ("i2c_gpio_scl", 24)]),
    // These two defaults are only in the overlays' sources.
    ("mcp2515-can0", &[("interrupt", 25)]),
    ("mcp2515-can1", &[("interrupt", 25)]),
    ("pps-gpio", &[("gpiopin", 18)]),
    ("pwm", &[("pin", 18)]),
    ("pwm-2chan", &[("pin", 18), ("pin2", 19)]),
    ("pwm-gpio", &[("gpio", 4)]),
    ("pwm-gpio-fan", &[("fan_gpio", 18)]),
    ("pwm-ir-tx", &[("gpio_pin", 18)]),
    ("pwm-pio", &[("gpio", 4)]),
    ("qca7000", &[("int_pin", 23)]),
    ("rotary-encoder", &[("pin_a", 4), ("pin_b", 17)]),
    ("sc16is75x-spi", &[("int_pin", 24)]),
    ("w1-gpio", &[("gpiopin", 4)]),
    ("w1-gpio-pullup", &[("gpiopin", 4)]),
];

/// Overlays whose chip is always on this select of SPI0.
const ON_SPI0: [(&str, u8); 4] =
    [("enc28j60", 0), ("mcp2515-can0", 0), ("mcp2515-can1", 1), ("qca7000", 0)];

/// The beginnings of the names of sound cards' overlays, which turn I²S on.
const SOUND_CARDS: [&str; 14] = [
    "allo-",
    "audioinjector-",
    "fe-pi-audio",
    "googlevoicehat-",
    "hifiberry-",
    "i2s-dac",
    "interludeaudio-",
    "iqaudio-",
    "justboom-",
    "max98357a",
    "rpi-codeczero",
    "rpi-dac",
    "rpi-digiampplus",
    "tc358743-audio",
];
/// `i2s_pins` in the base tree.
const I2S: [u32; 4] = [18, 19, 20, 21];

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Claim {
    Pin(u32),
    /// A pin of an SPI bus, which the bus's devices share.
    BusPin {
        bus: u8,
        gpio: u32,
    },
    /// The overlay gives it to a kernel driver, or leaves its spidev node out.
    Device(SpiDevice),
}

impl Claim {
    pub fn gpio(self) -> Option<u32> {
        match self {
            Self::Pin(gpio) | Self::BusPin { gpio, .. } => Some(gpio),
            Self::Device(_) => None,
        }
    }
}

/// Each claim, with the line that makes it.
pub fn claims<'a>(config: &'a ConfigTxt, board: &Board) -> Vec<(&'a Setting, Claim)> {
    let mut claims = Vec::new();
    if let Some(setting) = config.turns_on("i2s") {
        claims.extend(I2S.map(|gpio| (setting, Claim::Pin(gpio))));
    }
    for lines in config.0.chunk_by(|_, next| next.loads().is_none()) {
        let Some(name) = lines[0].loads() else { continue };
        let overlay =
            Overlay { name, parameters: lines.iter().flat_map(Setting::parameters).collect() };
        let pins = [overlay.named_pins(), overlay.fixed_pins(board)].concat();
        let own = (overlay.devices().into_iter().map(Claim::Device)).chain(
            overlay.controller(board).unwrap_or_else(|| pins.into_iter().map(Claim::Pin).collect()),
        );
        claims.extend(own.map(|claim| (&lines[0], claim)));
    }
    claims
}

/// The bus and the count of selects, if `name` is like `spi1-2cs`.
pub fn spi_controller(name: &str) -> Option<(u8, u8)> {
    let (bus, count) = name.strip_prefix("spi")?.split_once("cs")?.0.split_once('-')?;
    Some((bus.parse().ok()?, count.parse().ok()?))
}

struct Overlay<'a> {
    name: &'a str,
    /// Those on its own line, and on the `dtparam` lines below it.
    parameters: Vec<(&'a str, &'a str)>,
}

impl Overlay<'_> {
    fn value(&self, name: &str) -> Option<&str> {
        self.parameters.iter().rfind(|(other, _)| *other == name).map(|(_, value)| *value)
    }

    fn is_on(&self, name: &str) -> bool {
        matches!(self.value(name), Some("on" | "1"))
    }

    fn pin(&self, name: &str) -> Option<u32> {
        self.value(name)?.parse().ok()
    }

    fn named_pins(&self) -> Vec<u32> {
        let known = PINS.iter().filter(|(name, _)| *name == self.name).flat_map(|(_, pins)| *pins);
        let names_a_pin =
            |name: &&str| *name == "interrupt" || name.ends_with("pin") || name.ends_with("gpio");
        let given = self.parameters.iter().map(|(name, _)| *name).filter(names_a_pin);
        (known.map(|&(name, usual)| self.pin(name).unwrap_or(usual)))
            .chain(given.filter_map(|name| self.pin(name)))
            .collect()
    }

    fn fixed_pins(&self, board: &Board) -> Vec<u32> {
        // Each UART has four pins, from GPIO 0 up. The firmware picks a Pi 5's own overlay.
        let first_uart = if board.model().filters().contains(&"pi5") { 1 } else { 2 };
        let uart = self.name.trim_end_matches("-pi5").strip_prefix("uart");
        let uart = uart.and_then(|number| number.parse::<u8>().ok()?.checked_sub(first_uart));
        match (self.name, uart.map(u32::from)) {
            (_, Some(uart)) => {
                (4 * uart..).take(if self.is_on("ctsrts") { 4 } else { 2 }).collect()
            }
            ("audremap", _) if self.is_on("pins_18_19") => vec![18, 19],
            ("audremap", _) => vec![12, 13],
            (name, _) if SOUND_CARDS.iter().any(|start| name.starts_with(start)) => I2S.into(),
            _ => Vec::new(),
        }
    }

    /// Its chips' places: fixed, or given by a parameter like `spi0-1` or `s17-spi0-1-present`.
    fn devices(&self) -> Vec<SpiDevice> {
        let fixed = ON_SPI0.iter().filter(|(name, _)| *name == self.name);
        let device = |&(name, value): &(&str, &str)| {
            let mut numbers = name.split_once("spi")?.1.split(['-', '_']).map(str::parse);
            let device = SpiDevice { bus: numbers.next()?.ok()?, select: numbers.next()?.ok()? };
            (!is_off(value)).then_some(device)
        };
        (fixed.map(|&(_, select)| SpiDevice { bus: 0, select }))
            .chain(self.parameters.iter().filter_map(device))
            .collect()
    }

    /// `None` unless it sets an SPI bus up.
    fn controller(&self, board: &Board) -> Option<Vec<Claim>> {
        let (bus, count) = spi_controller(self.name)?;
        let wiring = board.spi_bus(SpiDevice { bus, select: 0 })?;
        let mut pins = vec![wiring.mosi, wiring.clock];
        pins.extend((!self.is_on("no_miso")).then_some(wiring.miso));
        let mut claims = Vec::new();
        for (select, &usual) in (0..).zip(wiring.selects) {
            if select < count {
                pins.push(self.pin(&format!("cs{select}_pin")).unwrap_or(usual));
            }
            // SPI0's nodes are in the base tree, and no later overlay brings one back.
            if (bus == 0 && select >= count.max(1))
                || self.value(&format!("cs{select}_spidev")).is_some_and(is_off)
            {
                claims.push(Claim::Device(SpiDevice { bus, select }));
            }
        }
        claims.extend(pins.into_iter().map(|gpio| Claim::BusPin { bus, gpio }));
        Some(claims)
    }
}

fn is_off(value: &str) -> bool {
    matches!(value, "off" | "false" | "no" | "n" | "0" | "disabled")
}
