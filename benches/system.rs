//! The driver around the colour core: wake-ups, bus traffic, packing, memory and start-up.
//!
//!     cargo bench --bench system [wake|bus|wire|run]

use std::hint::black_box;
use std::os::unix::net::UnixDatagram;
use std::process::{Command, Stdio};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

use primux::internals::bus::linux::{RealClock, take_priority};
use primux::internals::bus::{Clock, Priority, shared_buffers};
use primux::internals::frame::{PictureBuf, Size};
use primux::internals::panel::Scan;
use primux::internals::profile::Profile;
use primux::internals::service::Renderer;
use primux::internals::sim::{Traffic, VirtualBus, VirtualClock};
use primux::internals::source::{Pattern, pattern};

fn main() {
    let chosen: Vec<_> = std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    let parts: [(&str, fn()); 4] = [("wake", wake), ("bus", bus), ("wire", wire), ("run", run)];
    for (name, part) in parts {
        if chosen.is_empty() || chosen.iter().any(|word| word == name) {
            part();
        }
    }
}

/// How late a thread wakes for 1200 deadlines at 240 Hz.
fn wake() {
    println!("\n| Wake-up error, µs | Median | 99th percentile | Worst |\n|---|---|---|---|");
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    for (level, busy) in [(50, 0), (50, 2 * cores), (0, 0), (0, 2 * cores)] {
        let done = AtomicBool::new(false);
        let measure = || {
            let allowed = take_priority(Priority { level, cpu: None });
            let start = RealClock.now();
            let late = |beat| {
                let deadline = start + Duration::from_secs(1) * beat / 240;
                RealClock.sleep_until(deadline);
                (RealClock.now() - deadline).as_micros()
            };
            let late = allowed.map(|()| (1..=1200).map(late).collect::<Vec<_>>());
            done.store(true, Relaxed);
            late
        };
        let load = || {
            let mut memory = vec![0u8; 32 << 20];
            while !done.load(Relaxed) {
                black_box(&mut memory).fill(1);
            }
        };
        let late = std::thread::scope(|scope| {
            (0..busy).for_each(|_| _ = scope.spawn(load));
            scope.spawn(measure).join().unwrap()
        });
        let name =
            format!("{}, {busy} busy threads", if level > 0 { "real-time" } else { "ordinary" });
        match late {
            Ok(mut late) => {
                late.sort_unstable();
                println!("| {name} | {} | {} | {} |", late[600], late[1188], late[1199]);
            }
            Err(why) => println!("| {name} | {why} | | |"),
        }
    }
}

/// Whether a pixel of a made-up page of 6x10 letters, in lines of uneven length, is ink.
fn ink(x: usize, y: usize) -> bool {
    let hash = |seed: usize| fastrand::Rng::with_seed(seed as u64).u64(..);
    let letter = hash(y / 10 * 64 + x / 6);
    let in_line = x / 6 < 8 + hash(y / 10 + 9999) as usize % 45;
    in_line
        && letter % 6 != 0
        && x % 6 < 5
        && y % 10 < 7
        && letter >> (8 + y % 10 * 5 + x % 6) & 1 == 1
}

/// The bytes and the time on the bus of a 320x240 ST7789, over 120 made-up frames.
fn bus() {
    let size = Size::new(320, 240);
    let card = pattern(Pattern::Card, size);
    let desktop = |t: usize, x: usize, y: usize| {
        let pointer = (2 * t..2 * t + 12).contains(&x) && (40 + t..59 + t).contains(&y);
        let typed = (200..210).contains(&y) && x < t / 6 * 6 && ink(x, y);
        if pointer || typed {
            [255; 3]
        } else {
            card.depth.split(card.pixels[y * 320 + x]).map(|c| c as u8)
        }
    };
    type Scene<'a> = &'a dyn Fn(usize, usize, usize) -> [u8; 3];
    let scenes: [(&str, Scene); 4] = [
        ("Desktop: a moving pointer, and typing", &desktop),
        ("Text scrolling a line a frame", &|t, x, y| [if ink(x, y + 10 * t) { 255 } else { 0 }; 3]),
        ("16:9 video between bars", &|t, x, y| {
            if (30..210).contains(&y) {
                [(x + 9 * t) as u8, (y + 5 * t) as u8, (x * y + t) as u8]
            } else {
                [0; 3]
            }
        }),
        ("Full-screen video", &|t, x, y| [(x + 9 * t) as u8, (y + 5 * t) as u8, (x * y + t) as u8]),
    ];
    println!("\n| Scene | Bytes, of a full frame's | Bus time a frame, ms |\n|---|---|---|");
    let keys = ["panel.rotation=90", "board.model=pi4", "panel.dbi.interlace=false"];
    let profile = Profile::load("st7789", &keys).unwrap();
    let (config, converter) = (profile.panel_config().unwrap(), profile.converter().unwrap());
    for (name, scene) in scenes {
        let (sent, clock) = (Arc::new(AtomicUsize::new(0)), VirtualClock::default());
        let count = sent.clone();
        let bus = VirtualBus::new(Arc::new(clock.clone()), move |event| {
            if let Traffic::Spi { bytes, .. } = event.traffic {
                count.fetch_add(bytes.len(), Relaxed);
            }
        });
        let (mut panel, mut buffers) = config.open(&bus, 1).unwrap();
        let (mut renderer, mut start) = (Renderer::new(config.wire, 1, 1).unwrap(), clock.now());
        for t in 0..=120 {
            renderer.render(
                &converter,
                PictureBuf::from_fn(size, |x, y| scene(t, x, y)).view(),
                0..240,
                &mut buffers[..1],
            );
            panel.show(Scan { buffers: &buffers[..1], positive: false }).unwrap();
            if t == 0 {
                (start, _) = (clock.now(), sent.swap(0, Relaxed));
            }
        }
        let share = sent.load(Relaxed) as f64 / (120 * size.area() * 2) as f64;
        println!(
            "| {name} | {:.1}% | {:.2} |",
            100.0 * share,
            (clock.now() - start).as_secs_f64() * 1e3 / 120.0
        );
    }
}

/// Picture to wire bytes at each profile's own size, beside picture to cells.
fn wire() {
    println!(
        "\n| Profile | To cells, best ns a pixel | To wire bytes | Times as long |\n|---|---|---|---|"
    );
    for name in ["st7789", "rgbw-5-spi", "rgbw", "rgbw-5", "rgbw-5-dpi", "fsc-rgbw", "zigzag-dpi"] {
        let profile = Profile::load(name, &[""; 0]).unwrap();
        let (hardware, converter) =
            (profile.output_config().unwrap(), profile.converter().unwrap());
        let (wire, planes) = (hardware.panel.wire, hardware.planes());
        let (picture, rows) = (pattern(Pattern::Hues, wire.pixels), 0..wire.pixels.height);
        let (_, mut buffers) =
            shared_buffers(planes * wire.phases(), wire.row_bytes(), wire.link().height).unwrap();
        let (mut renderer, mut frame) =
            (Renderer::new(wire, planes, 1).unwrap(), converter.convert(picture.view()));
        let plane_len = frame.plane_len();
        let mut cells: Vec<_> = frame.codes.chunks_mut(plane_len).collect();
        let mut best = [f64::INFINITY; 2];
        for _ in 0..100 {
            let start = Instant::now();
            converter.convert_rows(picture.view(), rows.clone(), &mut cells);
            let middle = Instant::now();
            renderer.render(&converter, picture.view(), rows.clone(), &mut buffers);
            for (best, time) in best.iter_mut().zip([middle - start, middle.elapsed()]) {
                *best = best.min(time.as_secs_f64() * 1e9 / wire.pixels.area() as f64);
            }
        }
        println!("| `{name}` | {:.2} | {:.2} | {:.2} |", best[0], best[1], best[1] / best[0]);
    }
}

/// The real program on a virtual bus, at 800x480 with four sub-frames, fed video.
fn run() {
    println!("\n| `run --virtual` | Until ready, ms | Peak resident, MB |\n|---|---|---|");
    for keys in ["color.input=srgb", "color.input=bt2020", "backlight.adaptive=true"] {
        let folder = tempfile::tempdir().unwrap();
        let systemd = UnixDatagram::bind(folder.path().join("notify")).unwrap();
        let mut primux = Command::new(env!("CARGO_BIN_EXE_primux"));
        primux.args(["run", "--virtual", "-p", "rgbw-6", "--set", keys, "-"]).stderr(Stdio::null());
        primux
            .stdin(std::fs::File::open("/dev/urandom").unwrap())
            .env("NOTIFY_SOCKET", folder.path().join("notify"));
        let start = Instant::now();
        let mut primux = primux
            .env("RUNTIME_DIRECTORY", folder.path())
            .env("STATE_DIRECTORY", folder.path())
            .spawn()
            .unwrap();
        systemd.recv(&mut [0; 64]).unwrap();
        let ready = start.elapsed();
        std::thread::sleep(Duration::from_secs(2));
        let status = std::fs::read_to_string(format!("/proc/{}/status", primux.id())).unwrap();
        let peak = status.lines().find_map(|line| {
            line.strip_prefix("VmHWM:")?.split_whitespace().next()?.parse::<f64>().ok()
        });
        println!("| `{keys}` | {} | {:.1} |", ready.as_millis(), peak.unwrap() * 1024.0 / 1e6);
        primux.kill().and_then(|()| primux.wait()).unwrap();
    }
}
