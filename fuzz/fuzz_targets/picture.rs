//! A picture file.
#![no_main]

use primux::internals::source::load;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    assert!(
        load(&file, "srgb").map_or_else(|e| e.is_bad_input(), |p| p.pixels.len() == p.size.area())
    );
});
