//! An init file rules over the built-in profile that it is put on.

use primux::internals::frame::PictureBuf;
use primux::internals::profile::Profile;

use super::{start, wrong_pixels};
use crate::support::{Bench, noise_for, profile};

fn with_file(base: &str, script: &str, more: &str) -> primux::Result<Profile> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("panel.txt"), script).unwrap();
    let text =
        format!("version = 1\nextends = '{base}'\npanel.dbi.init_file = 'panel.txt'\n{more}");
    Profile::parse(&text, &folder.path().join("my.toml"))
}

/// The format, address mode and inversion that the controller is left with.
fn modes(profile: &Profile) -> String {
    let sent = start(profile);
    sent[sent.iter().rposition(|words| words.starts_with("3a")).unwrap()..][..3].join(", ")
}

#[test]
fn the_file_decides_format_orientation_and_inversion_unless_the_user_does() {
    let cases = [
        ("st7789", "command 0x11", "", "3a 55, 36 00, 20"),
        ("st7789", "command 0x3A 0x66\ncommand 0x21", "", "3a 66, 36 00, 21"),
        ("ili9341", "command 0x36 0x00", "", "3a 55, 36 00, 20"),
        ("st7735", "command 0x36 0x08\ncommand 0x3A 0x06", "", "3a 66, 36 08, 20"),
        ("ili9488", "command 0x3A 0x55\ncommand 0x36 0x48", "", "3a 55, 36 48, 20"),
        // A reset undoes what came before it, and 21h with a parameter is some vendor's register.
        ("dbi", "command 0x36 0x48\ncommand 0x01\ncommand 0x21 0x04", "", "3a 55, 36 00, 20"),
        (
            "st7789",
            "command 0x3A 0x66",
            "panel.format = 'rgb565'\npanel.dbi.invert = true",
            "3a 55, 36 00, 21",
        ),
        ("ili9341", "command 0x36 0x48", "panel.dbi.bgr = false", "3a 55, 36 40, 20"),
    ];
    for (base, script, more, expected) in cases {
        assert_eq!(modes(&with_file(base, script, more).unwrap()), expected, "{base}: {script}");
    }
}

#[test]
fn a_register_or_two_in_init_leave_the_profiles_keys_alone() {
    let with = |init: &str| {
        modes(&Profile::load("st7789", &[format!("panel.dbi.init='{init}'")]).unwrap())
    };
    assert_eq!(
        [with("command 0xC6 0x01"), with("command 0x20")],
        ["3a 55, 36 00, 21", "3a 55, 36 00, 20"]
    );
}

#[test]
fn a_landscape_file_gives_a_landscape_picture_however_the_size_is_given() {
    let small =
        "panel.width = 135\npanel.height = 240\npanel.dbi.offset = [53, 40]\npanel.rotation = 90";
    let cases = [
        ("st7789", "", "320x240"),
        ("dbi", "", "320x240"),
        ("st7789", "panel.width = 320\npanel.height = 240", "320x240"),
        ("adafruit-pitft-22", "", "320x240"),
        ("st7796", "", "480x320"),
        ("dbi", "panel.size = '320x480'", "480x320"),
        ("dbi", "panel.size = '320x480'\npanel.rotation = 90", "480x320"),
        ("dbi", "panel.width = 160\npanel.height = 80\npanel.dbi.offset = [1, 26]", "160x80"),
        ("st7789", small, "240x135"),
    ];
    for (base, more, size) in cases {
        let profile = with_file(base, "command 0x36 0x60\ncommand 0x11", more).unwrap();
        let picture = noise_for(&profile, 1);
        assert_eq!(picture.size.to_string(), size, "{base} {more}");
        let mut bench = Bench::new(&profile, picture.clone());
        bench.run_ms(300);
        assert_eq!(wrong_pixels(&bench.seen(), &picture), 0, "{base} {more}");
    }
    let error = with_file("st7789", "command 0x36 0x60", "panel.width = 200\npanel.height = 300")
        .unwrap()
        .output_config();
    assert!(error.unwrap_err().to_string().contains("as the init script shows them"));
}

#[test]
fn glass_smaller_than_the_memory_is_filled_from_whichever_end_the_file_starts() {
    // From a far end, the offset is the memory less the glass and its offset from the near end.
    let cases = [
        (
            "adafruit-minipitft-13",
            [(0x00, [0, 0]), (0xc0, [0, 80]), (0xa0, [80, 0]), (0x60, [0, 0])],
        ),
        (
            "adafruit-minipitft-114",
            [(0x00, [52, 40]), (0xc0, [53, 40]), (0xa0, [40, 52]), (0x60, [40, 53])],
        ),
        ("waveshare-144", [(0xc8, [2, 3]), (0x08, [2, 1]), (0xa8, [3, 2]), (0x68, [1, 2])]),
    ];
    for (base, modes) in cases {
        for (mode, offset) in modes {
            let inversion = if base == "waveshare-144" { 0x20 } else { 0x21 };
            let script = format!("command 0x36 {mode:#04x}\ncommand {inversion:#04x}");
            let driven = with_file(base, &script, "").unwrap();
            assert_eq!(driven.panel.dbi.offset, offset, "{base} {mode:#x}");
            let white = PictureBuf::from_fn(driven.target().size, |_, _| [255; 3]);
            let seen = Bench::miswired(&driven, &profile(base, &[]), white).seen();
            assert!(seen.frame.codes.iter().all(|&code| code == 255), "{base} {mode:#x}");
        }
    }
}

#[test]
fn mirror_y_keeps_the_picture_on_240x240_glass_unless_the_offset_is_given() {
    let offset = |name, keys: &[&str]| {
        profile(name, &[keys, &["panel.dbi.mirror_y=true"]].concat()).panel.dbi.offset
    };
    assert_eq!(offset("st7789", &["panel.height=240"]), [0, 320 - 240]);
    assert_eq!(offset("waveshare-13", &[]), [0, 320 - 240]);
    assert_eq!(offset("waveshare-13", &["panel.dbi.offset=[0,0]"]), [0, 0]);
    assert_eq!(profile("rgbw-5-spi", &["panel.dbi.mirror_x=true"]).panel.dbi.offset, [0, 0]);
    // Nothing tells where glass of an unknown size lies.
    assert_eq!(offset("st7789", &["panel.height=200"]), [0, 0]);
}

#[test]
fn a_size_or_a_format_that_is_most_likely_wrong_is_named() {
    let (landscape, plain) = ("command 0x36 0x28", "command 0x3A 0x55");
    let cases = [
        (
            "st7789",
            plain,
            "panel.size = '240x135'",
            "135, height = 240 and panel.dbi.offset = [52, 40]",
        ),
        ("st7789", plain, "panel.size = '135x240'", "panel.dbi.offset = [52, 40]"),
        ("dbi", plain, "panel.size = '480x320'", "width = 320, height = 480, with rotation = 90"),
        ("dbi", landscape, "panel.size = '240x320'", "width = 320, height = 240"),
        ("ili9488", plain, "", "a pixel format that ili9488 does not take"),
        ("dbi", landscape, "panel.size = '480x320'", ""),
        ("st7789", plain, "panel.size = '240x240'", ""),
        ("st7789", plain, "panel.size = '135x240'\npanel.dbi.offset = [0, 0]", ""),
        ("ili9488", "command 0x3A 0x66", "", ""),
    ];
    for (base, script, more, words) in cases {
        let said = with_file(base, script, more).unwrap().warnings().concat();
        assert!(
            said.contains(words) && said.is_empty() == words.is_empty(),
            "{base} {more}: {said}"
        );
    }
    let turned = with_file("dbi", plain, "panel.size = '240x135'\npanel.rotation = 90").unwrap();
    assert!(turned.output_config().unwrap_err().to_string().contains("as it is sold"));
}
