//! Calibration from the readings that people have.

use std::path::Path;

use primux::internals::calibrate::{Measured, Patches, Readings, parse_typed};
use primux::internals::color::metrics::delta_e;
use primux::internals::color::{D65, Method, Space, Xyz};
use primux::internals::profile::Profile;

use crate::support::profile;
use crate::support::program::{command, refusal, run, stdout};

/// A monitor with P3's primaries, a curve of its own for each channel, and a bluish black.
fn monitor(drives: &[f64]) -> Xyz {
    let curves =
        [Space::Srgb.linear(drives[0]), drives[1].powf(2.4), drives[2].powf(2.0 + 0.3 * drives[2])];
    let xyz = Space::DisplayP3.rgb_to_xyz(curves);
    [0, 1, 2].map(|i| 160.0 * xyz[i] + [0.15, 0.16, 0.22][i])
}

/// RGBW LEDs, which are linear, and droop by 2% when all are on.
fn strip(drives: &[f64]) -> Xyz {
    let dies = [
        [326.0, 150.0, 0.0],
        [104.0, 564.0, 86.0],
        [253.0, 130.0, 1571.0],
        [1500.0, 1540.0, 1150.0],
    ];
    let droop = 1.0 - 0.005 * drives.iter().sum::<f64>();
    [0, 1, 2]
        .map(|i| droop * drives.iter().zip(dies).map(|(drive, die)| drive * die[i]).sum::<f64>())
}

/// Black, white and then random patches, read with 0.3% of noise.
fn measured(cells: usize, count: usize, device: fn(&[f64]) -> Xyz) -> Vec<(Vec<f64>, Xyz)> {
    let mut random = fastrand::Rng::with_seed(4);
    let patch = |i: usize| {
        let drives: Vec<_> = (0..cells)
            .map(|_| if i < 2 { i as f64 } else { f64::from(random.u8(..=5)) / 5.0 })
            .collect();
        let xyz = device(&drives).map(|value| value * (0.997 + 0.006 * random.f64()));
        (drives, xyz)
    };
    (0..count).map(patch).collect()
}

fn rows(patches: &[(Vec<f64>, Xyz)], full: f64, scale: f64, between: &str) -> String {
    let row = |(i, (drives, xyz)): (usize, &(Vec<f64>, Xyz))| {
        let values = drives.iter().map(|drive| drive * full).chain(xyz.map(|value| value * scale));
        format!(
            "{}{}\n",
            i + 1,
            values.map(|value| format!("{between}{value:.5}")).collect::<String>()
        )
    };
    patches.iter().enumerate().map(row).collect()
}

fn ti3(patches: &[(Vec<f64>, Xyz)]) -> String {
    format!(
        "CTI3\nLUMINANCE_XYZ_CDM2 \"152 160 174\"\nBEGIN_DATA_FORMAT\nSAMPLE_ID RGB_R RGB_G RGB_B XYZ_X XYZ_Y XYZ_Z\n\
         END_DATA_FORMAT\nBEGIN_DATA\n{}END_DATA\nCAL\nBEGIN_DATA_FORMAT\nRGB_I RGB_R\nEND_DATA_FORMAT\n",
        rows(patches, 100.0, 100.0 / 160.0, " ")
    )
}

/// The mean ΔE00 between `device` and the profile in `folder`, on drives that no patch had.
fn error_of(folder: &Path, device: fn(&[f64]) -> Xyz) -> f64 {
    let profile = Profile::load(folder.join("out.toml").to_str().unwrap(), &[""; 0]).unwrap();
    let (optics, mut random) = (profile.optical_model().unwrap(), fastrand::Rng::with_seed(9));
    let primaries = optics.primaries(&optics.full_light).remove(0);
    let white = device(&vec![1.0; primaries.len()]);
    let error = |_| {
        let drives: Vec<_> = primaries.iter().map(|_| random.f64()).collect();
        let lit = |i: usize| {
            (0..drives.len())
                .map(|c| optics.response.transmission(c, drives[c]) * primaries[c][i])
                .sum()
        };
        let [a, b] = [[0, 1, 2].map(lit), device(&drives)]
            .map(|xyz: Xyz| [0, 1, 2].map(|i| xyz[i] * D65[i] / white[i]));
        delta_e(a, b)
    };
    assert_eq!(profile.color.method, Method::Exact);
    (0..200).map(error).sum::<f64>() / 200.0
}

#[test]
fn any_patches_are_fitted_in_spite_of_a_few_bad_readings() {
    let folder = tempfile::tempdir().unwrap();
    let mut screen = measured(3, 70, monitor);
    screen[10].1 = [0.0; 3];
    screen[20].1 = screen[20].1.map(|value| value * 10.0);
    screen[30].1 = screen[31].1;
    let leds = measured(4, 60, strip);
    type Display = fn(&[f64]) -> Xyz;
    let files: [(&str, String, Display); 4] = [
        ("st7789", ti3(&screen), monitor),
        (
            "st7789",
            format!("No;R;G;B;X;Y;Z\n{}", rows(&screen, 255.0, 1.0, ";").replace('.', ",")),
            monitor,
        ),
        (
            "rgbw",
            format!("id,R (%),G (%),B (%),W (%),X,Y,Z\n{}", rows(&leds, 100.0, 1.0, ",")),
            strip,
        ),
        (
            "rgbw",
            format!(
                "n\tred 0-1023\tgreen 0-1023\tblue 0-1023\twhite 0-1023\tX\tY\tZ\n{}",
                rows(&leds, 1023.0, 1.0, "\t")
            ),
            strip,
        ),
    ];
    for (name, text, device) in files {
        std::fs::write(folder.path().join("in"), &text).unwrap();
        let said = stdout(folder.path(), &format!("calibrate -p {name} --readings in -o out.toml"));
        let claimed: f64 = said.split("mean ΔE00 of ").nth(1).unwrap()[..4].parse().unwrap();
        let error = error_of(folder.path(), device);
        assert!(error < 0.5 && (0.05..0.6).contains(&claimed), "{error}: {said}");
        assert_eq!(said.contains("ignored 3 as bad"), name == "st7789", "{said}");
    }
}

#[test]
fn readings_that_cannot_give_a_calibration_say_why() {
    let folder = tempfile::tempdir().unwrap();
    let all = measured(3, 60, monitor);
    let of = |drives: Vec<f64>| (drives.clone(), monitor(&drives));
    let greys: Vec<_> = (0..=10).map(|i| of(vec![f64::from(i) / 10.0; 3])).collect();
    let corners: Vec<_> =
        (0..8).map(|i| of([4, 2, 1].map(|bit| f64::from(i & bit != 0)).into())).collect();
    let swapped: Vec<_> = all.iter().map(|(d, xyz)| (vec![d[2], d[1], d[0]], *xyz)).collect();
    let shifted: Vec<_> = all.windows(2).map(|two| (two[0].0.clone(), two[1].1)).collect();
    for (name, text, why) in [
        ("st7789", ti3(&greys), "missing, each with the other cells at 0: R=255, G=255, B=255"),
        ("st7789", ti3(&corners), "R=64, R=160, G=64"),
        ("st7789", ti3(&swapped), "the blue cells read red and the red cells read blue"),
        ("st7789", ti3(&shifted), "do not add up"),
        ("st7789", format!("n,R,G,B,X,Y,Z\n{}", rows(&all, 100.0, 1.0, ",")), "`R (%)`"),
        (
            "st7789",
            format!("n,R,G,B,X,Y,Z\n{}", rows(&all, 1023.0, 1.0, ",")),
            "line 3: R is not a drive from 0 to 255",
        ),
        ("rgbw", ti3(&all), "no column says how W was driven"),
    ] {
        std::fs::write(folder.path().join("in"), text).unwrap();
        let said =
            refusal(folder.path(), &format!("calibrate -p {name} --readings in -o out.toml"), 2);
        assert!(said.contains(why) && !folder.path().join("out.toml").exists(), "{said}");
    }
}

fn own_list() -> (Patches, Readings) {
    let patches = Patches::of(&profile("st7789", &[])).unwrap();
    let read = |i: usize| {
        monitor(
            &patches.all[i].codes.iter().map(|&code| f64::from(code) / 255.0).collect::<Vec<_>>(),
        )
    };
    let readings = Readings(
        (0..patches.all.len()).map(|i| Some(if i == 0 { [0.0; 3] } else { read(i) })).collect(),
    );
    (patches, readings)
}

#[test]
fn a_calibration_takes_effect_and_swapped_colours_are_noticed() {
    let (folder, (patches, mut readings)) = (tempfile::tempdir().unwrap(), own_list());
    let line = "calibrate -p st7789 --readings in.csv -o out.toml";
    std::fs::write(folder.path().join("in.csv"), readings.to_csv(&patches)).unwrap();
    assert!(stdout(folder.path(), line).contains("now `exact`"));
    assert!(error_of(folder.path(), monitor) < 0.5);

    readings.0.swap(patches.through(0, 0), patches.through(0, 2));
    patches.ramp(0).zip(patches.ramp(2)).for_each(|(red, blue)| readings.0.swap(red, blue));
    std::fs::write(folder.path().join("in.csv"), readings.to_csv(&patches)).unwrap();
    assert!(refusal(folder.path(), line, 2).contains("swapped"));
}

#[test]
fn a_backup_that_fails_leaves_nothing_behind() {
    let folder = tempfile::tempdir().unwrap();
    // It opens, and then cannot be read.
    std::os::unix::fs::symlink("/proc/self/mem", folder.path().join("mem")).unwrap();
    assert!(primux::internals::calibrate::keep_aside(&folder.path().join("mem")).is_err());
    assert!(!folder.path().join("mem.1.bak").exists());
}

#[test]
fn instruments_and_their_programs_are_read_as_they_write() {
    let patches = Patches::of(&profile("st7789", &[])).unwrap();
    let expected = [[0.0; 3], [0.5, 1.0, 0.5], [200.0, 200.0, 100.0]];
    let forms = [
        "No.,x,y,Lv,X,Y,Z\n1,0,0,0,0,0,0\n2,0.25,0.5,1,0.5,1,0.5\n3,0.4,0.4,200,200,200,100",
        "X,Y,LV,X,Y,Z\n0,0,0,0,0,0\n0.25,0.5,1,0.5,1,0.5\n0.4,0.4,200,200,200,100",
        "x,y,z,Y\n0,0,0,0\n0.25,0.5,0.25,1\n0.4,0.4,0.2,200",
        "Lv [fL],x,y\n0,---,---\n0.291863,0.25,0.5\n58.3727,0.4,0.4",
        "Unit: fL\nLv,x,y\n0,0,0\n0.291863,0.25,0.5\n58.3727,0.4,0.4",
        "Lv,x,y\nfL,,\n0,0,0\n0.291863,0.25,0.5\n58.3727,0.4,0.4",
        "Lv u' v'\n0 0 0\n1 0.117647 0.529412\n200 0.228571 0.514286",
        "CGATS.17\nBEGIN_DATA_FORMAT\nSAMPLE_ID SAMPLE_NAME XYZ_X XYZ_Y XYZ_Z\nEND_DATA_FORMAT\nBEGIN_DATA\n\
         1 \"Patch 1\" 0 0 0\n2\t\"\"\t0.5 1 0.5\n3 \"a b c\" 200 200 100\nEND_DATA",
        "Place instrument on spot\n Result is XYZ: 0.0 0.0 0.0, D50 Lab: 0 0 0\n\nHit a key\n \
         Result is XYZ: 0.5 1.0 0.5, Yxy: 1 0.25 0.5\n Result is XYZ: 200.0 200.0 100.0, D50 Lab: 9 9 9",
        "\"Measure\";\"0\";\"1\";\"2\";\n\"X\";0;0.5;200;\n\"Y\";0;1;200;\n\"Z\";0;0.5;100;",
        "Log of 10:01\npatch,X,Y,Z\n1,0,0,0\nLog of 10:02\npatch,X,Y,Z\n2,0.5,1,0.5\npatch,X,Y,Z\n3,200,200,100",
        "X,Y,Z\n0,0,0\nX,Y,Z\n0.5,1,0.5\nX,Y,Z\n200,200,100",
    ];
    for form in forms {
        let Ok(Measured::OurPatches(read)) = Measured::parse(form, &patches) else {
            panic!("{form}")
        };
        let is_near = |(a, b): (&Option<Xyz>, Xyz)| {
            (0..3).all(|i| (a.unwrap()[i] - b[i]).abs() <= 1e-4 * b[i])
        };
        assert!(
            read.0.iter().zip(expected).all(is_near) && read.0[3].is_none(),
            "{form}: {:?}",
            &read.0[..4]
        );
    }
    for dark in ["0.02,0,0", "0.02,----,----"] {
        let read =
            Readings::parse(&format!("Lv,x,y\n{dark}\n1,0.3,0.3\n90,0.6,0.3"), &patches).unwrap();
        assert_eq!(
            [read.0[0].unwrap(), parse_typed(dark, true).unwrap()],
            [D65.map(|v| v * 0.02); 2]
        );
    }
    assert!(
        Readings::parse("Lv,x,y\n50,--,--\n90,0.6,0.3", &patches)
            .unwrap_err()
            .to_string()
            .contains("line 2")
    );
}

/// ArgyllCMS's fake instrument asks a script for each reading.
#[test]
#[ignore = "needs ArgyllCMS and user namespaces"]
fn dispread_shows_its_patches_through_primux() {
    use std::os::unix::fs::PermissionsExt;
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    let put_script = |name: &str, text: &str| {
        std::fs::write(folder.join(name), format!("#!/bin/sh\n{text}\n")).unwrap();
        std::fs::set_permissions(folder.join(name), std::fs::Permissions::from_mode(0o755))
            .unwrap();
    };
    // dispread probes every serial port for an instrument, so it is given an empty /dev.
    let hidden = r#"mount -t tmpfs none /dev && exec /usr/bin/dispread "$@""#;
    put_script("dispread", &format!(r#"exec unshare -rmn sh -c '{hidden}' - "$@""#));
    let path = format!("{}:{}", folder.display(), std::env::var("PATH").unwrap());
    for name in ["st7789", "fsc-rgb"] {
        let profile = profile(name, &[]);
        let (patches, optics) = (Patches::of(&profile).unwrap(), profile.optical_model().unwrap());
        let ti1 = stdout(folder, &format!("calibrate -p {name} --ti1"));
        let colours = ti1.lines().filter(|line| line.starts_with(char::is_numeric));
        // What the rig would give for each, with a gamma of 2 and half of its light.
        let answer = |line: &str| {
            let rgb = [1, 2, 3].map(|i| {
                (line.split(' ').nth(i).unwrap().parse::<f64>().unwrap() * 2.55).round() as u8
            });
            let patch = primux::internals::calibrate::argyll::patch_for(&patches, rgb);
            let lit =
                optics.primaries(&patch.light).concat().into_iter().zip(patch.codes.iter().cycle());
            let [x, y, z] = [0, 1, 2].map(|i| {
                lit.clone()
                    .map(|(xyz, &code)| 0.5 * xyz[i] * (f64::from(code) / 255.0).powi(2))
                    .sum::<f64>()
            });
            format!("'{} {} {}') echo {x} {y} {z} ;;\n", rgb[0], rgb[1], rgb[2])
        };
        let cases: String = colours.map(answer).collect();
        // The fake display runs no command for a patch, so the instrument's script does.
        let send = r#""$PRIMUX" calibrate --send "$PRIMUX_SOCKET" "$@" || exit"#;
        put_script("meter", &format!("{send}\ncase \"$1 $2 $3\" in\n{cases}esac >\"$0.meas\""));
        let line =
            format!("calibrate --virtual -p {name} -o out.toml --dispread -- -dfake -M ./meter");
        let mut calibrate = command(folder, &line);
        let output =
            calibrate.env("PATH", &path).env("ARGYLL_NOT_INTERACTIVE", "1").output().unwrap();
        assert!(output.status.success(), "{output:?}");

        let found = Profile::load(folder.join("out.toml").to_str().unwrap(), &[""; 0])
            .unwrap()
            .optical_model()
            .unwrap();
        assert!((found.response.transmission(0, 0.5) - 0.25).abs() < 0.003, "{name}");
        assert!(
            (found.emitters[0].through[0][1] / optics.emitters[0].through[0][1] - 0.5).abs()
                < 0.005,
            "{name}"
        );
        assert!(
            run(folder, &format!("calibrate -p {name} --readings out.ti3 -o again.toml"))
                .status
                .success()
        );
    }
}
