use std::path::Path;
use std::time::Duration;

use primux::internals::backlight::Backlight;
use primux::internals::bus::linux::LinuxBus;
use primux::internals::bus::{Board, Bus};
use primux::internals::profile::Profile;
use primux::internals::sim::Traffic;

use super::Wire;
use crate::support::small;

/// Strings are numbered in the order of their names.
fn open_on(bus: &dyn Bus, toml: &str, flash_us: Option<u64>) -> Backlight {
    let profile =
        Profile::parse(&format!("version = 1\n[backlight]\n{toml}"), Path::new("test")).unwrap();
    Backlight::open(&profile.backlight, &Board::default(), bus, flash_us.map(Duration::from_micros))
        .unwrap()
}

fn open(toml: &str, flash_us: Option<u64>) -> (Wire, Backlight) {
    let wire = Wire::new();
    let light = open_on(&wire.bus, toml, flash_us);
    (wire, light)
}

fn zeros(bytes: usize) -> String {
    "00".repeat(bytes)
}

#[test]
fn a_tlc5947_is_latched_while_blanked() {
    let (wire, mut light) =
        open("chip = {}\nstrings = { a.channel = 0, b.channel = 1, c.channel = 23 }", None);
    let dark = format!("1.0:{}", zeros(36));
    assert_eq!(wire.words(), ["22=1,23=0", &dark, "23=1", "23=0"]);
    light.prepare([None; 2], &[0x123 as f32 / 4096.0, 0x456 as f32 / 4096.0, 1.0]).unwrap();
    light.switch(0b111).unwrap();
    assert_eq!(wire.words(), [&format!("1.0:fff0{}456123", zeros(31)), "23=1", "23=0", "22=0"]);
    light.prepare([None; 2], &[0.0; 3]).unwrap();
    assert_eq!(wire.words(), [&dark, "22=1", "23=1", "23=0"]);
    light.switch(1).unwrap();
    drop(light);
    assert_eq!(wire.words(), ["22=0", "22=1,23=0", &dark, "23=1", "23=0", "22=z,23=z"]);
}

#[test]
fn the_farthest_tlc5947_of_a_chain_goes_first() {
    let (wire, mut light) =
        open("chip.count = 2\nstrings = { a.channel = 0, b.channel = 24 }", None);
    wire.take();
    light.prepare([None; 2], &[0.25, 0.5]).unwrap();
    assert_eq!(wire.words()[0], format!("1.0:{0}0800{0}0400", zeros(34)));
}

#[test]
fn a_tlc59711_goes_on_and_off_by_its_blank_bit() {
    let chain = "chip = { model = 'tlc59711', count = 2, spi = '/dev/spidev0.0' }\nstrings = { a.channel = 0, b.channel = 11, c.channel = 13 }";
    let (wire, mut light) = open(chain, None);
    assert_eq!(wire.words(), [format!("0.0:{}96ffffff{1}96ffffff{1}", zeros(96 - 56), zeros(24))]);
    light.prepare([None; 2], &[0x1234 as f32 / 65536.0, 1.0, 0.5]).unwrap();
    light.switch(0b111).unwrap();
    light.switch(0).unwrap();
    let packets = |header: &str| {
        format!("0.0:{}{header}{1}80000000{header}ffff{1}1234", zeros(40), zeros(20))
    };
    assert_eq!(wire.words(), [packets("96dfffff"), packets("96ffffff")]);

    // A flash that fits one cycle does not ask for repeats.
    let (wire, mut light) = open(chain, Some(2000));
    light.switch(1).unwrap();
    assert!(wire.words()[1].starts_with(&format!("0.0:{}969fffff", zeros(40))));
}

#[test]
fn without_dma_no_byte_of_a_tlc59711s_levels_looks_like_its_command() {
    let (wire, mut light) = open("chip.model = 'tlc59711'\nstrings.a.channel = 0", None);
    let nearest = [(0x9412, "93ff"), (0x95ff, "93ff"), (0x9600, "9800"), (0x97ff, "9800")];
    for (value, sent) in nearest.into_iter().chain([(0x1295, "1293"), (0x9398, "9398")]) {
        light.prepare([None; 2], &[value as f32 / 65536.0]).unwrap();
        light.switch(1).unwrap();
        assert_eq!(wire.words().pop().unwrap(), format!("1.0:96dfffff{}{sent}", zeros(22)));
    }
}

#[test]
fn a_tlc59711_is_written_only_when_its_light_changes() {
    let (wire, mut light) = open("chip.model = 'tlc59711'\nstrings.a.channel = 0", None);
    wire.take();
    light.prepare([None; 2], &[0.25]).unwrap();
    for lit in [0, 1, 1] {
        light.switch(lit).unwrap();
    }
    light.relight(&[0.5]).unwrap();
    light.relight(&[0.0]).unwrap();
    let packets = [("96df", "4000"), ("96df", "8000"), ("96ff", "0000")];
    assert_eq!(
        wire.words(),
        packets.map(|(head, level)| format!("1.0:{head}ffff{}{level}", zeros(22)))
    );
}

#[test]
fn a_tlc59711_has_time_to_latch_between_two_packets() {
    let chip = "chip = { model = 'tlc59711', speed_mhz = 0.1 }";
    let (wire, mut light) = open(&format!("{chip}\nstrings.a.channel = 0"), None);
    light.switch(1).unwrap();
    let events = wire.take();
    let Traffic::Spi { since, .. } = events[1].traffic else { panic!("{events:?}") };
    // Eight clocks and 1.34 µs, by the datasheet.
    assert!(since - events[0].at >= Duration::from_nanos(81_340));
}

#[test]
fn the_time_allowed_for_loading_covers_what_the_bus_takes() {
    let rigs: [(&str, &[&str]); 4] = [
        ("rgbw-5-spi", &[]),
        ("rgbw-5-spi", &["backlight.chip.count=4"]),
        ("rgbw-5", &[]),
        ("fsc-rgb", &["backlight.supply.ldac=12"]),
    ];
    for (name, keys) in rigs {
        let (wire, Profile { backlight, board, .. }) = (Wire::new(), small(name, keys));
        let mut light = Backlight::open(&backlight, &board, &wire.bus, None).unwrap();
        let clock = wire.bus.clock();
        clock.sleep(Duration::from_millis(1));
        let began = clock.now();
        light.prepare([Some(3.0); 2], &[0.5; 6]).unwrap();
        light.switch(1).unwrap();
        let (took, allowed) = (clock.now() - began, backlight.load_time(&board));
        assert!((took..took * 3 / 2).contains(&allowed), "{name} {keys:?}: {took:?}, {allowed:?}");
    }
}

#[test]
fn darkening_drives_every_line_whatever_it_was() {
    let strings = "strings = { a.line = 5, b.line = 6, c = { line = 7, active_low = true } }";
    let (wire, mut light) = open(strings, None);
    light.switch(0b110).unwrap();
    wire.take();
    light.darken().unwrap();
    light.darken().unwrap();
    assert_eq!(wire.words(), ["5=0,6=0,7=1"; 2]);
}

#[test]
fn enable_and_select_lines_change_together() {
    let strings = "strings = { a.select = 1, b.select = 2, c.select = 3, d = { line = 7, active_low = true } }";
    let (wire, mut light) = open(&format!("select = [5, 6]\n{strings}"), None);
    for lit in [0b0001, 0, 0b1010, 0, 0b0100] {
        light.switch(lit).unwrap();
    }
    assert_eq!(wire.words(), ["5=0,6=0,7=1", "5=1", "5=0", "6=1,7=0", "6=0,7=1", "5=1,6=1"]);
}

#[test]
fn the_dac_rounds_down_and_moves_only_in_the_dark() {
    let string = "strings.a = { line = 5, rail = 0, volts = 3.3 }";
    let (wire, mut light) =
        open(&format!("supply = {{ ldac = 6, settle_us = 400 }}\n{string}"), None);
    light.switch(1).unwrap();
    wire.take();
    // 5.12 V is 4096: 3.2006 V is 2560.48 and 4.4006 V is 3520.48.
    let settled = light.prepare([Some(3.2006), Some(4.4006)], &[1.0]).unwrap();
    assert_eq!(wire.words(), ["5=0", "0.0:3a00", "0.0:bdc0", "6=0", "6=1"]);
    assert_eq!(settled - wire.bus.clock().now(), Duration::from_micros(400));
    light.prepare([Some(3.2006), None], &[1.0]).unwrap();
    assert!(wire.words().is_empty());

    let (wire, mut light) = open(&format!("supply.double = true\n{string}"), None);
    light.prepare([Some(3.202), None], &[1.0]).unwrap();
    assert_eq!(wire.words()[1], "0.0:1500");
}

#[test]
fn a_kernel_pwm_is_exported_and_enabled_at_zero() {
    let (wire, mut light) = open("strings.a = { pwm = [2, 1], pwm_hz = 20000 }", None);
    light.prepare([None; 2], &[0.25]).unwrap();
    light.switch(1).unwrap();
    drop(light);
    let files = [
        "export=1",
        "pwm1/period=50000",
        "pwm1/duty_cycle=0",
        "pwm1/enable=1",
        "pwm1/duty_cycle=12500",
        "pwm1/duty_cycle=0",
    ];
    assert_eq!(wire.words(), files.map(|file| format!("pwm/pwmchip2/{file}")));
}

#[test]
fn a_lamp_is_dimmed_ahead_of_its_switch() {
    let (wire, mut light) = open("strings.lamp = { line = 22, pwm = [0, 0] }", Some(1000));
    wire.take();
    light.prepare([None; 2], &[0.5]).unwrap();
    light.switch(1).unwrap();
    light.switch(0).unwrap();
    assert_eq!(wire.words(), ["pwm/pwmchip0/pwm0/duty_cycle=20000", "22=1", "22=0"]);
}

#[test]
fn the_backlight_class_is_written_through_real_files() {
    let classes = tempfile::tempdir().unwrap();
    let device = classes.path().join("backlight/panel");
    std::fs::create_dir_all(&device).unwrap();
    for (file, text) in [("brightness", ""), ("bl_power", "4\n"), ("max_brightness", "200\n")] {
        std::fs::write(device.join(file), text).unwrap();
    }
    let read = |file| {
        std::fs::read_to_string(device.join(file)).unwrap().lines().next().unwrap().to_owned()
    };
    let mut light =
        open_on(&LinuxBus { classes: classes.path().into() }, "strings.a.class = 'panel'", None);
    light.prepare([None; 2], &[0.75]).unwrap();
    light.switch(1).unwrap();
    assert_eq!([read("brightness"), read("bl_power")], ["150", "0"]);
    drop(light);
    assert_eq!(read("brightness"), "0");
}

#[test]
fn a_gate_is_open_for_as_many_bytes_as_the_flash_is_long() {
    let (wire, mut light) = open("gate.spi = '/dev/spidev4.0'\nstrings.a.line = 5", Some(2000));
    assert_eq!(wire.words()[1], "4.0:00");
    // At 10 MHz a byte is 0.8 µs.
    let gate = light.gate.as_mut().unwrap();
    assert!((gate.pulse(1000.3e-6).unwrap() - 1000e-6).abs() < 1e-12);
    gate.pulse(8e-6).unwrap();
    assert_eq!(
        wire.words(),
        [format!("4.0:{}00", "ff".repeat(1250)), format!("4.0:{}{}", "ff".repeat(10), zeros(86))]
    );
}
