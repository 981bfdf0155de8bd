//! Interlacing and tearing.

use std::sync::atomic::Ordering::Relaxed;

use primux::internals::bus::{Bus, SpiDevice};
use primux::internals::frame::PictureBuf;
use primux::internals::sim::VirtualRig;

use super::wrong_pixels;
use crate::support::{Bench, noise_for, profile};

/// Updates in a second of full-screen motion at `every`'th frame; and the bench just after it.
fn play(name: &str, keys: &[&str], every: usize) -> (u64, Bench, PictureBuf) {
    let profile = profile(name, &[&["panel.dbi.speed_mhz=32", "panel.rotation=90"], keys].concat());
    let size = profile.panel.size().turned(1);
    let flat = |n: usize| PictureBuf {
        pixels: vec![(n as u32 % 31 * 8) << 16; size.area()],
        ..PictureBuf::from_fn(size, |_, _| [0; 3])
    };
    let mut bench = Bench::new(&profile, flat(0));
    bench.run_ms(700);
    let before = bench.runtime.counters().frames.load(Relaxed);
    for n in 0..60 {
        bench.screen.show(flat(1 + n / every));
        bench.runtime.step();
    }
    (bench.runtime.counters().frames.load(Relaxed) - before, bench, flat(1 + 59 / every))
}

#[test]
fn full_screen_motion_at_32_mhz_updates_half_as_often_again_and_ends_whole() {
    for name in ["st7796", "waveshare-35a"] {
        // 307,200 bytes at 31.25 MHz take 78.6 ms.
        let (whole, ..) = play(name, &["panel.dbi.interlace=false"], 1);
        let (fields, mut bench, last) = play(name, &[], 1);
        assert!(whole == 12 && fields >= 19, "{name}: {fields} against {whole}");
        // The field in hand, the last frame's first, and its second.
        bench.run_ms(3 * 50);
        assert_eq!((wrong_pixels(&bench.seen(), &last), bench.faults()), (0, vec![]), "{name}");
    }
}

#[test]
fn motion_that_the_bus_can_carry_is_not_interlaced() {
    // 41 ms a frame, and one every 50.
    let link_ns = |key| play("st7789", &[key], 3).1.runtime.counters().link_ns.load(Relaxed);
    assert_eq!(link_ns("panel.dbi.interlace=true"), link_ns("panel.dbi.interlace=false"));
}

/// 240x320 pixels at 50 MHz and 38 calls take 24.9 ms, which is 1.495 refreshes at 60 Hz.
const REFRESHES: f64 = 1.495;

#[test]
fn writes_follow_the_scan_in_every_rotation_and_however_the_glass_is_bonded() {
    let bondings = ["panel.dbi.mirror_x=false", "panel.dbi.mirror_y=true"];
    for (bonding, degrees) in
        bondings.into_iter().flat_map(|key| [0, 90, 180, 270].map(|turn| (key, turn)))
    {
        let profile = profile(
            "st7789",
            &[bonding, "panel.dbi.speed_mhz=50", &format!("panel.rotation={degrees}")],
        );
        let mut bench = Bench::new(&profile, noise_for(&profile, 1));
        bench.run_ms(100);
        let seams = bench.rig.look().twin.tearing().unwrap();
        assert!((seams - (REFRESHES - 1.0)).abs() < 0.03, "{bonding} at {degrees}: {seams}");
    }
}

#[test]
fn the_twin_finds_more_tearing_in_a_write_against_the_scan_or_across_it() {
    let seams = |mode: u8, [columns, rows]: [u16; 2]| {
        let profile = profile("st7789", &[]);
        let rig = VirtualRig::new(&profile).unwrap();
        let mut spi = rig.bus.spi(&profile.board, SpiDevice::default(), 0).unwrap();
        let mut dc = rig.bus.outputs(&profile.board, &[25], 0).unwrap();
        let window = |last: u16| u32::from(last - 1).to_be_bytes().to_vec();
        for (command, data) in [
            (0x3a, vec![0x55]),
            (0x36, vec![mode]),
            (0x2a, window(columns)),
            (0x2b, window(rows)),
            (0x2c, [0xf8, 0].repeat(240 * 320)),
        ] {
            dc.set(1, 0).unwrap();
            spi.write(8_000_000, &[&[command]]).unwrap();
            dc.set(1, 1).unwrap();
            data.chunks(4096).for_each(|part| {
                spi.write(if command == 0x2c { 50_000_000 } else { 8_000_000 }, &[part]).unwrap()
            });
        }
        rig.look().twin.tearing().unwrap()
    };
    let found = [seams(0x00, [240, 320]), seams(0x80, [240, 320]), seams(0x60, [320, 240])];
    let expected = [REFRESHES - 1.0, REFRESHES + 1.0, 1.0 + REFRESHES * 320.0 / 240.0];
    assert!(
        found.iter().zip(expected).all(|(found, expected)| (found - expected).abs() < 0.03),
        "{found:?}"
    );
}
