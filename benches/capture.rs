//! The cost of a captured 1080p frame, from its buffer to wire bytes, beside memcpy of that buffer;
//! and the cost of a picture that stands still. The kernel's share, a few ioctls, is not in it.

use std::error::Error;
use std::hint::black_box;
use std::thread;
use std::time::{Duration, Instant};

use nix::time::{ClockId, clock_gettime};
use primux::internals::bus::shared_buffers;
use primux::internals::frame::Size;
use primux::internals::profile::Profile;
use primux::internals::service::Renderer;
use primux::internals::source::{Compositor, Layer, Settings, Surface, Update};

const SOURCE: Size = Size::new(1920, 1080);
const FRAME: Duration = Duration::from_micros(16_667);
const ROUNDS: usize = 300;
/// A Pi's cache holds no frame, so the frames take turns, and together outgrow a desktop's too.
const BUFFERS: usize = 8;

fn main() -> Result<(), Box<dyn Error>> {
    let mut frames = vec![vec![0; SOURCE.area() * 4]; BUFFERS];
    frames.iter_mut().for_each(|frame| fastrand::fill(frame));
    println!("{SOURCE} to wire bytes, every pixel new     ms  times memcpy of {SOURCE} XR24");
    for (profile, format, scale) in [
        ("st7789", "XR24", "fit"),
        ("st7789", "XR24", "stretch"),
        ("rgbw-5-spi", "XR24", "fit"),
        ("st7789", "RG16", "fit"),
        ("st7789", "NV12", "fit"),
        ("st7789", "XR30", "fit"),
        ("st7789", "P030", "fit"),
    ] {
        let profile =
            Profile::load(profile, &["panel.rotation=90", &format!("source.scale={scale}")])?;
        let (ours, memcpy) = moving(&profile, format, &frames)?;
        let what =
            format!("{format}, {scale}, {} {}", profile.name(), profile.panel.size().turned(1));
        println!("{what:40}{:6.2}  {:.2}", ours * 1e3, ours / memcpy);
    }
    let profile = Profile::load("st7789", &["panel.rotation=90"])?;
    println!(
        "still, at 60 frames a second: {:.2}% of a core",
        100.0 * still(&profile, &frames[0])?
    );
    Ok(())
}

fn surface<'a>(format: &str, bytes: &'a [u8]) -> primux::Result<Surface<'a>> {
    let settings = Settings { format: Some(format.into()), ..Settings::default() };
    Surface::new(settings.frame_layout(SOURCE)?, [bytes; 3])
}

/// The best seconds for a frame, and for memcpy, taking turns.
fn moving(profile: &Profile, format: &str, frames: &[Vec<u8>]) -> primux::Result<(f64, f64)> {
    let (hardware, mut converter) = (profile.output_config()?, profile.converter()?);
    let wire = hardware.panel.wire;
    let mut compositor = Compositor::new(&profile.source, profile.target());
    let mut renderer = Renderer::new(wire, hardware.planes(), 1)?;
    let (_file, mut buffers) =
        shared_buffers(hardware.planes(), wire.row_bytes(), wire.link().height)?;
    let (mut copy, mut ours, mut memcpy) = (frames[0].clone(), f64::MAX, f64::MAX);
    for round in 0..ROUNDS {
        let surface = surface(format, &frames[round % BUFFERS])?;
        let start = Instant::now();
        let Update::Changed(rows) = compositor.show(surface) else {
            panic!("the frames are alike")
        };
        converter.plan(compositor.picture(), FRAME);
        renderer.render(&converter, compositor.picture(), rows, black_box(&mut buffers));
        ours = ours.min(start.elapsed().as_secs_f64());

        let start = Instant::now();
        black_box(&mut copy).copy_from_slice(&frames[(round + BUFFERS / 2) % BUFFERS]);
        memcpy = memcpy.min(start.elapsed().as_secs_f64());
    }
    Ok((ours, memcpy))
}

/// The share of a core, sleeping and waking included.
fn still(profile: &Profile, frame: &[u8]) -> primux::Result<f64> {
    let layers = [Layer::whole(surface("XR24", frame)?)];
    let mut compositor = Compositor::new(&profile.source, profile.target());
    compositor.resize(SOURCE);
    while !compositor.is_still() {
        compositor.compose(&layers);
    }
    let cpu_s =
        || Duration::from(clock_gettime(ClockId::CLOCK_THREAD_CPUTIME_ID).unwrap()).as_secs_f64();
    let before = cpu_s();
    for _ in 0..ROUNDS {
        thread::sleep(FRAME);
        assert_eq!(compositor.compose(&layers), Update::Unchanged);
    }
    Ok((cpu_s() - before) / (FRAME.as_secs_f64() * ROUNDS as f64))
}
