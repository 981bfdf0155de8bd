use std::time::Duration;

use primux::internals::bus::Clock;
use primux::internals::color::{Method, WhiteRule};
use primux::internals::frame::Size;
use primux::internals::input::{Action, Event};
use primux::internals::service::{Request, Systemd};

use super::fixture::{Fixture, write_profile};
use crate::support::log::logged;
use crate::support::noise;
use crate::support::service::step;
use crate::support::tap::{Op, Verdict};

#[test]
fn brightness_scales_the_light_and_survives_a_restart() {
    let folder = tempfile::tempdir().unwrap();
    let mut fixture = Fixture::start(folder.path(), "rgbw-5", "service.brightness = 0.8");
    assert_eq!(fixture.green_after(100), 0.8);
    fixture.ask(Request::Brightness { value: 0.25 }).unwrap();
    assert!(fixture.ask(Request::Brightness { value: 1.5 }).unwrap_err().is_bad_input());
    assert_eq!(fixture.green_after(100), 0.25);
    drop(fixture);
    assert_eq!(Fixture::start(folder.path(), "rgbw-5", "").green_after(100), 0.25);
    std::fs::write(folder.path().join("state/brightness"), "NaN").unwrap();
    assert_eq!(Fixture::start(folder.path(), "rgbw-5", "").green_after(100), 1.0);
}

#[test]
fn a_new_method_or_white_rule_lands_between_frames() {
    let folder = tempfile::tempdir().unwrap();
    let mut fixture = Fixture::start(folder.path(), "rgbw", "color.method = 'subtract'");
    assert_eq!(fixture.run_ms(100).frame.codes[..4], [190, 65, 0, 65]);
    let ops = fixture.tap.record();
    fixture.ask(Request::White { value: WhiteRule::Mean }).unwrap();
    let frames: Vec<_> = (0..5).map(|_| fixture.run_ms(16).frame.codes).collect();
    let [old, new] = [[190, 65, 0, 65], [105, 0, 0, 150]].map(|pixel| pixel.repeat(24 * 16));
    let changed_at = frames.iter().position(|frame| *frame != old).unwrap();
    assert!(frames[changed_at..].iter().all(|frame| *frame == new));
    assert!(!ops.lock().unwrap().contains(&Op::Open), "the output is not restarted");
    assert!(
        fixture
            .ask(Request::White { value: WhiteRule::Cubic })
            .unwrap_err()
            .to_string()
            .contains("color.white")
    );
    let status = fixture.ask(Request::Method { value: Method::Exact }).unwrap();
    assert_eq!((&*status.method, &*status.white), ("exact", "min"));
}

#[test]
fn a_method_that_the_bus_cannot_carry_is_refused_and_a_key_skips_it() {
    let folder = tempfile::tempdir().unwrap();
    let mut fixture = Fixture::start(folder.path(), "rgbw-5-spi", "");
    assert!(
        fixture
            .ask(Request::Method { value: Method::Exact })
            .unwrap_err()
            .to_string()
            .contains("What would work")
    );
    let methods = [(); 3].map(|()| fixture.press(Action::NextMethod).method);
    assert_eq!(methods, ["pair", "subtract", "boost"]);
    assert_eq!(fixture.press(Action::NextWhite).white, "square");
    assert_eq!(fixture.press(Action::BrightnessDown).brightness, 0.8);
    assert_eq!(fixture.press(Action::BrightnessDown).brightness, 0.64);
    let ups = [(); 3].map(|()| (fixture.press(Action::BrightnessUp).brightness * 100.0).round());
    assert_eq!(ups, [80.0, 100.0, 100.0]);
    assert_eq!([(); 2].map(|()| fixture.press(Action::Blank).state), ["blanked", "running"]);
}

#[test]
fn blanking_darkens_before_the_panel_sleeps_and_waking_redraws() {
    let folder = tempfile::tempdir().unwrap();
    let mut fixture = Fixture::start(folder.path(), "rgbw-5-spi", "");
    let before = fixture.run_ms(300).frame.codes;
    fixture.ask(Request::Blank { value: true }).unwrap();
    assert!(fixture.rig.look().twin.is_dark());
    let ops = fixture.tap.record();
    assert!(fixture.run_ms(1000).frame.codes.iter().all(|&code| code == 0), "asleep");
    assert_eq!(*ops.lock().unwrap(), []);
    fixture.ask(Request::Blank { value: false }).unwrap();
    assert!(fixture.run_ms(300).frame.codes == before && fixture.green_after(50) == 1.0);
    assert_eq!(fixture.rig.look().twin.faults.lines(), [""; 0]);
}

#[test]
fn idleness_dims_and_then_blanks_and_input_wakes() {
    let folder = tempfile::tempdir().unwrap();
    let mut fixture =
        Fixture::start(folder.path(), "rgbw", "input = { idle_dim_s = 1, idle_blank_s = 2 }");
    assert_eq!([900, 500, 1000].map(|ms| fixture.green_after(ms)), [1.0, 0.25, 0.0]);
    fixture.service.events.send(Event::Activity).unwrap();
    assert_eq!(fixture.green_after(200), 1.0);
    fixture.run_ms(2500);
    assert_eq!(fixture.press(Action::Blank).state, "running");
}

#[test]
fn heat_dims_the_backlight_and_cooling_brings_it_back() {
    let folder = tempfile::tempdir().unwrap();
    let mut fixture = Fixture::start(folder.path(), "rgbw", "thermal.dim_above_c = 60");
    for (millidegrees, share) in [(59_000, 1.0), (65_000, 0.55), (90_000, 0.1), (50_000, 1.0)] {
        *fixture.tap.temperature.lock().unwrap() = Some(millidegrees);
        assert_eq!(fixture.green_after(if share == 1.0 { 95_000 } else { 12_000 }), share);
    }
    assert_eq!(fixture.ask(Request::Status).unwrap().temperature_c, Some(50.0));
}

#[test]
fn heat_moves_the_light_gradually_and_is_logged_once_and_shown_in_the_status() {
    let folder = tempfile::tempdir().unwrap();
    let keys = "thermal.dim_above_c = 60\nservice.brightness = 0.5";
    let mut fixture = Fixture::start(folder.path(), "rgbw", keys);
    let mut percent_after = |millidegrees, ms| {
        *fixture.tap.temperature.lock().unwrap() = Some(millidegrees);
        let green = fixture.green_after(ms);
        let status = fixture.ask(Request::Status).unwrap();
        assert!((status.levels[0]["green"] - green).abs() < 0.006, "{green}: {status:?}");
        (green * 100.0).round()
    };
    assert_eq!(logged(|| assert_eq!(percent_after(50_000, 500), 50.0)), [""; 0]);
    // Down by 5% a second, and up by 1%.
    let log = logged(|| assert_eq!(percent_after(90_000, 4000), 40.0));
    assert!(log.len() == 1 && log[0].contains("90.0 °C"), "{log:?}");
    assert_eq!(logged(|| assert_eq!(percent_after(50_000, 4000), 42.0)), [""; 0]);
}

#[test]
fn a_bad_reload_keeps_the_old_profile_and_says_why() {
    let folder = tempfile::tempdir().unwrap();
    let mut fixture = Fixture::start(folder.path(), "rgbw-5", "");
    let before = fixture.run_ms(100).frame;
    for (more, why) in [
        ("color.metod = 1", "profile.toml:5"),
        ("timing.frame_rate = 30", "flicker"),
        ("[", "not valid TOML"),
    ] {
        write_profile(folder.path(), "rgbw-5", more);
        assert!(fixture.ask(Request::Reload).unwrap_err().to_string().contains(why));
        assert!(fixture.run_ms(50).frame.codes == before.codes);
    }
    // A good profile whose device is not there.
    write_profile(folder.path(), "rgbw-5", "backlight.chip.spi = '/dev/spidev1.0'");
    fixture.tap.judge(|op| if matches!(op, Op::Spi(1, _)) { Verdict::Fail } else { Verdict::Pass });
    assert!(fixture.ask(Request::Reload).is_err());
    assert_eq!(fixture.green_after(200), 1.0);
    write_profile(folder.path(), "rgbw-5", "color.method = 'subtract'");
    assert_eq!(fixture.ask(Request::Reload).unwrap().method, "subtract");
    assert_eq!(fixture.run_ms(200).frame.codes[..4], [190, 65, 0, 65]);
}

#[test]
fn status_counts_what_goes_out() {
    let folder = tempfile::tempdir().unwrap();
    let mut fixture = Fixture::start(folder.path(), "rgbw-6", "");
    fixture.run_ms(2500);
    let status = fixture.ask(Request::Status).unwrap();
    assert!((status.subframe_rate - 240.0).abs() < 2.0, "{status:?}");
    assert_eq!(
        (status.frame_rate, status.late_subframes, status.errors, status.levels.len()),
        (0.0, 0, 0, 4)
    );
    fixture.tap.judge(|op| if op == Op::Flip { Verdict::Fail } else { Verdict::Pass });
    fixture.run_ms(1000);
    assert_eq!(fixture.ask(Request::Status).unwrap().last_error.as_deref(), Some("injected"));
}

#[test]
fn the_watchdog_is_fed_only_while_subframes_go_out() {
    for (base, stall) in [("rgbw-5", Op::Flip), ("rgbw-5-spi", Op::Lines(22))] {
        let folder = tempfile::tempdir().unwrap();
        let (mut fixture, mut systemd) =
            (Fixture::start(folder.path(), base, ""), Systemd::new(Some(Duration::from_secs(4))));
        let mut listen = |fixture: &mut Fixture, seconds: u64| {
            let (end, mut said) =
                (fixture.rig.clock.now() + Duration::from_secs(seconds), Vec::new());
            while fixture.rig.clock.now() < end {
                step(&mut fixture.service, &fixture.rig.clock);
                said.extend(
                    systemd
                        .news(&fixture.service.runtime, fixture.rig.clock.now())
                        .map(|news| news.to_string()),
                );
            }
            said
        };
        assert_eq!(listen(&mut fixture, 3)[..3], ["READY=1", "WATCHDOG=1", "WATCHDOG=1"]);
        fixture.ask(Request::Blank { value: true }).unwrap();
        assert!(listen(&mut fixture, 3).len() >= 2, "blanked on purpose");
        fixture.ask(Request::Blank { value: false }).unwrap();
        listen(&mut fixture, 1);
        fixture.tap.judge(move |op| {
            if op == stall { Verdict::Delay(Duration::from_secs(20)) } else { Verdict::Pass }
        });
        listen(&mut fixture, 2);
        assert_eq!(listen(&mut fixture, 10), [""; 0], "{base}");
    }
}

#[test]
fn bus_use_is_the_time_that_the_bytes_take() {
    let folder = tempfile::tempdir().unwrap();
    let mut fixture = Fixture::start(
        folder.path(),
        "st7789",
        "panel.dbi = { speed_mhz = 1, memory = false, repaint = false }",
    );
    for seed in 0..180 {
        fixture.screen.show(noise(Size::new(24, 16), seed));
        fixture.run_ms(1);
    }
    // 60 frames of 16 bits a pixel, at 1 MHz. Commands and calls add a little.
    let (pixels, status) = (60.0 * 24.0 * 16.0 * 16.0 / 1e6, fixture.ask(Request::Status).unwrap());
    assert!((pixels..pixels * 1.1).contains(&status.bus_use), "{status:?}");
    assert!((status.frame_rate - 60.0).abs() < 1.5 && status.skipped_frames == 0, "{status:?}");
    fixture.run_ms(2500);
    assert_eq!(fixture.ask(Request::Status).unwrap().bus_use, 0.0);
}

#[test]
fn leds_report_their_watts_and_their_share_of_the_bus() {
    let folder = tempfile::tempdir().unwrap();
    let mut fixture = Fixture::start(folder.path(), "sk6812-rgbw", "panel.dither = false");
    fixture.run_ms(3500);
    let status = fixture.ask(Request::Status).unwrap();
    let amps = f64::from(status.milliamps.unwrap()) / 1e3;
    assert!(amps > 0.1 && (status.watts - 5.0 * amps).abs() < 1e-9, "{status:?}");
    // A still picture is sent once a second, and 32 bits a LED take 15 ms.
    assert!((0.01..0.04).contains(&status.bus_use), "{status:?}");
}

#[test]
fn brightness_steps_as_far_as_it_goes() {
    let folder = tempfile::tempdir().unwrap();
    let mut fixture = Fixture::start(folder.path(), "rgbw", "service.brightness = 0.5");
    let steps = [0.1, -0.2, 0.9, -0.7, -0.1, -0.1, -0.1, -0.1];
    let reached =
        steps.map(|value| fixture.ask(Request::BrightnessStep { value }).unwrap().brightness);
    assert_eq!(reached, [0.6, 0.4, 1.0, 0.3, 0.2, 0.1, 0.0, 0.0]);
    assert!(fixture.ask(Request::BrightnessStep { value: f32::NAN }).is_err());
}

#[test]
fn a_reload_takes_a_new_brightness_but_does_not_undo_a_command() {
    let folder = tempfile::tempdir().unwrap();
    let mut fixture = Fixture::start(folder.path(), "rgbw", "");
    let reload = |fixture: &mut Fixture, brightness: f32| {
        write_profile(folder.path(), "rgbw", &format!("service.brightness = {brightness}"));
        fixture.ask(Request::Reload).unwrap();
        fixture.green_after(100)
    };
    assert_eq!(reload(&mut fixture, 0.5), 0.5);
    fixture.ask(Request::Brightness { value: 0.8 }).unwrap();
    assert_eq!([0.5, 0.3].map(|brightness| reload(&mut fixture, brightness)), [0.8, 0.3]);
}

#[test]
fn a_command_that_changes_nothing_leaves_an_idle_display_asleep() {
    let folder = tempfile::tempdir().unwrap();
    let mut fixture = Fixture::start(folder.path(), "rgbw", "input.idle_blank_s = 1");
    fixture.run_ms(1100);
    let same = [
        Request::Method { value: Method::Exact },
        Request::White { value: WhiteRule::Min },
        Request::Reload,
        Request::Status,
    ];
    for request in same {
        assert_eq!(fixture.ask(request).unwrap().state, "blanked");
    }
    assert_eq!(fixture.ask(Request::Method { value: Method::Boost }).unwrap().state, "running");
    fixture.run_ms(1100);
    assert_eq!(fixture.ask(Request::Blank { value: false }).unwrap().state, "running");
}

#[test]
fn only_new_wiring_or_timing_restarts_the_output() {
    let folder = tempfile::tempdir().unwrap();
    let mut fixture = Fixture::start(folder.path(), "rgbw", "");
    for (more, restarts) in [
        ("panel.gamma = 1.8", false),
        ("panel.contrast = 50", false),
        ("panel.curves.g = [0, 0.4, 1]", false),
        ("backlight.adaptive = true", false),
        ("timing.frame_rate = 50", true),
    ] {
        let before = fixture.run_ms(500).frame.codes;
        let ops = fixture.tap.record();
        write_profile(folder.path(), "rgbw", more);
        fixture.ask(Request::Reload).unwrap();
        assert!(fixture.run_ms(500).frame.codes != before, "{more}");
        assert_eq!(ops.lock().unwrap().contains(&Op::Open), restarts, "{more}");
    }
}

#[test]
fn a_change_of_dither_restarts_only_leds_whose_thread_does_the_dithering() {
    for (base, restarts) in [("st7789", false), ("sk6812-rgbw", true)] {
        let folder = tempfile::tempdir().unwrap();
        let mut fixture = Fixture::start(folder.path(), base, "panel.dither = true");
        for (dither, restarts) in [(true, false), (false, restarts)] {
            let ops = fixture.tap.record();
            write_profile(folder.path(), base, &format!("panel.dither = {dither}"));
            fixture.ask(Request::Reload).unwrap();
            assert_eq!(ops.lock().unwrap().contains(&Op::Open), restarts, "{base}, {dither}");
        }
    }
}
