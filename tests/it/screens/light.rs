//! A backlight with no pin, and one on a pin that has a PWM.

use primux::internals::backlight::Pwm;
use primux::internals::bus::linux::DeviceTree;
use primux::internals::service::Request;

use crate::service::fixture::Fixture;
use crate::support::tap::Op;
use crate::support::{Bench, noise_for, small};

#[test]
fn with_no_backlight_pin_the_pixels_dim_blank_is_black_and_status_says_so() {
    let folder = tempfile::tempdir().unwrap();
    let mut fixture = Fixture::start(folder.path(), "waveshare-35a", "panel.rotation = 0");
    *fixture.tap.temperature.lock().unwrap() = Some(95_000);
    let full = fixture.run_ms(1500);
    let watts = fixture.ask(Request::Status).unwrap().watts;
    let status = fixture.ask(Request::Brightness { value: 0.3 }).unwrap();
    assert_eq!((status.dimming.as_str(), status.watts, status.dimmed_to), ("pixels", watts, 1.0));
    let dimmed = fixture.run_ms(100);
    // 255 × 0.3^(1/2.2) is 147.5, and five bits come within 4 of that.
    assert!(dimmed.frame.codes[0].abs_diff(148) <= 4 && dimmed.frame.light == full.frame.light);
    assert!((dimmed.perceived(0)[1] / full.perceived(0)[1] - 0.3).abs() < 0.03);

    let status = fixture.ask(Request::Blank { value: true }).unwrap();
    assert!(status.state == "blanked" && status.watts == watts && watts > 0.0);
    let ops = fixture.tap.record();
    assert!(fixture.run_ms(100).frame.codes.iter().all(|&code| code == 0));
    // Asleep, it would be white.
    assert!(fixture.rig.look().twin.is_showing() && ops.lock().unwrap().is_empty());
    fixture.ask(Request::Blank { value: false }).unwrap();
    assert_eq!(fixture.run_ms(1000).frame.codes, dimmed.frame.codes);

    assert_eq!(fixture.ask(Request::Redraw).unwrap().state, "running");
    assert_eq!(fixture.run_ms(1000).frame.codes, dimmed.frame.codes);
    assert_eq!(fixture.rig.look().twin.faults.lines(), [""; 0]);
}

#[test]
fn a_light_that_can_only_be_switched_stays_full_until_it_is_blanked() {
    let folder = tempfile::tempdir().unwrap();
    let mut fixture = Fixture::start(folder.path(), "adafruit-pitft-28r", "panel.rotation = 0");
    fixture.ask(Request::Brightness { value: 0.3 }).unwrap();
    let seen = fixture.run_ms(1000);
    assert!(seen.frame.light[0][0] > 0.999 && seen.frame.codes[0].abs_diff(148) <= 4);
    assert_eq!(fixture.ask(Request::Blank { value: true }).unwrap().watts, 0.0);
    assert!(fixture.rig.look().twin.is_dark());
}

/// A device tree in which the `pwm` overlay has, or has not, been loaded for `gpio`.
fn tree(status: &str, gpio: u8) -> tempfile::TempDir {
    let root = tempfile::tempdir().unwrap();
    let files: [(&str, &[u8]); 9] = [
        ("compatible", b"raspberrypi,4-model-b\0brcm,bcm2711\0"),
        ("__symbols__/pwm", b"/soc/pwm@7e20c000\0"),
        ("__symbols__/gpio", b"/soc/gpio@7e200000\0"),
        ("soc/pwm@7e20c000/status", status.as_bytes()),
        ("soc/pwm@7e20c000/pinctrl-0", &[0, 0, 0, 0xe9]),
        ("soc/gpio@7e200000/pwm_pins/phandle", &[0, 0, 0, 0xe9]),
        ("soc/gpio@7e200000/pwm_pins/brcm,pins", &[0, 0, 0, gpio]),
        ("soc/gpio@7e200000/i2s/phandle", &[0, 0, 0, 0x0d]),
        ("soc/gpio@7e200000/i2s/brcm,pins", &[0, 0, 0, 18, 0, 0, 0, 19]),
    ];
    for (path, bytes) in files.map(|(path, bytes)| (root.path().join(path), bytes)) {
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, bytes).unwrap();
    }
    root
}

#[test]
fn an_enabled_hardware_pwm_dims_with_no_wake_ups() {
    for (status, gpio, is_used) in
        [("okay\0", 18, true), ("okay\0", 12, false), ("disabled\0", 18, false)]
    {
        let (root, mut profile) =
            (tree(status, gpio), small("st7789", &["panel.dbi.repaint=false"]));
        profile.adapt_to_machine(&DeviceTree(root.path().into()), root.path());
        assert_eq!(profile.backlight.strings["white"].pwm, is_used.then_some(Pwm::Gpio(18)));
        let mut bench = Bench::new(&profile, noise_for(&profile, 1));
        bench.runtime.set_brightness(0.3);
        bench.run_ms(100);
        let ops = bench.tap.record();
        bench.run_ms(1000);
        let switchings = ops
            .lock()
            .unwrap()
            .iter()
            .filter(|op| matches!(op, Op::Lines(_) | Op::Attribute))
            .count();
        assert!(if is_used { switchings == 0 } else { switchings >= 480 }, "{switchings}");
        assert!((bench.seen().frame.light[0][0] - 0.3).abs() < 0.002);
    }
}
