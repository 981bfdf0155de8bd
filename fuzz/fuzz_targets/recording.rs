//! A bus recording, into each kind of virtual rig.
#![no_main]

use std::sync::LazyLock;

use primux::internals::profile::Profile;
use primux::internals::sim::{Twin, read_recording};

static RIGS: LazyLock<[Profile; 5]> = LazyLock::new(|| {
    let tiny = ["panel.width=3", "panel.height=2", "panel.dbi.memory=[8,4]"];
    ["st7789", "rgbw-5-spi", "fsc-rgbw", "zigzag", "zigzag-dpi"]
        .map(|name| Profile::load(name, &tiny).unwrap())
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    for rig in RIGS.iter() {
        let mut twin = Twin::new(rig).unwrap();
        let _ = read_recording(bytes, |event| twin.feed(event));
        twin.take_frame();
    }
});
