//! The virtual rig must catch each mistake that a real one would punish. Here the profile and the
//! hardware disagree, or the traffic is tampered with.

use std::sync::Arc;

use primux::internals::bus::{Clock, SpiDevice, micros};
use primux::internals::service::{Plan, Runtime};
use primux::internals::sim::VirtualRig;
use primux::internals::sim::{Event, Fault, Traffic, Twin, VirtualBus, VirtualClock};

use super::{FAST_DBI, FIELD_GLASS};
use crate::support::{Bench, Screen, frame_time, noise_for, small};

/// The mean ΔE00 that the mistake adds, and the faults. `truth` is how the hardware differs.
fn mistake(name: &str, keys: &[&str], truth: &[&str]) -> (f64, Vec<Fault>) {
    let profile = small(name, keys);
    let mut right = Bench::new(&profile, noise_for(&profile, 1));
    let (error, faults) = (right.error(), right.faults());
    assert_eq!(faults, []);
    let mut wrong =
        Bench::miswired(&profile, &small(name, &[keys, truth].concat()), noise_for(&profile, 1));
    (wrong.error() - error, wrong.faults())
}

#[test]
fn wrong_wiring_shows_as_a_wrong_picture() {
    let cases: [(&str, &[&str]); 9] = [
        ("st7789", &["panel.dbi.offset=[2,1]"]),
        ("st7789", &["panel.dbi.bgr=true"]),
        ("st7789", &["panel.dbi.invert=false"]),
        ("st7789", &["panel.dbi.mirror_x=true"]),
        ("rgbw", &["panel.cells=rgwb"]),
        ("zigzag", &["panel.zigzag.first=right"]),
        ("zigzag", &["panel.zigzag.period=2"]),
        (
            "fsc-rgb",
            &[
                "backlight.strings={red-1.channel=1,red-2.channel=4,green-1.channel=0,green-2.channel=3}",
            ],
        ),
        ("rgbw", &["backlight.chip.count=2", "backlight.strings.red.channel=13"]),
    ];
    for (name, truth) in cases {
        let (added, _) = mistake(name, &["backlight.adaptive=false"], truth);
        assert!(added > 5.0, "{name} {truth:?}: {added}");
    }
}

#[test]
fn each_harmful_mistake_is_named() {
    let cases: [(&str, &[&str], &[&str], Fault); 10] = [
        ("rgbw-5", &[], &["panel.response_us=4000"], Fault::LightBeforeSettling),
        ("lamp-cy", &[], &["backlight.strings.lamp.decay_us=1500"], Fault::LightDuringScan),
        ("rgbw-5-spi", &FAST_DBI, &["panel.dbi.refresh_hz=119"], Fault::LightDuringScan),
        ("fsc-rgb", &[], &["backlight.supply.settle_us=20000"], Fault::Overvoltage),
        ("fsc-rgb", &[], &["backlight.supply.gain=3"], Fault::Overvoltage),
        (
            "fsc-rgbw",
            &[],
            &[
                "backlight.strings={green-1.rail=0,red-1.rail=1,red-2.rail=1,green-2.rail=0,blue-1.rail=0,blue-2.rail=0}",
            ],
            Fault::Overvoltage,
        ),
        ("rgbw-5", &[], &["backlight.strings.cyan.max_duty=0.05"], Fault::OverDuty),
        ("st7789", &[], &["panel.dbi.formats=['rgb666']"], Fault::Protocol),
        ("st7789", &[], &["panel.dbi.dc=24"], Fault::Protocol),
        ("st7789", &[], &["panel.dbi.spi=/dev/spidev0.1"], Fault::LightWithoutPicture),
    ];
    for (name, keys, truth, fault) in cases {
        let (_, faults) = mistake(name, keys, truth);
        assert!(faults.contains(&fault), "{name} {truth:?}: {faults:?}");
    }
}

#[test]
fn a_slow_liquid_crystal_spoils_the_last_rows_most() {
    let profile = small("fsc-rgb", &[]);
    let red =
        primux::internals::frame::PictureBuf::from_fn(profile.panel.size(), |_, _| [255, 0, 0]);
    let seen =
        Bench::miswired(&profile, &small("fsc-rgb", &["panel.response_us=6000"]), red).seen();
    let (top, bottom) = (seen.pictures[1][0][1], seen.pictures[1][24 * 15][1]);
    assert!(
        bottom > 1.3 * top,
        "green light gets through: {top} at the top, {bottom} at the bottom"
    );
}

#[test]
fn polarity_that_flips_at_each_scan_leaves_dc_on_four_subframes() {
    let profile = small("zigzag", &FIELD_GLASS);
    let twin = Arc::new(std::sync::Mutex::new(Twin::new(&profile).unwrap()));
    let (rig, sink, mut scans) = (VirtualRig::new(&profile).unwrap(), twin.clone(), 0);
    let bus = VirtualBus::new(Arc::new(rig.clock.clone()), move |mut event| {
        if let Traffic::Lines(changes) = &mut event.traffic {
            scans += changes.iter().filter(|&&change| change == (5, Some(true))).count();
            changes
                .iter_mut()
                .filter(|(line, _)| *line == 25)
                .for_each(|pol| pol.1 = Some(scans % 2 == 0));
        }
        sink.lock().unwrap().feed(&event);
    });
    let source =
        rig.paced(Screen::new(noise_for(&profile, 1)).source(&profile), frame_time(&profile));
    let mut runtime = Runtime::start(Plan::new(&profile).unwrap(), Arc::new(bus), source).unwrap();
    (0..6).for_each(|_| _ = runtime.step());
    assert!(twin.lock().unwrap().faults.0.contains_key(&Fault::DcImbalance));
}

/// Red's share of the light when a TLC5947 holds half level and its lines change at these µs.
fn tlc5947_light(changes: &[(f64, u32, bool)]) -> f64 {
    let (mut twin, clock) =
        (Twin::new(&small("rgbw-5-spi", &[])).unwrap(), VirtualClock::default());
    let mut bytes = vec![0; 36];
    bytes[34] = 0x08;
    let (device, since) = (SpiDevice { bus: 1, select: 0 }, clock.now());
    twin.feed(&Event {
        at: since,
        traffic: Traffic::Spi { device, since, hz: 1e7, mode: 0, bytes },
    });
    for frame in 0..3 {
        for &(us, line, level) in
            [(1.0, 23, true), (2.0, 23, false), (10.0, 22, false)].iter().chain(changes)
        {
            twin.feed(&Event {
                at: micros(us + 20_000.0 * f64::from(frame)),
                traffic: Traffic::Lines(vec![(line, Some(level))]),
            });
        }
    }
    f64::from(twin.take_frame().unwrap().frame.light[0][0]) / 60.0 * 1e6
}

#[test]
fn a_cut_pwm_period_or_a_latch_in_the_light_changes_the_light() {
    let close = |a: f64, b: f64| assert!((a - b).abs() < 2.0, "{a} µs of light, not {b}");
    close(tlc5947_light(&[(10.0 + 2048.0, 22, true)]), 1024.0);
    // One and a half periods hold two whole pulses, not one and a half.
    close(tlc5947_light(&[(10.0 + 1536.0, 22, true)]), 1024.0);
    close(
        tlc5947_light(&[(110.0, 23, true), (111.0, 23, false), (10.0 + 2048.0, 22, true)]),
        100.0 + 512.0,
    );
}
