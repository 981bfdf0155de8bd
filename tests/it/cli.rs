//! The command-line contract, through the real binary.

mod outside_tools;

use std::io::Write;
use std::process::Stdio;

use primux::internals::profile::BUILT_IN;
use primux::internals::report::pair_contrast;

use crate::support::profile;
use crate::support::program::{command, json, npy, refusal, stdout};

const SMALL: &str = "--set panel.width=24 --set panel.height=16";

fn colour(x: u32, y: u32) -> [u8; 3] {
    [(x * 10) as u8, (y * 16) as u8, 200]
}

/// A folder with in.png, of 24x16.
fn folder() -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    image::RgbImage::from_fn(24, 16, |x, y| colour(x, y).into())
        .save(folder.path().join("in.png"))
        .unwrap();
    folder
}

#[test]
fn simulate_writes_files_that_give_the_input_back_by_the_optical_model() {
    let folder = folder();
    let folder = folder.path();
    stdout(folder, &format!("simulate in.png {SMALL} -o out"));
    let ((shape, cells), about) =
        (npy(folder.join("out/cells.npy")), json(folder.join("out/frame.json")));
    assert_eq!(shape, [3, 16, 24, 4]);
    assert_eq!(
        (&about["profile"], &about["cells"], &about["gamma"]),
        (&"rgbw-5".into(), &"rgbw".into(), &2.2.into())
    );
    assert_eq!((&about["faults"], &about["dark_at_end"]), (&serde_json::json!([]), &true.into()));

    // Luminance from the files and the optics' table alone, against sRGB's definition.
    let mut luminance = vec![0.0; 24 * 16];
    for row in include_str!("../../data/reference-optics.csv")
        .lines()
        .map(|line| line.split(',').collect::<Vec<_>>())
    {
        let (Some(cell), Some(Ok(y))) =
            (row.get(1).and_then(|c| "rgbw".find(c)), row.get(3).map(|y| y.parse::<f64>()))
        else {
            continue;
        };
        for (i, code) in cells.iter().skip(cell).step_by(4).enumerate() {
            let share = about["subframes"][i / (24 * 16)]["light"][row[0]].as_f64().unwrap_or(0.0);
            luminance[i % (24 * 16)] +=
                (f64::from(*code) / 255.0).powf(2.2) * share * y / about["white"].as_f64().unwrap();
        }
    }
    let perceived = image::open(folder.join("out/perceived.png")).unwrap().into_rgb8();
    for ((x, y, seen), luminance) in perceived.enumerate_pixels().zip(luminance) {
        let linear = colour(x, y)
            .map(|code| f64::from(code) / 255.0)
            .map(|v| if v < 0.04045 { v / 12.92 } else { ((v + 0.055) / 1.055).powf(2.4) });
        assert!(
            (luminance / (0.2126 * linear[0] + 0.7152 * linear[1] + 0.0722 * linear[2]) - 1.0)
                .abs()
                < 0.03
        );
        assert!(
            x < 6 || y < 4 || seen.0.iter().zip(colour(x, y)).all(|(a, b)| a.abs_diff(b) <= 4),
            "{x}, {y}: {seen:?}"
        );
    }
    let page = std::fs::read_to_string(folder.join("out/report.html")).unwrap();
    assert_eq!(page.matches("<img src=\"data:image/png").count(), 2 + 3 + 2);
    assert!(
        page.contains("Timing diagram") && page.contains("modelled") && !page.contains("http:")
    );
}

#[test]
fn convert_works_at_the_pictures_size_with_no_bus_limits() {
    let folder = folder();
    let folder = folder.path();
    stdout(folder, "convert in.png -p rgbw-5-spi --set color.method=exact -o a");
    assert_eq!(npy(folder.join("a/cells.npy")).0, [3, 16, 24, 4]);
    stdout(folder, "convert in.png -p rgbw --set color.method=pair -o b");
    assert_eq!(npy(folder.join("b/cells.npy")).0, [1, 16, 12, 4]);
    std::fs::write(
        folder.join("dump"),
        [[10, 20, 30, 0], [0; 4], [40, 40, 40, 0], [0; 4]].concat(),
    )
    .unwrap();
    stdout(
        folder,
        "convert dump --raw 1x2 --fourcc XR24 --pitch 8 --modifier 0x0 -p rgbw --set color.method=subtract -o c",
    );
    assert_eq!(npy(folder.join("c/cells.npy")).1, [20, 10, 0, 10, 0, 0, 0, 40]);
}

#[test]
fn convert_and_the_virtual_glass_agree_on_the_zigzag_lines() {
    let folder = folder();
    let keys = format!(
        "in.png -p zigzag {SMALL} --set panel.zigzag.period=2 --set panel.zigzag.first=right"
    );
    let [converted, simulated] = ["convert", "simulate"].map(|command| {
        stdout(folder.path(), &format!("{command} {keys} -o {command}"));
        npy(folder.path().join(command).join("lines.npy"))
    });
    assert_eq!(converted.0, [1, 16, 97]);
    assert!(converted == simulated && converted.1[0] == 0 && converted.1[96] > 0);
}

#[test]
fn simulate_plays_video_from_standard_input_and_plots_it() {
    let folder = folder();
    let line = format!(
        "simulate - --raw 2x2 --fourcc rgb24 -p rgbw-5-spi {SMALL} --set source.scale=fill -o out"
    );
    let mut child = command(folder.path(), &line)
        .stdin(Stdio::piped())
        .stdout(Stdio::null())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    child
        .stdin
        .take()
        .unwrap()
        .write_all(
            &(0..40).flat_map(|frame| [0, 216 + frame, 216 + frame].repeat(4)).collect::<Vec<u8>>(),
        )
        .unwrap();
    assert!(
        String::from_utf8(child.wait_with_output().unwrap().stderr).unwrap().contains(" frames")
    );
    assert_eq!(npy(folder.path().join("out/cells.npy")).1[..4], [0, 255, 255, 0]);
    let page = std::fs::read_to_string(folder.path().join("out/report.html")).unwrap();
    assert_eq!(page.matches("<polyline").count(), 5 + 1 + 1);
    assert!(refusal(folder.path(), &format!("simulate - {SMALL}"), 2).contains("no whole frame"));
}

#[test]
fn replay_shows_what_a_recording_holds() {
    let folder = folder();
    let steps = [
        "G 25 0",
        "S 0.0 8000000 0 11",
        "S 0.0 8000000 0 21",
        "S 0.0 8000000 0 29",
        "S 0.0 8000000 0 2c",
        "G 25 1",
        "S 0.0 8000000 0 fc8000",
        "G 18 1",
        "G 18 0",
        "G 25 0",
    ];
    let log: String = steps
        .iter()
        .enumerate()
        .map(|(i, step)| format!("{} {step}\n", (i + 1) * 200_000_000))
        .collect();
    std::fs::write(folder.path().join("log"), &log).unwrap();
    stdout(folder.path(), "replay log -p st7789 --set panel.width=1 --set panel.height=1 -o out");
    assert_eq!(npy(folder.path().join("out/cells.npy")).1, [255, 130, 0]);
    assert_eq!(json(folder.path().join("out/frame.json"))["subframes"][0]["light"]["white"], 1.0);

    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..300 {
        let mut damaged = log.clone().into_bytes();
        damaged[random.usize(..log.len())] = *random.choice(b"0129afGSV .\n\xff").unwrap();
        let mut twin = primux::internals::sim::Twin::new(&crate::support::small(
            "st7789",
            &["panel.dbi.memory=[24,16]"],
        ))
        .unwrap();
        let read = primux::internals::sim::read_recording(&damaged[..], |event| twin.feed(event));
        assert!(read.err().is_none_or(|error| error.to_string().starts_with("line ")));
    }
}

#[test]
fn every_built_in_profile_prints_as_a_file_that_checks() {
    let folder = folder();
    let list = stdout(folder.path(), "profiles");
    for (name, text) in BUILT_IN.iter() {
        assert!(list.lines().any(|line| line.starts_with(&format!("{name} "))));
        assert!(primux::internals::report::budget(&profile(name, &[])).is_ok(), "{name}");
        assert!(text.starts_with("version = 1\n"));
    }
    std::fs::write(folder.path().join("copy.toml"), stdout(folder.path(), "profiles rgbw-5-spi"))
        .unwrap();
    let budget = stdout(folder.path(), "check -p copy.toml --set board.model=pi5");
    assert!(
        budget.contains("flash 5.018 ms") && budget.contains("50.00 MHz (62.5 asked)"),
        "{budget}"
    );
}

#[test]
fn bench_prints_its_figures_as_json() {
    let figures: serde_json::Value =
        serde_json::from_str(&stdout(folder().path(), "bench in.png --json")).unwrap();
    assert!(
        figures["ns_per_pixel"].as_f64() > Some(0.0)
            && figures["memcpy_ns_per_pixel"].as_f64() > Some(0.0)
    );
    let screen =
        stdout(folder().path(), "bench in.png -p st7789 --set panel.dbi.speed_mhz=1 --json");
    let screen: serde_json::Value = serde_json::from_str(&screen).unwrap();
    // 240 × 320 × 16 bits at 1 MHz.
    let rate = screen["limit_frames_per_second"].as_f64().unwrap();
    assert!(screen["limit"] == "bus" && (0.7..0.814).contains(&rate), "{screen}");
    assert!(screen["wire_ns_per_pixel"].as_f64() > Some(0.0));
    #[cfg(target_arch = "aarch64")]
    assert_eq!(figures["isa"], "neon");
    #[cfg(target_arch = "x86_64")]
    assert_eq!(figures["isa"] == "scalar", !is_x86_feature_detected!("avx2"));
}

#[test]
fn compare_shows_each_method_that_a_rig_can_do() {
    let folder = folder();
    let table = stdout(folder.path(), "compare in.png -p rgbw -p fsc-rgb -o out");
    let labels: Vec<_> =
        table.lines().filter_map(|line| Some(line.split_once("  mean")?.0.trim())).collect();
    assert_eq!(labels[..4], ["rgbw: subtract", "rgbw: boost", "rgbw: pair", "rgbw: exact"]);
    assert_eq!(labels[5..], ["fsc-rgb: exact", "fsc-rgb: exact, adaptive"]);
    assert!(
        std::fs::read_to_string(folder.path().join("out/compare.html"))
            .unwrap()
            .contains("plain averaging")
    );
}

#[test]
fn pair_keeps_contrast_in_one_pixel_lines_where_averaging_keeps_none() {
    let curves = pair_contrast(&profile("rgbw", &[])).unwrap();
    let (coarse, finest) = (|i: usize| curves[i].1[0][1], |i: usize| curves[i].1[23][1]);
    assert!((0..3).all(|i| (coarse(i) - 1.0).abs() < 0.05), "{curves:?}");
    assert!(finest(0) > 0.5 && finest(1) > 0.9 && finest(2).abs() < 0.01, "{curves:?}");
}

#[test]
fn exit_codes_tell_bad_input_from_other_failures() {
    let folder = folder();
    let folder = folder.path();
    std::fs::write(folder.join("text.png"), "hello").unwrap();
    for (line, why) in [
        ("simulate missing.png", "missing.png"),
        ("convert text.png", "text.png"),
        ("convert in.png --set color.gain=-1", "color.gain"),
        ("simulate -p rgbw-5-spi --set color.method=exact", "What would work"),
        ("profiles st7798", "did you mean"),
        ("simulate --frobnicate", "--frobnicate"),
    ] {
        assert!(refusal(folder, line, 2).contains(why), "{line}");
    }
    assert!(refusal(folder, "convert in.png -o in.png/out", 1).contains("in.png/out"));
    assert!(
        refusal(folder, "run -p st7789 --pattern red --set board.gpio_chip=no-such-chip", 1)
            .contains("no-such-chip")
    );
}

#[test]
fn a_terminal_cannot_be_steered_from_a_profile() {
    let folder = folder();
    std::fs::write(
        folder.path().join("p.toml"),
        "version = 1\nextends = 'rgbw'\ndescription = \"\\u001b[2J\\nforged\"",
    )
    .unwrap();
    assert!(
        stdout(folder.path(), "check -p p.toml")
            .starts_with("p.toml can work. \\u{1b}[2J\\nforged\n")
    );
}

#[test]
fn every_command_has_an_example_and_a_place_in_the_manual() {
    let folder = folder();
    let (help, manual) = (stdout(folder.path(), "--help"), stdout(folder.path(), "generate man"));
    let listed = help
        .lines()
        .skip_while(|line| *line != "Commands:")
        .skip(1)
        .take_while(|line| !line.is_empty());
    let commands: Vec<_> = listed
        .filter_map(|line| line.split_whitespace().next())
        .filter(|name| *name != "help")
        .collect();
    assert!(commands.len() >= 12);
    for name in commands {
        let help = stdout(folder.path(), &format!("{name} --help"));
        assert!(
            help.split_once("Example").unwrap().1.contains(&format!("primux {name}")),
            "{name}"
        );
        assert!(manual.contains(&format!(".SH \"PRIMUX {}\"", name.to_uppercase())));
    }
}

#[test]
fn the_library_converts_a_frame_and_refuses_a_ragged_one() {
    let mut converter =
        primux::Converter::new("rgbw-5", &["color.method=subtract", "color.arrange=split"])
            .unwrap();
    let frame = converter.convert(&[0x40ffff; 6], 3).unwrap();
    assert_eq!((frame.size(), frame.cells()), ((3, 2), "rgbw"));
    let first_pixels: Vec<_> = frame.subframes().map(|subframe| &subframe.codes[..4]).collect();
    assert_eq!(first_pixels, [[0, 191, 191, 64], [0, 0, 0, 64], [0, 0, 0, 64]]);
    assert!(
        [0, 4].iter().all(|&width| converter.convert(&[0; 6], width).unwrap_err().is_bad_input())
    );
}
