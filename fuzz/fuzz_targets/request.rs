//! A line on the control socket.
#![no_main]

use primux::internals::service::Request;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    assert!(Request::parse(bytes).err().is_none_or(|e| e.is_bad_input()));
});
