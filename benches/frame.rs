//! What a new frame costs in `primux run`, beside a plain copy of as many bytes at the same pace.
//!
//!     PRIMUX_PHOTOS=photo.png cargo bench --bench frame

use std::hint::black_box;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use primux::internals::frame::ring::Producer;
use primux::internals::profile::Profile;
use primux::internals::sequencer::SLOTS;
use primux::internals::source::{self, Pattern};

const FRAMES: u32 = 180;
const FRAME_TIME: Duration = Duration::from_micros(16_667);

fn main() {
    println!(
        "| Rig | A new frame, ns a pixel | The paced copy | Times as long |\n|---|--:|--:|--:|"
    );
    for (rig, key) in [
        ("rgbw", "color.input=srgb"),
        ("rgbw-5", "color.input=srgb"),
        ("rgbw-5", "color.input=bt2020"),
        ("rgbw-5-dpi", "color.input=srgb"),
    ] {
        let profile = Profile::load(rig, &[key]).unwrap();
        let picture = photo(&profile);
        let mut rounds = [(); 3].map(|()| [in_run(rig, key, &picture), copied(&profile, &picture)]);
        rounds.sort_by(|a, b| (a[0] / a[1]).total_cmp(&(b[0] / b[1])));
        let [run, copy] = rounds[1].map(|ns| ns / picture.len() as f64);
        println!("| `{rig}`, `{key}` | {run:.2} | {copy:.2} | {:.2} |", run / copy);
    }
}

fn photo(profile: &Profile) -> Vec<u32> {
    let picture = match std::env::var_os("PRIMUX_PHOTOS") {
        Some(path) => source::load(std::path::Path::new(&path), "srgb").unwrap(),
        None => source::pattern(Pattern::Card, profile.panel.size()),
    };
    source::stretched(&picture, profile.target()).unwrap().pixels
}

/// The processor time of `task`'s thread so far, in ns.
fn busy_ns(task: &str) -> f64 {
    let text = std::fs::read_to_string(format!("/proc/{task}/schedstat")).unwrap();
    text.split(' ').next().unwrap().parse().unwrap()
}

/// `task`'s mean time for each of the frames that `work` makes, once every buffer is mapped in.
fn paced(task: &str, mut work: impl FnMut(usize)) -> f64 {
    const WARM_UP: u32 = 30;
    let (start, mut before) = (Instant::now(), 0.0);
    for frame in 0..WARM_UP + FRAMES {
        if frame == WARM_UP {
            before = busy_ns(task);
        }
        work(frame as usize);
        std::thread::sleep(
            (start + FRAME_TIME * (frame + 1)).saturating_duration_since(Instant::now()),
        );
    }
    (busy_ns(task) - before) / f64::from(FRAMES)
}

/// The service's main thread takes, converts and packs each frame.
fn in_run(rig: &str, key: &str, picture: &[u32]) -> f64 {
    let folder = tempfile::tempdir().unwrap();
    let command = || {
        let mut primux = Command::new(env!("CARGO_BIN_EXE_primux"));
        primux.envs(["RUNTIME_DIRECTORY", "STATE_DIRECTORY"].map(|name| (name, folder.path())));
        primux
    };
    let arguments = ["run", "--virtual", "-p", rig, "--set", key, "--set", "source.kind=ring"];
    let mut primux = command().args(arguments).stderr(Stdio::null()).spawn().unwrap();
    std::thread::sleep(Duration::from_millis(500));
    let mut ring = Producer::open(&folder.path().join("frames")).unwrap();
    let ns = paced(&primux.id().to_string(), |frame| {
        let (slot, (first, rest)) = (ring.free_slot(), picture.split_at(frame));
        let (start, end) = ring.pixels(slot).split_at_mut(rest.len());
        start.copy_from_slice(rest);
        end.copy_from_slice(first);
        ring.publish(slot, 0..ring.size.height);
    });
    let status = command().args(["ctl", "status", "--json"]).output().unwrap().stdout;
    let status: serde_json::Value = serde_json::from_slice(&status).unwrap();
    let count = |key: &str| status[key].as_u64().unwrap();
    let converted = count("frames") + count("skipped_frames");
    primux.kill().and_then(|()| primux.wait()).unwrap();
    assert!(converted >= FRAMES.into(), "frames were lost: {status}");
    ns
}

/// Reads a picture, and writes as many bytes as its sub-frames have, into buffers that take turns.
fn copied(profile: &Profile, picture: &[u32]) -> f64 {
    let config = profile.output_config().unwrap();
    let mut buffers = config.panel.buffers(SLOTS * config.planes()).unwrap();
    let pictures = [(); SLOTS].map(|()| bytemuck::cast_slice::<_, u8>(picture).to_vec());
    paced("thread-self", |frame| {
        let slot = buffers.chunks_mut(config.planes()).nth(frame % SLOTS).unwrap();
        let from = &pictures[frame % SLOTS];
        for part in slot.iter_mut().flat_map(|buffer| buffer.bytes.chunks_mut(from.len())) {
            part.copy_from_slice(&from[..part.len()]);
            black_box(part);
        }
    })
}
