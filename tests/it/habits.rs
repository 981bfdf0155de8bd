//! What people write in a profile or on the command line, and what they are told.

use std::path::Path;

use nix::sys::signal::Signal;
use primux::internals::color::WhitePoint;
use primux::internals::frame::PictureBuf;
use primux::internals::perceive::xy;
use primux::internals::profile::Profile;

use crate::support::program::{refusal, run, stdout};
use crate::support::running::{Running, status};
use crate::support::{Bench, small};

fn parse(lines: &str) -> primux::Result<Profile> {
    Profile::parse(&format!("version = 1\nextends = 'st7789'\n{lines}\n"), Path::new("my.toml"))
}

#[test]
fn what_has_one_meaning_is_accepted() {
    for (habit, plain) in [
        ("panel.dbi.dc = GPIO22 # blue wire", "panel.dbi.dc = 22"),
        ("panel.dbi.dc = 'gpio 22'", "panel.dbi.dc = 22"),
        ("panel.dbi = { dc = BCM22, reset = None }", "panel.dbi = { dc = 22, reset = false }"),
        ("panel.dbi.dc = '22'", "panel.dbi.dc = 22"),
        ("panel.dbi.reset = -1", "panel.dbi.reset = false"),
        ("panel.dbi.reset = 'none'", "panel.dbi.reset = false"),
        ("backlight.select = [GPIO5, GPIO6]", "backlight.select = [5, 6]"),
        ("panel.rotation = -90", "panel.rotation = 270"),
        ("source.rotate = '-270'", "source.rotate = 90"),
        ("service.export = True\npanel.dither = NO", "service.export = true\npanel.dither = false"),
        ("panel.size = '200x100'", "panel.width = 200\npanel.height = 100"),
        ("[panel]\nsize = 200x100", "panel.width = 200\npanel.height = 100"),
        ("panel.size = [200, 100]", "panel.width = 200\npanel.height = 100"),
        ("panel.size = '320x240'", "panel.rotation = 90"),
        ("panel = { size = '320x240', rotation = -90 }", "panel.rotation = 270"),
        (
            "color.method = exact\ncolor.white_point = 5000K",
            "color = { method = 'exact', white_point = 5000 }",
        ),
    ] {
        let expected = serde_json::to_value(parse(plain).unwrap()).unwrap();
        assert_eq!(serde_json::to_value(parse(habit).unwrap()).unwrap(), expected, "{habit}");
    }
    let panel =
        Profile::load("st7789", &["panel.size=200x100", "panel.width=150", "panel.dbi.dc=GPIO22"])
            .unwrap()
            .panel;
    assert_eq!((panel.width, panel.height, panel.dbi.dc), (150, 100, 22));
}

#[test]
fn a_hint_leads_to_the_cure() {
    for (slip, hint, cure) in [
        (
            "panel.dbi.dc = pin15",
            "my.toml:3: panel.dbi.dc: \"pin15\" is no pin; give its GPIO (BCM) number",
            "panel.dbi.dc = 22",
        ),
        ("panel.dbi.dc = GPIO 22", "write a pin as its number", "panel.dbi.dc = 22"),
        ("panel.rotate = 90", "did you mean `rotation`?", "panel.rotation = 90"),
        ("panel.speed_mhz = 20", "`panel.dbi.speed_mhz`", "panel.dbi.speed_mhz = 20"),
        ("panel.size = 200", "like \"320x240\"", "panel.size = '200x200'"),
        ("panel.width = GPIO22", "give a whole number", "panel.width = 22"),
        ("color.white_point = warm", "kelvin such as 5000", "color.white_point = 5000"),
    ] {
        let said = parse(slip).unwrap_err().to_string();
        assert!(said.contains(hint) && parse(cure).is_ok(), "{said}");
    }
    let said = Profile::parse("version = 1\npanel.width = 240", Path::new("my.toml"))
        .unwrap_err()
        .to_string();
    assert!(said.contains("extends = \"st7789\""), "{said}");
}

#[test]
fn a_key_with_no_effect_gets_a_warning() {
    for (lines, keys) in [
        ("", &[][..]),
        (
            "panel.gamma = 2\npanel.contrast = 900\ncolor.vivid = 1",
            &["color.vivid", "panel.gamma", "panel.contrast"],
        ),
        (
            "panel.gamma = 2\ncolor = { method = 'exact', gain = 2, clip_share = 0 }",
            &["color.gain", "color.clip_share"],
        ),
        ("optics.white.watts = 1\nbacklight.spill = 1", &["optics", "backlight.spill"]),
    ] {
        let warnings = parse(lines).unwrap().idle_keys();
        let named: Vec<_> =
            warnings.iter().map(|warning| warning.split(": ").nth(1).unwrap()).collect();
        assert_eq!(named, keys, "{warnings:?}");
    }
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(
        folder.path().join("my.toml"),
        "version = 1\nextends = 'st7789'\npanel.gamma = 2",
    )
    .unwrap();
    let output = run(folder.path(), "check my.toml");
    let [said, warned] =
        [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    assert!(
        warned
            .contains("my.toml:3: panel.gamma: it has no effect on the screen under the `direct`"),
        "{warned}"
    );

    let line = said.lines().find(|line| line.contains("peak")).unwrap();
    let numbers: Vec<f64> = line.split(' ').filter_map(|word| word.parse().ok()).collect();
    assert!(numbers[0] <= numbers[1], "{line}");
}

#[test]
fn the_white_point_is_what_the_rig_shows() {
    // D50, illuminant A, and a point given as it is.
    let whites =
        [("5003", [0.3457, 0.3585]), ("2856", [0.4476, 0.4074]), ("[0.29, 0.31]", [0.29, 0.31])];
    for (name, (white, expected)) in
        ["rgbw", "rgb-5", "fsc-rgb"].into_iter().flat_map(|name| whites.map(|white| (name, white)))
    {
        let profile = small(name, &[&format!("color.white_point={white}")]);
        let mut bench =
            Bench::new(&profile, PictureBuf::from_fn(profile.panel.size(), |_, _| [255; 3]));
        let [x, y] = xy(bench.seen().perceived(100));
        assert!((x - expected[0]).hypot(y - expected[1]) < 0.003, "{name} at {white}: {x}, {y}");
        assert!(bench.error() < 1.0, "{name} at {white}");
    }
    assert!(
        small("rgbw", &["color.white_point=500"])
            .converter()
            .unwrap_err()
            .to_string()
            .contains("1700 to")
    );
    assert_eq!("D50".parse(), Ok(WhitePoint::Xy([0.3457, 0.3585])));
}

#[test]
fn ctl_sets_the_white_point_and_says_and_saves_what_is_meant() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    let keys = "--set panel.size=8x4 --set service.brightness=0";
    let mut running = Running::with(folder, &format!("--pattern white -p st7789 {keys}"), |_| ());
    stdout(folder, "ctl brightness 60%");
    assert!(
        stdout(folder, "ctl status")
            .lines()
            .any(|line| line.starts_with("brightness") && line.ends_with(" 60%"))
    );
    assert!(refusal(folder, "ctl white-point 3000", 2).contains("ctl method exact"));
    stdout(folder, "ctl method exact");
    stdout(folder, "ctl white-point 0.35 0.36");
    assert_eq!(stdout(folder, "ctl white-point").trim(), "0.35,0.36");
    stdout(folder, "ctl white-point 3000K");
    assert_eq!(status(folder)["white_point"], 3000.0);

    for (name, start) in
        [("x.jpg", &b"\xff\xd8"[..]), ("x.BMP", b"BM"), ("x.ppm", b"P6"), ("x", b"\x89PNG")]
    {
        stdout(folder, &format!("ctl snapshot {name}"));
        let bytes = std::fs::read(folder.join(name)).unwrap();
        let [red, _, blue] = image::load_from_memory(&bytes).unwrap().into_rgb8().get_pixel(4, 2).0;
        assert!(bytes.starts_with(start) && red > blue + 60, "{name}: {red}, {blue}");
    }
    assert!(refusal(folder, "ctl snapshot x.heic", 2).contains("use .png"));
    running.signal(Signal::SIGTERM);
    assert!(running.finish().1.contains("the brightness is 0"));
}
