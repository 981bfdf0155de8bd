//! Bytes, chips and layouts.

use primux::internals::bus::Clock;
use primux::internals::frame::{PictureBuf, Size};
use primux::internals::profile::Profile;
use primux::internals::sim::{Event, Fault, Traffic, Twin, VirtualRig};

use super::{AMPLE, PLAIN, leds, linear, lit_messages, settled};
use crate::support::tap::Tap;
use crate::support::{Bench, noise_for};

fn one_colour(keys: &[&str]) -> Vec<u8> {
    let picture = PictureBuf::from_fn(Size::new(1, 1), |_, _| [255, 188, 0]);
    let bench = Bench::new(&leds([1, 1], &[&PLAIN, keys].concat()), picture);
    assert_eq!(bench.faults(), [], "{keys:?}");
    lit_messages(&bench, 0).remove(0)
}

#[test]
fn each_chip_gets_the_bits_of_its_protocol() {
    let pulses = |bytes: &[u8]| -> Vec<u8> {
        let nibble = |bit: u8| if bit & 1 == 1 { 0b1100 } else { 0b1000 };
        let each =
            |&byte: &u8| [6, 4, 2, 0].map(|at| nibble(byte >> (at + 1)) << 4 | nibble(byte >> at));
        bytes.iter().flat_map(each).collect()
    };
    // sRGB 188 is 0.5029 of the light: 128 of 255, and 0x80bd of 0xffff.
    for (chip, channels) in [
        ("sk6812", &[128, 255, 0, 0][..]),
        ("ws2812b", &[128, 255, 0]),
        ("ws2814", &[0, 255, 128, 0]),
        ("ws2805", &[128, 255, 0, 0, 0]),
        ("fw1906", &[128, 255, 0, 0, 0, 0]),
        ("ucs8904", &[255, 255, 0x80, 0xbd, 0, 0, 0, 0]),
    ] {
        let (sent, wanted) = (one_colour(&[&format!("panel.leds.chip={chip}")]), pulses(channels));
        assert_eq!(sent[..wanted.len()], wanted, "{chip}");
        assert!(sent[wanted.len()..].iter().all(|&byte| byte == 0), "{chip}");
    }
    assert_eq!(
        one_colour(&["panel.leds.chip=apa102"]),
        [0, 0, 0, 0, 0xff, 0, 128, 255, 0, 0, 0, 0, 0]
    );
    assert_eq!(one_colour(&["panel.leds.order=BRG"])[..12], pulses(&[0, 255, 128]));
    let bytewise =
        ["panel.leds.zero='11000000'", "panel.leds.one='11110000'", "panel.leds.speed_mhz=6.25"];
    assert_eq!(one_colour(&bytewise)[..9], [0xf0, 0xc0, 0xc0, 0xc0, 0xc0, 0xc0, 0xc0, 0xc0, 0xf0]);
}

/// The pixels of a 4x4 matrix, counted along its rows, in the order in which they are sent.
fn order_sent(keys: &[&str]) -> Vec<usize> {
    let code = |pixel: usize| 100 + 10 * pixel as u8;
    let picture = PictureBuf::from_fn(Size::new(4, 4), |x, y| [0, 0, code(4 * y + x)]);
    let mut bench =
        Bench::new(&leds([4, 4], &[&PLAIN, keys, &["panel.leds.chip=apa102"]].concat()), picture);
    let drive = |pixel| (linear(code(pixel)) * 255.0).round() as u8;
    let seen = settled(&mut bench).frame.codes;
    assert!((0..16).all(|pixel| seen[3 * pixel + 2] == drive(pixel)), "{keys:?}");
    let sent = lit_messages(&bench, 0).remove(0);
    let blues = sent.chunks_exact(4).filter(|led| led[0] == 0xff).map(|led| led[1]);
    blues.map(|blue| (0..16).position(|pixel| drive(pixel) == blue).unwrap()).collect()
}

#[test]
fn each_layout_sends_its_pixels_in_the_order_of_its_wire() {
    let layouts: [(&str, [usize; 16]); 7] = [
        ("serpentine=true", [0, 1, 2, 3, 7, 6, 5, 4, 8, 9, 10, 11, 15, 14, 13, 12]),
        (
            "serpentine=false,start='bottom-left'",
            [12, 13, 14, 15, 8, 9, 10, 11, 4, 5, 6, 7, 0, 1, 2, 3],
        ),
        ("lines='columns'", [0, 4, 8, 12, 13, 9, 5, 1, 2, 6, 10, 14, 15, 11, 7, 3]),
        (
            "lines='columns',start='top-right'",
            [3, 7, 11, 15, 14, 10, 6, 2, 1, 5, 9, 13, 12, 8, 4, 0],
        ),
        ("start='bottom-right'", [15, 14, 13, 12, 8, 9, 10, 11, 7, 6, 5, 4, 0, 1, 2, 3]),
        ("tile=[2,2]", [0, 1, 5, 4, 2, 3, 7, 6, 8, 9, 13, 12, 10, 11, 15, 14]),
        (
            "tile=[2,2],tile_lines='columns',tile_serpentine=true,tile_start='bottom-left'",
            [8, 9, 13, 12, 0, 1, 5, 4, 2, 3, 7, 6, 10, 11, 15, 14],
        ),
    ];
    for (keys, wanted) in layouts {
        assert_eq!(order_sent(&[&format!("panel.leds={{{keys}}}")]), wanted, "{keys}");
    }
    assert_eq!(order_sent(&["panel.rotation=90"])[..5], [12, 8, 4, 0, 1]);
}

#[test]
fn chains_on_several_buses_are_sent_side_by_side() {
    let profile = leds(
        [16, 24],
        &[AMPLE, "panel.leds.spi=['/dev/spidev0.0','/dev/spidev4.0','/dev/spidev5.0']"],
    );
    let mut bench = Bench::new(&profile, noise_for(&profile, 1));
    let seen = settled(&mut bench);
    assert!(bench.error_of(&seen) < 0.5);
    let (refreshes, began) =
        (|bench: &Bench| bench.rig.look().twin.currents().len(), bench.rig.clock.now());
    let before = bench.runtime.counters().subframes.load(std::sync::atomic::Ordering::SeqCst);
    bench.run_ms(500);
    let count =
        bench.runtime.counters().subframes.load(std::sync::atomic::Ordering::SeqCst) - before;
    // 128 LEDs of 41 µs each: 190 a second, less the pauses. In turn it would be 63.
    let rate = count as f64 / (bench.rig.clock.now() - began).as_secs_f64();
    assert!((150.0..190.0).contains(&rate), "{rate}");
    assert!(refreshes(&bench) > 100);
    let rig = bench.stop();
    assert!(rig.look().twin.is_dark() && rig.look().twin.faults.0.is_empty());
}

#[test]
fn the_virtual_chain_shows_a_gap_a_wrong_clock_and_a_wrong_order() {
    let profile = leds([2, 1], &[]);
    let play = |hz: f64, starts_us: [u64; 2]| {
        let mut twin = Twin::new(&profile).unwrap();
        // Full green, and then full red.
        for (led, start) in starts_us.into_iter().enumerate() {
            let bytes = (0..96).map(|i| {
                if i >= 16 {
                    0
                } else if i / 4 == led {
                    0xcc
                } else {
                    0x88
                }
            });
            let (since, device) = (std::time::Duration::from_micros(start), Default::default());
            let traffic = Traffic::Spi { device, since, hz, mode: 0, bytes: bytes.collect() };
            twin.feed(&Event { at: since + std::time::Duration::from_micros(41), traffic });
        }
        twin.advance(std::time::Duration::from_secs(1));
        (
            twin.take_frame().map(|seen| seen.frame.codes),
            twin.faults.0.contains_key(&Fault::Protocol),
        )
    };
    assert_eq!(play(3.125e6, [0, 41]), (Some(vec![0, 255, 0, 0, 255, 0, 0, 0]), false));
    // A long pause latches, so the first LED gets the second one's colour.
    assert_eq!(play(3.125e6, [0, 141]).0, Some(vec![255, 0, 0, 0, 0, 0, 0, 0]));
    assert!(play(3.125e6, [0, 61]).1 && play(2e6, [0, 41]).1 && play(7e6, [0, 41]).1);

    let (hardware, wrong) = (leds([4, 4], &[]), leds([4, 4], &["panel.leds.order=rgbw"]));
    let mut bench = Bench::miswired(&wrong, &hardware, noise_for(&hardware, 1));
    let seen = settled(&mut bench);
    assert!(bench.error_of(&seen) > 10.0);
}

#[test]
fn what_cannot_work_is_refused_with_its_key() {
    for (keys, words) in [
        (
            &["panel.leds.speed_mhz=2"][..],
            "panel.leds.speed_mhz: at 2.000 MHz the pulse of a 0 lasts 500 ns",
        ),
        (&["panel.leds.chip=ws2814", "panel.leds.speed_mhz=4"], "the pulse of a 1"),
        (&["panel.leds.spi=/dev/spidev1.0"], "panel.leds.spi: /dev/spidev1.0 has no DMA"),
        (&["panel.width=64", "panel.height=64", AMPLE], "a bus takes 4095 of these LEDs"),
        (&["panel.leds.spi=['/dev/spidev0.0','/dev/spidev0.1']"], "same bus"),
        (&["panel.leds.spi=[]"], "panel.leds.spi"),
        (&["panel.leds.reset_us=50"], "needs 80"),
        (&["panel.leds.order=rrgb"], "panel.leds.order"),
        (&["panel.leds.tile=[5,4]"], "panel.leds.tile"),
        (&["panel.leds.one='1010'"], "panel.leds.one"),
        (&["panel.leds.max_ma=200"], "256 mA when black"),
        (&["panel.leds.enable=10"], "MOSI"),
        (&["backlight.strings.white.line=5"], "LEDs have none"),
        (&["backlight.adaptive=true"], "no backlight"),
    ] {
        let loaded = Profile::load("sk6812-rgbw", &[&["board.model=pi4"], keys].concat());
        let error = loaded.and_then(|p| p.output_config().and(p.converter())).unwrap_err();
        assert!(error.is_bad_input() && error.to_string().contains(words), "{keys:?}: {error}");
    }
    // A frame that the kernel would refuse is never begun.
    let profile = leds([32, 16], &[]);
    let mut rig = VirtualRig::new(&profile).unwrap();
    rig.bus.bufsiz = 4096;
    let tap = Tap::new(rig.bus.clone());
    let (error, _) = Bench::start(&profile, rig, tap, noise_for(&profile, 1)).err().unwrap();
    assert!(error.to_string().contains("spidev.bufsiz=65536"), "{error}");
}
