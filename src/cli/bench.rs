use std::hint::black_box;
use std::time::{Duration, Instant};

use serde_json::json;

use super::args::{ImageArgs, ProfileArgs};
use super::say;
use crate::Result;

const FEWEST_ROUNDS: usize = 5;
const ABOUT: Duration = Duration::from_millis(700);
/// Small pictures are repeated up to this many pixels a round, so that the clock can time them.
const PIXELS_A_ROUND: usize = 100_000;

/// Times the colour core on one thread, at the picture's size, beside memcpy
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
        let (mut frame, mut copy) = (converter.convert(picture.view()), picture.pixels.clone());
        let (size, plane_len) = (picture.size, frame.plane_len());
        let mut planes: Vec<_> = frame.codes.chunks_mut(plane_len).collect();
        let (frame_time, repeats) = (
            Duration::from_secs_f64(1.0 / profile.timing.frame_rate),
            PIXELS_A_ROUND.div_ceil(size.area()),
        );
        let ns_a_pixel = |work: &mut dyn FnMut()| {
            let start = Instant::now();
            (0..repeats).for_each(|_| work());
            start.elapsed().as_secs_f64() * 1e9 / (repeats * size.area()) as f64
        };
        // The two take turns, and each keeps its best, so that other load favours neither.
        let (start, mut rounds, mut core, mut memcpy) =
            (Instant::now(), 0, f64::INFINITY, f64::INFINITY);
        while rounds < FEWEST_ROUNDS || start.elapsed() < ABOUT {
            core = core.min(ns_a_pixel(&mut || {
                converter.plan(picture.view(), frame_time);
                converter.convert_rows(picture.view(), 0..size.height, black_box(&mut planes));
            }));
            memcpy = memcpy
                .min(ns_a_pixel(&mut || black_box(&mut copy).copy_from_slice(&picture.pixels)));
            rounds += 1;
        }
        let (isa, rate) = (crate::simd::isa(), 1e9 / (core * size.area() as f64));
        match self.json {
            true => say(json!({
                "profile": profile.name(),
                "method": profile.color.method,
                "width": size.width,
                "height": size.height,
                "isa": isa,
                "ns_per_pixel": core,
                "memcpy_ns_per_pixel": memcpy,
                "frames_per_second": rate,
            })),
            false => say(format_args!(
                "{} at {size} with {isa}: {core:.2} ns a pixel, {:.1} times memcpy; {rate:.0} frames a second",
                profile.color.method,
                core / memcpy
            )),
        }
        Ok(())
    }
}
