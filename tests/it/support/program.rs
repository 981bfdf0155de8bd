//! Runs the real binary, and reads what it writes.

use std::ffi::OsStr;
use std::path::Path;
use std::process::{Command, Output};

/// A command for a program of the target's architecture: through cargo's runner, if there is one.
pub fn on_target(program: impl AsRef<OsStr>) -> Command {
    let runner = std::env::vars()
        .find(|(name, _)| name.starts_with("CARGO_TARGET_") && name.ends_with("_RUNNER"));
    let Some((_, runner)) = runner else { return Command::new(program) };
    let mut words = runner.split_whitespace();
    let mut command = Command::new(words.next().unwrap());
    command.args(words).arg(program);
    command
}

pub fn command(folder: &Path, line: &str) -> Command {
    let mut command = on_target(env!("CARGO_BIN_EXE_primux"));
    command.current_dir(folder).args(line.split_whitespace());
    command
        .env("RUNTIME_DIRECTORY", folder)
        .env("STATE_DIRECTORY", folder)
        .env_remove("NOTIFY_SOCKET");
    command
}

pub fn run(folder: &Path, line: &str) -> Output {
    command(folder, line).output().unwrap()
}

/// What a command that must succeed prints.
#[track_caller]
pub fn stdout(folder: &Path, line: &str) -> String {
    let output = run(folder, line);
    assert!(output.status.success(), "{line}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

/// The complaint of a command that must exit with `code`.
#[track_caller]
pub fn refusal(folder: &Path, line: &str, code: i32) -> String {
    let output = run(folder, line);
    let complaint = String::from_utf8(output.stderr).unwrap();
    assert_eq!(output.status.code(), Some(code), "{line}: {complaint}");
    complaint
}

pub fn json(path: impl AsRef<Path>) -> serde_json::Value {
    serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap()
}

pub fn npy(path: impl AsRef<Path>) -> (Vec<u64>, Vec<u8>) {
    let bytes = std::fs::read(path).unwrap();
    assert_eq!(&bytes[..8], b"\x93NUMPY\x01\x00");
    let (header, values) = bytes[10..].split_at(u16::from_le_bytes([bytes[8], bytes[9]]).into());
    let shape = str::from_utf8(header).unwrap().split(['(', ')']).nth(1).unwrap();
    let shape: Vec<u64> = shape.split(',').filter_map(|side| side.trim().parse().ok()).collect();
    assert_eq!(shape.iter().product::<u64>(), values.len() as u64);
    (shape, values.to_vec())
}
