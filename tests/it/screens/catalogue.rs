//! The built-in screens, against their makers' overlays and libraries.

use primux::internals::profile::{BUILT_IN, GROUPS};

use super::{start, wrong_pixels};
use crate::support::program::{refusal, stdout};
use crate::support::{Bench, noise_for, profile};

#[test]
fn each_screen_has_its_makers_pins_colour_order_inversion_and_offset() {
    // The name; D/C, reset and backlight, with 0 for none; the address mode, inversion, and first
    // column and row.
    let screens = [
        ("waveshare-35a", [24, 25, 0], ["48", "20", "0000", "0000"]),
        ("waveshare-35b", [24, 25, 0], ["48", "21", "0000", "0000"]),
        ("waveshare-35b-v2", [24, 25, 0], ["48", "21", "0000", "0000"]),
        ("waveshare-35c", [24, 25, 0], ["48", "20", "0000", "0000"]),
        ("goodtft-lcd35", [24, 25, 0], ["48", "20", "0000", "0000"]),
        ("mhs-35", [24, 25, 0], ["48", "20", "0000", "0000"]),
        ("mhs-35-ips", [24, 25, 0], ["48", "21", "0000", "0000"]),
        ("mhs-40", [24, 25, 0], ["48", "20", "0000", "0000"]),
        ("mhs-32", [22, 27, 0], ["48", "20", "0000", "0000"]),
        ("ozzmaker-piscreen", [24, 25, 22], ["48", "20", "0000", "0000"]),
        ("adafruit-pitft-22", [25, 0, 0], ["48", "20", "0000", "0000"]),
        ("adafruit-pitft-28r", [25, 0, 0], ["48", "20", "0000", "0000"]),
        ("adafruit-pitft-28c", [25, 0, 0], ["48", "20", "0000", "0000"]),
        ("adafruit-pitft-24-v2", [25, 23, 18], ["48", "20", "0000", "0000"]),
        ("adafruit-pitft-35", [25, 0, 0], ["d0", "20", "0000", "0000"]),
        ("adafruit-minipitft-114", [25, 0, 22], ["00", "21", "0034", "0028"]),
        ("adafruit-minipitft-13", [25, 0, 22], ["00", "21", "0000", "0000"]),
        ("adafruit-bonnet-13", [25, 0, 26], ["00", "21", "0000", "0000"]),
        ("pimoroni-display-hat-mini", [9, 0, 13], ["00", "21", "0000", "0000"]),
        ("pimoroni-pirate-audio", [9, 0, 13], ["00", "21", "0000", "0000"]),
        ("waveshare-13", [25, 27, 24], ["00", "21", "0000", "0000"]),
        ("waveshare-144", [25, 27, 24], ["d8", "20", "0002", "0003"]),
        ("waveshare-169", [25, 27, 18], ["00", "21", "0000", "0014"]),
        ("waveshare-gamepi20", [25, 27, 24], ["00", "21", "0000", "0000"]),
        ("waveshare-128", [25, 27, 18], ["08", "21", "0000", "0000"]),
        ("waveshare-32b", [22, 27, 0], ["48", "20", "0000", "0000"]),
    ];
    for (name, pins, [mode, inversion, column, row]) in screens {
        let profile = profile(name, &["panel.dbi.framing=four-wire"]);
        let (dbi, light) = (&profile.panel.dbi, profile.backlight.strings["white"].line);
        assert_eq!([dbi.dc, dbi.reset.unwrap_or(0), light.unwrap_or(0)], pins, "{name}");
        let sent = start(&profile);
        let last =
            |command: &str| &sent.iter().rfind(|words| words.starts_with(command)).unwrap()[3..];
        let inverts = sent.iter().rfind(|words| *words == "20" || *words == "21").unwrap();
        assert_eq!(
            [last("3a"), last("36"), inverts, &last("2a")[..4], &last("2b")[..4]],
            ["55", mode, inversion, column, row],
            "{name}"
        );
    }
}

#[test]
fn every_spi_screen_shows_a_full_size_picture() {
    for (name, _) in GROUPS[..GROUPS.len() - 1].iter().flat_map(|(_, profiles)| *profiles) {
        let profile = profile(name, &[]);
        let picture = noise_for(&profile, 1);
        let mut bench = Bench::new(&profile, picture.clone());
        bench.run_ms(800);
        assert_eq!(wrong_pixels(&bench.seen(), &picture), 0, "{name}");
        assert_eq!(bench.stop().look().twin.faults.lines(), [""; 0], "{name}");
    }
}

#[test]
fn every_makers_screen_says_that_it_is_untried_and_every_file_is_listed() {
    for (name, text) in GROUPS[1..GROUPS.len() - 1].iter().flat_map(|(_, profiles)| *profiles) {
        assert!(
            text.contains("(untried)") && text.contains("Not yet tried on the screen"),
            "{name}"
        );
    }
    let files = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/profiles")).unwrap();
    let is_profile =
        |file: &std::fs::DirEntry| file.path().extension().is_some_and(|end| end == "toml");
    assert_eq!(files.flatten().filter(is_profile).count(), BUILT_IN.len());
}

#[test]
fn touch_and_buttons_get_their_lines_and_their_pins() {
    let lines = |name| profile(name, &[]).boot_lines().unwrap().config.join(" ");
    assert!(
        lines("waveshare-35a").starts_with("dtparam=spi=on")
            && lines("mhs-32").contains("primux-ads7846,irq=17")
    );
    assert!(lines("adafruit-pitft-35").contains("primux-stmpe610,irq=24"));
    assert!(
        lines("pimoroni-pirate-audio").contains("spi0-2cs,no_miso")
            && lines("pimoroni-pirate-audio").contains("pwm,pin=13,func=4")
    );
    // KEY_UP is 103 in linux/input-event-codes.h.
    assert!(lines("waveshare-13").contains("gpio-key,gpio=6,keycode=103,"));
    for (name, key, parts) in [
        ("adafruit-bonnet-13", "panel.dbi.reset=27", ["GPIO 27", "buttons.key_left"]),
        ("waveshare-35a", "panel.dbi.dc=9", ["GPIO 9", "MISO"]),
        ("waveshare-35a", "panel.dbi.spi=/dev/spidev0.1", ["input.touch_chip", "same bus"]),
    ] {
        let error = profile(name, &[key]).output_config().unwrap_err().to_string();
        assert!(parts.iter().all(|part| error.contains(part)), "{error}");
    }
}

#[test]
fn profiles_finds_a_screen_by_its_words() {
    let folder = tempfile::tempdir().unwrap();
    let names = |words: &str| -> Vec<String> {
        stdout(folder.path(), &format!("profiles {words}"))
            .lines()
            .map(|row| row.split(' ').next().unwrap().into())
            .collect()
    };
    assert_eq!(names("Pirate"), ["pimoroni-pirate-audio"]);
    assert_eq!(names("adafruit 3.5"), ["adafruit-pitft-35"]);
    assert_eq!(names("waveshare ili9341"), ["waveshare-32b"]);
    assert_eq!(names("").len(), BUILT_IN.len());
    assert!(refusal(folder.path(), "profiles waveshre-35a", 2).contains("`waveshare-35a`"));
}
