//! The current limit, and the failure contract.

use primux::internals::bus::Clock;
use primux::internals::frame::{PictureBuf, Size};
use primux::internals::perceive::xy_distance;
use primux::internals::service::{Folders, Plan, Wiring, force_dark};
use primux::internals::sim::{Fault, VirtualRig};

use super::{AMPLE, flat, leds, settled};
use crate::support::tap::{Op, Tap, Verdict};
use crate::support::{Bench, noise_for};

fn peak_ma(bench: &Bench) -> f64 {
    bench.rig.look().twin.currents().iter().map(|point| point[1]).fold(0.0, f64::max)
}

#[test]
fn no_picture_method_or_brightness_draws_more_than_the_limit() {
    let mut random = fastrand::Rng::with_seed(5);
    for case in 0..24 {
        let max_ma = [64.5, 70.0, 120.0, 400.0][case % 4];
        let mut keys = || {
            let method = random.choice(["exact", "subtract", "boost", "direct"]).unwrap();
            let chip = ["sk6812", "ws2805", "ucs8904"][case % 3];
            let keys = format!("panel.leds={{chip='{chip}',max_ma={max_ma}}}");
            leds(
                [8, 8],
                &[
                    &keys,
                    &format!("color.method={method}"),
                    &format!("panel.dither={}", random.bool()),
                ],
            )
        };
        let (first, second) = (keys(), keys());
        let mut bench = Bench::new(&first, flat([255; 3]));
        for step in 0..12 {
            let rgb = [random.u8(..), random.u8(..), random.u8(..)];
            bench.screen.show(if step % 3 == 0 { noise_for(&first, step) } else { flat(rgb) });
            bench.runtime.set_brightness(random.choice([1.0, 0.3, 7.0]).unwrap());
            if step == 6 {
                bench.runtime.apply(Plan::new(&second).unwrap(), None).unwrap();
            }
            bench.run_ms(40);
        }
        assert_eq!(bench.faults(), [], "case {case}");
        let peak = peak_ma(&bench);
        assert!(
            peak <= max_ma && (max_ma < 100.0 || peak > 0.9 * max_ma),
            "case {case}: {peak} of {max_ma}"
        );
    }
    let bench = Bench::miswired(&leds([16, 16], &[AMPLE]), &leds([16, 16], &[]), flat([255; 3]));
    assert_eq!(bench.faults(), [Fault::OverCurrent]);
}

#[test]
fn the_limit_keeps_the_hue_does_not_pump_and_lets_go_slowly() {
    let picture = |rest: u8| {
        PictureBuf::from_fn(
            Size::new(16, 16),
            move |x, y| if x + y == 0 { [255, 160, 60] } else { [rest; 3] },
        )
    };
    let mut bench = Bench::new(&leds([16, 16], &["panel.leds.max_ma=700"]), picture(0));
    let full = settled(&mut bench).perceived(0);
    bench.screen.show(picture(255));
    let dimmed = settled(&mut bench).perceived(0);
    assert!(dimmed[1] < 0.4 * full[1] && xy_distance(dimmed, full) < 0.003);
    let said = f64::from(bench.runtime.counters().limited_to());
    assert!((said - dimmed[1] / full[1]).abs() < 0.005);
    for flash in 0..12 {
        bench.screen.show(picture(255 * (flash % 2)));
        assert!(
            (settled(&mut bench).perceived(0)[1] / dimmed[1] - 1.0).abs() < 0.01,
            "flash {flash}"
        );
    }
    bench.screen.show(picture(0));
    let mut last = dimmed[1];
    for _ in 0..40 {
        let now = settled(&mut bench).perceived(0)[1];
        assert!((last * 0.995..last * 1.13).contains(&now), "{last} to {now}");
        last = now;
    }
    assert!((last / full[1] - 1.0).abs() < 1e-3);
}

#[test]
fn a_stop_a_panic_and_a_blank_send_black() {
    for keys in [
        &[][..],
        &["panel.leds.chip=apa102"],
        &["panel.leds.enable=5"],
        &["panel.leds={enable=5,enable_low=true}"],
    ] {
        let start = || {
            let bench = Bench::new(&leds([4, 4], keys), flat([200; 3]));
            assert!(!bench.rig.look().twin.is_dark(), "{keys:?}");
            bench
        };
        assert!(start().stop().look().twin.is_dark(), "{keys:?}");

        let mut bench = start();
        bench.runtime.set_blanked(true);
        bench.run_ms(5);
        assert!(bench.rig.look().twin.is_dark(), "{keys:?}");
        bench.runtime.set_blanked(false);
        bench.run_ms(200);
        assert!(!bench.rig.look().twin.is_dark(), "{keys:?}");

        // The thread that panics darkens them itself, before anyone looks after it.
        let mut verdicts = [Verdict::Panic].into_iter();
        bench.tap.judge(move |op| {
            if let Op::Spi(..) = op {
                verdicts.next().unwrap_or(Verdict::Pass)
            } else {
                Verdict::Pass
            }
        });
        bench.rig.clock.sleep(std::time::Duration::from_millis(1100));
        assert!(bench.rig.look().twin.is_dark(), "{keys:?}");
    }
}

#[test]
fn after_a_kill_blank_darkens_them_by_the_record() {
    let folder = tempfile::tempdir().unwrap();
    let folders = Folders { run: folder.path().into(), state: folder.path().into() };
    let profile = leds(
        [8, 4],
        &["panel.leds={chip='ws2814',tile=[4,4],spi=['/dev/spidev0.0','/dev/spidev4.0']}"],
    );
    let bench = Bench::new(&profile, flat([200; 3]));
    Wiring::of(&profile).record(&folders);
    // As when the process is killed, nothing more goes out.
    bench.tap.judge(|op| if op == Op::Wake { Verdict::Pass } else { Verdict::Fail });
    let rig = bench.stop();
    assert!(!rig.look().twin.is_dark());
    force_dark(&folders, &[Wiring::recorded(&folders).unwrap()], &rig.bus).unwrap();
    assert!(rig.look().twin.is_dark());
}

#[test]
fn when_the_bus_fails_the_enable_line_still_darkens_them() {
    let mut bench = Bench::new(&leds([4, 4], &["panel.leds.enable=5"]), flat([200; 3]));
    bench.tap.judge(|op| if let Op::Spi(..) = op { Verdict::Fail } else { Verdict::Pass });
    bench.run_ms(1200);
    assert!(bench.rig.look().twin.is_dark() && bench.runtime.fault_count() > 0);
    bench.tap.judge(|_| Verdict::Pass);
    bench.run_ms(6000);
    assert!(!bench.rig.look().twin.is_dark());
}

#[test]
fn a_frame_that_is_cut_short_never_leaves_them_wrong() {
    let profile = leds([4, 4], &["panel.dither=false"]);
    let right = settled(&mut Bench::new(&profile, noise_for(&profile, 1))).frame.codes;
    for victim in 0..4 {
        let rig = VirtualRig::new(&profile).unwrap();
        let (tap, mut count) = (Tap::new(rig.bus.clone()), 0..);
        tap.judge(move |op| match op {
            Op::Spi(..) if count.next() == Some(victim) => Verdict::Short,
            _ => Verdict::Pass,
        });
        let rig = Bench::start(&profile, rig, tap, noise_for(&profile, 1)).map_or_else(
            |(_, rig)| *rig,
            |mut bench| {
                bench.run_ms(2000);
                assert_eq!(settled(&mut bench).frame.codes, right, "message {victim}");
                bench.stop()
            },
        );
        assert!(rig.look().twin.is_dark(), "message {victim}");
    }
}
