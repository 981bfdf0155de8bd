//! `doctor` on make-believe machines.

use std::sync::Arc;
use std::time::Duration;

use primux::internals::doctor::{Machine, Measurement, Verdict, measure_rig};
use primux::internals::failure;
use primux::internals::sim::{Conditions, VirtualRig};

use crate::support::profile;

const CONFIG: &str = "dtparam=i2c_arm=on,spi=on\r\ndtoverlay=vc4-kms-v3d,cma-128\r\n[cm5]\r\ndtparam=spi=off\r\n\
                      [pi4]\r\ncore_freq_min=500 # steady\r\n[all]\r\ndtoverlay=spi1-1cs\r\ngpio=22=op,dh";
const CLIENTS: &str = "             command  tgid dev master a   uid      magic\n";

const HEALTHY: [(&str, &str); 8] = [
    ("dev/spidev0.0", ""),
    ("dev/spidev1.0", ""),
    ("boot/firmware/config.txt", CONFIG),
    ("proc/self/status", "CapEff:\t000001ffffffffff\n"),
    ("sys/class/hwmon/hwmon1/name", "rpi_volt\n"),
    ("sys/class/hwmon/hwmon1/in0_lcrit_alarm", "0\n"),
    ("sys/class/drm/card1-HDMI-A-1/status", "connected\n"),
    ("sys/kernel/debug/dri/1/clients", CLIENTS),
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
    let turbo = CONFIG.replace("core_freq_min=500", "force_turbo=1");
    assert_eq!(complaints("rgbw-5", &[("boot/firmware/config.txt", &turbo)], |_| {}), [""; 0]);
}

#[test]
fn leds_are_told_of_a_buffer_that_would_split_their_frame() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("wide.toml");
    std::fs::write(&file, "version = 1\nextends = 'sk6812-rgbw'\npanel.width = 32").unwrap();
    let wide = file.to_str().unwrap();
    assert_eq!(complaints("sk6812-rgbw", &[], |machine| machine.bufsiz = 4096), [""; 0]);
    assert_eq!(complaints(wide, &[], |machine| machine.bufsiz = 8192), [""; 0]);
    let said = complaints(wide, &[], |machine| machine.bufsiz = 4096).concat();
    assert!(said.starts_with("Problem") && said.contains("spidev.bufsiz=65536"), "{said}");
}

#[test]
fn each_usual_fault_gets_one_complaint_with_its_fix() {
    let by_file = |path, text| complaints("rgbw-5-spi", &[(path, text)], |_| {});
    let by_kernel = |spoil| complaints("rgbw-5-spi", &[], spoil);
    let by_line = |old, new| {
        complaints("rgbw-5-spi", &[("boot/firmware/config.txt", &CONFIG.replace(old, new))], |_| {})
    };
    let compositor = format!(
        "{CLIENTS}      systemd-logind   512   1   n    y     0          0\n               labwc   901   1   y    y  1000          0\n"
    );
    let cases = [
        (by_file("dev/spidev1.0", "-"), ["Problem: /dev/spidev1.0", "reboot"]),
        (by_line(",spi=on", ""), ["lacks dtparam=spi=on:", "'[all]' dtparam=spi=on | sudo tee"]),
        (by_line("[cm5]", "[pi4]"), ["Warning", "lacks dtparam=spi=on:"]),
        (by_line("[all]", "[none]"), ["Warning", "'[all]' dtoverlay=spi1-1cs gpio=22=op,dh |"]),
        (by_line("[pi4]", "[pi3]"), ["Warning", "'[all]' core_freq_min=500 |"]),
        (by_line("_min=500", "=400\nforce_turbo=1"), ["Warning", "board.core_mhz = 400"]),
        (
            by_line("[all]", "[all]\ndtoverlay=tft35a:rotate=90"),
            ["`dtoverlay=tft35a:rotate=90`", "kernel driver"],
        ),
        (
            complaints("rgbw-5", &[("sys/kernel/debug/dri/1/clients", &compositor)], |_| {}),
            ["labwc (process 901) is the master of card1", "Problem"],
        ),
        (by_file("proc/self/status", "CapEff:\t0000000000000000"), ["CAP_SYS_ADMIN", "sudo"]),
        (by_file("sys/class/hwmon/hwmon1/in0_lcrit_alarm", "1\n"), ["undervoltage", "5.1 V"]),
        (
            by_file("sys/module/pinctrl_bcm2835/parameters/persist_gpio_outputs", "Y\n"),
            ["killed", "pinctrl_bcm2835.persist_gpio_outputs=n"],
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
    ];
    for (said, parts) in cases {
        assert!(
            said.len() == 1 && parts.iter().all(|part| said[0].contains(part)),
            "{parts:?}: {said:?}"
        );
    }
}

#[test]
fn a_dpi_rig_is_told_the_lines_that_check_gives_and_what_fights_them() {
    let said = complaints("rgbw-5-dpi", &[], |_| {}).join("\n");
    let lines =
        "dtoverlay=spi0-1cs,cs0_pin=26,no_miso dtoverlay=vc4-kms-dpi-generic,clock-frequency=";
    assert!(said.contains(&format!("not connected: printf '%s\\n' '' '[all]' {lines}")), "{said}");
    assert!(said.contains("gives GPIO 2 to I²C") && !said.contains("' dtparam=spi=on"), "{said}");

    // With its lines in, and I²C out, nothing is left to say.
    let config = profile("rgbw-5-dpi", &[]).boot_lines().unwrap().config.join("\n");
    let files = |config| {
        [("boot/firmware/config.txt", config), ("sys/class/drm/card1-DPI-1/status", "connected")]
    };
    assert_eq!(complaints("rgbw-5-dpi", &files(&config), |_| {}), [""; 0]);
    let stale = config.replace("vfp=4", "vfp=524");
    let said = complaints("rgbw-5-dpi", &files(&stale), |_| {}).join("\n");
    assert!(said.contains("with other parameters"), "{said}");

    let said = complaints("zigzag-dpi", &[], |_| {}).join("\n");
    assert!(said.contains("cp /usr/share/primux/overlays/primux-dpi-no-sync.dtbo"), "{said}");
    assert!(said.contains("gives GPIO 7 to SPI0"), "{said}");
}

#[test]
fn a_missing_dimmer_gets_a_fix_that_exists() {
    let said = complaints("lamp-cy", &[], |_| {}).join("\n");
    assert!(
        said.contains("GPIO 18 has no PWM yet") && said.contains("pwm,pin=18,func=2"),
        "{said}"
    );
}

#[test]
fn measuring_finds_the_virtual_pis_own_figures_and_lights_nothing() {
    let measure = |name| {
        let profile = profile(name, &[]);
        let conditions =
            Conditions { wake_jitter: Duration::from_micros(40), ..Default::default() };
        let rig = VirtualRig::under(&profile, conditions).unwrap();
        let rows = measure_rig(&profile, Arc::new(rig.bus.clone())).unwrap();
        assert_eq!(rig.look().twin.timeline_end(), None, "there was light");
        let row = |row: &Measurement| {
            format!("{}: {} for {}\n", row.name, row.measured.as_ref().unwrap(), row.assumed)
        };
        rows.iter().map(row).collect::<String>()
    };
    let (spi, video) = (measure("st7789"), measure("rgbw-5"));
    // 4096 bytes at 62.5 MHz take 524.3 µs, and the call 9.
    for part in [
        "an SPI call: 9.0 µs",
        "for 10.0 µs",
        "61.45 Mbit/s",
        "a GPIO call: 1.5 µs",
        "at worst 39.",
    ] {
        assert!(spi.contains(part), "{part}: {spi}");
    }
    assert!(
        video.contains("flip period: 5.556 ms for 5.556 ms") && video.contains("into the blanking"),
        "{video}"
    );
}
