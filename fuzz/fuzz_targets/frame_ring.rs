//! A producer that writes anything anywhere in the frame ring, or resizes it: five bytes a step.
#![no_main]

use std::os::unix::fs::FileExt;
use std::time::Duration;

use primux::internals::frame::Size;
use primux::internals::source::{Context, Kind, Settings, Target, open};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let folder = tempfile::tempdir().unwrap();
    let target = Target { size: Size::new(8, 4), columns: 1, quarter_turns: 0, frame_rate: 60.0 };
    let context = Context { broker: None, run_dir: folder.path().into() };
    let mut source =
        open(&Settings { kind: Kind::Ring, ..Settings::default() }, target, &context).unwrap();
    source.start().unwrap();
    let ring = std::fs::File::options().write(true).open(folder.path().join("frames")).unwrap();
    for &[at, ref word @ ..] in bytes.as_chunks::<5>().0 {
        match at {
            255 => ring.set_len(u64::from(word[0]) << 7),
            _ => ring.write_all_at(word, at.into()),
        }
        .unwrap();
        let _ = source.next(Duration::ZERO);
        assert_eq!(source.picture().to_buf().pixels.len(), 32);
    }
});
