//! `doctor` on make-believe machines.

use primux::internals::doctor::{Machine, Verdict};
use primux::internals::failure;

use crate::support::profile;

const HEALTHY: [(&str, &str); 7] = [
    ("dev/spidev0.0", ""),
    ("dev/spidev1.0", ""),
    ("boot/firmware/config.txt", "dtparam=spi=on\ncore_freq_min=500\n"),
    ("proc/self/status", "CapEff:\t000001ffffffffff\n"),
    ("sys/class/hwmon/hwmon1/name", "rpi_volt\n"),
    ("sys/class/hwmon/hwmon1/in0_lcrit_alarm", "0\n"),
    ("sys/class/drm/card1-HDMI-A-1/status", "connected\n"),
];

/// The complaints about a healthy Pi 4 in which `files` differ (`-` removes one) and `spoil` is done.
fn complaints(rig: &str, files: &[(&str, &str)], spoil: fn(&mut Machine)) -> Vec<String> {
    let root = tempfile::tempdir().unwrap();
    for (path, text) in
        HEALTHY.iter().chain(files).map(|(path, text)| (root.path().join(path), *text))
    {
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        if text == "-" { std::fs::remove_file(path) } else { std::fs::write(path, text) }.unwrap();
    }
    let held_lines = Ok(vec![(25, "primux".into())]);
    let mut machine = Machine {
        root: root.path().into(),
        bufsiz: 65536,
        held_lines,
        capture: Ok("HDMI-A-1".into()),
        priority: Ok(()),
    };
    spoil(&mut machine);
    let findings = machine
        .examine(&profile(rig, &[]))
        .into_iter()
        .filter(|finding| finding.verdict != Verdict::Fine);
    findings
        .map(|finding| format!("{:?}: {}: {}", finding.verdict, finding.what, finding.fix))
        .collect()
}

#[test]
fn a_healthy_pi_gets_no_complaint() {
    assert_eq!(complaints("rgbw-5-spi", &[], |_| {}), [""; 0]);
    assert_eq!(
        complaints("rgbw-5", &[("boot/firmware/config.txt", "force_turbo=1")], |_| {}),
        [""; 0]
    );
}

#[test]
fn each_usual_fault_gets_one_complaint_with_its_fix() {
    let by_file = |path, text| complaints("rgbw-5-spi", &[(path, text)], |_| {});
    let by_kernel = |spoil| complaints("rgbw-5-spi", &[], spoil);
    let cases = [
        (by_file("dev/spidev0.0", "-"), ["Problem", "echo dtparam=spi=on"]),
        (by_file("dev/spidev1.0", "-"), ["Problem", "echo dtoverlay=spi1-1cs"]),
        (
            by_file("boot/firmware/config.txt", "#core_freq_min=500"),
            ["Warning", "echo core_freq_min=500"],
        ),
        (
            by_file("boot/firmware/config.txt", "core_freq=400\ncore_freq_min=400"),
            ["Warning", "board.core_mhz = 400"],
        ),
        (by_file("proc/self/status", "CapEff:\t0000000000000000"), ["CAP_SYS_ADMIN", "sudo"]),
        (by_file("sys/class/hwmon/hwmon1/in0_lcrit_alarm", "1\n"), ["undervoltage", "5.1 V"]),
        (
            by_file("sys/module/pinctrl_rp1/parameters/persist_gpio_outputs", "Y\n"),
            ["killed", "pinctrl_rp1.persist_gpio_outputs=n"],
        ),
        (by_kernel(|m| m.bufsiz = 4096), ["Warning", "spidev.bufsiz=65536"]),
        (
            by_kernel(|m| m.held_lines = Ok(vec![(22, "onewire@0".into())])),
            ["Problem", "GPIO 22 is held by \"onewire@0\""],
        ),
        (
            by_kernel(|m| m.capture = Err(failure("no output is on"))),
            ["no output is on", "video=HDMI-A-1"],
        ),
        (
            by_kernel(|m| m.priority = Err(failure("no real-time priority"))),
            ["Warning", "systemctl"],
        ),
        (complaints("rgbw-5-dpi", &[], |_| {}), ["not connected", "primux check"]),
    ];
    for (said, parts) in cases {
        assert!(
            said.len() == 1 && parts.iter().all(|part| said[0].contains(part)),
            "{parts:?}: {said:?}"
        );
    }
}
