//! A panel-mipi-dbi file, in either form.
#![no_main]

use primux::internals::panel::InitScript;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    assert!(
        InitScript::parse(bytes).map_or_else(|e| e.is_bad_input(), |script| !script.0.is_empty())
    );
});
