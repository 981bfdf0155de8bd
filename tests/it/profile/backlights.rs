//! Backlights that would be harmed or could not keep time, each beside the nearest that is fine.

use primux::internals::profile::Profile;
use primux::internals::report::budget;

use super::assert_says;
use crate::rig::SELECTED;
use crate::support::{SMALL, small};

/// One key, and what its refusal says; `None` if it is accepted.
type Case<'a> = (&'a str, Option<&'a str>);

#[track_caller]
fn assert_judged(name: &str, base: &[&str], cases: &[Case]) {
    for &(key, why) in cases {
        let keys = [&["board.model=pi4"][..], &SMALL, base, &[key]].concat();
        match (Profile::load(name, &keys).and_then(|profile| profile.output_config()), why) {
            (Err(error), Some(why)) => assert_says(error, &[why]),
            (outcome, _) => {
                assert_eq!(outcome.err().map(|e| e.to_string()).as_deref(), why, "{key}")
            }
        }
    }
}

#[test]
fn a_voltage_needs_a_rail_that_can_give_it_and_a_string_that_can_bear_it() {
    // The supply ends at 2.048 × 2.5 V.
    let cases = [
        ("backlight.strings.red-1.volts=4.6", None),
        ("backlight.strings.red-1.volts=4.61", Some("over its max_volts")),
        ("backlight.strings.red-1={volts=5.12,max_volts=6}", None),
        ("backlight.strings.red-1={volts=5.13,max_volts=6}", Some("over the 5.12 V")),
        ("backlight.strings.red-1.knee_volts=4.3", None),
        ("backlight.strings.red-1.knee_volts=4.4", Some("under the string's 4.4 V")),
        ("backlight.strings.red-1={rail=false,volts=false}", Some("needs a rail")),
        ("backlight.strings.red-1.volts=false", Some("needs its voltage")),
        ("backlight.supply=false", Some("no [backlight.supply]")),
    ];
    assert_judged("fsc-rgb", &[], &cases);
}

#[test]
fn a_limit_needs_something_that_can_enforce_it() {
    let why = Some("need a dimmer or a switch");
    let cases = [
        ("backlight.strings.white.max_duty=1", None),
        ("backlight.strings.white.max_duty=0.9", why),
        ("backlight.strings.white.trim=0.9", why),
        ("backlight.strings.white={rail=0,volts=3}", why),
    ];
    assert_judged("st7789", &["backlight.strings.white.line=false"], &cases);

    // Two GPIO calls of 10 µs, 240 times a second.
    let cases = [
        ("backlight.strings.white.max_duty=0.0049", None),
        (
            "backlight.strings.white.max_duty=0.0047",
            Some("20 µs at a time, which is a duty of 0.0048"),
        ),
        ("backlight.strings.white={max_duty=0.001,line=false,pwm=18}", None),
    ];
    assert_judged("st7789", &["board.model=zero"], &cases);
}

#[test]
fn every_string_can_be_switched_apart_from_those_that_are_unlike_it() {
    let unlike = Some("an unlike string shares its select code");
    let cases = [
        ("backlight.strings.red-1.max_duty=0.5", None),
        ("backlight.strings.red-1.trim=0.5", unlike),
        ("backlight.strings.red-1.select=3", Some("another select code")),
        ("backlight.strings.red-1.pwm=13", unlike),
        ("backlight.strings.spare.select=1", unlike),
        ("backlight.strings.spare.line=26", None),
        ("backlight.strings.spare.pwm=13", None),
        ("backlight.strings.red-1.select=4", Some("too few lines")),
        ("backlight.select=[0,1,2,3,4,5,6,7]", None),
        ("backlight.select=[0,1,2,3,4,5,6,7,8]", Some("over 8 lines")),
    ];
    assert_judged("fsc-rgb", &SELECTED, &cases);
    let dimmed = ["backlight.select=[5]", "backlight.strings.red.select=1"];
    assert_judged("rgbw-5", &dimmed, &[("backlight.strings.green.select=1", None)]);
    let cases = [
        ("backlight.strings.cyan.channel=false", Some("nothing can dim or switch it")),
        ("backlight.strings.cyan.channel=4", Some("the same dimmer")),
    ];
    assert_judged("rgbw-5", &[], &cases);
}

#[test]
fn a_flash_is_long_enough_for_its_dimmer() {
    // In 1.024 ms: a whole number of periods, or five.
    let cases = [
        ("backlight.strings.lamp.pwm_hz=976.6", None),
        ("backlight.strings.lamp.pwm_hz=1953", None),
        ("backlight.strings.lamp.pwm_hz=2500", Some("1.02 ms holds 2.56 periods")),
        ("backlight.strings.lamp.pwm_hz=4700", Some("use 4883 Hz or more")),
        ("backlight.strings.lamp.pwm_hz=5400", None),
        ("backlight.strings.lamp={pwm=false,class='panel'}", None),
        ("backlight.strings.lamp={pwm=false,class='panel',line=false}", Some("too slow")),
    ];
    assert_judged("lamp-cy", &["timing.flash_us=1024"], &cases);

    // Two segments of a TLC59711.
    let cases = [
        ("timing.flash_us=102.4", None),
        ("timing.flash_us=100", Some("shortest flash is 102 µs")),
    ];
    assert_judged("rgbw-5", &[], &cases);

    let slow = ["panel.lighter_ms=4", "panel.darker_ms=2"];
    let cases = [
        ("backlight.supply.settle_us=4000", None),
        ("backlight.supply.settle_us=5400", Some("too little for the levels and rails")),
    ];
    assert_judged("fsc-rgb", &slow, &cases);
}

#[test]
fn a_backlight_device_is_named_and_not_reached_by_a_path() {
    let why = Some("only the device's name");
    let cases = [
        ("backlight.strings.white.class='10-0045'", None),
        ("backlight.strings.white.class='a/b'", why),
        ("backlight.strings.white.class='..'", why),
    ];
    assert_judged("st7789", &[], &cases);
}

#[test]
fn bands_take_only_plain_leds_on_the_chip() {
    let why = Some("LEDs on a channel of a TLC59711");
    let cases = [
        ("backlight.strings.red-1.trim=0.9", None),
        ("backlight.strings.red-1.line=26", why),
        ("backlight.strings.red-1={channel=false,pwm=12}", why),
        ("backlight.strings.red-1.rise_us=100", why),
        ("backlight.strings.red-1={rise_us=100,decay_us=100}", why),
    ];
    assert_judged("fsc-rgb", &["backlight.bands=2"], &cases);
}

#[test]
fn bands_leave_no_string_out_and_no_strip_without_a_chip() {
    let third = "backlight.strings.red-3={emitter='red',channel=6}";
    assert_eq!(small("fsc-rgb", &["backlight.bands=2", third]).backlight.strings.len(), 7);
    // 25 strips, at 12 to a chip.
    assert_eq!(small("rgbw-5", &["backlight.bands=5"]).backlight.chip.unwrap().count, 3);
}

#[test]
fn with_bands_a_rail_holds_a_voltage_only_if_all_of_its_strings_bear_it() {
    let hardy = ["green-1", "blue-1"].map(|name| format!("backlight.strings.{name}.max_volts=4.4"));
    let rails = |bands| {
        let profile = small("fsc-rgb", &[&hardy[0], &hardy[1], bands]);
        profile.output_config().unwrap().levels.rails
    };
    let stepped = [4.4, 3.4, 3.3].map(Some);
    assert_eq!(rails("backlight.bands=1"), stepped.map(|volts| [volts; 2]));
    assert_eq!(rails("backlight.bands=2"), stepped.map(|volts| [Some(4.4), volts]));
}

#[test]
fn check_says_how_far_a_chip_can_put_the_light_off() {
    let report = |name, key| format!("{:?}", budget(&small(name, &[key])).unwrap());
    assert!(report("rgbw-5", "backlight.chip.spi=/dev/spidev1.0").contains("up to 1.4%"));
    assert!(!report("rgbw-5", "backlight.chip.spi=/dev/spidev0.0").contains("up to 1.4%"));
    // Five pulses in any case, so the light goes by 1 / 1.02 to 1 / 0.98.
    let measured = report("rgbw-5-spi", "backlight.chip.oscillator_mhz=4");
    assert!(measured.contains("off by -2% to +3%"), "{measured}");
}
