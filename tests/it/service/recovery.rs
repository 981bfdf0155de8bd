//! How faults are noticed, counted, logged and retried.

use std::time::Duration;

use primux::internals::bus::Clock;
use primux::internals::failure;
use primux::internals::service::{Plan, Runtime};
use primux::internals::sim::VirtualRig;
use primux::internals::source::stream;

use crate::support::log::logged;
use crate::support::tap::{Op, Tap, Verdict};
use crate::support::{Bench, frame_time, noise_for, small};

fn bench(name: &str) -> Bench {
    let profile = small(name, &[]);
    Bench::new(&profile, noise_for(&profile, 1))
}

fn fail_source(bench: &Bench, why: &str) {
    *bench.screen.0.lock().unwrap() = Some(Err(failure(why)));
}

#[test]
fn a_fault_wakes_the_event_loop_at_once_and_again_after_a_restart() {
    let mut bench = bench("rgbw-5");
    let (clock, owner) = (bench.rig.clock.clone(), bench.rig.clock.notify().unwrap());
    bench.runtime.report_to(owner.clone());
    for faults in 1..=2 {
        owner.wait_until(clock.now());
        bench.tap.judge(|op| if op == Op::Flip { Verdict::Fail } else { Verdict::Pass });
        assert!(owner.wait_until(clock.now() + Duration::from_millis(10)));
        assert!(bench.runtime.due(clock.now()).at <= clock.now());
        bench.tap.judge(|_| Verdict::Pass);
        bench.run_ms(500);
        assert!(bench.runtime.is_running() && bench.runtime.fault_count() == faults);
    }
}

#[test]
fn a_failing_source_is_retried_with_a_back_off_that_a_quiet_time_resets() {
    let mut bench = bench("st7789");
    for faults in [7, 14] {
        fail_source(&bench, "no output");
        // At 0, 0.05, 0.15, 0.35, 0.75, 1.55 and 3.15 s.
        bench.run_ms(5000);
        assert_eq!(bench.runtime.fault_count(), faults);
        bench.screen.show(noise_for(&bench.profile, 2));
        bench.run_ms(11_000);
    }
}

#[test]
fn a_lasting_fault_is_logged_once_a_minute_with_a_count() {
    let mut bench = bench("st7789");
    fail_source(&bench, "no output");
    // Seven tries by 3.15 s, and then one every 2 s: the 36th is at 61.15 s.
    let more = |count| format!("source: no output (and {count} more faults since the last line)");
    assert_eq!(logged(|| bench.run_ms(130_000)), ["source: no output".into(), more(34), more(29)]);
}

#[test]
fn of_a_run_of_different_faults_only_the_first_three_are_logged() {
    let mut bench = bench("st7789");
    let log = logged(|| {
        for count in 0..6 {
            fail_source(&bench, &count.to_string());
            assert!((0..100).any(|_| bench.runtime.step() && bench.runtime.fault_count() > count));
        }
    });
    assert_eq!(log, ["source: 0", "source: 1", "source: 2"]);
}

#[test]
fn the_end_of_a_video_waits_for_its_last_frame_but_not_for_a_dead_panel() {
    let profile = small("rgbw-5", &["source.format=rgb24"]);
    let hangs = Verdict::Delay(Duration::from_secs(60));
    for (flip, seconds) in [(Verdict::Pass, 0), (Verdict::Fail, 0), (hangs, 10)] {
        let video = [[0; 24 * 16 * 3].repeat(29), vec![255; 24 * 16 * 3]].concat();
        let source =
            stream(Box::new(std::io::Cursor::new(video)), &profile.source, profile.target());
        let rig = VirtualRig::new(&profile).unwrap();
        let (tap, source) =
            (Tap::new(rig.bus.clone()), rig.paced(source.unwrap(), frame_time(&profile)));
        let plan = Plan::new(&profile).unwrap();
        let mut runtime = Runtime::start(plan, std::sync::Arc::new(tap.clone()), source).unwrap();
        while rig.clock.now() < Duration::from_millis(300) {
            runtime.step();
        }
        tap.judge(move |op| if op == Op::Flip { flip } else { Verdict::Pass });
        while runtime.step() {}
        let ended = rig.clock.now();
        runtime.drain().unwrap();
        assert_eq!((rig.clock.now() - ended).as_secs(), seconds, "{flip:?}");
        assert_eq!(rig.frame().perceived(0)[1] > 10.0, flip == Verdict::Pass, "{flip:?}");
    }
}
