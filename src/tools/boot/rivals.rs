//! Lines of config.txt that would fight a profile for its pins or its screen.

use super::{ConfigTxt, Setting};
use crate::Result;
use crate::panel::Link;
use crate::profile::Profile;

/// The beginnings of the names of overlays that give an SPI screen to a kernel driver, in Raspberry
/// Pi OS and in the makers' installers.
const SCREEN_OVERLAYS: [&str; 20] = [
    "adafruit-st",
    "adafruit18",
    "drm-minipitft",
    "drm-tft",
    "fbtft",
    "hy28",
    "mhs",
    "minipitft",
    "mipi-dbi-spi",
    "mz61581",
    "piscreen",
    "pitft",
    "rpi-display",
    "sainsmart18",
    "ssd1351-spi",
    "tft35a",
    "tft9341",
    "tftbonnet",
    "tinylcd35",
    "waveshare3",
];

pub struct Rival {
    pub setting: Setting,
    pub why: String,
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
            Some(Rival { why: why_overlay(setting.loads()?)?.into(), setting: setting.clone() })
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
            rivals.push(Rival { setting: setting.clone(), why });
        }
    }
    Ok(rivals)
}
