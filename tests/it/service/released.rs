//! What earlier releases wrote still opens, whole, and their clients are still served. The files are
//! in tests/released, and nothing here uses today's encoders or constants.

use std::fs::{self, File};
use std::io::{BufRead, BufReader, Write};
use std::os::unix::fs::FileExt;
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};

use primux::internals::profile::Profile;
use primux::internals::service::{Folders, Wiring};
use primux::internals::sim::VirtualRig;
use serde_json::Value;

use crate::support::program::command;
use crate::support::running::{Running, eventually, status};
use crate::support::{Bench, SMALL, noise_for};

fn released(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/released/v1").join(name)
}

fn toml_files(folder: &str) -> Vec<PathBuf> {
    let paths = released(folder).read_dir().unwrap().map(|entry| entry.unwrap().path());
    paths.filter(|path| path.extension().is_some_and(|extension| extension == "toml")).collect()
}

fn read_toml(path: &Path) -> Value {
    toml::from_str(&fs::read_to_string(path).unwrap()).unwrap()
}

/// Asserts that `now` has every key of `then`, with values that are `alike`.
fn assert_keeps(then: &Value, now: &Value, at: &str, alike: fn(&Value, &Value) -> bool) {
    match (then, now) {
        (Value::Object(then), _) => {
            then.iter().for_each(|(key, then)| {
                assert_keeps(then, &now[key], &format!("{at}.{key}"), alike)
            });
        }
        (Value::Array(then), Value::Array(now)) if then.len() == now.len() => {
            then.iter().zip(now).for_each(|(then, now)| assert_keeps(then, now, at, alike));
        }
        _ => assert!(alike(then, now), "{at}: {then} became {now}"),
    }
}

/// `false` unsets a key, and `240` is `240.0`.
fn same_value(then: &Value, now: &Value) -> bool {
    then == now
        || (then == false && now.is_null())
        || (then.is_number() && then.as_f64() == now.as_f64())
}

#[test]
fn profiles_and_calibrations_open_whole_and_run() {
    let files = [toml_files("profiles"), toml_files("calibrations")].concat();
    assert_eq!(files.len(), 18);
    for file in files {
        let name = file.to_str().unwrap();
        let profile = Profile::load(name, &[""; 0]).unwrap();
        assert_keeps(&read_toml(&file), &serde_json::to_value(&profile).unwrap(), name, same_value);
        profile.output_config().unwrap();
        let small = Profile::load(name, &SMALL).unwrap();
        let mut bench = Bench::new(&small, noise_for(&small, 1));
        bench.run_ms(500);
        assert!(!bench.seen().order.is_empty() && bench.faults().is_empty(), "{name}");
    }
}

#[test]
fn an_unfinished_calibration_goes_on_where_it_stopped() {
    let folder = tempfile::tempdir().unwrap();
    let progress = "unfinished.readings.csv";
    fs::copy(released("calibrations").join(progress), folder.path().join(progress)).unwrap();
    let output =
        command(folder.path(), "calibrate -p st7789 --virtual -o unfinished.toml").output();
    let said = String::from_utf8(output.unwrap().stdout).unwrap();
    assert!(said.contains("3/29 white/r>") && !said.contains("black>"), "{said}");
}

#[test]
fn each_record_of_the_wiring_opens_whole_and_darkens_its_rig() {
    let (folder, records) = (tempfile::tempdir().unwrap(), toml_files("state"));
    let folders = Folders { run: folder.path().into(), state: folder.path().into() };
    assert_eq!(records.len(), 4);
    for file in records {
        fs::copy(&file, folder.path().join("backlight.toml")).unwrap();
        let (wiring, name) =
            (Wiring::recorded(&folders).unwrap(), file.file_stem().unwrap().to_str().unwrap());
        assert_keeps(&read_toml(&file), &serde_json::to_value(&wiring).unwrap(), name, same_value);
        let profile = released("profiles").join(name.replace("backlight-", "") + ".toml");
        let rig =
            VirtualRig::new(&Profile::load(profile.to_str().unwrap(), &SMALL).unwrap()).unwrap();
        wiring.darken(&rig.bus).unwrap();
        assert!(rig.look().twin.is_dark());
    }
}

fn start(folder: &Path) -> Running {
    let keys = "panel.width=8 panel.height=4 source.kind=ring service.export=true";
    Running::with(folder, &format!("-p rgbw-5 --set {}", keys.replace(' ', " --set ")), |_| ())
}

#[test]
fn the_saved_brightness_is_taken_up() {
    let folder = tempfile::tempdir().unwrap();
    fs::copy(released("state/brightness"), folder.path().join("brightness")).unwrap();
    let _running = start(folder.path());
    assert_eq!(status(folder.path())["brightness"], 0.4);
}

#[test]
fn the_socket_answers_as_it_did() {
    let folder = tempfile::tempdir().unwrap();
    let (_running, conversation) =
        (start(folder.path()), fs::read_to_string(released("socket.jsonl")).unwrap());
    let lines: Vec<_> = conversation.lines().collect();
    for [request, then] in lines.as_chunks().0 {
        let (mut socket, mut now) =
            (UnixStream::connect(folder.path().join("control")).unwrap(), String::new());
        writeln!(socket, "{request}").unwrap();
        BufReader::new(socket).read_line(&mut now).unwrap();
        let [then, now]: [Value; 2] =
            [then, now.as_str()].map(|reply| serde_json::from_str(reply).unwrap());
        let same_type =
            |then: &Value, now: &Value| std::mem::discriminant(then) == std::mem::discriminant(now);
        assert_keeps(&then, &now, request, same_type);
        assert_eq!((&then["ok"], &then["bad_input"]), (&now["ok"], &now["bad_input"]), "{request}");
        for key in ["state", "profile", "method", "white", "brightness", "dimmed_to", "errors"] {
            assert_eq!(then["status"][key], now["status"][key], "{request}");
        }
    }
}

#[test]
fn a_frame_sent_into_one_ring_comes_out_of_the_other() {
    let folder = tempfile::tempdir().unwrap();
    let _running = start(folder.path());
    let open = |name: &str, fields_end: usize| {
        let path = folder.path().join(name);
        let header = fs::read(released(&format!("{name}.header"))).unwrap();
        assert_eq!(fs::read(&path).unwrap()[..fields_end], header[..fields_end]);
        File::options().read(true).write(name == "frames").open(path).unwrap()
    };
    let read = |file: &File, at: u32, len: usize| {
        let mut bytes = vec![0; len];
        file.read_exact_at(&mut bytes, at.into()).map(|()| bytes).unwrap()
    };
    let word = |file: &File, at: u32| u32::from_le_bytes(read(file, at, 4).try_into().unwrap());
    let (frames, subframes) = (open("frames", 44), open("subframes", 40));
    // White and black by turns: every W cell of the first sub-frame is open, or shut.
    for (number, grey) in (1..).zip([255u8, 0, 255, 0]) {
        let slot = (0..3)
            .find(|&slot| slot != word(&frames, 64) % 4 && slot != word(&frames, 128) % 4)
            .unwrap();
        frames.write_all_at(&[grey; 8 * 4 * 4], (4096 + slot * 4096).into()).unwrap();
        frames.write_all_at(&u32::to_le_bytes(number * 4 + slot), 64).unwrap();
        eventually(|| {
            let latest = word(&subframes, 64);
            let start = 4096 + latest % 4 * 4096;
            let is_shown = read(&subframes, start + 512, 8 * 4 * 4)
                .chunks(4)
                .all(|cells| cells[3].abs_diff(grey) < 64);
            let is_lit = f32::from_bits(word(&subframes, start + 64)) > 0.01
                && read(&subframes, start + 256, 4) == b"red\0";
            is_shown && is_lit && word(&subframes, start) == latest
        });
        assert_eq!(word(&frames, 128), number * 4 + slot);
    }
}
