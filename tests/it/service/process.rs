//! The real program under signals, and on a pipe.

use std::fs::{self, File};
use std::io::Write;
use std::os::unix::net::UnixListener;
use std::path::Path;
use std::process::Child;

use nix::sys::signal::Signal;
use nix::sys::wait::{WaitPidFlag, WaitStatus, waitpid};
use primux::internals::service::{Folders, Wiring, force_dark};
use primux::internals::sim::VirtualRig;

use super::dark::leave_lit;
use crate::support::program::{command, on_target, refusal, stdout};
use crate::support::running::{Running, eventually, status};
use crate::support::small;

fn wait_until_stopped(running: &Running) {
    let stopped = waitpid(running.pid(), Some(WaitPidFlag::WUNTRACED)).unwrap();
    assert!(matches!(stopped, WaitStatus::Stopped(..)));
}

fn has_thread(running: &Running, name: &str) -> bool {
    let mut threads = fs::read_dir(format!("/proc/{}/task", running.pid())).unwrap().flatten();
    threads.any(|thread| {
        fs::read_to_string(thread.path().join("comm")).is_ok_and(|comm| comm.trim() == name)
    })
}

/// Its main thread's: `S` if it sleeps, `T` if it is stopped.
fn state(running: &Running) -> char {
    let stat = fs::read_to_string(format!("/proc/{}/stat", running.pid())).unwrap();
    stat.rsplit_once(") ").unwrap().1.chars().next().unwrap()
}

/// What `blank` does about the service in `folder`, with a record of LEDs that are lit.
fn blank_a_lit_rig(folder: &Path) {
    let profile = small("rgbw", &[]);
    let rig = VirtualRig::new(&profile).unwrap();
    leave_lit(&rig);
    let folders = Folders { run: folder.into(), state: folder.into() };
    force_dark(&folders, &[Wiring::of(&profile)], &rig.bus).unwrap();
    assert!(rig.look().twin.is_dark());
}

#[test]
fn with_nothing_to_do_the_event_loop_sleeps() {
    let folder = tempfile::tempdir().unwrap();
    let running = Running::start(folder.path());
    eventually(|| (0..100).all(|_| state(&running) == 'S'));
}

#[test]
fn sighup_reloads_the_profile() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    write_profile(folder, "");
    let running = Running::with(folder, "-p profile.toml", |child| send(child, 32, 10));
    write_profile(folder, "service.brightness = 0.5");
    running.signal(Signal::SIGHUP);
    eventually(|| status(folder)["brightness"] == 0.5);
}

#[test]
fn ctrl_z_stops_the_output_first_and_fg_starts_it_again() {
    let folder = tempfile::tempdir().unwrap();
    let running = Running::start(folder.path());
    assert!(has_thread(&running, "light"));
    running.signal(Signal::SIGTSTP);
    wait_until_stopped(&running);
    assert!(!has_thread(&running, "light"));
    running.signal(Signal::SIGCONT);
    eventually(|| status(folder.path())["frames"] == 2);
    assert_eq!(status(folder.path())["errors"], 0);
}

#[test]
fn blank_darkens_a_service_that_is_stopped() {
    let folder = tempfile::tempdir().unwrap();
    let mut running = Running::start(folder.path());
    running.signal(Signal::SIGSTOP);
    wait_until_stopped(&running);
    let blanked = command(folder.path(), "blank").output().unwrap();
    assert!(blanked.status.success());
    // On a machine so busy that the answer came late, it was killed.
    match String::from_utf8_lossy(&blanked.stderr).contains("is killed") {
        false => assert_eq!(status(folder.path())["state"], "blanked"),
        true => assert_eq!(running.finish().0, None),
    }
}

#[test]
fn blank_leaves_a_stopped_service_stopped_if_the_record_darkens_the_leds() {
    let folder = tempfile::tempdir().unwrap();
    let running = Running::start(folder.path());
    running.signal(Signal::SIGSTOP);
    wait_until_stopped(&running);
    blank_a_lit_rig(folder.path());
    assert_eq!(state(&running), 'T');
    running.signal(Signal::SIGCONT);
    eventually(|| status(folder.path())["state"] == "blanked");
}

#[test]
fn blank_kills_a_service_that_hangs_and_then_goes_by_the_record() {
    const SOCKET: &str = "PRIMUX_TEST_HANG_ON";
    if let Some(path) = std::env::var_os(SOCKET) {
        let _deaf = UnixListener::bind(path).unwrap();
        return std::thread::sleep(std::time::Duration::from_secs(60));
    }
    let folder = tempfile::tempdir().unwrap();
    let socket = folder.path().join("control");
    let hang = || {
        let _ = fs::remove_file(&socket);
        let mut hung = on_target(std::env::current_exe().unwrap());
        hung.arg("blank_kills_a_service_that_hangs").env(SOCKET, &socket);
        let hung = Running(hung.stdout(std::process::Stdio::null()).spawn().unwrap());
        eventually(|| std::os::unix::net::UnixStream::connect(&socket).is_ok());
        hung
    };
    // Even if the record has darkened the LEDs, since it could light them again.
    let mut hung = hang();
    blank_a_lit_rig(folder.path());
    assert_eq!(hung.0.wait().unwrap().code(), None);

    let mut hung = hang();
    let record = "[board]\n[backlight.chip]\nmodel = 'tlc59711'\nspi = '/dev/spidev99.9'";
    fs::write(folder.path().join("backlight.toml"), record).unwrap();
    let complaint = refusal(folder.path(), "blank", 1);
    assert!(complaint.contains("is killed") && complaint.contains("spidev99.9"), "{complaint}");
    assert_eq!(hung.0.wait().unwrap().code(), None);
}

/// An 8x4 screen on standard input, which takes 50 ms over a frame.
fn write_profile(folder: &Path, more: &str) {
    let dbi = "dbi = { speed_mhz = 0.1, memory = [16, 4] }";
    let keys = format!("panel = {{ width = 8, height = 4, {dbi} }}\nservice.export = true");
    let text = format!("version = 1\nextends = 'st7789'\n{keys}\nsource.kind = 'stdin'");
    fs::write(folder.join("screen.toml"), text).unwrap();
    let text = format!("version = 1\nextends = 'screen.toml'\n{more}");
    fs::write(folder.join("profile.toml"), text).unwrap();
}

fn send(child: &mut Child, pixels: usize, grey: u8) {
    child.stdin.as_mut().unwrap().write_all(&[grey, grey, grey, 0].repeat(pixels)).unwrap();
}

fn shows(folder: &Path, grey: u8) -> bool {
    let ring = fs::read(folder.join("subframes")).unwrap();
    ring[4096 * (1 + usize::from(ring[64] % 4)) + 512..][..96] == [grey; 96]
}

#[test]
fn standard_input_stays_in_step_through_refused_and_accepted_reloads() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    write_profile(folder, "");
    let mut running = Running::with(folder, "-p profile.toml", |child| send(child, 32, 10));
    write_profile(folder, "source.size = '3x3'\ncolor.method = 'boost'");
    refusal(folder, "ctl reload", 2);
    for (grey, more) in [
        (20, "source.scale = 'fill'"),
        (30, ""),
        (40, "timing.frame_rate = 30"),
        (50, "panel.width = 16\nsource.scale = 'fill'"),
        (60, ""),
    ] {
        send(&mut running.0, 32, grey);
        eventually(|| shows(folder, grey));
        write_profile(folder, more);
        stdout(folder, "ctl reload");
    }
    drop(running.0.stdin.take());
    assert_eq!(running.finish().0, Some(0));
}

#[test]
fn a_video_that_ends_in_mid_frame_is_an_error() {
    let folder = tempfile::tempdir().unwrap();
    write_profile(folder.path(), "");
    let mut running = Running::with(folder.path(), "-p profile.toml", |child| send(child, 40, 10));
    drop(running.0.stdin.take());
    let (code, log) = running.finish();
    assert!(code == Some(2) && log.contains("primux: the video ends 32 bytes into"), "{log}");
}

#[test]
fn output_that_cannot_be_written_is_an_error() {
    let folder = tempfile::tempdir().unwrap();
    for line in ["profiles st7789", "check", "generate man", "--help"] {
        let full = File::options().write(true).open("/dev/full").unwrap();
        let output = command(folder.path(), line).stdout(full).output().unwrap();
        assert_eq!(output.status.code(), Some(1), "{line}");
        assert!(String::from_utf8_lossy(&output.stderr).contains("standard output"));
    }
}

#[test]
fn simulate_strict_fails_when_the_rig_finds_a_fault() {
    let folder = tempfile::tempdir().unwrap();
    let rig = "version = 1\nextends = 'rgbw-5'\npanel = { width = 24, height = 16 }\n";
    fs::write(folder.path().join("rig.toml"), rig).unwrap();
    fs::write(
        folder.path().join("frail.toml"),
        format!("{rig}backlight.strings.red.max_duty = 0.01"),
    )
    .unwrap();
    stdout(folder.path(), "simulate -p rig.toml --strict");
    stdout(folder.path(), "simulate -p rig.toml --hardware frail.toml");
    assert!(
        refusal(folder.path(), "simulate -p rig.toml --hardware frail.toml --strict", 1)
            .contains("over duty")
    );
}
