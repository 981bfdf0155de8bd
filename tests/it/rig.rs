//! The pipeline against the virtual rig: picture in, bus, picture out.

mod bands;
mod faults;
mod flashes;
mod lamps;
mod limits;
mod mistakes;
mod pictures;
mod sequencing;
mod soak;
mod zigzag;

/// `fsc-rgb` with nothing but switches: select lines, and rails.
pub const SELECTED: [&str; 9] = [
    "backlight.chip=false",
    "backlight.select=[5,6]",
    "backlight.supply.ldac=12",
    "backlight.strings.red-1={select=1,channel=false}",
    "backlight.strings.red-2={select=1,channel=false}",
    "backlight.strings.green-1={select=2,channel=false,trim=0.8}",
    "backlight.strings.green-2={select=2,channel=false,trim=0.8}",
    "backlight.strings.blue-1={select=3,channel=false}",
    "backlight.strings.blue-2={select=3,channel=false}",
];

const GATED: &str = "backlight.gate.spi=/dev/spidev5.0";

/// `rgbw-5-spi` with cells of its own in each sub-frame, on a controller that is fast enough.
const FAST_DBI: [&str; 4] = [
    "color.method=exact",
    "panel.dbi.refresh_hz=500",
    "panel.response_us=500",
    "panel.dither=false",
];

/// `zigzag` as a filterless glass with four sub-frames.
const FIELD_GLASS: [&str; 3] = [
    "panel.cells=w",
    "panel.response_us=500",
    "timing.subframes=[['red'],['green'],['blue'],['red','green','blue']]",
];
