//! Video modes and flips, against the virtual Pi's own registers.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use primux::internals::bus::{Bus, Port, VideoMode};
use primux::internals::panel::{Flip, FlipTiming};
use primux::internals::profile::{BUILT_IN, Profile};
use primux::internals::sim::{Conditions, VirtualBus, VirtualClock};

use super::extremes::bench_under;
use super::{MODELS, on};
use crate::support::SMALL;

fn mode_of(profile: &Profile) -> VideoMode {
    profile.panel_config().unwrap().video_mode().unwrap()
}

/// Runs `mode` on the profile's virtual output.
fn run(profile: &Profile, mode: VideoMode) -> primux::Result<FlipTiming> {
    let bus = VirtualBus::unobserved(Arc::new(VirtualClock::default()));
    let (board, interface) = (profile.board.clone(), profile.panel.scanout.interface);
    let port =
        Port { board, interface, card: None, connector: None, gbm: false, native_mode: false };
    let (mut output, _buffers) = bus.scan_out(&port, &mode, 1)?;
    output.enable(Some(0))?;
    let flips = [(); 4].map(|()| Flip::make(&mut *output, &*bus.clock(), 0).unwrap());
    Ok(FlipTiming::measure(mode, &flips))
}

#[test]
fn every_built_in_profile_fits_every_board_at_full_size_or_is_refused_with_the_reason() {
    let mut refused = Vec::new();
    for (model, (name, _)) in
        MODELS.iter().flat_map(|model| BUILT_IN.iter().map(move |p| (model, p)))
    {
        let profile = on(model, name, &[]);
        match profile.output_config() {
            Ok(config) if profile.panel.link.flips() => {
                let period = run(&profile, mode_of(&profile)).unwrap().period;
                assert!(
                    (period.as_secs_f64() * config.panel.rate - 1.0).abs() < 1e-4,
                    "{name} on {model}"
                );
            }
            Ok(_) => {}
            Err(error) => {
                assert!(error.to_string().contains("frames a second"), "{error}");
                refused.push(format!("{name} on {model}"));
            }
        }
    }
    // At 162 MHz a scan takes 3.3 ms of a sub-frame's 4.2. The bare glass needs five GPIO calls a row.
    let too_slow = |rig: &&String| {
        rig.starts_with("rgbw-6") || rig.starts_with("lamp-cym") || rig.starts_with("zigzag on")
    };
    assert!(refused.iter().all(|rig| too_slow(&rig) && !rig.ends_with(['4', '5'])), "{refused:?}");
}

#[test]
fn blanking_fills_the_back_porch_and_then_the_front() {
    // 200 MHz over 1100 pixels and 180 Hz are 1010 lines; 162 MHz are 818.
    assert_eq!(mode_of(&on("pi4", "rgbw-5", &[])).vertical, [480, 17, 2, 511]);
    assert_eq!(mode_of(&on("pi3", "rgbw-5", &[])).vertical, [480, 4, 2, 332]);
    // 30% of the refresh would be 1600 lines, which only DPI holds.
    assert_eq!(mode_of(&on("pi4", "fsc-rgb", &[])).vertical, [480, 127, 2, 511]);
    let dpi = ["panel.scanout.interface=dpi-rgb666-padhi"];
    assert_eq!(mode_of(&on("pi5", "fsc-rgb", &dpi)).vertical, [480, 4, 2, 1114]);
    assert_eq!(
        mode_of(&on("pi4", "fsc-rgb", &["panel.scanout.scan_share=0.92"])).vertical,
        [480, 4, 2, 35]
    );
}

#[test]
fn the_virtual_pi_cuts_a_long_front_porch_and_the_start_up_check_notices() {
    let profile = on("pi5", "rgbw-5", &[]);
    let mode = VideoMode { vertical: [480, 524, 2, 4], ..mode_of(&profile) };
    let timing = run(&profile, mode).unwrap();
    // 524 is 12 in seven bits.
    assert!((timing.period.div_duration_f64(mode.period()) - 498.0 / 1010.0).abs() < 1e-4);
    let complaint = timing.complaint().unwrap();
    assert!(complaint.contains("every 2.739 ms") && complaint.contains("5.556 ms"), "{complaint}");
    let (from, until) = timing.blanking(Duration::from_secs(1));
    assert!(((until - from).div_duration_f64(mode.period()) - 18.0 / 1010.0).abs() < 1e-4);
    assert_eq!(run(&profile, mode_of(&profile)).unwrap().complaint(), None);

    let odd = VideoMode { horizontal: [1068, 9, 8, 16], ..mode_of(&profile) };
    assert!(run(&profile, odd).is_ok() && run(&on("pi4", "rgbw-5", &[]), odd).is_err());
    assert!(run(&on("pi3", "rgbw-5", &[]), mode_of(&profile)).is_err(), "200 MHz");
}

#[test]
fn the_phase_of_the_flip_event_is_measured() {
    let lead = |model| {
        let profile = on(model, "rgbw-5-dpi", &[]);
        (run(&profile, mode_of(&profile)).unwrap().lead, mode_of(&profile).blanking())
    };
    let (vc4, blanking) = lead("pi4");
    assert_eq!((vc4, lead("pi5").0), (Some(blanking), None));
}

#[test]
fn a_missed_refresh_is_not_taken_for_a_long_period() {
    let mode = mode_of(&on("pi4", "rgbw-5", &[]));
    let flips =
        [0, 1, 4, 6, 7].map(|n| Flip { stamp: mode.period() * n, received: mode.period() * n });
    assert_eq!(FlipTiming::measure(mode, &flips).complaint(), None);
}

#[test]
fn on_vc4_a_flip_may_take_most_of_a_refresh_to_commit() {
    // The scan takes 1.7 ms of the 5.6, and a flip made after the flash would have only that.
    let conditions = Conditions { commit_delay: Duration::from_millis(5), ..Conditions::default() };
    let dropped = |model| {
        let mut bench = bench_under(&on(model, "rgbw-5-dpi", &SMALL), conditions);
        bench.run_ms(500);
        assert_eq!(bench.faults(), []);
        bench.runtime.counters().dropped.load(Relaxed)
    };
    assert!(dropped("pi4") == 0 && dropped("pi5") > 10);
}
