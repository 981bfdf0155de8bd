//! The profiles that are compiled in.

macro_rules! profiles {
    ($($name:literal),* $(,)?) => {
        &[$(($name, include_str!(concat!("../../profiles/", $name, ".toml")))),*]
    };
}

/// Each one's name and text.
pub const BUILT_IN: &[(&str, &str)] = profiles![
    "st7789",
    "ili9341",
    "st7796",
    "ili9488",
    "st7735",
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
    "zigzag-dpi",
];

/// The text of the built-in profile called `name`.
pub fn built_in(name: &str) -> crate::Result<&'static str> {
    let found = BUILT_IN.iter().find(|(known, _)| known.eq_ignore_ascii_case(name));
    found.map(|(_, text)| *text).ok_or_else(|| {
        let hint =
            crate::text::suggest(&name.to_lowercase(), BUILT_IN.iter().map(|(name, _)| *name));
        crate::Error::input(format!("{name:?} is no built-in profile; {hint}"))
    })
}
