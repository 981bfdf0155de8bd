use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use primux::internals::bus::Clock;
use primux::internals::frame::{PictureBuf, Size};
use primux::internals::sim::{Lane, Seen, Simulation, Traffic};
use primux::internals::source::stream;

use super::{FIELD_GLASS, GATED, SELECTED};
use crate::support::tap::{Op, Verdict};
use crate::support::{Bench, noise, noise_for, profile, small};

#[test]
fn lit_times_end_just_short_of_whole_pwm_periods_at_three_times_the_frame_rate() {
    let bench = Bench::new(&small("rgbw-5-spi", &[]), noise(Size::new(24, 16), 1));
    let blank = |level| {
        let trace = &bench.rig.look().trace;
        trace
            .iter()
            .filter(|e| e.traffic == Traffic::Lines(vec![(22, Some(level))]))
            .map(|e| e.at)
            .collect::<Vec<_>>()
    };
    let (on, off) = (blank(false), blank(true));
    assert!(off.len() >= 5);
    for i in 0..5 {
        assert_eq!(off[i] - on[i], Duration::from_nanos(5 * 1024 * 980));
        assert_eq!((on[i + 1] - on[i]).as_micros(), 1_000_000 / 180);
    }
    let lit = |span: &primux::internals::sim::Span| {
        if let Lane::Emitter(e) = span.lane { Some(e) } else { None }
    };
    assert_eq!(
        bench.rig.look().twin.timeline().iter().filter_map(lit).take(6).collect::<Vec<_>>(),
        [0, 1, 2, 3, 4, 0]
    );
}

#[test]
fn a_slow_upload_never_stalls_the_light_and_queues_nothing() {
    // A frame takes 110 ms on the bus, and a new one comes every 17.
    let profile = small(
        "rgbw-5-spi",
        &["panel.dbi.speed_mhz=0.112", "panel.dbi.interlace=false", "color.method=subtract"],
    );
    let grey = |level: u8| PictureBuf::from_fn(Size::new(24, 16), |_, _| [level; 3]);
    let mut bench = Bench::new(&profile, grey(0));
    let counters = |bench: &Bench| {
        let counters = bench.runtime.counters();
        [&counters.frames, &counters.subframes, &counters.late, &counters.dropped]
            .map(|n| n.load(Relaxed))
    };
    let before = counters(&bench);
    for frame in 1..=60 {
        bench.screen.show(grey(if frame == 60 { 255 } else { frame * 4 }));
        bench.runtime.step();
    }
    let after = counters(&bench);
    assert!(
        (8..=10).contains(&(after[0] - before[0])) && (179..=181).contains(&(after[1] - before[1])),
        "{after:?}"
    );
    assert_eq!(after[2..], [0, 0]);
    // The upload in hand, and then the newest frame.
    bench.run_ms(2 * 112);
    assert!(bench.seen().frame.codes.chunks(4).all(|pixel| pixel == [0, 0, 0, 255]));
}

#[test]
fn a_still_picture_on_an_ordinary_screen_touches_no_device() {
    let mut bench =
        Bench::new(&small("st7789", &["panel.dbi.repaint=false"]), noise(Size::new(24, 16), 1));
    let ops = bench.tap.record();
    bench.run_ms(3000);
    assert_eq!(*ops.lock().unwrap(), []);
}

#[test]
fn a_missed_flip_never_puts_a_picture_under_another_colours_light() {
    for keys in [&[][..], &["timing.shuffle=true"]] {
        let profile = small("fsc-rgb", keys);
        let mut bench = Bench::new(&profile, noise_for(&profile, 1));
        let right = bench.seen().frame;
        let mut random = fastrand::Rng::with_seed(2);
        bench.tap.judge(move |op| match op {
            Op::Flip if random.u8(..5) == 0 => {
                Verdict::Delay(Duration::from_micros(random.u64(..15_000)))
            }
            _ => Verdict::Pass,
        });
        let mut flashes = 0;
        for seen in bench.frames(150) {
            for &s in &seen.order {
                assert!(seen.frame.plane(s) == right.plane(s) && seen.frame.light[s][s] > 0.0);
                flashes += 1;
            }
        }
        assert!(flashes > 150 && bench.runtime.counters().dropped.load(Relaxed) > 20, "{flashes}");
        assert_eq!(bench.faults(), []);
    }
}

#[test]
fn a_flash_that_cannot_end_before_the_next_scan_is_cut_or_dropped() {
    let profile = small("rgbw-5", &[GATED]);
    let mut bench = Bench::new(&profile, noise_for(&profile, 1));
    let mut random = fastrand::Rng::with_seed(3);
    bench.tap.judge(move |op| match op {
        Op::Wake if random.bool() => Verdict::Delay(Duration::from_micros(random.u64(..3000))),
        _ => Verdict::Pass,
    });
    bench.run_ms(1000);
    let counters = bench.runtime.counters();
    assert!(counters.late.load(Relaxed) > 10 && counters.dropped.load(Relaxed) > 10);
    assert_eq!(bench.faults(), []);
}

/// The worst error in green's light over single frames and over runs of 30, with every wake-up 20
/// to 80 µs late.
fn jitter(name: &str, keys: &[&str]) -> (f32, f32) {
    let profile = small(name, &[keys, &["timing.flash_us=2048"]].concat());
    let mut bench = Bench::new(&profile, noise_for(&profile, 1));
    bench.runtime.set_brightness(0.5);
    let green = |seen: &Seen| seen.frame.light.iter().map(|light| light[1]).sum::<f32>();
    let wanted = green(&bench.frames(4).pop().unwrap());
    let mut random = fastrand::Rng::with_seed(4);
    bench.tap.judge(move |op| match op {
        Op::Wake => Verdict::Delay(Duration::from_micros(random.u64(20..80))),
        _ => Verdict::Pass,
    });
    // The first few flashes learn the usual lateness, and leave a spread of 60 µs to be carried.
    bench.frames(5);
    let errors: Vec<_> = bench.frames(120).iter().map(|seen| green(seen) / wanted - 1.0).collect();
    let worst = |run: usize| {
        errors.windows(run).map(|w| (w.iter().sum::<f32>() / run as f32).abs()).fold(0.0, f32::max)
    };
    (worst(1), worst(30))
}

#[test]
fn timing_errors_are_carried_forward_and_a_gate_has_none() {
    for (name, keys) in [("rgbw-5", &[][..]), ("fsc-rgb", &SELECTED)] {
        let (single, run) = jitter(name, keys);
        assert!(single > 0.01 && run < 0.003, "{name} {keys:?}: {single} and {run}");
        let (single, _) = jitter(name, &[keys, &[GATED]].concat());
        assert!(single < 0.002, "{name} {keys:?} gated: {single}");
    }
    // At half its level a TLC5947 is dark when the flash ends, and the next period is some way off.
    assert!(jitter("rgbw-5", &["backlight.chip.model=tlc5947"]).0 < 0.002);
}

#[test]
fn deadlines_do_not_drift() {
    let profile = small("zigzag", &FIELD_GLASS);
    let mut bench = Bench::new(&profile, noise_for(&profile, 1));
    bench.tap.judge(|op| {
        if op == Op::Wake { Verdict::Delay(Duration::from_micros(40)) } else { Verdict::Pass }
    });
    let count =
        |bench: &Bench| (bench.runtime.counters().subframes.load(Relaxed), bench.rig.clock.now());
    let (before, start) = count(&bench);
    bench.run_ms(2000);
    let (after, end) = count(&bench);
    assert!(((after - before) as f64 - (end - start).as_secs_f64() * 240.0).abs() <= 1.0);
}

#[test]
fn shuffling_shows_every_subframe_once_a_frame_in_changing_order() {
    let profile = small("fsc-rgb", &["timing.shuffle=true"]);
    let frames = Bench::new(&profile, noise_for(&profile, 1)).frames(60);
    let orders: std::collections::BTreeSet<_> =
        frames.iter().map(|seen| seen.order.clone()).collect();
    assert_eq!(orders.len(), 6);
    assert!(orders.iter().all(|order| order.len() == 3));
    assert!(frames.windows(2).all(|pair| pair[0].order[2] != pair[1].order[0]), "no colour twice");
}

#[test]
fn a_new_picture_starts_with_a_frames_first_subframe() {
    let greys = [40, 200].map(|level| PictureBuf::from_fn(Size::new(24, 16), |_, _| [level; 3]));
    let mut bench = Bench::new(&small("fsc-rgb", &[]), greys[0].clone());
    let dark = bench.seen().frame.codes;
    bench.screen.show(greys[1].clone());
    bench.run_ms(100);
    let light = bench.seen().frame.codes;
    for turn in 0..12 {
        bench.rig.clock.sleep(Duration::from_millis(19));
        bench.screen.show(greys[turn % 2].clone());
        let frames = bench.frames(5);
        assert!(frames.iter().all(|seen| [&dark, &light].contains(&&seen.frame.codes)));
    }
}

#[test]
fn the_runtime_is_settled_only_once_the_light_has_stopped_moving() {
    let grey = |level| PictureBuf::from_fn(Size::new(24, 16), |_, _| [level; 3]);
    let mut bench = Bench::new(&small("rgbw", &["backlight.adaptive=true"]), grey(250));
    let bright = bench.seen().frame.light[0][1];
    bench.screen.show(grey(120));
    bench.run_ms(20);
    assert!((0..1000).any(|_| bench.runtime.step() && bench.runtime.is_settled()));
    let settled = bench.seen().frame.light[0][1];
    bench.run_ms(2000);
    assert!(settled < bright / 2.0 && (bench.seen().frame.light[0][1] - settled).abs() < 1e-4);
}

#[test]
fn cells_and_light_change_in_the_same_subframe() {
    let profile = small("rgbw-5", &["backlight.adaptive=true"]);
    let mut bench = Bench::new(&profile, PictureBuf::from_fn(Size::new(24, 16), |_, _| [250; 3]));
    bench.screen.show(PictureBuf::from_fn(Size::new(24, 16), |_, _| [120, 110, 100]));
    let frames = bench.frames(90).split_off(3);
    let red = |seen: &Seen| seen.frame.light[0][0];
    assert!(red(&frames[0]) > 1.5 * red(frames.last().unwrap()), "the light must be on the move");
    assert!(frames.iter().all(|seen| bench.error_of(seen) < 1.0));
}

#[test]
fn no_brightness_reaches_past_a_strings_duty_limit() {
    for (name, limit) in [("rgbw-5", 0.05), ("st7789", 0.3)] {
        let string = if name == "st7789" { "white" } else { "red" };
        let profile = small(name, &[&format!("backlight.strings.{string}.max_duty={limit}")]);
        let mut bench = Bench::new(&profile, noise_for(&profile, 1));
        for (brightness, share) in
            [(1.0, 1.0), (7.0, 1.0), (f32::INFINITY, 1.0), (0.5, 0.5), (f32::NAN, 0.0), (-1.0, 0.0)]
        {
            bench.runtime.set_brightness(brightness);
            bench.run_ms(100);
            let light = bench.seen().frame.light[0][0];
            assert!(
                (light - limit * share).abs() < 0.002 * limit,
                "{name} at {brightness}: {light}"
            );
        }
        assert_eq!(bench.faults(), []);
    }
}

#[test]
fn a_lamp_that_is_slow_to_rise_is_not_driven_past_its_duty_limit() {
    let lamp = "backlight.strings.lamp={pwm=false,rise_us=1500,decay_us=0,max_duty=0.05}";
    let profile = small("lamp-cy", &[lamp]);
    let mut bench = Bench::new(&profile, noise_for(&profile, 1));
    bench.run_ms(1000);
    assert!(bench.seen().frame.light[0][0] > 0.025);
    assert_eq!(bench.faults(), []);
}

#[test]
fn strings_lit_together_get_a_voltage_that_all_can_bear() {
    // Green wants 3.4 V and blue 3.3 V, and both bear 3.6.
    assert_eq!(
        profile("fsc-rgbw", &[]).output_config().unwrap().levels.rails[3],
        [Some(4.4), Some(3.4)]
    );
    let frail = ["backlight.strings.blue-1.max_volts=3.3"];
    assert_eq!(profile("fsc-rgbw", &frail).output_config().unwrap().levels.rails[3][1], Some(3.3));
    // Green is then dimmer, and the solver is told so.
    let grey = PictureBuf::from_fn(Size::new(24, 16), |x, _| [x as u8 * 10; 3]);
    assert!(Bench::new(&small("fsc-rgbw", &frail), grey).error() < 0.5);
    let error = profile("fsc-rgbw", &["backlight.strings.red-1.rail=1"])
        .output_config()
        .unwrap_err()
        .to_string();
    assert!(
        error.contains("red-1.rail") && error.contains("4.4 V") && error.contains("3.6 V"),
        "{error}"
    );
}

#[test]
fn a_video_that_outruns_the_bus_has_every_frame_counted_and_its_last_one_shown() {
    let profile = small(
        "st7789",
        &["panel.dbi.speed_mhz=0.2", "panel.dbi.interlace=false", "source.format=rgb24"],
    );
    let video: Vec<u8> = (1..=30)
        .flat_map(|frame| [if frame == 30 { 255 } else { frame * 8 }; 24 * 16 * 3])
        .collect();
    let source = stream(Box::new(std::io::Cursor::new(video)), &profile.source, profile.target());
    let Simulation { mut runtime, rig, .. } =
        Simulation::start(&profile, &profile, source.unwrap()).unwrap();
    while runtime.step() {}
    runtime.drain().unwrap();
    let [shown, skipped] =
        [&runtime.counters().frames, &runtime.counters().skipped].map(|n| n.load(Relaxed));
    // A frame takes 31 ms on the bus, and a new one comes every 17.
    assert!(shown + skipped == 30 && (15..=18).contains(&shown), "{shown} and {skipped}");
    assert!(rig.frame().frame.codes.iter().all(|&code| code == 255));
}

#[test]
fn pixels_are_dimmed_once_for_each_new_brightness() {
    let profile = small("st7789", &["backlight.dim_pixels=true"]);
    let mut bench = Bench::new(&profile, noise_for(&profile, 1));
    let frames = [0.5, 0.5, 0.2].map(|brightness| {
        bench.runtime.set_brightness(brightness);
        bench.run_ms(50);
        bench.runtime.counters().frames.load(Relaxed)
    });
    assert_eq!(frames, [2, 2, 3]);
}
