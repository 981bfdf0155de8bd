//! The overlays that come with primux. A test holds each against `dtc`'s reading of its source.

/// Where the package puts them.
pub const OVERLAYS_INSTALLED: &str = "/usr/share/primux/overlays";

macro_rules! overlays {
    ($($name:literal),* $(,)?) => {
        &[$(($name, include_bytes!(concat!("../../../overlays/", $name, ".dtbo")))),*]
    };
}

/// Each one's name and compiled form.
pub const OVERLAYS: &[(&str, &[u8])] = overlays![
    "primux-ads7846",
    "primux-cst816s",
    "primux-ft6236",
    "primux-stmpe610",
    "primux-tsc2007",
    "primux-dpi-no-sync",
    "primux-spi1-no-miso"
];
