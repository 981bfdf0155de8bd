//! Lamps, whose light rises and falls slowly.

use super::{GATED, SELECTED};
use crate::support::{Bench, noise_for, small};

#[test]
fn a_lamp_gives_an_leds_light_and_is_out_before_the_next_scan() {
    let wirings: [&[&str]; 4] = [
        &[],
        &["backlight.strings.lamp.pwm=false"],
        &["backlight.strings.lamp.pwm=false", GATED],
        &["backlight.select=[5]", "backlight.strings.lamp={line=false,select=1}"],
    ];
    for (rise, decay) in [(1500, 0), (0, 900), (1200, 400)] {
        for wiring in wirings {
            let edges = format!("backlight.strings.lamp={{rise_us={rise},decay_us={decay}}}");
            let profile = small("lamp-cy", &[wiring, &[&edges]].concat());
            let mut bench = Bench::new(&profile, noise_for(&profile, 1));
            for brightness in [1.0, 0.2] {
                bench.runtime.set_brightness(brightness);
                let light = bench.frames(12).pop().unwrap().frame.light;
                let (lamp, cyan) = (light[0][0], light[1][1]);
                assert!((lamp / cyan - 1.0).abs() < 0.02, "{edges} {wiring:?}: {lamp}, {cyan}");
            }
            assert_eq!(bench.faults(), [], "{edges} {wiring:?}");
        }
    }
}

#[test]
fn a_lamp_keeps_no_string_of_its_select_code_on_past_its_duty() {
    let (slow, frail) =
        ("backlight.strings.red-1.rise_us=1000", "backlight.strings.red-2.max_duty=0.05");
    let dimmers = ["backlight.strings.red-1.pwm=18", "backlight.strings.red-2.pwm=13"];
    let spi = "backlight.supply.spi=/dev/spidev0.0";
    for more in [&[][..], &dimmers] {
        let profile = small("fsc-rgb", &[&SELECTED[..], &[slow, frail, spi], more].concat());
        let mut bench = Bench::new(&profile, noise_for(&profile, 1));
        bench.run_ms(300);
        assert!(bench.seen().frame.light[0][0] > 0.04, "{more:?}");
        assert_eq!(bench.faults(), [], "{more:?}");
    }
}

#[test]
fn a_lamp_that_decays_as_slowly_as_it_rises_gets_all_of_its_duty() {
    let profile = small("lamp-cy", &["backlight.strings.lamp.max_duty=0.05"]);
    let light = Bench::new(&profile, noise_for(&profile, 1)).seen().frame.light[0][0];
    assert!((0.0495..0.0501).contains(&light), "{light}");
}
