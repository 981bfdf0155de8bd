//! An init file rules over the built-in profile that it is put on.

use primux::internals::profile::Profile;

use super::{start, wrong_pixels};
use crate::support::{Bench, noise_for};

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
