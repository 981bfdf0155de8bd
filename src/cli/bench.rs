use std::hint::black_box;
use std::time::{Duration, Instant};

use serde_json::json;

use super::args::{ImageArgs, ProfileArgs};
use super::say;
use crate::color::Converter;
use crate::frame::PictureBuf;
use crate::profile::Profile;
use crate::service::Renderer;
use crate::{Result, source};

const FEWEST_ROUNDS: usize = 5;
const ABOUT: Duration = Duration::from_millis(500);
/// Small pictures are repeated up to this many pixels a round, so that the clock can time them.
const PIXELS_A_ROUND: usize = 100_000;

/// Times the colour core and the packing on one thread, and names what limits the frame rate
///
/// The core works at the picture's size, beside memcpy; the way to wire bytes at the panel's. Each
/// figure is the best of its rounds, and leaves out capture.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  primux bench photo.png -p rgbw-5 --json")]
pub struct Args {
    #[command(flatten)]
    image: ImageArgs,
    #[command(flatten)]
    profile: ProfileArgs,
    /// Prints one JSON object
    #[arg(long)]
    json: bool,
}

impl Args {
    pub fn run(self) -> Result<()> {
        let profile = self.profile.load()?;
        let (mut converter, picture) = (profile.converter()?, self.image.picture(&profile)?);
        let [core, memcpy] = time_core(&profile, &mut converter, &picture);
        let (wire, size) = (time_wire(&profile, &mut converter, &picture)?, picture.size);
        let panel = profile.panel.size();
        let (by_processor, by_bus) = (1e9 / (wire * panel.area() as f64), bus_rate(&profile)?);
        let (isa, limit) =
            (crate::simd::isa(), if by_bus < by_processor { "bus" } else { "processor" });
        if self.json {
            say(json!({
                "profile": profile.name(),
                "method": profile.color.method,
                "width": size.width,
                "height": size.height,
                "isa": isa,
                "ns_per_pixel": core,
                "memcpy_ns_per_pixel": memcpy,
                "frames_per_second": 1e9 / (core * size.area() as f64),
                "wire_ns_per_pixel": wire,
                "limit": limit,
                "limit_frames_per_second": by_bus.min(by_processor),
            }));
            return Ok(());
        }
        let (method, times) = (profile.color.method, core / memcpy);
        say(format_args!(
            "{method} at {size} with {isa}: at best {core:.2} ns a pixel, {times:.1} times memcpy"
        ));
        say(format_args!("to wire bytes at {panel}: at best {wire:.2} ns a pixel"));
        say(format_args!(
            "the {limit} is the limit: {:.0} whole frames a second",
            by_bus.min(by_processor)
        ));
        Ok(())
    }
}

/// Each job's best, in ns a pixel. They take turns, so that other load favours none.
fn best<const N: usize>(pixels: usize, mut jobs: [&mut dyn FnMut(); N]) -> [f64; N] {
    let (start, repeats) = (Instant::now(), PIXELS_A_ROUND.div_ceil(pixels));
    let (mut rounds, mut bests) = (0, [f64::INFINITY; N]);
    while rounds < FEWEST_ROUNDS || start.elapsed() < ABOUT {
        for (job, best) in jobs.iter_mut().zip(&mut bests) {
            let start = Instant::now();
            (0..repeats).for_each(|_| job());
            *best = best.min(start.elapsed().as_secs_f64() * 1e9 / (repeats * pixels) as f64);
        }
        rounds += 1;
    }
    bests
}

/// The core, and memcpy.
fn time_core(profile: &Profile, converter: &mut Converter, picture: &PictureBuf) -> [f64; 2] {
    let (mut frame, mut copy) = (converter.convert(picture.view()), picture.pixels.clone());
    let plane_len = frame.plane_len();
    let mut planes: Vec<_> = frame.codes.chunks_mut(plane_len).collect();
    let mut convert = || {
        converter.plan(picture.view(), profile.frame_time());
        converter.convert_rows(picture.view(), 0..picture.size.height, black_box(&mut planes));
    };
    best(
        picture.size.area(),
        [&mut convert, &mut || black_box(&mut copy).copy_from_slice(&picture.pixels)],
    )
}

fn time_wire(profile: &Profile, converter: &mut Converter, picture: &PictureBuf) -> Result<f64> {
    let stretched = source::stretched(picture, profile.target())?;
    let (config, picture) = (profile.panel_config()?, stretched.view());
    let mut renderer = Renderer::new(config.wire, converter.planes(), 1)?;
    let mut buffers = config.buffers(converter.planes() * config.wire.phases())?;
    let mut render = || {
        converter.plan(picture, profile.frame_time());
        renderer.render(converter, picture, 0..picture.size.height, black_box(&mut buffers));
    };
    Ok(best(config.wire.pixels.area(), [&mut render])[0])
}

/// The whole frames that the link takes in a second.
fn bus_rate(profile: &Profile) -> Result<f64> {
    let config = profile.panel_config()?;
    let scans = if config.strobed { profile.timing.subframes.len() } else { 1 };
    match profile.panel.link.flips() {
        true => Ok(profile.timing.frame_rate),
        false => Ok(1.0 / (config.scan_time()?.as_secs_f64() * scans as f64)),
    }
}
