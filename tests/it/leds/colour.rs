//! Accuracy, dither and brightness, from the wire.

use primux::internals::color::metrics::delta_e;
use primux::internals::color::{D65, black_body};
use primux::internals::frame::{PictureBuf, Size};
use primux::internals::perceive::xy;
use primux::internals::sim::Simulation;
use primux::internals::source;

use super::{AMPLE, PLAIN, flat, leds, linear, lit_messages, settled};
use crate::support::{Bench, noise_for};

#[test]
fn greys_are_right_over_eight_refreshes_and_their_ramp_never_falls() {
    for chip in ["sk6812", "ucs8904", "ws2812b", "ws2805"] {
        let ramp = PictureBuf::from_fn(Size::new(16, 16), |x, y| [(16 * y + x) as u8; 3]);
        let mut bench =
            Bench::new(&leds([16, 16], &[AMPLE, &format!("panel.leds.chip={chip}")]), ramp);
        let (seen, white) = (settled(&mut bench), bench.runtime.converter().white());
        let grey = |code: u8| seen.perceived(code.into()).map(|value| value / white);
        for code in 32..=255 {
            let error = delta_e(D65.map(|value| value * linear(code)), grey(code));
            assert!(error <= 1.0, "{chip}: grey {code} is off by {error}");
        }
        assert_eq!((8..255).find(|&code| grey(code + 1)[1] < grey(code)[1]), None, "{chip}");
        assert!(grey(8)[1] > 0.0 && grey(0)[1] == 0.0, "{chip}");
    }
}

#[test]
fn exact_is_right_where_subtracting_the_minimum_is_not() {
    let warm = format!("optics.leds.w={:?}", black_body(3000.0).map(|value| value * 1500.0));
    for die in [AMPLE, &warm] {
        let error = |method: &str| {
            let profile = leds([16, 16], &[AMPLE, die, &format!("color.method={method}")]);
            let mut bench = Bench::new(&profile, noise_for(&profile, 1));
            let seen = settled(&mut bench);
            assert!(bench.runtime.converter().white() >= 500.0 && bench.faults().is_empty());
            bench.error_of(&seen)
        };
        assert!(error("exact") < 0.3 && error("subtract") > 3.0, "{die}");
        assert!(["direct", "boost"].map(error).iter().all(|error| error.is_finite()));
    }
    // CIE illuminant A is a black body at 2856 K.
    let [x, y] = xy(black_body(2856.0));
    assert!((x - 0.4476).abs() < 1e-3 && (y - 0.4074).abs() < 1e-3);
}

#[test]
fn subtract_and_pair_keep_their_rules() {
    let drives = |method: &str, rgb| {
        let profile = leds([16, 16], &[AMPLE, &format!("color.method={method}")]);
        settled(&mut Bench::new(&profile, flat(rgb))).frame.codes[..4].to_vec()
    };
    // 255, 188 and 137 are 1, 0.503 and 0.250 of the light.
    assert_eq!(drives("subtract", [255, 188, 137]), [191, 65, 0, 64]);
    // `pair` shares white between the colours and W, as codes 127 and 128.
    assert_eq!(drives("pair", [255; 3]), [54, 54, 54, 55]);
}

#[test]
fn both_whites_are_used_and_share_the_work_by_colour() {
    let dies = |rgb| {
        let mut bench = Bench::new(
            &leds([16, 16], &[AMPLE, "panel.leds.chip=ws2805", "optics.leds.w=false"]),
            flat(rgb),
        );
        let seen = settled(&mut bench);
        assert!(bench.error_of(&seen) < 0.3);
        seen.frame.codes[..5].to_vec()
    };
    let (candle, daylight) = (dies([255, 180, 107]), dies([255; 3]));
    assert!(candle[3] > 4 * candle[4].max(5), "{candle:?}");
    assert!(daylight[4] > 4 * daylight[3].max(5), "{daylight:?}");
}

#[test]
fn neighbours_dither_out_of_phase_unless_the_picture_must_be_still() {
    // sRGB 5 is 0.387 of a code.
    let profile = leds([16, 16], &["color.method=direct", "panel.leds.chip=apa102"]);
    let bench = Bench::new(&profile, flat([0, 0, 5]));
    let frames = lit_messages(&bench, 0);
    assert!(frames.len() >= 8);
    let blue = |frame: &Vec<u8>, led: usize| frame[4 + 4 * led + 1];
    for frame in &frames {
        assert_eq!((0..256).map(|led| usize::from(blue(frame, led))).sum::<usize>(), 256 * 3 / 8);
    }
    let history = |led| frames[..8].iter().map(|frame| blue(frame, led)).collect::<Vec<_>>();
    assert!(history(0) != history(1) && history(15) != history(16));
    assert_eq!(history(0).iter().sum::<u8>(), 3);

    let profile = leds([16, 16], &["panel.dither=false"]);
    let mut bench = Bench::new(&profile, noise_for(&profile, 1));
    let sent = bench.tap.record();
    bench.run_ms(3000);
    assert!((2..=4).contains(&sent.lock().unwrap().len()));
}

#[test]
fn brightness_scales_the_light_before_it_is_rounded() {
    let mut bench = Bench::new(&leds([16, 16], &[AMPLE]), flat([200, 120, 60]));
    let full = settled(&mut bench).perceived(0);
    bench.runtime.set_brightness(0.05);
    let dim = settled(&mut bench).perceived(0);
    // A sixteenth of a code of each die is 0.73 of Z. Whole codes would be off by up to 5.8.
    assert!((0..3).all(|axis| (dim[axis] - 0.05 * full[axis]).abs() < 0.75), "{dim:?} of {full:?}");
    bench.runtime.set_brightness(0.0);
    settled(&mut bench);
    assert!(bench.rig.look().twin.is_dark());
}

#[test]
fn the_source_is_scaled_in_linear_light() {
    let profile = leds([4, 4], &PLAIN);
    let stripes = PictureBuf::from_fn(Size::new(64, 64), |x, _| [255 * (x % 2) as u8; 3]);
    let source = source::still(stripes, &profile.source, profile.target());
    let seen = Simulation::start(&profile, &profile, source).unwrap().still().unwrap();
    // Half of the light. A mean of the codes would give 55.
    assert!(seen.frame.codes[0].abs_diff(128) <= 1, "{}", seen.frame.codes[0]);
}
