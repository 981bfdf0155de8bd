//! Raw video.

use std::io::{self, Cursor, Write};
use std::time::Duration;

use primux::internals::bus::linux::wait_readable;
use primux::internals::source::{Settings, Update, stream};

use super::formats::{random_bytes, raw};
use super::{rgb, target};

fn video(size: &str, format: &str) -> Settings {
    Settings { size: Some(size.into()), format: Some(format.into()), ..Settings::default() }
}

#[test]
fn every_frame_arrives_in_order_and_then_the_end() {
    let frames = [[1, 1, 1, 2, 2, 2], [1, 1, 1, 2, 2, 2], [1, 1, 1, 3, 4, 5]].concat();
    let mut source =
        stream(Box::new(Cursor::new(frames)), &video("1x2", "rgb24"), target(1, 2)).unwrap();
    let updates = [0; 5].map(|_| source.next(Duration::ZERO).unwrap());
    use Update::{Changed, Ended, Unchanged};
    assert_eq!(updates, [Changed(0..2), Unchanged, Changed(1..2), Ended, Ended]);
    assert_eq!(source.picture().pixels, [0x01_01_01, 0x03_04_05]);
}

#[test]
fn a_part_of_a_frame_at_the_end_is_reported() {
    let mut source =
        stream(Box::new(Cursor::new([7; 10])), &video("2x1", "rgb24"), target(2, 1)).unwrap();
    assert_eq!(source.next(Duration::ZERO), Ok(Update::Changed(0..1)));
    let error = source.next(Duration::ZERO).unwrap_err().to_string();
    assert!(error.contains("ends 4 bytes into a frame of 6"), "{error}");
    assert_eq!(source.next(Duration::ZERO), Ok(Update::Ended));
}

#[test]
fn a_stalled_pipe_holds_nobody_up() {
    let (reader, mut writer) = io::pipe().unwrap();
    let mut source = stream(Box::new(reader), &video("1x1", "rgb24"), target(1, 1)).unwrap();
    writer.write_all(&[1, 2]).unwrap();
    assert_eq!(source.due(Duration::ZERO).at, Duration::MAX);
    writer.write_all(&[3]).unwrap();
    while let Some(arrival) = source.due(Duration::ZERO).or_readable {
        assert!(wait_readable(arrival, Duration::from_secs(60)));
    }
    assert_eq!(source.due(Duration::ZERO).at, Duration::ZERO);
    assert_eq!(source.next(Duration::ZERO), Ok(Update::Changed(0..1)));
    assert_eq!(source.picture().pixels, [0x01_02_03]);
}

#[test]
fn a_crop_may_start_at_any_pixel_of_any_format() {
    for (format, len) in
        [("XB30", 384), ("RG16", 192), ("RG24", 288), ("NV12", 144), ("YU12", 144), ("P030", 192)]
    {
        let bytes = random_bytes(len);
        let whole = raw(&bytes, format, [24, 4], None, 0).unwrap();
        for (x, width) in (0..8).flat_map(|x| [(x, 1), (x, 6), (x, 7)]) {
            let settings =
                Settings { crop: Some([x as u32, 1, width as u32, 3]), ..video("24x4", format) };
            let mut source =
                stream(Box::new(Cursor::new(bytes.clone())), &settings, target(width, 3)).unwrap();
            source.next(Duration::ZERO).unwrap();
            let out = source.picture().to_buf();
            let same =
                |i| rgb(&out, i % width, i / width) == rgb(&whole, x + i % width, 1 + i / width);
            assert!((0..width * 3).all(same), "{format} from {x}");
        }
    }
}
