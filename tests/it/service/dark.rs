//! Reaching dark, and saying so when it cannot be reached.

use std::cell::Cell;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use primux::internals::bus::{Bus, Clock, SpiDevice};
use primux::internals::failure;
use primux::internals::profile::Profile;
use primux::internals::sequencer::Sequencer;
use primux::internals::service::{Folders, Plan, Request, Service, Wiring, force_dark};
use primux::internals::sim::VirtualRig;

use super::fixture::Fixture;
use crate::support::program::refusal;
use crate::support::service::environment;
use crate::support::small;
use crate::support::tap::{Op, Verdict};

/// As a killed service leaves a TLC59711: lit, with nobody driving.
pub fn leave_lit(rig: &VirtualRig) {
    let lit = [&[0x96, 0xdf, 0xff, 0xff][..], &[0xff; 24]].concat();
    let mut spi = rig.bus.spi(&Default::default(), SpiDevice::default(), 0).unwrap();
    spi.write(1_000_000, &[&lit]).unwrap();
    assert!(!rig.look().twin.is_dark());
}

fn fail_spi(fixture: &Fixture, mut times: usize) {
    fixture.tap.judge(move |op| match op {
        Op::Spi(..) if times > 0 => {
            times -= 1;
            Verdict::Fail
        }
        _ => Verdict::Pass,
    });
}

#[test]
fn the_leds_are_darkened_before_the_rig_is_solved_or_the_source_opened() {
    for (keys, opens_source) in [(&[][..], true), (&["color.white_level=9999"], false)] {
        let (folder, profile) = (tempfile::tempdir().unwrap(), small("rgbw", keys));
        let rig = Rc::new(VirtualRig::new(&profile).unwrap());
        leave_lit(&rig);
        let folders = Folders { run: folder.path().into(), state: folder.path().into() };
        let was_dark = Rc::new(Cell::new(None));
        let (witness, noted) = (rig.clone(), was_dark.clone());
        let open = move |_: &Profile| {
            noted.set(Some(witness.look().twin.is_dark()));
            Err(failure("no source"))
        };
        let environment =
            environment(Arc::new(rig.bus.clone()), folders, move || Ok(profile.clone()), open);
        assert!(Service::start(environment).is_err() && rig.look().twin.is_dark());
        assert_eq!(was_dark.get(), opens_source.then_some(true));
    }
}

#[test]
fn a_stop_tries_again_and_fails_if_the_leds_stay_on() {
    for (failures, goes_dark) in [(6, true), (usize::MAX, false)] {
        let folder = tempfile::tempdir().unwrap();
        let mut fixture = Fixture::start(folder.path(), "rgbw", "");
        fixture.run_ms(100);
        fail_spi(&fixture, failures);
        let stopped = fixture.service.runtime.stop();
        assert_eq!((stopped.is_ok(), fixture.rig.look().twin.is_dark()), (goes_dark, goes_dark));
        assert!(
            stopped
                .err()
                .is_none_or(|e| !e.is_bad_input() && e.to_string().contains("may still be on"))
        );
    }
}

#[test]
fn a_service_that_is_dropped_tries_again_too() {
    let folder = tempfile::tempdir().unwrap();
    let mut fixture = Fixture::start(folder.path(), "rgbw", "");
    assert_eq!(fixture.green_after(100), 1.0);
    fail_spi(&fixture, 6);
    drop(fixture.service);
    assert!(fixture.rig.look().twin.is_dark());
}

#[test]
fn a_sequencer_that_is_dropped_darkens_its_light() {
    let plan = Plan::new(&small("rgbw", &[])).unwrap();
    let rig = VirtualRig::new(&plan.profile).unwrap();
    let sequencer = Sequencer::start(&plan.output, &rig.bus, Arc::default()).unwrap();
    let mut slot = sequencer.claim().unwrap();
    slot.light = *plan.converter.light();
    sequencer.publish(slot);
    sequencer.set_brightness(1.0);
    rig.clock.sleep(Duration::from_millis(300));
    assert!(!rig.look().twin.is_dark());
    drop(sequencer);
    assert!(rig.look().twin.is_dark());
}

#[test]
fn a_blanked_service_keeps_driving_the_blanking_line() {
    let folder = tempfile::tempdir().unwrap();
    let mut fixture = Fixture::start(folder.path(), "rgbw-5-spi", "");
    fixture.run_ms(300);
    assert_eq!(fixture.ask(Request::Blank { value: true }).unwrap().errors, 0);
    let claimed = fixture.rig.bus.outputs(&Default::default(), &[22], 0);
    assert!(claimed.is_err_and(|e| e.to_string().contains("busy")));
}

#[test]
fn a_blank_that_fails_says_so_and_is_retried_until_it_works() {
    let folder = tempfile::tempdir().unwrap();
    let mut fixture = Fixture::start(folder.path(), "rgbw", "");
    fixture.run_ms(100);
    fail_spi(&fixture, usize::MAX);
    assert!(
        fixture
            .ask(Request::Blank { value: true })
            .unwrap_err()
            .to_string()
            .contains("may still be on")
    );
    fixture.run_ms(5000);
    let status = fixture.ask(Request::Status).unwrap();
    assert!(status.state == "recovering" && status.last_error.unwrap().contains("may still be on"));
    assert!((4..12).contains(&status.errors), "backs off: {}", status.errors);
    fail_spi(&fixture, 0);
    fixture.run_ms(2100);
    assert!(fixture.rig.look().twin.is_dark());
    assert_eq!(fixture.ask(Request::Status).unwrap().state, "blanked");
}

#[test]
fn a_card_that_vanishes_under_a_still_picture_darkens_a_steady_light() {
    let folder = tempfile::tempdir().unwrap();
    let mut fixture = Fixture::start(folder.path(), "rgbw", "");
    assert_eq!(fixture.green_after(100), 1.0);
    fixture.tap.judge(|op| if op == Op::Flip { Verdict::Fail } else { Verdict::Pass });
    fixture.run_ms(1100);
    assert!(fixture.rig.look().twin.is_dark());
}

#[test]
fn a_suspended_service_is_dark_and_comes_back() {
    let folder = tempfile::tempdir().unwrap();
    let mut fixture = Fixture::start(folder.path(), "rgbw-5-spi", "");
    let (before, rig) = (fixture.run_ms(500).frame.codes, fixture.rig.clone());
    fixture.service.while_dark(|| assert!(rig.look().twin.is_dark()));
    assert!(fixture.run_ms(500).frame.codes == before && fixture.green_after(50) == 1.0);
    assert_eq!(rig.look().twin.faults.lines(), [""; 0]);
}

#[test]
fn blank_goes_by_the_record_when_the_profile_is_broken() {
    let folder = tempfile::tempdir().unwrap();
    let Fixture { service, rig, folders, .. } = Fixture::start(folder.path(), "rgbw", "");
    drop(service);
    leave_lit(&rig);
    force_dark(&folders, &[Wiring::recorded(&folders).unwrap()], &rig.bus).unwrap();
    assert!(rig.look().twin.is_dark());

    // The command itself reaches for the recorded device, which no machine has.
    let record = std::fs::read_to_string(folders.state.join("backlight.toml")).unwrap();
    std::fs::write(folder.path().join("backlight.toml"), record.replace("spidev0.0", "spidev99.9"))
        .unwrap();
    std::fs::write(folder.path().join("profile.toml"), "broken").unwrap();
    let complaint = refusal(folder.path(), "blank -p profile.toml", 1);
    assert!(
        complaint.contains("/dev/spidev99.9") && complaint.contains("may still be on"),
        "{complaint}"
    );
}
