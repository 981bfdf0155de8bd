//! Calibration, on virtual rigs whose true optics are not the profile's.

use std::io::Write;
use std::path::Path;
use std::process::Stdio;
use std::time::Duration;

use primux::internals::bus::Clock;
use primux::internals::calibrate::{Lightbox, Patches, Readings, parse_typed, solve};
use primux::internals::color::Xyz;
use primux::internals::color::algebra::sum;
use primux::internals::perceive::xy;
use primux::internals::profile::Profile;
use primux::internals::sim::VirtualRig;

use crate::support::program::{command, refusal, stdout};
use crate::support::{Bench, SMALL, noise_for, small};

/// `name` with each emitter and each filter off by 10 to 20%, another response, and a leak.
fn truth(name: &str, seed: u64) -> Profile {
    let (rig, mut random) =
        (small(name, &[]).optical_model().unwrap(), fastrand::Rng::with_seed(seed));
    let mut off = || 1.0 + (0.1 + 0.1 * random.f64()) * if random.bool() { 1.0 } else { -1.0 };
    let s_curve: Vec<_> =
        (0..=32).map(|i| f64::from(i) / 32.0).map(|x| x.powf(2.5 - 0.8 * x * x)).collect();
    let mut keys = vec![
        "panel.gamma=1.95".to_owned(),
        "panel.contrast=1500".into(),
        format!("panel.curves.g={s_curve:?}"),
    ];
    for emitter in &rig.emitters {
        for (cell, xyz) in rig.cells.name().chars().zip(&emitter.through) {
            let factor = off();
            keys.push(format!(
                "optics.{}.{cell}={:?}",
                emitter.name,
                xyz.map(|value| value * factor)
            ));
        }
    }
    small(name, &keys.iter().map(String::as_str).collect::<Vec<_>>())
}

/// What an instrument with 0.5% of noise, in a room that is not quite dark, reads of each patch.
fn measure(profile: &Profile, truth: &Profile) -> (Patches, Readings) {
    let (patches, rig) = (Patches::of(profile).unwrap(), VirtualRig::new(truth).unwrap());
    let (mut lightbox, mut random) =
        (Lightbox::open(profile, &rig.bus).unwrap(), fastrand::Rng::with_seed(1));
    let mut normal = || (0..12).map(|_| random.f64()).sum::<f64>() - 6.0;
    let read = |patch| {
        lightbox.show(patch).unwrap();
        rig.clock.sleep(Duration::from_millis(100));
        let (seen, gain) = (rig.frame(), 1.0 + 0.005 * normal());
        let mean = sum((0..24 * 16).map(|i| seen.perceived(i))).map(|value| value / (24.0 * 16.0));
        Some(mean.map(|value| value * (gain + 0.001 * normal()) + 0.05 + 0.002 * normal()))
    };
    let readings = Readings(patches.all.iter().map(read).collect());
    (patches, readings)
}

fn write_profile(folder: &Path, base: &str) -> String {
    let text = format!(
        "version = 1 # my rig\nextends = '{base}'\n\n[Panel]\nwidth = 24 # narrow\nheight = 16\n"
    );
    std::fs::write(folder.join("rig.toml"), &text).unwrap();
    text
}

fn load(path: &Path) -> Profile {
    Profile::load(path.to_str().unwrap(), &[""; 0]).unwrap()
}

#[test]
fn calibration_brings_the_mean_error_under_one() {
    for (seed, name) in [(1, "rgbw"), (2, "rgbw-5"), (3, "lamp-cym"), (4, "fsc-rgbw")] {
        let folder = tempfile::tempdir().unwrap();
        let (folder, truth) = (folder.path(), truth(name, seed));
        let original = write_profile(folder, name);
        let (patches, readings) = measure(&small(name, &[]), &truth);
        // With a title in a Windows code page.
        std::fs::write(
            folder.join("readings.csv"),
            [b"In cd/m\xb2\n", readings.to_csv(&patches).as_bytes()].concat(),
        )
        .unwrap();
        let error = || {
            let profile = load(&folder.join("rig.toml"));
            Bench::miswired(&profile, &truth, noise_for(&profile, 5)).error()
        };
        let before = error();
        stdout(folder, "calibrate -p rig.toml --readings readings.csv");
        assert!(before > 2.5 && error() < 1.0, "{name}: from {before} to {}", error());

        let calibrated = std::fs::read_to_string(folder.join("rig.toml")).unwrap();
        assert!(
            calibrated.contains("# my rig")
                && calibrated.contains("# narrow")
                && !load(&folder.join("rig.toml")).is_modelled()
        );
        stdout(folder, "calibrate -p rig.toml --readings readings.csv");
        let backups = ["rig.toml.1.bak", "rig.toml.2.bak"]
            .map(|name| std::fs::read_to_string(folder.join(name)).unwrap());
        assert_eq!(backups, [original, calibrated]);
    }
}

#[test]
fn an_interrupted_run_goes_on_where_it_stopped() {
    let folder = tempfile::tempdir().unwrap();
    let (folder, (_, readings)) =
        (folder.path(), measure(&small("fsc-rgb", &[]), &truth("fsc-rgb", 1)));
    let lines: Vec<_> =
        readings.0.iter().flatten().map(|[x, y, z]| format!("{x} {y} {z}\n")).collect();
    let run = |typed: String| {
        let line = format!("calibrate --virtual -p fsc-rgb --set {} --set {}", SMALL[0], SMALL[1]);
        let mut child = command(folder, &line)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        child.stdin.take().unwrap().write_all(typed.as_bytes()).unwrap();
        let output = child.wait_with_output().unwrap();
        (output.status.code(), String::from_utf8(output.stdout).unwrap())
    };
    let (code, said) = run(format!(
        "{}100 0.3 0.3\nsoon\n9 9 9\nb\n{}",
        lines[..3].concat(),
        lines[3..6].concat()
    ));
    assert!(
        code == Some(1) && said.contains("cannot be right") && said.contains("three numbers"),
        "{said}"
    );
    assert!(!folder.join("fsc-rgb-calibrated.toml").exists());
    let (code, said) = run(lines[6..].concat());
    assert!(code == Some(0) && said.contains("7/13 ramp/w/64") && !said.contains("6/13"), "{said}");
    let calibrated = load(&folder.join("fsc-rgb-calibrated.toml"));
    assert!(
        Bench::miswired(&calibrated, &truth("fsc-rgb", 1), noise_for(&calibrated, 1)).error() < 1.0
    );
}

#[test]
fn readings_that_cannot_be_right_are_named() {
    let profile = small("rgbw-5", &[]);
    let (patches, good) = measure(&profile, &truth("rgbw-5", 2));
    let at = |name| patches.find(name).unwrap();
    let complaint = |spoil: &dyn Fn(&mut Vec<Option<Xyz>>)| {
        let mut readings = good.clone();
        spoil(&mut readings.0);
        solve(&patches, &readings, profile.optical_model().ok().as_ref()).unwrap_err().to_string()
    };
    let cases = [
        (
            complaint(&|r| r[at("red/r")] = Some([16.0, 0.7, 0.3])),
            "red/r: no light has that colour",
        ),
        (complaint(&|r| r[at("cyan/g")] = Some([-4.0, 13.0, 9.0])), "cyan/g: it is negative"),
        (complaint(&|r| r.swap(at("ramp/g/128"), at("ramp/g/159"))), "ramp/g/159: it is darker"),
        (
            complaint(&|r| r[at("green/w")] = r[at("green/w")].map(|xyz| xyz.map(|v| v * 10.0))),
            "ramp/w/255: the emitters' own",
        ),
        (
            complaint(&|r| (0..4).for_each(|c| r.swap(at("cyan/r") + c, at("yellow/r") + c))),
            "swapped",
        ),
        (complaint(&|r| r.fill(Some([0.0; 3]))), "is the panel lit"),
        (complaint(&|r| r[at("blue/b")] = None), "measure blue/b"),
    ];
    cases.iter().for_each(|(said, part)| assert!(said.contains(part), "{said}"));
}

#[test]
fn readings_are_the_same_however_they_were_saved() {
    let patches = Patches::of(&small("fsc-rgb", &[])).unwrap();
    let forms = [
        "patch,X,Y,Z\ndark,0,0,0\nblack,0.5,1,0.5\nred/w,1250.5,1250.5,0\n",
        "My rig;;;\n\n;;;\nPATCH ; x ; y ; z\nRed/W;1.250,5;1.250,5;0\n;;;\nDark;0;0;0\nBlack;0,5;1;0,5\ngreen/w;;;\n",
        "sep=,\nX,Y,Z,note\n0,0,0,\n0.5,1,0.5,\"dim, very\"\n\"1,250.5\",1.2505e3,0",
        "id\tY (cd/m²)\tx\ty\n1\t0\t0\t0\n2\t1\t0.25\t0.5\n3\t1250.5\t0.5\t0.5",
        "name,x,y,y\n,none,none,cd/m2\ndark,0,0,0\nblack,0.25,0.5,1\nred/w,0.5,0.5,1250.5",
        "CTI3\nLUMINANCE_XYZ_CDM2 \"190 200 210\"\nNORMALIZED_TO_Y_100 \"YES\"\nBEGIN_DATA_FORMAT\nSAMPLE_ID RGB_R XYZ_X\nXYZ_Y XYZ_Z\n\
         END_DATA_FORMAT\nBEGIN_DATA\n1 0 0 0 0\n3 100 625.25 625.25 0\n2 0 0.25 0.5 0.25\nEND_DATA\nCAL\nBEGIN_DATA\n9 9\nEND_DATA",
    ];
    let mut random = fastrand::Rng::with_seed(2);
    for form in forms {
        let readings = Readings::parse(form, &patches).unwrap();
        assert_eq!(
            readings.0[..4],
            [Some([0.0; 3]), Some([0.5, 1.0, 0.5]), Some([1250.5, 1250.5, 0.0]), None],
            "{form}"
        );
        assert_eq!(Readings::parse(&readings.to_csv(&patches), &patches).unwrap(), readings);
        for _ in 0..300 {
            let mut damaged: Vec<char> = form.chars().collect();
            let at = random.usize(..damaged.len());
            damaged[at] = random.choice("0,;.\"\n\t-eµ".chars().collect::<Vec<_>>()).unwrap();
            let read = Readings::parse(&String::from_iter(damaged), &patches);
            assert!(read.map_or_else(
                |e| e.is_bad_input(),
                |r| r.0.iter().flatten().flatten().all(|v| v.is_finite())
            ));
        }
    }
    for (form, why) in [
        ("X;Y;Z\n1.5;2,5;3", "decimal marks"),
        ("patch,X,Y,Z\n\nred/q,1,1,1", "no patch \"red/q\""),
        ("patch,X,Y,Z\ndark,1,1,1\ndark,1,2,1", "line 3: dark is read twice"),
        ("patch,X,Y,Z\ndark,1,nan,1", "line 2: \"nan\""),
        ("1,2,3", "no row names the columns"),
    ] {
        assert!(Readings::parse(form, &patches).unwrap_err().to_string().contains(why), "{form}");
    }
    for typed in [
        "0.5 1 0.5",
        "0,5; 1; 0,5",
        "0.5,1,0.5",
        "0.5, 1, 0.5",
        "Yxy 1 0.25 0.5",
        " Result is XYZ: 0.5 1 0.5, D50 Lab: 9 9 9",
    ] {
        assert_eq!(parse_typed(typed, false).unwrap(), [0.5, 1.0, 0.5], "{typed}");
    }
}

#[test]
fn datasheet_chromaticities_give_a_first_profile() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    let close = |xyz: Xyz, [x, y]: [f64; 2]| {
        assert!((xy(xyz)[0] - x).abs() + (xy(xyz)[1] - y).abs() < 2e-4, "{xyz:?}")
    };
    let figures = "--datasheet r=0.64,0.33 --datasheet g=0.3,0.6 --datasheet b=0.15,0.06 --datasheet all=0.3127,0.329,400";
    stdout(folder, &format!("calibrate -p st7789 {figures} -o srgb.toml"));
    let through =
        load(&folder.join("srgb.toml")).optical_model().unwrap().emitters.remove(0).through;
    close(through[0], [0.64, 0.33]);
    // sRGB's luminances follow from its chromaticities.
    assert!(
        through
            .iter()
            .zip([0.2126, 0.7152, 0.0722])
            .all(|(xyz, share)| (xyz[1] / 400.0 - share).abs() < 2e-4)
    );

    let amber = "--set timing.subframes=[['red','green','blue'],['amber']] --set backlight.strings.amber.channel=9";
    assert!(
        refusal(folder, &format!("calibrate -p rgbw-5 {amber} --datasheet red=0.69,0.31"), 2)
            .contains("--datasheet amber=x,y")
    );
    stdout(folder, &format!("calibrate -p rgbw-5 {amber} --datasheet amber=0.58,0.42,300"));
    let amber = load(&folder.join("rgbw-5-calibrated.toml"))
        .optical_model()
        .unwrap()
        .emitters
        .remove(3)
        .through[3];
    close(amber, [0.58, 0.42]);
    assert_eq!(amber[1], 300.0);
    assert!(refusal(folder, "calibrate -p rgbw --datasheet red=0.9,0.9", 2).contains("no light"));
}
