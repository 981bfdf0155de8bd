//! From a pixel's cells to the bytes on a link, and which of them changed. No I/O.
//!
//! A row goes through three steps, all within the first-level cache: its cells are put in the
//! glass's order, rounded or dithered to the link's bits, and encoded for the link.

mod damage;
mod glass_word;
mod layout;
mod pack;
mod quantise;
mod xrgb;
mod zigzag;

pub use damage::{Damage, Rect};
pub use layout::{Arrangement, Layout};
pub use pack::{Encoding, Packer, WireFormat};
pub use quantise::PixelFormat;
#[cfg(feature = "internals")]
pub use quantise::quantise;
pub use zigzag::{Shift, Side, Zigzag};
