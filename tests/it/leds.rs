//! Addressable LEDs, from the picture to the wire and back.

mod colour;
mod commands;
mod safety;
mod wire;

use primux::internals::frame::{PictureBuf, Size};
use primux::internals::profile::Profile;
use primux::internals::sim::{Seen, Traffic};

use crate::support::{Bench, profile};

const AMPLE: &str = "panel.leds.max_ma=100000";
/// Only red, green and blue, in whole codes.
const PLAIN: [&str; 2] = ["color.method=direct", "panel.dither=false"];

fn leds([width, height]: [usize; 2], keys: &[&str]) -> Profile {
    let size = [format!("panel.width={width}"), format!("panel.height={height}")];
    profile("sk6812-rgbw", &[&[&*size[0], &*size[1]], keys].concat())
}

fn flat(rgb: [u8; 3]) -> PictureBuf {
    PictureBuf::from_fn(Size::new(16, 16), |_, _| rgb)
}

/// IEC 61966-2-1.
fn linear(code: u8) -> f64 {
    match f64::from(code) / 255.0 {
        level @ ..=0.04045 => level / 12.92,
        level => ((level + 0.055) / 1.055).powf(2.4),
    }
}

/// The messages on `bus` that light something, up to a little after the first light.
fn lit_messages(bench: &Bench, bus: u8) -> Vec<Vec<u8>> {
    let on_bus = |traffic: &Traffic| match traffic {
        Traffic::Spi { device, bytes, .. } if device.bus == bus => Some(bytes.clone()),
        _ => None,
    };
    // The first wakes the wire, and the second is black.
    bench.rig.look().trace.iter().filter_map(|event| on_bus(&event.traffic)).skip(2).collect()
}

/// What is seen once the dither has been through its eight refreshes.
fn settled(bench: &mut Bench) -> Seen {
    bench.run_ms(250);
    bench.rig.frame()
}
