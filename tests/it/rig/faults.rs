//! The failure contract, under a fault at every bus operation.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::time::Duration;

use primux::internals::bus::Clock;
use primux::internals::failure;
use primux::internals::profile::Profile;
use primux::internals::sim::Fault;
use primux::internals::sim::VirtualRig;

use super::{FAST_DBI, FIELD_GLASS, GATED, SELECTED};
use crate::support::tap::{Op, Tap, Verdict};
use crate::support::{Bench, noise_for, small};

fn tiny(name: &str, keys: &[&str]) -> Profile {
    small(name, &[keys, &["panel.width=3", "panel.height=2", "panel.dbi.memory=[8,4]"]].concat())
}

/// One of each kind of rig, with duty limits that a string stuck on would pass.
fn rigs() -> Vec<Profile> {
    let limit = |string: &str| format!("backlight.strings.{string}.max_duty=0.34");
    vec![
        tiny("st7789", &[]),
        tiny("rgbw-5-spi", &[&limit("red")]),
        tiny("rgbw-5-spi", &[&FAST_DBI[..], &[&limit("cyan")]].concat()),
        tiny("rgbw", &[]),
        tiny("rgbw-5", &[GATED, &limit("green")]),
        tiny("lamp-cy", &[&limit("lamp")]),
        tiny("fsc-rgbw", &[&limit("blue-1")]),
        tiny("fsc-rgb", &[&SELECTED[..], &[&limit("green-2")]].concat()),
        tiny("zigzag", &FIELD_GLASS),
        tiny("zigzag-dpi", &[]),
    ]
}

#[track_caller]
fn assert_unharmed(rig: &VirtualRig, context: &str) {
    let faults = rig.look().twin.faults.clone();
    assert!(
        ![Fault::Overvoltage, Fault::OverDuty].iter().any(|f| faults.0.contains_key(f)),
        "{context}: {faults:?}"
    );
}

/// Runs until `frames` frames after the first picture.
fn run_past_start(bench: &mut Bench, frames: usize) {
    while bench.runtime.counters().frames.load(SeqCst) == 0 {
        bench.runtime.step();
    }
    bench.frames(frames);
}

#[test]
fn after_a_fault_at_any_operation_the_picture_recovers_or_the_rig_is_dark() {
    let mut random = fastrand::Rng::with_seed(11);
    for profile in rigs() {
        let start = |judge: Box<dyn FnMut(Op) -> Verdict + Send>| {
            let rig = VirtualRig::new(&profile).unwrap();
            let tap = Tap::new(rig.bus.clone());
            tap.judge(judge);
            Bench::start(&profile, rig, tap, noise_for(&profile, 1))
        };
        let total = Arc::new(AtomicUsize::new(0));
        let count = total.clone();
        let counting = move |op| {
            count.fetch_add(usize::from(op != Op::Wake), SeqCst);
            Verdict::Pass
        };
        let mut clean = start(Box::new(counting)).map_err(|(e, _)| e).unwrap();
        run_past_start(&mut clean, 3);
        let (operations, right) = (total.load(SeqCst), clean.seen().frame);
        drop(clean);
        assert!(operations > 5);

        for victim in 0..operations {
            let verdict = random.choice([Verdict::Fail, Verdict::Short]).unwrap();
            let context = format!("{} with {verdict:?} at operation {victim}", profile.name());
            let mut seen_ops = 0;
            let judge = move |op| {
                seen_ops += usize::from(op != Op::Wake);
                if op != Op::Wake && seen_ops == victim + 1 { verdict } else { Verdict::Pass }
            };
            let rig = match start(Box::new(judge)) {
                Err((_, rig)) => *rig,
                Ok(mut bench) => {
                    run_past_start(&mut bench, 4);
                    bench.run_ms(if profile.panel.link.flips() { 150 } else { 420 });
                    let frame = bench.seen().frame;
                    let lights = frame.light.as_flattened().iter().zip(right.light.as_flattened());
                    assert!(
                        frame.codes == right.codes
                            && lights.clone().all(|(a, b)| (a - b).abs() < 1e-3),
                        "{context}"
                    );
                    bench.stop()
                }
            };
            rig.clock.sleep(Duration::from_millis(100));
            assert!(rig.look().twin.is_dark(), "{context}");
            assert_unharmed(&rig, &context);
        }
    }
}

#[test]
fn a_device_that_vanishes_leaves_the_rig_dark_and_is_retried_with_back_off() {
    // The panel's bus goes; then, in the middle of a flash, the bus of LEDs that have no other wire.
    for (profile, device) in [
        (tiny("rgbw-5-spi", &FAST_DBI), 0),
        (tiny("fsc-rgb", &["backlight.strings.red-1.max_duty=0.3"]), 0),
    ] {
        let mut bench = Bench::new(&profile, noise_for(&profile, 1));
        let right = bench.seen().frame.codes;
        while bench.rig.look().twin.is_dark() {
            bench.rig.clock.sleep(Duration::from_micros(300));
        }
        let (gone, tries) = (Arc::new(AtomicBool::new(true)), Arc::new(AtomicUsize::new(0)));
        let (is_gone, count) = (gone.clone(), tries.clone());
        bench.tap.judge(move |op| match op {
            Op::Spi(bus, _) if bus == device && is_gone.load(SeqCst) => {
                count.fetch_add(1, SeqCst);
                Verdict::Fail
            }
            _ => Verdict::Pass,
        });
        bench.run_ms(30);
        for _ in 0..600 {
            bench.run_ms(100);
            assert!(bench.rig.look().twin.is_dark());
        }
        // A minute at one try in two seconds, each a few calls.
        assert!((30..120).contains(&tries.load(SeqCst)), "{tries:?}");
        gone.store(false, SeqCst);
        bench.run_ms(2600);
        assert!(bench.seen().frame.codes == right && !bench.seen().order.is_empty());
        assert_unharmed(&bench.rig, profile.name());
    }
}

#[test]
fn a_panic_in_an_output_thread_darkens_the_rig_at_once() {
    for profile in [tiny("rgbw-5-spi", &[]), tiny("rgbw-5", &[])] {
        let mut bench = Bench::new(&profile, noise_for(&profile, 1));
        let mut armed = true;
        bench.tap.judge(move |op| match op {
            Op::Flip | Op::Lines(25) if std::mem::take(&mut armed) => Verdict::Panic,
            _ => Verdict::Pass,
        });
        bench.screen.show(noise_for(&profile, 2));
        bench.runtime.step();
        // Nobody tends the output meanwhile.
        bench.rig.clock.sleep(Duration::from_millis(12));
        for _ in 0..50 {
            bench.rig.clock.sleep(Duration::from_millis(1));
            assert!(bench.rig.look().twin.is_dark());
        }
        assert!(bench.runtime.check().unwrap_err().to_string().contains("panicked"));
        bench.run_ms(600);
        assert!(!bench.seen().order.is_empty());
    }
}

#[test]
fn while_the_source_fails_its_last_picture_stays_lit() {
    let profile = tiny("rgbw-5", &[]);
    let mut bench = Bench::new(&profile, noise_for(&profile, 1));
    let before = bench.seen().frame;
    *bench.screen.0.lock().unwrap() = Some(Err(failure("no output")));
    bench.run_ms(5000);
    assert!(bench.seen().frame.codes == before.codes && bench.seen().order.len() == 3);
    bench.screen.show(noise_for(&profile, 2));
    bench.run_ms(2100);
    assert!(bench.seen().frame.codes != before.codes && bench.error() < 0.5);
}
