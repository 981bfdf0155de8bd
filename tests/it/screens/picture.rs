//! Mirrors, margins, sizes, and glitches.

use std::sync::atomic::Ordering::Relaxed;

use primux::internals::bus::{Bus, SpiDevice};
use primux::internals::frame::{PictureBuf, Size};

use super::wrong_pixels;
use crate::support::tap::Op;
use crate::support::{Bench, noise, noise_for, profile};

#[test]
fn source_mirror_mirrors_the_picture_and_touch_follows() {
    for degrees in [0, 90] {
        let profile = profile(
            "st7789",
            &["panel.height=240", "source.mirror=true", &format!("panel.rotation={degrees}")],
        );
        let picture = noise_for(&profile, 1);
        let mut mirrored = picture.clone();
        mirrored.pixels.chunks_mut(240).for_each(<[_]>::reverse);
        let mut bench = Bench::new(&profile, picture);
        assert_eq!(wrong_pixels(&bench.seen(), &mirrored), 0);
        assert_eq!(bench.runtime.source().geometry().source_point([0.25, 0.125], 0), [0.75, 0.125]);
    }
}

#[test]
fn a_margin_left_for_a_bezel_is_black() {
    let driven =
        profile("st7789", &["panel.width=200", "panel.height=290", "panel.dbi.offset=[15,10]"]);
    let white = PictureBuf::from_fn(Size::new(200, 290), |_, _| [255; 3]);
    let inside = |x, y| (15..215).contains(&x) && (10..300).contains(&y);
    let framed =
        PictureBuf::from_fn(Size::new(240, 320), |x, y| [if inside(x, y) { 255 } else { 0 }; 3]);
    assert_eq!(
        wrong_pixels(&Bench::miswired(&driven, &profile("st7789", &[]), white).seen(), &framed),
        0
    );
}

#[test]
fn a_128x128_st7735_keeps_its_place_when_turned_even_with_the_wrong_memory() {
    for turn in [0, 90, 180, 270].map(|degrees| format!("panel.rotation={degrees}")) {
        let hardware = profile("waveshare-144", &[&turn]);
        let driven = profile("waveshare-144", &[&turn, "panel.dbi.memory=[132,162]"]);
        let picture = noise_for(&driven, 1);
        assert_eq!(
            wrong_pixels(&Bench::miswired(&driven, &hardware, picture.clone()).seen(), &picture),
            0,
            "{turn}"
        );
    }
}

#[test]
fn a_size_typed_as_it_is_sold_is_named() {
    let refusal = |keys: &[&str]| {
        profile("st7789", keys).output_config().err().map(|error| error.to_string())
    };
    let said = refusal(&["panel.width=240", "panel.height=135", "panel.rotation=90"]).unwrap();
    assert!(
        said.contains("as it is sold")
            && said.contains("width = 135, height = 240 and panel.dbi.offset = [52, 40]"),
        "{said}"
    );
    assert!(
        refusal(&["panel.width=320", "panel.height=240", "panel.rotation=270"])
            .unwrap()
            .contains("as it is sold")
    );
    assert_eq!(refusal(&["panel.width=240", "panel.height=200", "panel.rotation=90"]), None);
}

/// A screen on which noise on the wire has overwritten half of the picture.
fn glitched(keys: &[&str]) -> (Bench, PictureBuf) {
    let profile = profile("st7789", &[&["panel.width=64", "panel.height=96"], keys].concat());
    let (mut bench, picture) =
        (Bench::new(&profile, noise_for(&profile, 1)), noise_for(&profile, 2));
    bench.screen.show(picture.clone());
    bench.run_ms(100);
    let mut spi = bench.rig.bus.spi(&profile.board, SpiDevice::default(), 0).unwrap();
    (0..3).for_each(|_| spi.write(1_000_000, &[&[0x55; 2048]]).unwrap());
    bench.run_ms(100);
    assert!(wrong_pixels(&bench.seen(), &picture) > 3000);
    (bench, picture)
}

#[test]
fn the_background_repaint_mends_a_glitch_unless_it_is_off_and_redraw_does_at_once() {
    let (mut bench, picture) = glitched(&[]);
    bench.run_ms(12_000);
    assert_eq!(wrong_pixels(&bench.seen(), &picture), 0);

    let (mut bench, picture) = glitched(&["panel.dbi.repaint=false"]);
    let ops = bench.tap.record();
    bench.run_ms(12_000);
    assert_eq!(*ops.lock().unwrap(), []);
    bench.runtime.redraw();
    bench.run_ms(400);
    assert_eq!((wrong_pixels(&bench.seen(), &picture), bench.faults()), (0, vec![]));
}

#[test]
fn the_repaint_takes_under_two_percent_of_the_bus_and_one_long_transfer_in_two_seconds() {
    for (mhz, bufsiz) in [(62.5, 4096), (16.0, 65_536), (0.5, 65_536)] {
        let profile = profile("st7789", &[&format!("panel.dbi.speed_mhz={mhz}")]);
        let mut rig = primux::internals::sim::VirtualRig::new(&profile).unwrap();
        rig.bus.bufsiz = bufsiz;
        let tap = crate::support::tap::Tap::new(rig.bus.clone());
        let mut bench = Bench::start(&profile, rig, tap, noise(Size::new(24, 32), 1))
            .map_err(|(e, _)| e)
            .unwrap();
        bench.run_ms(3000);
        let (ops, before) = (bench.tap.record(), bench.runtime.counters().link_ns.load(Relaxed));
        bench.run_ms(10_000);
        let share = (bench.runtime.counters().link_ns.load(Relaxed) - before) as f64 / 10e9;
        // The kernel polls through a transfer of a few bytes, so only a long one is a wake-up.
        let long = ops.lock().unwrap().iter().filter(|op| matches!(op, Op::Spi(_, 5..))).count();
        assert!(
            share > 0.0 && share < 0.02 && (3..=5).contains(&long),
            "{mhz} MHz: {share}, {long}"
        );
    }
}
