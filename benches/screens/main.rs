//! Bus bytes and update rate on a 480x320 SPI screen at 32 MHz, against fbcp-ili9341's strategy.
//!
//!     cargo bench --bench screens
//!
//! Time is the virtual Pi 4's, so the figures are modelled, and the same on every machine.

mod fbcp;

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use fbcp::Fbcp;
use primux::internals::bus::{Clock, hertz};
use primux::internals::panel::Scan;
use primux::internals::profile::Profile;
use primux::internals::sim::{Traffic, VirtualBus, VirtualClock};

const WIDTH: usize = 480;
const HEIGHT: usize = 320;
const FRAME_RATE: f64 = 60.0;
const SECONDS: f64 = 3.0;

/// An RGB565 pixel, from the frame's number, x and y.
type Scene = fn(usize, usize, usize) -> u16;

fn hash(seed: usize) -> u64 {
    fastrand::Rng::with_seed(seed as u64).u64(..)
}

/// Lines of 8x16 letters of uneven length, moving up a line each frame.
fn scrolling(t: usize, x: usize, y: usize) -> u16 {
    let (line, letter) = (y / 16 + t, hash((y / 16 + t) * 64 + x / 8));
    let is_text = x / 8 < 8 + hash(line + 9999) as usize % 50 && !letter.is_multiple_of(6);
    let is_ink = x % 8 < 6 && y % 16 < 12 && letter >> (8 + y % 16 / 2 * 6 + x % 8) & 1 == 1;
    if is_text && is_ink { 0xffff } else { 0 }
}

/// Twelve sprites under a still sky, and ground that scrolls.
fn game(t: usize, x: usize, y: usize) -> u16 {
    let sprite = (0..12).find_map(|n| {
        let (left, top) = ((n * 97 + t * (1 + n % 4)) % (WIDTH - 24), 20 + n * 19);
        ((left..left + 24).contains(&x) && (top..top + 24).contains(&y))
            .then(|| hash(n * 999 + (x - left) / 3 * 8 + (y - top) / 3))
    });
    let ground = (y >= 272).then(|| hash((x + 3 * t) / 4 % 16 * 99 + y / 4) % 4 * 0x1863);
    sprite.or(ground).map_or(0x5d1f, |pixel| pixel as u16)
}

fn video(t: usize, x: usize, y: usize) -> u16 {
    ((x + 9 * t) / 4 * 0x801
        + (y + 5 * t) / 2 * 0x20
        + (hash(t * WIDTH * HEIGHT + y * WIDTH + x) % 2) as usize) as u16
}

fn frame(scene: Scene, t: usize) -> Vec<u16> {
    (0..WIDTH * HEIGHT).map(|i| scene(t, i % WIDTH, i / WIDTH)).collect()
}

/// Has `update` show the newest frame whenever the bus is free; with `None`, there is no new one.
/// Gives the updates in a second.
fn play(clock: &VirtualClock, mut update: impl FnMut(Option<usize>)) -> f64 {
    let (start, mut shown, mut updates) = (clock.now(), 0, 0);
    loop {
        let elapsed = (clock.now() - start).as_secs_f64();
        if elapsed >= SECONDS {
            return f64::from(updates) / elapsed;
        }
        let newest = 1 + (elapsed * FRAME_RATE) as usize;
        update((newest > shown).then_some(newest));
        if std::mem::replace(&mut shown, newest) < newest {
            updates += 1;
        } else {
            clock.sleep_until(start + Duration::from_secs_f64(newest as f64 / FRAME_RATE + 1e-6));
        }
    }
}

/// Updates a second, and bytes a second.
fn ours(profile: &Profile, scene: Scene) -> (f64, f64) {
    let (sent, clock) = (Arc::new(AtomicUsize::new(0)), VirtualClock::default());
    let count = sent.clone();
    let mut bus = VirtualBus::new(Arc::new(clock.clone()), move |event| {
        if let Traffic::Spi { bytes, .. } = event.traffic {
            count.fetch_add(bytes.len(), Relaxed);
        }
    });
    bus.bufsiz = 65_536;
    let (mut panel, mut buffers) = profile.panel_config().unwrap().open(&bus, 1).unwrap();
    let mut update = |t: Option<usize>| {
        t.inspect(|&t| buffers[0].bytes.copy_from_slice(bytemuck::cast_slice(&frame(scene, t))));
        let scan = Scan { buffers: &buffers, positive: true };
        if t.is_some() { panel.show(scan).map(drop) } else { panel.complete(scan) }.unwrap();
    };
    update(Some(0));
    sent.store(0, Relaxed);
    let start = clock.now();
    let rate = play(&clock, update);
    (rate, sent.load(Relaxed) as f64 / (clock.now() - start).as_secs_f64())
}

fn theirs(profile: &Profile, scene: Scene) -> (f64, f64) {
    let bytes_a_second = profile.board.spi_hz(hertz(profile.panel.dbi.speed_mhz)) / 8.0;
    let (clock, mut wanted, mut sent) = (VirtualClock::default(), frame(scene, 0), 0);
    let mut fbcp = Fbcp::new(WIDTH, wanted.clone());
    let rate = play(&clock, |t| {
        t.inspect(|&t| wanted = frame(scene, t));
        if t.is_some() || fbcp.owes_a_field {
            let (bytes, idle) = fbcp.update(&wanted, bytes_a_second / FRAME_RATE, t.is_some());
            clock.sleep(Duration::from_secs_f64((bytes + idle) as f64 / bytes_a_second));
            sent += bytes;
        }
    });
    (rate, sent as f64 / clock.now().as_secs_f64())
}

fn main() {
    let keys = ["board.model=pi4", "panel.rotation=90", "panel.dbi.speed_mhz=32"];
    let interlaced = Profile::load("st7796", &keys).unwrap();
    let whole =
        Profile::load("st7796", &[&keys[..], &["panel.dbi.interlace=false"]].concat()).unwrap();
    println!("Updates a second, and kB an update\n");
    println!(
        "| Scene | primux | Not interlaced | fbcp's strategy | primux's rate over fbcp's |\n|---|--:|--:|--:|--:|"
    );
    for (name, scene) in [("Scrolling text", scrolling as Scene), ("Game", game), ("Video", video)]
    {
        let results = [ours(&interlaced, scene), ours(&whole, scene), theirs(&interlaced, scene)];
        let cells = results.map(|(rate, bytes)| format!("{rate:.1}; {:.0}", bytes / rate / 1e3));
        println!("| {name} | {} | {:.2} |", cells.join(" | "), results[0].0 / results[2].0);
    }
}
