//! A flash's time and light when its thread is held up.

use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use super::GATED;
use crate::support::probe::{Probe, flashes};
use crate::support::tap::{Op, Tap, Verdict};
use crate::support::{Bench, noise_for, small};

/// Twenty segments of a TLC59711.
const SHORT: &str = "timing.flash_us=1024";

fn wake_late(tap: &Tap, us: u64) {
    let late = Verdict::Delay(Duration::from_micros(us));
    tap.judge(move |op| if op == Op::Wake { late } else { Verdict::Pass });
}

#[test]
fn an_error_is_repaid_in_full_but_by_no_more_than_a_quarter_of_a_flash_at_a_time() {
    let mut probe = Probe::new(&small("rgbw-5", &[SHORT]), 0.5);
    let mut levels = Vec::new();
    // Each of a frame's six packets in turn is late. Two are green's.
    for victim in 0..6 {
        let mut packets = 0;
        probe.tap.judge(move |op| {
            packets += usize::from(matches!(op, Op::Spi(..)));
            match op {
                Op::Spi(..) if packets == 7 + victim => Verdict::Delay(Duration::from_micros(600)),
                _ => Verdict::Pass,
            }
        });
        let green = flashes(&probe.run_ms(200), 1);
        let given: f64 = green.iter().map(|f| f.level * f.length.as_secs_f64()).sum();
        assert!((given / (0.5 * 1024e-6) - green.len() as f64).abs() < 0.05, "{green:?}");
        levels.extend(green.iter().map(|flash| (flash.level * 1e3).round() as u32));
    }
    assert_eq!((levels.iter().min(), levels.iter().max()), (Some(&375), Some(&625)));
}

#[test]
fn a_thread_that_always_wakes_late_learns_to_end_its_flashes_on_time() {
    let mut probe = Probe::new(&small("rgbw-5", &[SHORT]), 1.0);
    wake_late(&probe.tap, 100);
    let lengths: Vec<_> =
        flashes(&probe.run_ms(500), 1).iter().map(|flash| flash.length.as_micros()).collect();
    assert!(lengths[0] > 1060 && lengths.is_sorted_by(|a, b| a >= b), "{lengths:?}");
    assert!(lengths[20].abs_diff(1024) <= 1, "{lengths:?}");
}

#[test]
fn the_whole_pulse_that_a_tlc5947_adds_to_a_late_flash_is_repaid() {
    let profile = small("rgbw-5-spi", &["timing.flash_us=4100"]);
    let mut bench = Bench::new(&profile, noise_for(&profile, 1));
    bench.runtime.set_brightness(0.1);
    wake_late(&bench.tap, 400);
    let frames = bench.frames(60).split_off(20);
    let green = frames.iter().map(|seen| seen.frame.light[0][1]).sum::<f32>() / frames.len() as f32;
    // A tenth of 98% of four periods, 60 times a second.
    assert!((green / (0.1 * 0.98 * 4.0 * 1024e-6 * 60.0) - 1.0).abs() < 0.01, "{green}");
}

#[test]
fn behind_a_gate_each_string_with_no_dimmer_has_its_own_time() {
    let lines = [("red", 22), ("green", 23), ("blue", 24)]
        .map(|(name, line)| format!("backlight.strings.{name}={{channel=false,line={line}}}"));
    let keys = [GATED, SHORT, &lines[0], &lines[1], &lines[2], "backlight.strings.blue.trim=0.4"];
    let profile = small("rgbw-5", &keys);
    let mut bench = Bench::new(&profile, noise_for(&profile, 1));
    for seen in bench.frames(6) {
        for (light, trim) in seen.frame.light[0].iter().zip([0.9092, 1.0, 0.4]) {
            assert!((light / (trim * 1024e-6 * 60.0) - 1.0).abs() < 0.005, "{light}, {trim}");
        }
    }
    assert_eq!(bench.faults(), []);
}

#[test]
fn on_slow_cells_a_flash_is_dropped_if_half_of_it_would_be_over_a_quarter_late() {
    let profile = small("rgb-5", &[SHORT]);
    for (late_us, is_dropped) in [(700, false), (850, true)] {
        let mut probe = Probe::new(&profile, 1.0);
        wake_late(&probe.tap, late_us);
        probe.run_ms(200);
        let counters = probe.runtime.counters();
        let [late, dropped] = [&counters.late, &counters.dropped].map(|n| n.load(Relaxed));
        assert_eq!((late > 20, dropped > 20), (!is_dropped, is_dropped), "{late}, {dropped}");
    }
}

#[test]
fn a_flash_is_not_late_for_the_time_that_its_levels_take_to_load() {
    // Sixteen chips take half a millisecond.
    let profile = small("rgbw-5-spi", &["backlight.chip.count=16"]);
    let bench = Bench::new(&profile, noise_for(&profile, 1));
    let counters = bench.runtime.counters();
    assert!(counters.subframes.load(Relaxed) > 5 && counters.late.load(Relaxed) == 0);
}

#[test]
fn a_flash_is_a_quarter_to_a_third_of_a_subframe_and_more_if_the_cells_are_quick() {
    for (ms, shares) in [(6.0, 0.25..0.34), (0.2, 0.4..1.0)] {
        let cells = format!("panel={{lighter_ms={ms},darker_ms={ms}}}");
        let schedule = small("fsc-rgb", &[&cells]).schedule().unwrap();
        let share = schedule.flash.div_duration_f64(schedule.period);
        assert!(shares.contains(&share), "{ms} ms: {share}");
    }
}
