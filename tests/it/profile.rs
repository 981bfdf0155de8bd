//! Reading profiles, and refusing them.

mod backlights;
mod reference;

use std::path::Path;

use primux::internals::bus::{Board, Model};
use primux::internals::color::Method;
use primux::internals::profile::{BUILT_IN, Profile, built_in};
use primux::internals::report::budget;

use crate::support::profile;

fn parse(text: &str) -> primux::Result<Profile> {
    Profile::parse(text, Path::new("my.toml"))
}

#[track_caller]
fn assert_says(error: primux::Error, parts: &[&str]) {
    assert!(
        error.is_bad_input() && parts.iter().all(|part| error.to_string().contains(part)),
        "{error}"
    );
}

#[test]
fn a_mistake_is_named_with_its_file_line_key_and_remedy() {
    let cases: [(&str, &[&str]); 16] = [
        ("[panel]\nwidht = 3", &["my.toml:4: panel.widht:", "`width`"]),
        ("[panel]\nframe_rate = 3", &["my.toml:4: panel.frame_rate:", "`timing.frame_rate`"]),
        ("[color]\nmethod = 'exakt'", &["my.toml:4: color.method:", "`exact`"]),
        ("[color]\n\ngain = nan", &["my.toml:5: color.gain:", "finite"]),
        ("color.alpha = [1, inf, 1]", &["my.toml:3: color.alpha:", "finite"]),
        ("color.alpha = [1, 1]", &["my.toml:3: color.alpha:", "give 3"]),
        ("panel.width = 0", &["my.toml:3: panel.width:", "1 to 4096"]),
        ("panel.width = 'wide'", &["panel.width:", "whole number"]),
        ("panel.dbi.dc = -1", &["my.toml:3: panel.dbi.dc:", "0 or more"]),
        ("panel.dbi.spi = 'spi0'", &["my.toml:3: panel.dbi.spi:", "/dev/spidev0.0"]),
        ("panel.rotation = 45", &["my.toml:3: panel.rotation:", "90"]),
        ("panel.cells = 'rgbb'", &["my.toml:3: panel.cells:"]),
        ("panel.gamma = 2,2", &["my.toml:3:", "not valid TOML"]),
        ("panel.width = 3\nPanel.Width = 4", &["my.toml:3: panel:", "twice"]),
        ("timing.subframes = []", &["my.toml:3: timing.subframes:", "1 to 6"]),
        (
            "[backlight.strings.white]\nchannel = 3",
            &["my.toml:4: backlight.strings.white.channel:"],
        ),
    ];
    for (text, parts) in cases {
        assert_says(parse(&format!("version = 1\nextends = 'st7789'\n{text}")).unwrap_err(), parts);
    }
    assert_says(
        parse("\nversion = 2\nnew_key = 1").unwrap_err(),
        &["my.toml:2: version:", "newer", "upgrade"],
    );
    assert_says(parse("extends = 'rgbw'").unwrap_err(), &["my.toml: version:", "version = 1"]);
    assert_says(
        parse("version = 1\nextends = 'st7798'").unwrap_err(),
        &["my.toml:2: extends:", "`st7789`"],
    );
    assert_says(Profile::load("rgbw5", &[""; 0]).unwrap_err(), &["`rgbw-5`"]);
    assert_says(Profile::load("rgbw", &["panel.width=0"]).unwrap_err(), &["--set: panel.width:"]);
    assert_says(Profile::load("rgbw", &["panel.width"]).unwrap_err(), &["key=value"]);
    assert_says(Profile::load("/dev/zero", &[""; 0]).unwrap_err(), &["/dev/zero", "1 MiB"]);
}

#[test]
fn check_refuses_what_cannot_work_with_the_numbers_and_what_would() {
    let cases: [(&str, &[&str], &[&str]); 15] = [
        // 230,400 bytes 180 times a second are 332 Mbit/s.
        (
            "rgbw-5-spi",
            &["color.method=exact"],
            &["5.56 ms", "332 MHz", "62.5", "180 Hz", "repeat"],
        ),
        ("rgbw-5", &["timing.frame_rate=44"], &["flicker", "timing.allow_flicker"]),
        ("rgbw-6", &["panel.width=1920", "panel.height=1080"], &["200 MHz"]),
        ("rgbw-6", &["backlight.chip.model=tlc5947"], &["1.00 ms", "at most"]),
        ("zigzag", &["panel.height=480"], &["frames a second", "speed_mhz"]),
        ("st7789", &["panel.dbi.reset=25"], &["panel.dbi.reset: GPIO 25", "panel.dbi.dc"]),
        ("st7789", &["panel.dbi.dc=10"], &["GPIO 10", "MOSI"]),
        ("st7789", &["panel.width=320", "panel.height=240"], &["panel.width", "before rotation"]),
        ("ili9488", &["panel.format=rgb565"], &["panel.format"]),
        ("rgbw-5", &["panel.scanout.interface=dpi-rgb888"], &["GPIO 10", "DPI"]),
        ("rgbw-5-dpi", &["panel.format=rgb888"], &["rgb666"]),
        ("rgbw-5", &["backlight.strings.gren.active_low=true"], &["strings.gren", "`green`?"]),
        ("rgbw-5-spi", &["backlight.chip.spi=/dev/spidev0.1"], &["same bus"]),
        ("rgbw-5", &["backlight.gate.spi=/dev/spidev1.0"], &["pause between bytes"]),
        (
            "rgbw-5",
            &["timing.subframes=[['red','green','blue'],['amber']]"],
            &["[backlight.strings.amber]"],
        ),
    ];
    for (name, keys, parts) in cases {
        assert_says(budget(&profile(name, keys)).unwrap_err(), parts);
    }
    assert!(
        budget(&profile("rgbw-5", &["timing.frame_rate=44", "timing.allow_flicker=true"])).is_ok()
    );
}

#[test]
fn the_frame_rate_that_a_refusal_offers_works() {
    for (name, key) in [
        ("rgbw-5-spi", "color.method=exact"),
        ("rgbw-6", "backlight.chip.model=tlc5947"),
        ("rgbw-5", "panel.response_us=9000"),
    ] {
        let error = profile(name, &[key]).output_config().unwrap_err().to_string();
        let rate: u32 =
            error.split("at most ").nth(1).unwrap().split(' ').next().unwrap().parse().unwrap();
        let at = |rate: u32| {
            profile(name, &[key, "timing.allow_flicker=true", &format!("timing.frame_rate={rate}")])
                .output_config()
        };
        assert!(at(rate).is_ok() && at(rate + 1).is_err(), "{error}");
    }
}

#[test]
fn spi_runs_at_the_clock_that_the_board_really_gives() {
    let mhz = |model, asked: u32| {
        Board { model: Some(model), ..Board::default() }.spi_hz(asked * 1000) / 1e6
    };
    assert_eq!(
        [mhz(Model::Pi4, 62_500), mhz(Model::Pi4, 62_000), mhz(Model::Pi3, 62_500)],
        [62.5, 50.0, 50.0]
    );
    assert_eq!(
        [mhz(Model::Pi5, 62_500), mhz(Model::Pi5, 100_000), mhz(Model::Pi5, 30_000)],
        [50.0, 100.0, 25.0]
    );
}

#[test]
fn stepped_rails_save_what_the_voltages_say() {
    let rows = budget(&profile("fsc-rgb", &[])).unwrap().remove(2).1;
    let (stepped, fixed): (f64, f64) =
        (0.804 + 1.560 + 0.493, 0.804 + 1.560 * 4.4 / 3.4 + 0.493 * 4.4 / 3.3);
    let saved = format!("{:.0}% less", 100.0 * (1.0 - stepped / fixed));
    assert!(
        rows.iter().any(|(name, value)| name == "rails" && value.ends_with(&saved)),
        "{rows:?}"
    );
}

#[test]
fn the_built_in_rigs_have_the_reference_whites() {
    for (name, white) in [
        ("rgbw", 475.0),
        ("rgbw-5", 168.0),
        ("rgbw-6", 193.0),
        ("lamp-cy", 118.0),
        ("lamp-cym", 155.0),
    ] {
        let profile = profile(name, &[]);
        let schedule = profile.output_config().unwrap().schedule;
        let throughout =
            profile.converter().unwrap().white() / schedule.flash.div_duration_f64(schedule.period);
        assert!((throughout / white - 1.0).abs() < 0.01, "{name}: {throughout}");
    }
}

#[test]
fn a_file_extends_another_and_false_unsets_a_key() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::create_dir(folder.path().join("base")).unwrap();
    let write = |name: &str, text: &str| std::fs::write(folder.path().join(name), text).unwrap();
    write("base/panel.txt", "command 0x36 0x08");
    write(
        "base/rig.toml",
        "version = 1\nextends = 'st7789'\npanel.dbi.init_file = 'panel.txt'\npanel.height = 240",
    );
    write(
        "my.toml",
        "version = 1\nextends = 'base/rig.toml'\npanel.dbi.reset = false\nbacklight.strings.white.line = 13",
    );
    let load = |name: &str| {
        Profile::load(folder.path().join(name).to_str().unwrap(), &["panel.width=135"])
    };
    let (mine, dbi) = load("my.toml").map(|p| (p.clone(), p.panel.dbi)).unwrap();
    assert_eq!(
        (mine.panel.width, mine.panel.height, dbi.dc, dbi.reset, dbi.address_mode()),
        (135, 240, 25, None, 8)
    );
    assert_eq!(
        (mine.color.method, mine.backlight.strings["white"].line),
        (Method::Direct, Some(13))
    );
    write("base/rig.toml", "version = 1\n\npanel.height = 0");
    assert_says(load("my.toml").unwrap_err(), &["my.toml: ", "rig.toml:3: panel.height"]);
    write("loop.toml", "version = 1\nextends = 'loop.toml'");
    assert_says(load("loop.toml").unwrap_err(), &["extending itself"]);
}

#[test]
fn a_profile_reads_the_same_however_it_was_saved() {
    let (folder, text) = (tempfile::tempdir().unwrap(), built_in("fsc-rgbw").unwrap());
    let utf16 = |text: &str, unit: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(unit).collect::<Vec<_>>()
    };
    let shouted =
        text.to_uppercase().replace("FALSE", "false").replace("/DEV/SPIDEV", "/dev/spidev");
    let forms = [
        format!("\u{feff}{}", text.replace('\n', "\r\n")).into_bytes(),
        text.replace('\n', "\r").into_bytes(),
        utf16(&format!("\u{feff}{text}"), u16::to_le_bytes),
        utf16(text, u16::to_be_bytes),
        [b"# 50 \xb5s\n\n", text.as_bytes()].concat(),
        text.replace("= 800", "=\u{a0}800.0").into_bytes(),
        shouted.into_bytes(),
    ];
    for (i, bytes) in forms.into_iter().enumerate() {
        let path = folder.path().join("saved.toml");
        std::fs::write(&path, bytes).unwrap();
        let saved = Profile::load(path.to_str().unwrap(), &["board.model=pi4"]).unwrap();
        assert!(
            saved.output_config().unwrap() == profile("fsc-rgbw", &[]).output_config().unwrap(),
            "form {i}"
        );
    }
}

#[test]
fn no_damaged_profile_panics() {
    let mut random = fastrand::Rng::with_seed(9);
    let values = [
        "0",
        "1",
        "-1",
        "0.001",
        "4096",
        "1e300",
        "nan",
        "false",
        "true",
        "''",
        "[]",
        "[[]]",
        "{}",
        "4294967295",
    ];
    let mut accepted = 0;
    for _ in 0..600 {
        let mut lines: Vec<_> =
            random.choice(&*BUILT_IN).unwrap().1.lines().map(String::from).collect();
        for _ in 0..random.usize(1..3) {
            let at = random.usize(1..lines.len());
            lines[at] = match lines[at].rsplit_once('=') {
                Some((key, old)) if random.u8(..4) > 0 => format!(
                    "{key}= {}{}",
                    random.choice(values).unwrap(),
                    if old.contains('}') { "}" } else { "" }
                ),
                _ => String::new(),
            };
        }
        match parse(&lines.join("\n"))
            .and_then(|profile| profile.output_config().and(profile.optical_model()))
        {
            Ok(_) => accepted += 1,
            Err(error) => assert_says(error, &["my.toml"]),
        }
    }
    assert!((100..500).contains(&accepted), "{accepted}");
}
