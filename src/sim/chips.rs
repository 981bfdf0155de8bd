//! The virtual chips, each written from its protocol.

mod dbi;
mod kernel_dimmer;
mod mcp4922;
mod tlc5947;
mod tlc59711;
mod zigzag;

pub use dbi::Controller;
pub use kernel_dimmer::KernelDimmer;
pub use mcp4922::Rails;
pub use tlc5947::Tlc5947;
pub use tlc59711::Tlc59711;
pub use zigzag::{GlassDrivers, Signals};

use std::collections::BTreeMap;

/// The levels of the GPIO lines that something drives.
#[derive(Default)]
pub struct Wires(pub BTreeMap<u32, bool>);

impl Wires {
    /// A line's level; `pulled` is what its resistor gives when nothing drives it.
    pub fn level(&self, line: u32, pulled: bool) -> bool {
        self.0.get(&line).copied().unwrap_or(pulled)
    }
}

/// The code in the top `bits` of `byte`, scaled to 255.
pub fn widen(byte: u8, bits: u8) -> u8 {
    let (code, highest) = (u32::from(byte >> (8 - bits)), (1 << bits) - 1);
    ((code * 255 + highest / 2) / highest) as u8
}

/// Moves `bytes` into a shift register whose far end is its first byte.
fn shift_in(register: &mut Vec<u8>, bytes: &[u8]) {
    register.extend(bytes);
    register.drain(..bytes.len());
}
