use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use primux::internals::bus::{Bus, Clock, SpiDevice};
use primux::internals::color::{Method, WhiteRule};
use primux::internals::frame::{PictureBuf, Size};
use primux::internals::input::{Action, Event};
use primux::internals::profile::Profile;
use primux::internals::service::{Daemon, Folders, Request, Status, Surroundings, Systemd};
use primux::internals::sim::Seen;
use primux::internals::sim::VirtualRig;

use crate::support::tap::{Op, Tap, Verdict};
use crate::support::{Screen, frame_time};

struct Service {
    daemon: Daemon,
    rig: Arc<VirtualRig>,
    tap: Tap,
    folders: Folders,
}

fn write_profile(folder: &Path, base: &str, more: &str) {
    let text =
        format!("version = 1\nextends = '{base}'\npanel.width = 24\npanel.height = 16\n{more}\n");
    std::fs::write(folder.join("profile.toml"), text).unwrap();
}

impl Service {
    fn start(folder: &Path, base: &str, more: &str) -> Self {
        write_profile(folder, base, more);
        let path = folder.join("profile.toml").display().to_string();
        let load = move || Profile::load(&path, &[""; 0]);
        let rig = Arc::new(VirtualRig::new(&load().unwrap()).unwrap());
        let (tap, pacer) = (Tap::new(rig.bus.clone()), rig.clone());
        let screen = Screen::new(PictureBuf::from_fn(Size::new(24, 16), |_, _| [255, 130, 65]));
        let folders = Folders { run: folder.into(), state: folder.join("state") };
        let daemon = Daemon::start(Surroundings {
            bus: Arc::new(tap.clone()),
            folders: folders.clone(),
            load: Box::new(load),
            open_source: Box::new(move |profile| {
                Ok(pacer.paced(screen.source(profile), frame_time(profile)))
            }),
            keeps_wiring: true,
        });
        Self { daemon: daemon.unwrap(), rig, tap, folders }
    }

    fn run_ms(&mut self, ms: u64) -> Seen {
        let end = self.rig.clock.now() + Duration::from_millis(ms);
        while self.rig.clock.now() < end {
            self.daemon.step();
        }
        self.rig.frame()
    }

    /// The green LEDs' light a while later, as a share of their most.
    fn green_after(&mut self, ms: u64) -> f32 {
        let full = self.daemon.profile().optical_model().unwrap().full_light[0][1];
        (self.run_ms(ms).frame.light[0][1] / full * 100.0).round() / 100.0
    }

    fn ask(&mut self, request: Request) -> primux::Result<Status> {
        self.daemon.answer(request).map(|answer| answer.status)
    }

    fn press(&mut self, action: Action) -> Status {
        [Event::Activity, Event::Action(action)]
            .into_iter()
            .for_each(|e| self.daemon.events.send(e).unwrap());
        self.run_ms(20);
        self.ask(Request::Status).unwrap()
    }
}

#[test]
fn brightness_scales_the_light_and_survives_a_restart() {
    let folder = tempfile::tempdir().unwrap();
    let mut service = Service::start(folder.path(), "rgbw-5", "service.brightness = 0.8");
    assert_eq!(service.green_after(100), 0.8);
    service.ask(Request::Brightness { value: 0.25 }).unwrap();
    assert!(service.ask(Request::Brightness { value: 1.5 }).unwrap_err().is_bad_input());
    assert_eq!(service.green_after(100), 0.25);
    drop(service);
    assert_eq!(Service::start(folder.path(), "rgbw-5", "").green_after(100), 0.25);
    std::fs::write(folder.path().join("state/brightness"), "NaN").unwrap();
    assert_eq!(Service::start(folder.path(), "rgbw-5", "").green_after(100), 1.0);
}

#[test]
fn a_new_method_or_white_rule_lands_between_frames() {
    let folder = tempfile::tempdir().unwrap();
    let mut service = Service::start(folder.path(), "rgbw", "color.method = 'subtract'");
    assert_eq!(service.run_ms(100).frame.codes[..4], [190, 65, 0, 65]);
    let ops = service.tap.record();
    service.ask(Request::White { value: WhiteRule::Mean }).unwrap();
    let frames: Vec<_> = (0..5).map(|_| service.run_ms(16).frame.codes).collect();
    assert_eq!(frames[4][..4], [105, 0, 0, 150]);
    assert!(!ops.lock().unwrap().contains(&Op::Open), "the output is not restarted");
    assert!(
        service
            .ask(Request::White { value: WhiteRule::Cubic })
            .unwrap_err()
            .to_string()
            .contains("color.white")
    );
    let status = service.ask(Request::Method { value: Method::Exact }).unwrap();
    assert_eq!((&*status.method, &*status.white), ("exact", "min"));
}

#[test]
fn a_method_that_the_bus_cannot_carry_is_refused_and_a_key_skips_it() {
    let folder = tempfile::tempdir().unwrap();
    let mut service = Service::start(folder.path(), "rgbw-5-spi", "");
    assert!(
        service
            .ask(Request::Method { value: Method::Exact })
            .unwrap_err()
            .to_string()
            .contains("What would work")
    );
    let methods = [(); 3].map(|()| service.press(Action::NextMethod).method);
    assert_eq!(methods, ["pair", "subtract", "boost"]);
    assert_eq!(service.press(Action::NextWhite).white, "square");
    assert_eq!(service.press(Action::BrightnessDown).brightness, 0.8);
    assert_eq!(service.press(Action::BrightnessUp).brightness, 1.0);
    assert_eq!([(); 2].map(|()| service.press(Action::Blank).state), ["blanked", "running"]);
}

#[test]
fn blanking_darkens_before_the_panel_sleeps_and_waking_redraws() {
    let folder = tempfile::tempdir().unwrap();
    let mut service = Service::start(folder.path(), "rgbw-5-spi", "");
    let before = service.run_ms(300).frame.codes;
    service.ask(Request::Blank { value: true }).unwrap();
    assert!(service.rig.look().twin.is_dark());
    let ops = service.tap.record();
    assert!(service.run_ms(1000).frame.codes.iter().all(|&code| code == 0), "asleep");
    assert_eq!(*ops.lock().unwrap(), []);
    service.ask(Request::Blank { value: false }).unwrap();
    assert!(service.run_ms(300).frame.codes == before && service.green_after(50) == 1.0);
    assert_eq!(service.rig.look().twin.faults.lines(), [""; 0]);
}

#[test]
fn idleness_dims_and_then_blanks_and_input_wakes() {
    let folder = tempfile::tempdir().unwrap();
    let mut service =
        Service::start(folder.path(), "rgbw", "input = { idle_dim_s = 1, idle_blank_s = 2 }");
    assert_eq!([900, 500, 1000].map(|ms| service.green_after(ms)), [1.0, 0.25, 0.0]);
    service.daemon.events.send(Event::Activity).unwrap();
    assert_eq!(service.green_after(200), 1.0);
    service.run_ms(2500);
    assert_eq!(service.press(Action::Blank).state, "running");
}

#[test]
fn heat_dims_the_backlight_and_cooling_brings_it_back() {
    let folder = tempfile::tempdir().unwrap();
    let mut service = Service::start(folder.path(), "rgbw", "thermal.dim_above_c = 60");
    for (millidegrees, share) in [(59_000, 1.0), (65_000, 0.55), (90_000, 0.1), (50_000, 1.0)] {
        *service.tap.temperature.lock().unwrap() = Some(millidegrees);
        assert_eq!(service.green_after(if share == 1.0 { 95_000 } else { 12_000 }), share);
    }
    assert_eq!(service.ask(Request::Status).unwrap().temperature_c, Some(50.0));
}

#[test]
fn a_bad_reload_keeps_the_old_profile_and_says_why() {
    let folder = tempfile::tempdir().unwrap();
    let mut service = Service::start(folder.path(), "rgbw-5", "");
    let before = service.run_ms(100).frame;
    for (more, why) in [
        ("color.metod = 1", "profile.toml:5"),
        ("timing.frame_rate = 30", "flicker"),
        ("[", "not valid TOML"),
    ] {
        write_profile(folder.path(), "rgbw-5", more);
        assert!(service.ask(Request::Reload).unwrap_err().to_string().contains(why));
        assert!(service.run_ms(50).frame.codes == before.codes);
    }
    // A good profile whose device is not there.
    write_profile(folder.path(), "rgbw-5", "backlight.chip.spi = '/dev/spidev1.0'");
    service.tap.judge(|op| if matches!(op, Op::Spi(1, _)) { Verdict::Fail } else { Verdict::Pass });
    assert!(service.ask(Request::Reload).is_err());
    assert_eq!(service.green_after(200), 1.0);
    write_profile(folder.path(), "rgbw-5", "color.method = 'subtract'");
    assert_eq!(service.ask(Request::Reload).unwrap().method, "subtract");
    assert_eq!(service.run_ms(200).frame.codes[..4], [190, 65, 0, 65]);
}

#[test]
fn status_counts_what_goes_out() {
    let folder = tempfile::tempdir().unwrap();
    let mut service = Service::start(folder.path(), "rgbw-6", "");
    service.run_ms(2500);
    let status = service.ask(Request::Status).unwrap();
    assert!(
        (status.subframe_rate - 240.0).abs() < 2.0 && (status.bus_use - 0.3).abs() < 0.01,
        "{status:?}"
    );
    assert_eq!(
        (status.frame_rate, status.late_subframes, status.errors, status.levels.len()),
        (0.0, 0, 0, 4)
    );
    service.tap.judge(|op| if op == Op::Flip { Verdict::Fail } else { Verdict::Pass });
    service.run_ms(1000);
    assert_eq!(service.ask(Request::Status).unwrap().last_error.as_deref(), Some("injected"));
}

#[test]
fn the_watchdog_is_fed_only_while_subframes_go_out() {
    for (base, stall) in [("rgbw-5", Op::Flip), ("rgbw-5-spi", Op::Lines(22))] {
        let folder = tempfile::tempdir().unwrap();
        let (mut service, mut systemd) =
            (Service::start(folder.path(), base, ""), Systemd::new(Some(Duration::from_secs(4))));
        let mut listen = |service: &mut Service, seconds: u64| {
            let (end, mut said) =
                (service.rig.clock.now() + Duration::from_secs(seconds), Vec::new());
            while service.rig.clock.now() < end {
                service.daemon.step();
                said.extend(
                    systemd
                        .news(&service.daemon.pipeline, service.rig.clock.now())
                        .map(|news| news.to_string()),
                );
            }
            said
        };
        assert_eq!(listen(&mut service, 3)[..3], ["READY=1", "WATCHDOG=1", "WATCHDOG=1"]);
        service.ask(Request::Blank { value: true }).unwrap();
        assert!(listen(&mut service, 3).len() >= 2, "blanked on purpose");
        service.ask(Request::Blank { value: false }).unwrap();
        listen(&mut service, 1);
        service.tap.judge(move |op| {
            if op == stall { Verdict::Delay(Duration::from_secs(20)) } else { Verdict::Pass }
        });
        listen(&mut service, 2);
        assert_eq!(listen(&mut service, 10), [""; 0], "{base}");
    }
}

#[test]
fn blank_goes_by_the_record_when_the_profile_is_broken() {
    let folder = tempfile::tempdir().unwrap();
    let Service { daemon, rig, folders, .. } = Service::start(folder.path(), "rgbw", "");
    drop(daemon);
    std::fs::write(folder.path().join("profile.toml"), "broken").unwrap();
    // As a killed service leaves it: lit, with nobody driving.
    let lit = [&[0x96, 0xdf, 0xff, 0xff][..], &[0xff; 24]].concat();
    rig.bus
        .spi(&Default::default(), SpiDevice::default(), 0)
        .unwrap()
        .write(1_000_000, &[&lit])
        .unwrap();
    assert!(!rig.look().twin.is_dark());
    folders.recorded_wiring().unwrap().darken(&rig.bus).unwrap();
    assert!(rig.look().twin.is_dark());
}
