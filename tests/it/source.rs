//! Sources. KMS capture needs a kernel, and is tested by `scripts/lab`.

mod compose;
mod files;
mod formats;
mod headers;
mod scaling;
mod streams;

use std::time::Duration;

use primux::internals::frame::{PictureBuf, Size};
use primux::internals::source::{self, Settings, Target, Update};

pub fn target(width: usize, height: usize) -> Target {
    Target { size: Size::new(width, height), columns: 1, quarter_turns: 0, frame_rate: 60.0 }
}

pub fn noise(width: usize, height: usize, seed: u64) -> PictureBuf {
    let mut rng = fastrand::Rng::with_seed(seed);
    PictureBuf::from_fn(Size::new(width, height), |_, _| [rng.u8(..), rng.u8(..), rng.u8(..)])
}

/// What a source makes of `picture`.
fn deliver(picture: &PictureBuf, settings: &Settings, target: Target) -> PictureBuf {
    let mut source = source::still(picture.clone(), settings, target);
    assert!(source.picture().pixels.iter().all(|&pixel| pixel == 0));
    assert_eq!(source.next(Duration::ZERO), Ok(Update::Changed(0..target.size.height)));
    assert_eq!(source.next(Duration::ZERO), Ok(Update::Unchanged));
    source.picture().to_buf()
}

fn rgb(picture: &PictureBuf, x: usize, y: usize) -> [u32; 3] {
    picture.depth.split(picture.pixels[y * picture.size.width + x])
}

#[track_caller]
fn assert_near(got: [u32; 3], expected: [f64; 3], tolerance: f64) {
    let near = got.iter().zip(expected).all(|(&a, b)| (f64::from(a) - b).abs() <= tolerance);
    assert!(near, "{got:?} is not within {tolerance} of {expected:?}");
}
