use std::time::Duration;

use primux::internals::bus::Bus;
use primux::internals::sim::{Event, Traffic};

use super::{Wire, hex, show};
use crate::support::profile;

/// Two pixels, and no memory around them to clear.
const TINY: [&str; 3] = ["panel.width=2", "panel.height=1", "panel.dbi.memory=false"];

/// Each command with its data, as `2a 000000ef`; and its time and clock.
pub fn commands(events: Vec<Event>, dc: u32) -> Vec<(String, Duration, f64)> {
    let (mut commands, mut is_data) = (Vec::<(String, _, _)>::new(), false);
    for Event { at, traffic } in events {
        match traffic {
            Traffic::Lines(changes) => {
                is_data = changes.iter().find(|c| c.0 == dc).map_or(is_data, |c| c.1.unwrap())
            }
            Traffic::Spi { bytes, .. } if is_data => {
                commands.last_mut().unwrap().0 += &format!(" {}", hex(&bytes))
            }
            Traffic::Spi { bytes, hz, .. } => commands.push((hex(&bytes), at, hz)),
            _ => {}
        }
    }
    commands
}

/// The commands of a set-up and a first, black picture of 2x1 unless `keys` say otherwise.
fn start(name: &str, keys: &[&str]) -> Vec<String> {
    let wire = Wire::new();
    let (mut panel, buffers) = wire.panel(&profile(name, &[&TINY, keys].concat()));
    panel.set_up().unwrap();
    show(&mut *panel, &buffers[0]);
    commands(wire.take(), 25).into_iter().map(|(words, ..)| words).collect()
}

#[test]
fn an_st7789_starts_shows_and_sleeps_by_the_datasheet() {
    let wire = Wire::new();
    let (mut panel, mut buffers) = wire.panel(&profile("st7789", &TINY));
    buffers[0].bytes.copy_from_slice(&[0xf8, 0x00, 0x07, 0xe0]);
    panel.set_up().unwrap();
    show(&mut *panel, &buffers[0]);
    panel.sleep().unwrap();
    let events = wire.take();
    let reset = |level| {
        events.iter().rfind(|e| e.traffic == Traffic::Lines(vec![(27, Some(level))])).unwrap().at
    };
    let (fell, rose) = (reset(false), reset(true));
    let clock = |event: &Event| match event.traffic {
        Traffic::Spi { hz, .. } => Some(hz),
        _ => None,
    };
    let clocks: Vec<_> = events.iter().filter_map(clock).collect();
    let sent = commands(events, 25);
    let words: Vec<_> = sent.iter().map(|(words, ..)| words).collect();
    assert_eq!(
        words,
        [
            "00",
            "11",
            "c6 0f",
            "3a 55",
            "36 00",
            "21",
            "2a 00000001",
            "2b 00000000",
            "2c f80007e0",
            "29",
            "28",
            "10"
        ]
    );
    let ms = Duration::from_millis;
    assert!(rose - fell >= Duration::from_micros(10));
    assert!(
        sent[0].1 < fell
            && sent[1].1 - rose >= ms(120)
            && sent[2].1 - sent[1].1 >= ms(5)
            && sent[9].1 - sent[1].1 >= ms(120)
    );
    // 500 MHz over 64 for every command and its parameters, and over 8 for pixels.
    assert_eq!(clocks, [&[7_812_500.0; 14][..], &[62_500_000.0], &[7_812_500.0; 3]].concat());
}

#[test]
fn each_built_in_controller_gets_its_format_and_colour_order() {
    let expected = [
        ("ili9341", ["3a 55", "36 48", "20"]),
        ("st7796", ["3a 55", "36 48", "20"]),
        ("ili9488", ["3a 66", "36 48", "20"]),
        ("st7735", ["3a 55", "36 d0", "20"]),
        ("rgbw-5-spi", ["3a 66", "36 00", "21"]),
    ];
    for (name, modes) in expected {
        let sent = start(name, &[]);
        assert_eq!(sent[sent.len() - 7..][..3], modes, "{name}");
    }
}

#[test]
fn the_glass_keeps_its_window_in_every_rotation() {
    // Module makers list a 135x240 glass at column 52, row 40.
    for turn in [0, 90, 180, 270].map(|degrees| format!("panel.rotation={degrees}")) {
        let glass = ["panel.width=135", "panel.height=240", "panel.dbi.offset=[52,40]", &turn];
        let sent = start("st7789", &glass);
        assert_eq!(sent[4], "36 00");
        assert_eq!(sent[sent.len() - 4..][..2], ["2a 003400ba", "2b 00280117"]);
    }
}

#[test]
fn with_no_reset_line_it_resets_by_command() {
    assert_eq!(start("st7789", &["panel.dbi.reset=false"])[..2], ["01", "11"]);
}

#[test]
fn an_init_script_keeps_its_own_waking_orientation_and_inversion() {
    let script = r#"panel.dbi.init="command 0x11\ndelay 10\ncommand 0x36 0x68\ncommand 0x21""#;
    let sent = start("st7789", &[script]);
    // primux swaps the axes itself, so that it can write along the scan.
    assert_eq!(sent[1..7], ["11", "36 68", "21", "3a 55", "36 48", "21"]);
    assert!(start("st7789", &[script, "panel.dbi.bgr=false"]).contains(&"36 40".into()));
}

#[test]
fn messages_fit_bufsiz_and_end_on_whole_pixels() {
    for (bufsiz, calls) in [(4096, 57), (65536, 4)] {
        let mut wire = Wire::new();
        wire.bus.bufsiz = bufsiz;
        let (mut panel, buffers) = wire.panel(&profile("rgbw-5-spi", &[]));
        show(&mut *panel, &buffers[0]);
        let length = |event: Event| {
            if let Traffic::Spi { bytes, .. } = event.traffic { bytes.len() } else { 0 }
        };
        let pixels: Vec<_> = wire.take().into_iter().map(length).filter(|&len| len > 4).collect();
        assert_eq!((pixels.iter().sum::<usize>(), pixels.len()), (240 * 320 * 3, calls));
        assert!(pixels.iter().all(|len| len % 3 == 0));
    }
}

#[test]
fn with_te_an_upload_starts_on_the_controllers_blanking() {
    let wire = Wire::new();
    let (mut panel, buffers) =
        wire.panel(&profile("st7789", &[&TINY[..], &["panel.dbi.te=24"]].concat()));
    panel.set_up().unwrap();
    show(&mut *panel, &buffers[0]);
    let sent = commands(wire.take(), 25);
    assert_eq!(sent[6].0, "35 00");
    assert!(sent[7].1.as_nanos() % wire.bus.tear_period.as_nanos() < 50_000, "{:?}", sent[7]);
    // With nothing to send it does not wait either.
    let before = wire.bus.clock().now();
    show(&mut *panel, &buffers[0]);
    assert_eq!(wire.bus.clock().now(), before);
}
