//! The profiles that are compiled in.

use std::sync::LazyLock;

macro_rules! profiles {
    ($($name:literal),* $(,)?) => {
        &[$(($name, include_str!(concat!("../../profiles/", $name, ".toml")))),*]
    };
}

type Profiles = &'static [(&'static str, &'static str)];

/// Under each heading, each profile's name and text.
pub const GROUPS: &[(&str, Profiles)] = &[
    (
        "SPI controllers, for a loose module",
        profiles![
            "st7789",
            "ili9341",
            "st7796",
            "ili9488",
            "st7735",
            "ili9486",
            "hx8357d",
            "gc9a01",
            "ssd1351",
            "dbi",
            "st7789-7pin"
        ],
    ),
    (
        "Waveshare",
        profiles![
            "waveshare-35a",
            "waveshare-35b",
            "waveshare-35b-v2",
            "waveshare-35c",
            "waveshare-32b",
            "waveshare-gamepi20",
            "waveshare-169",
            "waveshare-144",
            "waveshare-13",
            "waveshare-128",
            "waveshare-128-touch",
            "waveshare-oled-15"
        ],
    ),
    (
        "Adafruit",
        profiles![
            "adafruit-pitft-35",
            "adafruit-pitft-28r",
            "adafruit-pitft-28c",
            "adafruit-pitft-24",
            "adafruit-pitft-24-v2",
            "adafruit-pitft-22",
            "adafruit-minipitft-13",
            "adafruit-minipitft-114",
            "adafruit-bonnet-13",
            "adafruit-oled-15",
            "adafruit-oled-127"
        ],
    ),
    (
        "Other makers",
        profiles![
            "goodtft-lcd35",
            "mhs-40",
            "mhs-35",
            "mhs-35-ips",
            "mhs-32",
            "ozzmaker-piscreen",
            "pimoroni-display-hat-mini",
            "pimoroni-pirate-audio"
        ],
    ),
    (
        "RGBW LEDs, and RGBW, multi-primary and field-sequential rigs",
        profiles![
            "sk6812-rgbw",
            "rgbw-5-spi",
            "rgbw",
            "rgbw-5",
            "rgbw-5-dpi",
            "rgbw-6",
            "rgb-5",
            "lamp-cy",
            "lamp-cym",
            "fsc-rgb",
            "fsc-rgbw",
            "fsc-mix",
            "zigzag",
            "zigzag-dpi"
        ],
    ),
];

/// Every profile's name and text.
pub static BUILT_IN: LazyLock<Vec<(&str, &str)>> =
    LazyLock::new(|| GROUPS.iter().flat_map(|(_, profiles)| profiles.iter().copied()).collect());

/// The text of the built-in profile called `name`.
pub fn built_in(name: &str) -> crate::Result<&'static str> {
    let found = BUILT_IN.iter().find(|(known, _)| known.eq_ignore_ascii_case(name));
    found.map(|(_, text)| *text).ok_or_else(|| {
        let hint =
            crate::text::suggest(&name.to_lowercase(), BUILT_IN.iter().map(|(name, _)| *name));
        crate::Error::input(format!("{name:?} is no built-in profile; {hint}"))
    })
}
