//! What the commands say and write for LEDs.

use std::fs;
use std::process::Command;

use primux::internals::bus::Clock;
use primux::internals::calibrate::{Lightbox, Patches};
use primux::internals::perceive::xy;
use primux::internals::profile::Profile;
use primux::internals::sim::VirtualRig;

use super::{leds, linear};
use crate::support::program::{json, npy, refusal, stdout};

const RIG: &str = "-p sk6812-rgbw --set board.model=pi4";

#[test]
fn check_gives_the_rate_the_current_and_the_buffer() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(
        folder.path().join("my.toml"),
        "version = 1\nextends = 'sk6812-rgbw'\npanel.width = 32\n",
    )
    .unwrap();
    let said = stdout(folder.path(), "check -p my.toml --set board.model=pi4");
    // 512 LEDs of 16 bytes, and of 1 + 41.5 mA.
    for words in [
        "8192 bytes",
        "frames a second",
        "at least 8192",
        "spidev.bufsiz=65536",
        "512 mA when black",
        "21760 with",
        "core_freq_min",
    ] {
        assert!(said.contains(words), "{words}: {said}");
    }
    assert!(!stdout(folder.path(), &format!("check {RIG}")).contains("bufsiz=65536"));
}

#[test]
fn simulate_draws_the_leds_and_says_when_it_limits() {
    let folder = tempfile::tempdir().unwrap();
    let line =
        format!("simulate {RIG} --set source.kind=pattern --strict -o out --set source.pattern");
    assert!(
        refusal(folder.path(), &format!("{line}=white"), 0)
            .contains("limiting the current to 1500 mA")
    );
    let frame = json(folder.path().join("out/frame.json"));
    assert!(
        (frame["watts"].as_f64().unwrap() - 7.5).abs() < 0.3 && frame["dark_at_end"] == true,
        "{frame}"
    );
    assert!(frame["delta_e"]["mean"].as_f64().unwrap() < 0.5);
    let page = fs::read_to_string(folder.path().join("out/report.html")).unwrap();
    assert!(page.matches("r=\"3.6\"").count() == 256 && page.contains("Current at each refresh"));

    assert_eq!(refusal(folder.path(), &format!("{line}=steps"), 0), "");
    let (shape, codes) = npy(folder.path().join("out/cells.npy"));
    let lit_in = |x: usize| (1..16).filter(|y| codes[(16 * y + x) * 4..][..4] != [0; 4]).count();
    assert_eq!((shape, [1, 5, 9, 13].map(lit_in)), (vec![1, 16, 16, 4], [4, 8, 12, 15]));
}

#[test]
fn compare_sets_exact_beside_subtract_for_a_neutral_and_a_warm_die() {
    let folder = tempfile::tempdir().unwrap();
    let said = stdout(folder.path(), &format!("compare {RIG} --pattern card -o out"));
    let error = |label: &str| -> f64 {
        let line = said
            .lines()
            .find(|line| line.starts_with(&format!("sk6812-rgbw{label} ")))
            .expect(&said);
        line.split("ΔE00").nth(1).unwrap().split(',').next().unwrap().trim().parse().unwrap()
    };
    assert!(error(": exact") < 1.0 && error(", W at 3000 K: exact") < 1.0, "{said}");
    assert!(error(": subtract") > 2.0 && error(", W at 3000 K: subtract") > 2.0, "{said}");
}

#[test]
fn calibrate_takes_the_dies_from_readings_or_w_from_a_temperature() {
    let folder = tempfile::tempdir().unwrap();
    let dies = |line: &str| {
        stdout(folder.path(), &format!("calibrate {RIG} -o my.toml {line}"));
        let profile =
            Profile::load(folder.path().join("my.toml").to_str().unwrap(), &[""; 0]).unwrap();
        profile.optical_model().unwrap().emitters.remove(0).through
    };
    let warm = dies("--datasheet w=2856K");
    assert!((xy(warm[3])[0] - 0.4476).abs() < 1e-3 && warm[3][1] == 1511.8 && warm[0][1] == 149.7);

    // Other LEDs, read in the middle of each patch, in a room that adds a little.
    let real = [[40.0, 18.0, 0.0], [11.0, 55.0, 9.0], [22.0, 10.0, 130.0], [110.0, 100.0, 50.0]];
    let [r, g, b, w] = real;
    let hardware = leds([16, 16], &[&format!("optics.leds={{r={r:?},g={g:?},b={b:?},w={w:?}}}")]);
    let (rig, patches) = (VirtualRig::new(&hardware).unwrap(), Patches::of(&hardware).unwrap());
    let mut lightbox = Lightbox::open(&leds([16, 16], &[]), &rig.bus).unwrap();
    let mut readings = String::from("patch,X,Y,Z\n");
    for patch in &patches.all {
        lightbox.show(patch).unwrap();
        rig.clock.sleep(std::time::Duration::from_millis(300));
        let [x, y, z] = rig.frame().perceived(8 * 16 + 8).map(|value| value + 0.5);
        readings += &format!("{},{x},{y},{z}\n", patch.name);
    }
    assert!(rig.look().twin.faults.0.is_empty());
    fs::write(folder.path().join("readings.csv"), &readings).unwrap();
    assert_eq!(dies("--readings readings.csv"), real);

    let swapped = readings
        .replace("leds/r", "leds/x")
        .replace("leds/g", "leds/r")
        .replace("leds/x", "leds/g");
    fs::write(folder.path().join("readings.csv"), swapped).unwrap();
    let said =
        refusal(folder.path(), &format!("calibrate {RIG} -o my.toml --readings readings.csv"), 2);
    assert!(said.contains("panel.leds.order"), "{said}");
    assert!(
        refusal(folder.path(), &format!("calibrate {RIG} --datasheet w=30K"), 2).contains("1667K")
    );
}

#[test]
#[ignore = "needs sigrok-cli"]
fn sigrok_reads_the_colours_that_were_sent() {
    let folder = tempfile::tempdir().unwrap();
    let colour = |x: u32| [255 - 30 * x as u8, 100 + 20 * x as u8, 40 * x as u8];
    image::RgbImage::from_fn(6, 1, |x, _| colour(x).into())
        .save(folder.path().join("in.png"))
        .unwrap();
    // The decoder knows only three channels, and takes over half a bit for a 1.
    let keys = "panel.width=6 panel.height=1 panel.leds.chip=ws2812b panel.leds.one='1110' color.method=direct panel.dither=false";
    stdout(
        folder.path(),
        &format!("simulate in.png {RIG} -o out --set {}", keys.replace(' ', " --set ")),
    );
    let mut sigrok = Command::new("sigrok-cli");
    sigrok.args([
        "-I",
        "vcd:downsample=20",
        "-P",
        "rgb_led_ws281x:din=spi0_mosi",
        "-A",
        "rgb_led_ws281x=rgb",
        "-i",
    ]);
    let said =
        String::from_utf8(sigrok.arg(folder.path().join("out/bus.vcd")).output().unwrap().stdout)
            .unwrap();
    let read: Vec<_> = said.lines().filter_map(|line| Some(line.split_once('#')?.1)).collect();
    let hex =
        |x| colour(x).map(|code| format!("{:02x}", (linear(code) * 255.0).round() as u8)).concat();
    assert_eq!(read[..6], ["000000"; 6], "{said}");
    assert_eq!(read[6..12], (0..6).map(hex).collect::<Vec<_>>());
}
