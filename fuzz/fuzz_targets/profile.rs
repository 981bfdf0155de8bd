//! A profile's bytes, through every check up to the colour core.
#![no_main]

use primux::internals::profile::Profile;
use primux::internals::report::budget;
use primux::internals::text;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    // With no slash in it, a profile can name no file outside the working folder.
    let Ok(text) = text::decode(bytes).map(|text| text.replace("/dev/spidev", "\u{1}")) else {
        return;
    };
    if !text.contains(['/', '\\']) {
        let read = Profile::parse(&text.replace('\u{1}', "/dev/spidev"), "fuzz.toml".as_ref());
        assert!(read.and_then(|profile| budget(&profile)).err().is_none_or(|e| e.is_bad_input()));
    }
});
