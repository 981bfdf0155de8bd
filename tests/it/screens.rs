//! SPI screens: their framing, their built-in profiles, the picture on them, and setting one up.

mod catalogue;
mod framing;
mod init_files;
mod light;
mod motion;
mod picture;
mod setup;
mod touch;

use primux::internals::frame::PictureBuf;
use primux::internals::profile::Profile;
use primux::internals::sim::Seen;

use crate::drivers::{Wire, dbi::commands, show};

/// Each command of a set-up and of a first, black picture, as `2a 000000ef`.
fn start(profile: &Profile) -> Vec<String> {
    let wire = Wire::new();
    let (mut panel, buffers) = wire.panel(profile);
    panel.set_up().unwrap();
    show(&mut *panel, &buffers[0]);
    commands(wire.take(), profile.panel.dbi.dc).into_iter().map(|(words, ..)| words).collect()
}

/// How many pixels of `seen` are not those of `picture`, to within a step of five bits.
fn wrong_pixels(seen: &Seen, picture: &PictureBuf) -> usize {
    assert_eq!(seen.frame.size, picture.size);
    let is_wrong = |(codes, pixel): &(&[u8], &u32)| {
        codes.iter().zip(&pixel.to_be_bytes()[1..]).any(|(code, wanted)| code.abs_diff(*wanted) > 4)
    };
    seen.frame.codes.chunks(3).zip(&picture.pixels).filter(is_wrong).count()
}
