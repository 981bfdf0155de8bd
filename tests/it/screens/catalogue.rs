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
        ("adafruit-pitft-22", [25, 0, 18], ["48", "20", "0000", "0000"]),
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
fn each_screen_is_turned_as_its_makers_address_mode_turns_it() {
    // MY, MX and MV, as the maker's driver sends them for an upright picture.
    let screens = [
        ("waveshare-35a", 0x20),
        ("waveshare-35c", 0x20),
        ("waveshare-32b", 0x20),
        ("waveshare-gamepi20", 0xa0),
        ("waveshare-169", 0x00),
        ("waveshare-144", 0x60),
        ("waveshare-13", 0x60),
        ("goodtft-lcd35", 0x20),
        ("mhs-35", 0x20),
        ("mhs-35-ips", 0x20),
        ("ozzmaker-piscreen", 0xe0),
        ("adafruit-pitft-22", 0xe0),
        ("adafruit-pitft-28r", 0xe0),
        ("adafruit-pitft-28c", 0xe0),
        ("adafruit-pitft-24-v2", 0x20),
        ("adafruit-pitft-35", 0xa0),
        // These libraries turn the picture as well; this is the two together.
        ("adafruit-minipitft-114", 0x60),
        ("adafruit-minipitft-13", 0x00),
        ("adafruit-bonnet-13", 0x00),
        ("pimoroni-display-hat-mini", 0xa0),
        ("pimoroni-pirate-audio", 0x00),
    ];
    for (name, upright) in screens {
        let profile = profile(name, &["panel.dbi.framing=four-wire"]);
        let sent = start(&profile);
        let mode = sent.iter().rfind(|words| words.starts_with("36")).unwrap();
        let unturned = u8::from_str_radix(&mode[3..], 16).unwrap() & 0xe0;
        let turn = [0x00, 0x60, 0xc0, 0xa0][usize::from(profile.panel.rotation / 90)];
        assert_eq!(unturned ^ turn, upright, "{name}");
    }
}

#[test]
fn each_screen_sends_its_makers_vcom_and_gamma() {
    let screens = [
        ("waveshare-35a", ["c5 00000000", "e0 0f1f1c0c0f084898370a1304110d00"]),
        ("waveshare-35b", ["c5 0036", "e0 002c2c0b0c044c6436030e01100100"]),
        ("waveshare-35b-v2", ["c5 001e80", "e0 001318040f063a564d030a06303e0f"]),
        ("waveshare-35c", ["c5 00918000", "e0 0f1f1c0c0f084898370a1304110d00"]),
        ("goodtft-lcd35", ["c5 00918000", "e0 0f1f1c0c0f084898370a1304110d00"]),
        ("mhs-35-ips", ["c5 0a", "e0 d0080f0606333033471713132b31"]),
        ("adafruit-pitft-28r", ["c5 3e28", "e0 0f312b0c0e084ef1370710030e0900"]),
        ("pimoroni-pirate-audio", ["bb 37", "e0 d0040d11132b3f544c180d0b1f23"]),
        ("waveshare-13", ["bb 19", "e0 d0040d11132b3f544c180d0b1f23"]),
        ("waveshare-144", ["c5 0e", "e0 0f1a0f182f2820221f1b233700070210"]),
        ("waveshare-169", ["bb 35", "e0 f0060b0a0926293341181615292d"]),
        ("waveshare-gamepi20", ["bb 1f", "e0 d00811080c15393350361314292d"]),
    ];
    for (name, commands) in screens {
        let sent = start(&profile(name, &["panel.dbi.framing=four-wire"]));
        for command in commands {
            assert!(sent.iter().any(|words| words == command), "{name}: {command}");
        }
    }
}

#[test]
fn each_button_is_on_its_makers_pin() {
    let hat = "1=21 2=20 3=16 down=19 enter=13 left=5 right=26 up=6";
    let screens = [
        ("adafruit-pitft-22", "1=17 2=22 3=23 4=27"),
        ("adafruit-pitft-28r", "1=17 2=22 3=23 4=27"),
        ("adafruit-pitft-28c", "1=17 2=22 3=23 4=27"),
        ("adafruit-pitft-24", "1=16 2=13 3=12 4=6 5=5"),
        ("adafruit-pitft-24-v2", "1=16 2=13 3=12 4=6 5=5"),
        ("adafruit-pitft-35", ""),
        ("adafruit-minipitft-114", "a=23 b=24"),
        ("adafruit-minipitft-13", "a=23 b=24"),
        ("adafruit-bonnet-13", "a=5 b=6 down=22 enter=4 left=27 right=23 up=17"),
        ("pimoroni-display-hat-mini", "a=5 b=6 x=16 y=24"),
        ("pimoroni-pirate-audio", "a=5 b=6 x=16 y=24"),
        ("waveshare-13", hat),
        ("waveshare-144", hat),
        ("waveshare-32b", "1=18 2=23 3=24"),
        (
            "waveshare-gamepi20",
            "a=23 b=4 down=20 enter=26 l=5 left=21 r=6 right=13 space=16 up=12 x=22 y=17",
        ),
        ("mhs-32", ""),
    ];
    for (name, expected) in screens {
        let profile = profile(name, &[]);
        let buttons: Vec<_> = (profile.input.buttons.iter())
            .map(|(key, gpio)| format!("{}={gpio}", key.to_lowercase().trim_start_matches("key_")))
            .collect();
        assert_eq!(buttons.join(" "), expected, "{name}");
        // It refuses a button on a reset, backlight or touch line.
        assert!(profile.pins().is_ok(), "{name}");
    }
}

#[test]
fn the_piscreens_backlight_is_active_high() {
    assert!(!profile("ozzmaker-piscreen", &[]).backlight.strings["white"].active_low);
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

    let output = crate::support::program::run(folder.path(), "profiles ili9486");
    let [text, said] =
        [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    assert_eq!(text, include_str!("../../../profiles/ili9486.toml"));
    assert!(said.contains("match ili9486: waveshare-35a, waveshare-35b,"), "{said}");
    assert!(
        crate::support::program::run(folder.path(), "profiles waveshare-32b").stderr.is_empty()
    );
}
