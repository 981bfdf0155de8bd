//! A display driver for RGBW, multi-primary, field-sequential and ordinary SPI panels.

mod color;

mod error;

mod frame;

mod input;

mod source;

pub use error::{Error, Result};

/// Every module, for this repository's tests, benchmarks and fuzz targets. Not a stable API.
#[cfg(feature = "internals")]
#[doc(hidden)]
pub mod internals {
    macro_rules! open {
        ($($name:ident),*) => { $(pub mod $name { pub use crate::$name::*; })* };
    }
    open!(color, frame, input, source);
}
