//! Lines of config.txt that would fight a profile for its pins or its screen.

use super::claims::{Claim, claims, spi_controller};
use super::{ConfigTxt, Setting};
use crate::Result;
use crate::bus::SpiDevice;
use crate::panel::Link;
use crate::profile::{Profile, UNUSED_SELECT};

/// The beginnings of the names of overlays that give an SPI screen to a kernel driver, in Raspberry
/// Pi OS and in the makers' installers.
const SCREEN_OVERLAYS: [&str; 26] = [
    "adafruit-st",
    "adafruit18",
    "drm-minipitft",
    "drm-tft",
    "fbtft",
    "gc9a01",
    "hy28",
    "mhs",
    "minipitft",
    "mipi-dbi-spi",
    "mz61581",
    "piscreen",
    "pitft",
    "rpi-display",
    "sainsmart18",
    "sh1106-spi",
    "ssd1306-spi",
    "ssd1327-spi",
    "ssd1331-spi",
    "ssd1351-spi",
    "tft35a",
    "tft9341",
    "tftbonnet",
    "tinylcd35",
    "watterott-display",
    "waveshare3",
];

pub struct Rival {
    pub setting: Setting,
    pub why: String,
    /// The profile's key that could give way instead.
    pub key: Option<String>,
}

pub fn rivals(config: &ConfigTxt, profile: &Profile) -> Result<Vec<Rival>> {
    let (pins, wanted) = (profile.pins()?, super::wanted(profile, config)?.config);
    let missing = config.lacks(&wanted);
    let loads = |lines: &[String], name: &str| {
        let start = format!("dtoverlay={name}");
        lines.iter().any(|line| line.split(',').next() == Some(&start))
    };
    let on_spi = profile.panel.link == Link::Dbi;
    let why_overlay = |name: &str| match name {
        _ if on_spi && SCREEN_OVERLAYS.iter().any(|start| name.starts_with(start)) => {
            Some("it gives the screen and its pins to a kernel driver")
        }
        "ads7846" if on_spi => Some("it removes both /dev/spidev0.0 and /dev/spidev0.1"),
        "vc4-fkms-v3d" if loads(&wanted, "vc4-kms-v3d") => {
            Some("primux needs vc4-kms-v3d in its place")
        }
        "gpio-key" => None,
        _ if loads(&missing, name) => Some("the profile needs this overlay with other parameters"),
        _ => None,
    };
    let mut rivals: Vec<_> = (config.0.iter())
        .filter_map(|setting| {
            Some(Rival {
                why: why_overlay(setting.loads()?)?.into(),
                setting: setting.clone(),
                key: None,
            })
        })
        .collect();
    // An overlay for SPI0 replaces the base tree's choice of its pins.
    let spi0_is_ours =
        wanted.iter().any(|line| line == "dtparam=spi=on" || line.starts_with("dtoverlay=spi0-"));
    let uart = config.0.iter().rfind(|setting| setting.key() == "enable_uart");
    let buses: [(Option<&Setting>, &str, &[u32]); 3] = [
        (config.turns_on("spi").filter(|_| !spi0_is_ours), "SPI0", &[7, 8, 9, 10, 11]),
        (config.turns_on("i2c_arm").or(config.turns_on("i2c")), "I²C", &[2, 3]),
        (uart.filter(|setting| setting.value() == "1"), "the serial port", &[14, 15]),
    ];
    for (setting, bus, gpios) in buses {
        let pin = pins.iter().find(|pin| gpios.contains(&pin.gpio) && pin.signal != Some("I²C"));
        if let (Some(setting), Some(pin)) = (setting, pin) {
            let why = format!("it gives GPIO {} to {bus}, and {} needs it", pin.gpio, pin.key);
            rivals.push(Rival { setting: setting.clone(), why, key: Some(pin.key.clone()) });
        }
    }
    for rival in takers(config, profile)? {
        if rivals.iter().all(|other| other.setting != rival.setting) {
            rivals.push(rival);
        }
    }
    Ok(rivals)
}

/// The overlays that take a pin or an SPI device of the profile's, once for each that they take.
fn takers(config: &ConfigTxt, profile: &Profile) -> Result<Vec<Rival>> {
    let (pins, ours) = (profile.pins()?, ConfigTxt::of(&profile.boot_lines()?.config));
    let own_claims = claims(&ours, &profile.board);
    let mut devices = profile.spi_devices();
    let touch = profile.input.touch_chip.filter(|chip| chip.model.is_on_spi());
    devices.extend(touch.map(|_| SpiDevice { bus: 0, select: 1 }));
    let kind = |setting: &Setting| setting.loads().map(|name| name.replace("pwm-2chan", "pwm"));
    let is_ours = |setting: &Setting, claim: Claim| {
        own_claims.iter().any(|&(own, same)| same == claim && kind(own) == kind(setting))
    };
    // Our overlay for a bus comes later, and so chooses its pins.
    let sets_up = |bus: u8| {
        ours.0
            .iter()
            .filter_map(Setting::loads)
            .filter_map(spi_controller)
            .any(|(own, _)| own == bus)
    };
    let is_on_bus = |bus: u8, signal: Option<&str>| {
        devices.iter().any(|device| device.bus == bus)
            && signal.is_some_and(|s| ["MOSI", "SCLK", "MISO", "CS", UNUSED_SELECT].contains(&s))
    };
    let rival = |(setting, claim): (&Setting, Claim)| {
        let pin = pins.iter().find(|pin| {
            Some(pin.gpio) == claim.gpio()
                && (pin.signal.is_some() || profile.board.has_header_gpio())
        });
        let (why, key) = match (claim, pin) {
            _ if is_ours(setting, claim) => return None,
            (Claim::Device(device), _) if devices.contains(&device) => {
                (format!("it takes away {device}, and the profile needs it"), None)
            }
            (Claim::BusPin { bus, .. }, Some(pin))
                if sets_up(bus) || is_on_bus(bus, pin.signal) =>
            {
                return None;
            }
            (_, pin) => {
                let (gpio, key) = (pin?.gpio, pin?.key.clone());
                (format!("it takes GPIO {gpio}, and {key} needs it"), Some(key))
            }
        };
        Some(Rival { setting: setting.clone(), why, key })
    };
    Ok(claims(config, &profile.board).into_iter().filter_map(rival).collect())
}
