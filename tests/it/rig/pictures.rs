use primux::internals::frame::{Depth, PictureBuf, Size};
use primux::internals::profile::BUILT_IN;

use super::{FAST_DBI, FIELD_GLASS, GATED, SELECTED};
use crate::support::{Bench, noise, noise_for, small};

/// Muted colours, like a photo's, which every rig can reach.
fn muted(size: Size) -> PictureBuf {
    let mut picture = noise(size, 1);
    picture.pixels.iter_mut().for_each(|pixel| *pixel = (*pixel >> 1 & 0x7f7f7f) + 0x404040);
    picture
}

#[test]
fn every_built_in_rig_shows_its_picture_with_no_fault_and_ends_dark() {
    for (name, _) in BUILT_IN.iter() {
        let profile = small(name, &["panel.leds.max_ma=9000"]);
        let mut bench = Bench::new(&profile, muted(Size::new(24, 16)));
        let seen = bench.seen();
        // The chips give back what the core made, to within the link's bits.
        let made = bench.runtime.converter().convert(bench.runtime.source().picture());
        let step = (1 << (8 - profile.panel.format.bits()[0]))
            - u8::from(profile.panel.format.bits()[0] == 8 && profile.panel.matrix().is_none());
        assert!(
            made.codes.iter().zip(&seen.frame.codes).all(|(a, b)| a.abs_diff(*b) <= step),
            "{name}"
        );
        for (made, seen) in made.light.as_flattened().iter().zip(seen.frame.light.as_flattened()) {
            assert!((made - seen).abs() <= 0.002 * made + 1e-4, "{name}: light {seen} for {made}");
        }
        if profile.color.method.to_string() == "exact" {
            assert!(bench.error_of(&seen) <= 1.0, "{name}: {}", bench.error_of(&seen));
        }
        let rig = bench.stop();
        assert_eq!(rig.look().twin.faults.lines(), [""; 0], "{name}");
        assert!(rig.look().twin.is_dark() || profile.backlight.is_always_lit(), "{name}");
    }
}

#[test]
fn every_way_to_wire_a_rig_gives_the_right_colours() {
    let pwm = [
        "backlight.chip=false",
        "backlight.strings={red={channel=false,pwm=[0,0]},green={channel=false,pwm=[0,1]},blue={channel=false,class='b'}}",
    ];
    let ways: [(&str, &[&str]); 17] = [
        ("rgbw", &["panel.cells=wgrb"]),
        ("rgbw", &["panel.layout=quad", "panel.cells=gbwr"]),
        ("rgbw", &["panel.cells=bgr"]),
        ("rgbw", &["panel.rotation=90"]),
        ("rgbw", &pwm),
        ("rgbw", &["backlight.adaptive=true"]),
        ("rgbw-5", &["backlight.adaptive=true", "timing.threads=3"]),
        (
            "rgbw-5",
            &["backlight.chip={model='tlc5947',count=2}", "backlight.strings.cyan.channel=40"],
        ),
        ("rgbw-6", &["timing.shuffle=true", "panel.rotation=270"]),
        ("rgbw-5", &[GATED, "backlight.strings.green.max_duty=0.05"]),
        ("lamp-cy", &["backlight.strings.lamp={pwm=false,rise_us=900,decay_us=300,trim=0.7}"]),
        ("fsc-rgb", &SELECTED),
        ("fsc-rgb", &[&SELECTED[..], &[GATED]].concat()),
        (
            "fsc-rgbw",
            &[
                "backlight.adaptive=true",
                "timing.subframes=[['green'],['red','green','blue'],['blue'],['red']]",
            ],
        ),
        ("rgbw-5-spi", &FAST_DBI),
        ("zigzag", &FIELD_GLASS),
        ("zigzag-dpi", &[&FIELD_GLASS[..], &["panel.dither=false"]].concat()),
    ];
    for (name, keys) in ways {
        let profile = small(name, keys);
        let mut bench =
            Bench::new(&profile, muted(profile.panel.size().turned(profile.panel.quarter_turns())));
        let (error, limit) =
            (bench.error(), if profile.panel.format.bits()[0] == 8 { 0.4 } else { 1.0 });
        assert!(error < limit, "{name} {keys:?}: {error}");
        assert_eq!(bench.rig.look().twin.faults.lines(), [""; 0], "{name} {keys:?}");
    }
}

#[test]
fn an_ordinary_screen_shows_the_picture_unchanged_but_for_its_bits_in_every_rotation() {
    for name in ["st7789", "ili9341", "st7796", "ili9488", "st7735"] {
        for (turn, more) in [
            (0, "panel.dbi.te=24"),
            (90, "panel.dbi.mode=3"),
            (180, "panel.dbi.reset=false"),
            (270, "panel.dbi.swap_axes=true"),
        ] {
            let profile =
                small(name, &[&format!("panel.rotation={turn}"), "panel.dbi.offset=[5,2]", more]);
            let picture = noise_for(&profile, 2);
            let bits = if name == "ili9488" { [63.0; 3] } else { [31.0, 63.0, 31.0] };
            let rounded = |(code, top): (u32, f64)| {
                ((f64::from(code) / 255.0 * top).round() / top * 255.0).round() as u8
            };
            let expected: Vec<_> = picture
                .pixels
                .iter()
                .flat_map(|&p| Depth::Eight.split(p).into_iter().zip(bits).map(rounded))
                .collect();
            assert!(
                Bench::new(&profile, picture).seen().frame.codes == expected,
                "{name} at {turn}"
            );
        }
    }
}

#[test]
fn partial_changes_add_up_to_the_whole_picture() {
    for (name, keys) in [
        ("st7789", &["panel.rotation=90"][..]),
        ("rgbw-5-spi", &FAST_DBI),
        ("rgbw-6", &[]),
        ("zigzag-dpi", &[]),
    ] {
        let profile = small(name, keys);
        let (mut picture, mut random) = (noise_for(&profile, 3), fastrand::Rng::with_seed(4));
        let mut bench = Bench::new(&profile, picture.clone());
        for _ in 0..20 {
            picture.pixels[random.usize(..24 * 16)] = random.u32(..1 << 24);
            bench.screen.show(picture.clone());
            bench.runtime.step();
        }
        bench.run_ms(80);
        assert!(
            bench.seen().frame.codes == Bench::new(&profile, picture).seen().frame.codes,
            "{name}"
        );
    }
}

#[test]
fn pair_puts_each_source_pixel_on_its_own_side_of_the_glass() {
    // White, then black: the left half of each pixel is lit, whichever cells lie there.
    for (cells, expected) in [("rgbw", [127, 127, 127, 0]), ("wrgb", [0, 0, 0, 127])] {
        let profile = small(
            "rgbw",
            &["color.method=pair", "source.scale=stretch", &format!("panel.cells={cells}")],
        );
        let lines =
            PictureBuf::from_fn(Size::new(48, 16), |x, _| [if x % 2 == 0 { 255 } else { 0 }; 3]);
        let codes = Bench::new(&profile, lines).seen().frame.codes;
        assert!(
            codes
                .chunks(4)
                .all(|pixel| pixel.iter().zip(expected).all(|(a, b)| a.abs_diff(b) <= 1)),
            "{cells}"
        );
    }
    assert!(small("rgbw", &["color.method=pair", "panel.layout=quad"]).converter().is_err());
}

#[test]
fn cyan_light_passes_the_green_and_blue_cells_too() {
    let cyan = PictureBuf::from_fn(Size::new(24, 16), |_, _| [0, 255, 255]);
    let seen = Bench::new(&small("rgbw-5-spi", &[]), cyan).seen();
    assert_eq!(seen.frame.plane(1)[..4], [0, 255, 255, 0]);
    // 98% of five PWM periods of 1.024 ms, 60 times a second, through the reference's two cells.
    let expected = 5.0 * 0.98 * 1.024e-3 * 60.0 * (111.3797 + 32.7596);
    assert!((seen.pictures[1][0][1] / expected - 1.0).abs() < 0.002);
    assert_eq!(seen.pictures[2][0], [0.0; 3]);
}

#[test]
fn rows_that_turn_black_and_back_are_right_in_every_buffer() {
    for name in ["rgbw-5", "zigzag-dpi", "st7789"] {
        let profile = small(name, &["color.input=bt2020"]);
        let mut bench = Bench::new(&profile, muted(Size::new(24, 16)));
        for round in 0..9 {
            let mut picture = noise_for(&profile, 1);
            let is_black = |i: usize| (i / 24 + round / 2) % 3 < 2 && i % 24 < 23 + round % 2;
            picture
                .pixels
                .iter_mut()
                .enumerate()
                .filter(|(i, _)| is_black(*i))
                .for_each(|(_, pixel)| *pixel = 0);
            bench.screen.show(picture.clone());
            bench.run_ms(150);
            assert!(
                bench.seen().frame.codes == Bench::new(&profile, picture).seen().frame.codes,
                "{name}, {round}"
            );
        }
    }
}

#[test]
fn one_pixel_is_seen_where_it_is_as_it_comes_changes_and_goes() {
    for name in ["st7789", "rgbw-5", "sk6812-rgbw"] {
        let dot = |at, grey| {
            PictureBuf::from_fn(Size::new(24, 16), |x, y| [if (x, y) == at { grey } else { 0 }; 3])
        };
        let mut bench = Bench::new(&small(name, &["panel.dither=false"]), dot((0, 0), 0));
        let black = bench.seen().perceived(0)[1];
        for (x, y) in [(0, 5), (23, 9)] {
            let mut before = black;
            // More changes than there are slots, so that each slot is written over.
            for grey in [120, 150, 180, 210, 240, 0] {
                bench.screen.show(dot((x, y), grey));
                bench.run_ms(50);
                let seen = bench.seen();
                let luminance = |pixel| seen.perceived(pixel)[1];
                let lit: Vec<_> = (0..24 * 16).filter(|&at| luminance(at) > 2.0 * black).collect();
                let now = luminance(y * 24 + x);
                let is_right =
                    if grey == 0 { lit.is_empty() } else { lit == [y * 24 + x] && now > before };
                assert!(is_right, "{name}, {grey} at ({x}, {y}): {lit:?}, {now} after {before}");
                before = now;
            }
        }
    }
}
