//! The lines of config.txt, against the parameters in Raspberry Pi's overlays.

use primux::internals::boot::OVERLAYS;
use primux::internals::profile::BUILT_IN;

use super::{MODELS, on};

#[test]
fn the_lines_free_every_select_and_miso_that_the_profile_uses() {
    let cases: [(&str, &str, &[&str], &[&str]); 11] = [
        ("pi4", "st7789", &[], &["dtparam=spi=on"]),
        ("pi4", "st7789", &["panel.dbi.reset=7"], &["dtoverlay=spi0-1cs"]),
        ("pi4", "st7789", &["panel.dbi.dc=9"], &["dtoverlay=spi0-1cs,no_miso"]),
        (
            "pi4",
            "st7789",
            &["panel.dbi.spi=/dev/spidev0.1", "panel.dbi.dc=8"],
            &["dtoverlay=spi0-2cs,cs0_pin=26"],
        ),
        ("pi4", "rgbw-5-dpi", &[], &["dtoverlay=spi0-1cs,cs0_pin=26,no_miso"]),
        ("pi4", "rgbw-5-spi", &[], &["dtparam=spi=on", "dtoverlay=spi1-1cs"]),
        (
            "pi4",
            "zigzag",
            &["panel.glass.gsp=18"],
            &["dtparam=spi=on", "dtoverlay=spi1-1cs,cs0_pin=26"],
        ),
        (
            "pi4",
            "zigzag",
            &["panel.glass.gsp=19"],
            &["dtparam=spi=on", "dtoverlay=spi1-1cs", "dtoverlay=primux-spi1-no-miso"],
        ),
        ("pi4", "rgbw-5", &["backlight.chip.spi=/dev/spidev5.0"], &["dtoverlay=spi5-1cs"]),
        ("pi5", "rgbw-5", &["backlight.chip.spi=/dev/spidev5.0"], &["dtoverlay=spi5-1cs-pi5"]),
        ("pi4", "zigzag-dpi", &[], &[]),
    ];
    for (model, name, keys, expected) in cases {
        let mut lines = on(model, name, keys).boot_lines().unwrap().config;
        lines.retain(|line| line.contains("spi"));
        assert_eq!(lines, expected, "{name} {keys:?}");
    }
}

#[test]
fn the_lines_keep_leds_dark_from_boot_and_route_the_pwm() {
    let has = |model, name, line: &str| {
        on(model, name, &[]).boot_lines().unwrap().config.iter().any(|l| l == line)
    };
    assert!(
        has("pi4", "zigzag-dpi", "dtoverlay=primux-dpi-no-sync")
            && has("pi4", "zigzag-dpi", "gpio=1,2,3=op,dh")
    );
    assert!(has("pi4", "rgbw-5-spi", "gpio=22=op,dh"));
    assert!(has("pi5", "lamp-cy", "dtoverlay=pwm,pin=18,func=2"));
    assert!(
        has("zero2", "st7789", "core_freq_min=400") && !has("pi5", "st7789", "core_freq_min=200")
    );
}

#[test]
fn no_line_is_cut_by_the_firmware_or_names_an_overlay_that_is_not_shipped() {
    for (model, (name, _)) in
        MODELS.iter().flat_map(|model| BUILT_IN.iter().map(move |p| (model, p)))
    {
        let lines = on(model, name, &[]).boot_lines().unwrap();
        assert!(lines.config.iter().all(|line| line.len() <= 98), "{name}");
        assert!(
            lines.own_overlays().all(|own| OVERLAYS.iter().any(|(name, _)| *name == own)),
            "{name}"
        );
    }
}

#[test]
fn the_manual_gives_the_same_lines() {
    let manual = include_str!("../../../docs/hardware.md");
    for name in ["rgbw-5-spi", "rgbw-5-dpi"] {
        let lines = on("pi4", name, &[]).boot_lines().unwrap().config.join("\n");
        assert!(manual.contains(&format!("```ini\n{lines}\n```")), "{name}:\n{lines}");
    }
}
