//! Two files that other programs map: one to send pictures in, one to watch sub-frames go out.
//!
//! Their formats are in docs/frame-ring.md. Other programs can write to them, so nothing that is
//! read from them is trusted, and every size is our own.

mod doorbell;
mod mapping;
mod pictures;
mod producer;
mod subframes;

pub use pictures::{Advice, PictureRing};
pub use producer::Producer;
pub use subframes::SubframeRing;

const VERSION: u32 = 1;
/// The header's size, and what each slot's start is a multiple of.
const PAGE: usize = 4096;
const SLOTS: usize = 3;
/// Where the word that names the newest frame lies: its number × 4 + its slot, or 0 for none.
const LATEST: usize = 64;

/// Where a producer that fits a picture into its frames says where that lies: the number of the
/// newest frame for which this holds, and then x, y, width and height, as `f32` shares of the frame.
const CONTENT: usize = 80;

/// Where the service puts the value of `latest` whose slot it is reading.
const HELD: usize = 128;
/// Where the service puts its [`Advice`].
const ADVICE: usize = 192;
/// Where the records of changed rows begin: a frame's number, its first row, and one past its last.
const DAMAGE: usize = 256;
const DAMAGE_RECORDS: u32 = 64;

fn content_record() -> [usize; 4] {
    [4, 8, 12, 16].map(|field| CONTENT + field)
}

fn damage_record(number: u32) -> [usize; 3] {
    [0, 4, 8].map(|field| DAMAGE + 16 * (number % DAMAGE_RECORDS) as usize + field)
}

/// The part of a header that never changes: what both rings have, then `more`.
fn header(magic: &[u8; 8], slot_bytes: usize, more: &[usize]) -> Vec<u8> {
    let common = [VERSION as usize, PAGE, SLOTS, slot_bytes];
    let words = common.iter().chain(more).flat_map(|&word| (word as u32).to_le_bytes());
    magic.iter().copied().chain(words).collect()
}
