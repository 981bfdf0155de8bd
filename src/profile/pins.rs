//! Which header pins a profile uses, and whether any two uses collide.

use super::Profile;
use super::spi::BusPlan;
use crate::backlight::Pwm;
use crate::bus::Interface;
use crate::panel::Link;
use crate::wire::PixelFormat;
use crate::{Error, Result};

/// The GPIO on header pins 29 to 40; `None` for ground. Lower numbers could be either kind.
const HEADER_FROM_29: [Option<u32>; 12] = [
    Some(5),
    None,
    Some(6),
    Some(12),
    Some(13),
    None,
    Some(19),
    Some(16),
    Some(26),
    Some(20),
    None,
    Some(21),
];

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Pin {
    pub gpio: u32,
    /// The key that takes it.
    pub key: String,
    /// The signal that the kernel puts on it; `None` for a line that primux claims itself.
    pub signal: Option<&'static str>,
}

impl Pin {
    pub(super) fn signal(gpio: u32, key: &str, signal: &'static str) -> Self {
        Self { gpio, key: key.into(), signal: Some(signal) }
    }
}

impl Profile {
    /// Every pin in use, in order.
    pub fn pins(&self) -> Result<Vec<Pin>> {
        let (mut pins, _) = self.wiring()?;
        pins.sort_by_key(|pin| pin.gpio);
        Ok(pins)
    }

    /// The pins, and how each SPI bus must be set up to leave them free.
    pub(super) fn wiring(&self) -> Result<(Vec<Pin>, Vec<BusPlan>)> {
        let mut pins = self.dpi_pins()?;
        pins.extend(self.spi_pins()?);
        pins.extend(self.pwm_pins()?);
        pins.extend(self.input_pins());
        pins.extend(self.lines().into_iter().map(|(key, gpio)| Pin { gpio, key, signal: None }));
        for (i, pin) in pins.iter().enumerate() {
            self.check_number(pin)?;
            let collides = |other: &&Pin| {
                other.gpio == pin.gpio && self.is_on_header(other) == self.is_on_header(pin)
            };
            if let Some(other) = pins[..i].iter().find(collides) {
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
        let buses = self.plan_spi_buses(&mut pins)?;
        Ok((pins, buses))
    }

    /// The lines of another GPIO chip are not the header's.
    pub(super) fn is_on_header(&self, pin: &Pin) -> bool {
        pin.signal.is_some() || self.board.has_header_gpio()
    }

    /// A number past the last GPIO is most often a pin's place on the header.
    fn check_number(&self, pin: &Pin) -> Result<()> {
        let (number, count) = (pin.gpio, self.board.model().gpio_count());
        if number < count || !self.is_on_header(pin) {
            return Ok(());
        }
        let hint = match number.checked_sub(29).and_then(|i| HEADER_FROM_29.get(i as usize)) {
            Some(Some(gpio)) => format!("header pin {number} is GPIO {gpio}, so write {gpio}"),
            Some(None) => format!("header pin {number} is ground; `pinout` shows the others"),
            None if number == 28 => "header pin 28 is GPIO 1, so write 1".into(),
            None => "`pinout` shows the numbers".into(),
        };
        let last = count - 1;
        Err(Error::key(&pin.key, format!("the header has GPIO 0 to {last}, not {number}; {hint}")))
    }

    fn lines(&self) -> Vec<(String, u32)> {
        let (panel, light) = (&self.panel, &self.backlight);
        let mut lines = Vec::new();
        let mut add =
            |key: &str, line: Option<u32>| lines.extend(line.map(|line| (key.to_owned(), line)));
        match panel.link {
            Link::Dbi => {
                add("panel.dbi.dc", panel.dbi.command_line());
                add("panel.dbi.reset", panel.dbi.reset);
                add("panel.dbi.te", panel.dbi.te);
            }
            Link::GlassSpi => {
                for (key, line) in panel.glass.lines(&panel.zigzag) {
                    add(&format!("panel.glass.{key}"), Some(line));
                }
            }
            Link::Leds => add("panel.leds.enable", panel.leds.enable),
            Link::Scanout | Link::GlassDpi => {}
        }
        for line in light.chip.iter().flat_map(|chip| (chip.spec().lines)(chip)) {
            add(line.key, Some(line.gpio));
        }
        add("backlight.supply.ldac", light.supply.as_ref().and_then(|supply| supply.ldac));
        light.select.iter().for_each(|&line| add("backlight.select", Some(line)));
        for (name, string) in &light.strings {
            add(&format!("backlight.strings.{name}.line"), string.line);
        }
        lines
    }

    /// Those that the kernel takes for the touch chip and the buttons, beyond a chip select.
    fn input_pins(&self) -> Vec<Pin> {
        const KEY: &str = "input.touch_chip";
        let mut pins = Vec::new();
        if let Some(chip) = self.input.touch_chip {
            let bus: &[_] =
                if chip.model.is_on_spi() { &[(9, "MISO")] } else { &[(2, "I²C"), (3, "I²C")] };
            pins.extend(bus.iter().map(|&(gpio, signal)| Pin::signal(gpio, KEY, signal)));
            pins.push(Pin::signal(chip.irq, "input.touch_chip.irq", "interrupt"));
            pins.extend(chip.model.reset_line().map(|gpio| Pin::signal(gpio, KEY, "reset")));
        }
        let button = |(name, &gpio): (&String, _)| {
            Pin::signal(gpio, &format!("input.buttons.{name}"), "button")
        };
        pins.extend(self.input.buttons.iter().map(button));
        pins
    }

    /// A PWM that is given by chip and channel may be on any pin, or on a chip of its own.
    fn pwm_pins(&self) -> Result<Vec<Pin>> {
        let (mut pins, mut channels) = (Vec::new(), Vec::new());
        for (name, string) in &self.backlight.strings {
            let Some(Pwm::Gpio(gpio)) = string.pwm else { continue };
            let key = format!("backlight.strings.{name}.pwm");
            let Some(pin) = self.board.pwm_pin(gpio) else {
                return Err(Error::key(
                    key,
                    format!("GPIO {gpio} has no PWM; use 12, 13, 18 or 19"),
                ));
            };
            if channels.contains(&pin.channel) || channels.len() == 2 {
                let why =
                    "its PWM channel is another string's, or a third; use 18 and 19, or 12 and 13";
                return Err(Error::key(key, why));
            }
            channels.push(pin.channel);
            pins.push(Pin::signal(gpio, &key, "PWM"));
        }
        Ok(pins)
    }

    fn dpi_pins(&self) -> Result<Vec<Pin>> {
        const KEY: &str = "panel.scanout.interface";
        let (link, interface) = (self.panel.link, self.panel.scanout.interface);
        if link == Link::GlassDpi && interface != Interface::DpiRgb888 {
            return Err(Error::key(
                KEY,
                "bare glass needs all 24 bits of the word; use dpi-rgb888",
            ));
        }
        let (data, wires, packed): (Vec<u32>, _, _) = match interface {
            _ if !link.flips() => return Ok(Vec::new()),
            Interface::Hdmi | Interface::Dsi => return Ok(Vec::new()),
            Interface::DpiRgb565 => ((4..20).collect(), PixelFormat::Rgb565, true),
            Interface::DpiRgb666 => ((4..22).collect(), PixelFormat::Rgb666, true),
            Interface::DpiRgb666Padhi => {
                ((4..10).chain(12..18).chain(20..26).collect(), PixelFormat::Rgb666, false)
            }
            Interface::DpiRgb888 => ((4..28).collect(), PixelFormat::Rgb888, false),
        };
        if packed && !self.board.soc().dpi_packs {
            return Err(Error::key(
                KEY,
                format!(
                    "{} drops bits of the packed formats (18 come out as 4, 4, 4 and 16 as 5, 3, \
                     5); wire the panel for dpi-rgb666-padhi or dpi-rgb888",
                    self.board.soc().boards
                ),
            ));
        }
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
        Ok(timing.chain(data).map(|gpio| Pin::signal(gpio, KEY, "DPI")).collect())
    }
}
