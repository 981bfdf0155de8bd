//! A display driver for RGBW, multi-primary, field-sequential and ordinary SPI panels.
//!
//! Most people want the `primux` program. The library offers its colour core: a [`Converter`] turns
//! a picture into the cell codes and the light of each sub-frame, for any rig that a profile
//! describes.
//!
//! ```
//! let mut converter = primux::Converter::new("rgbw", &["color.method=subtract"])?;
//! let frame = converter.convert(&[0xff8040, 0xffffff], 2)?;
//! for subframe in frame.subframes() {
//!     // What red, green and blue have in common has moved to the W cell.
//!     assert_eq!(subframe.codes, [0xbf, 0x40, 0, 0x40, 0, 0, 0, 0xff]);
//!     assert_eq!(subframe.light["green"], 1.0);
//! }
//! # Ok::<(), primux::Error>(())
//! ```

mod api;
mod backlight;
mod bus;
mod cli;
mod color;
mod error;
mod frame;
mod input;
mod panel;
mod perceive;
mod profile;
mod sequencer;
mod service;
mod sim;
mod simd;
mod source;
mod text;
mod tools;
mod wayland;
mod wire;

pub use api::{Converter, Frame, SubFrame};
#[doc(hidden)]
pub use cli::main;
pub use error::{Error, Result};

/// Every module, for this repository's tests, benchmarks and fuzz targets. Not a stable API.
#[cfg(feature = "internals")]
#[doc(hidden)]
pub mod internals {
    macro_rules! open {
        ($($name:ident),*) => { $(pub mod $name { pub use crate::$name::*; })* };
    }
    open!(backlight, bus, color, frame, input, panel, perceive, profile);
    open!(sequencer, service, sim, simd, source, text, wire);
    pub use crate::tools::*;

    /// A device's failure, for tests that inject one.
    pub fn failure(message: &str) -> crate::Error {
        crate::Error::failure(message)
    }
}
