//! A framebuffer dump: eight bytes of layout, the format's name on a line, and the pixels.
#![no_main]

use primux::internals::frame::Size;
use primux::internals::source::{RawLayout, load_raw};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some((&[width, height, p0, p1, tiling, h0, h1, _], rest)) = bytes.split_first_chunk()
    else {
        return;
    };
    let name = rest.split(|&byte| byte == b'\n').next().unwrap_or_default();
    let column_height = u64::from(u16::from_le_bytes([h0, h1])) << 8;
    let layout = RawLayout {
        size: Size::new(width.into(), height.into()),
        fourcc: String::from_utf8_lossy(name).into(),
        pitch: Some(u16::from_le_bytes([p0, p1]).into()).filter(|&pitch| pitch > 0),
        modifier: [0, 7 << 56 | 1, 7 << 56 | 4 | column_height, column_height]
            [usize::from(tiling % 4)],
    };
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, rest.repeat(64)).unwrap();
    assert!(
        load_raw(&file, &layout)
            .map_or_else(|e| e.is_bad_input(), |picture| picture.size == layout.size)
    );
});
