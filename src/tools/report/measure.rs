//! A shown frame held against the picture that it should be.

use crate::color::algebra::sum;
use crate::color::metrics::{break_up, delta_e};
use crate::color::{OpticalModel, Xyz};
use crate::frame::{CellFrame, Picture, Size, turn_back};
use crate::perceive::{Eye, relative};
use crate::profile::Profile;
use crate::sim::Seen;

/// An input colour, as it is to be shown at the profile's white point.
fn wanted(profile: &Profile, colour: Xyz) -> Xyz {
    profile.white_point().map_or(colour, |white| white.of_d65(colour))
}

/// The input at the panel's size, upright, as XYZ with white at Y = 1.
pub struct Reference {
    pub size: Size,
    pub pixels: Vec<Xyz>,
}

impl Reference {
    /// From a picture as the source delivers it to the core.
    pub fn new(profile: &Profile, picture: Picture, quarter_turns: u8) -> Self {
        let (space, depth, columns) =
            (profile.color.input, picture.depth, profile.color.source_columns());
        let linear: Vec<_> = (0..=depth.max())
            .map(|code| space.linear(f64::from(code) / f64::from(depth.max())))
            .collect();
        let primaries = [0, 1, 2]
            .map(|i| wanted(profile, space.rgb_to_xyz(std::array::from_fn(|j| f64::from(i == j)))));
        let xyz = |pixel: &u32| {
            sum(depth
                .split(*pixel)
                .into_iter()
                .zip(primaries)
                .map(|(code, p)| p.map(|v| v * linear[code as usize])))
        };
        // `pair` makes one pixel of two.
        let mean = |group: &[u32]| relative(sum(group.iter().map(xyz)), group.len() as f64);
        let pixels: Vec<_> = (0..picture.size.height)
            .flat_map(|y| picture.row(y).chunks(columns).map(mean))
            .collect();
        let size = Size::new(picture.size.width.div_ceil(columns), picture.size.height);
        Self {
            size: size.turned(quarter_turns),
            pixels: turn_back(&pixels, size, 1, quarter_turns),
        }
    }
}

/// ΔE00 over a picture.
pub struct Errors {
    pub each: Vec<f64>,
    pub mean: f64,
    pub max: f64,
}

/// One frame, with each sub-frame's picture as a share of input white.
pub struct Study {
    pub optics: OpticalModel,
    pub frame: CellFrame,
    /// In cd/m².
    pub white: f64,
    pub pictures: Vec<Vec<Xyz>>,
    /// The sub-frames in the order in which they were shown.
    order: Vec<usize>,
}

impl Study {
    /// As the virtual rig showed it.
    pub fn seen(seen: &Seen, optics: OpticalModel, white: f64) -> Self {
        let picture = |picture: &Vec<[f32; 3]>| {
            picture.iter().map(|xyz| relative(xyz.map(f64::from), white)).collect()
        };
        let whole = seen.order.len() == optics.subframes;
        let order = if whole { seen.order.clone() } else { (0..optics.subframes).collect() };
        Self {
            optics,
            frame: seen.frame.clone(),
            white,
            pictures: seen.pictures.iter().map(picture).collect(),
            order,
        }
    }

    /// As the optical model says that it would be.
    pub fn modelled(frame: CellFrame, optics: OpticalModel, white: f64) -> Self {
        let eye = Eye::new(&frame, &optics);
        let picture =
            |s| (0..frame.size.area()).map(|i| relative(eye.subframe(s, i), white)).collect();
        let pictures = (0..frame.subframes).map(picture).collect();
        Self { order: (0..optics.subframes).collect(), optics, frame, white, pictures }
    }

    pub fn perceived(&self, pixel: usize) -> Xyz {
        sum(self.pictures.iter().map(|picture| picture[pixel]))
    }

    /// `None` if the rig's glass is not the size that the profile drives.
    pub fn errors(&self, reference: &Reference) -> Option<Errors> {
        (reference.size == self.frame.size).then(|| {
            let each: Vec<_> = (reference.pixels.iter().enumerate())
                .map(|(i, &xyz)| delta_e(xyz, self.perceived(i)))
                .collect();
            let (mean, max) = (
                each.iter().sum::<f64>() / each.len() as f64,
                each.iter().copied().fold(0.0, f64::max),
            );
            Errors { each, mean, max }
        })
    }

    /// The mean ΔE00 that an eye following motion sees, and its picture.
    pub fn break_up(&self) -> (f64, Vec<Xyz>) {
        let in_order: Vec<_> = self.order.iter().map(|&s| self.pictures[s].clone()).collect();
        break_up(&in_order, self.frame.size)
    }

    pub fn watts(&self) -> f64 {
        self.optics.frame_watts(&self.frame)
    }
}

/// One frame of a video.
#[derive(Debug, Clone, PartialEq)]
pub struct Point {
    pub seconds: f64,
    /// Each emitter's light, as a share of the most that it can give.
    pub levels: Vec<f64>,
    pub watts: f64,
    pub error: f64,
}

impl Point {
    /// The error is of a sample of the pixels, against whichever of `inputs` the frame shows.
    pub fn new<'a>(
        seen: &Seen,
        profile: &Profile,
        optics: &OpticalModel,
        white: f64,
        inputs: impl Iterator<Item = Picture<'a>>,
    ) -> Self {
        let (target, size) = (profile.target(), seen.frame.size);
        let samples = || (0..size.area()).step_by((size.area() / 2000) | 1);
        let index = |picture: &Picture, i: usize| {
            let (x, y) =
                target.size.turned_point(target.quarter_turns, i % size.width, i / size.width);
            wanted(
                profile,
                profile.color.input.to_xyz(picture.row(y)[x * target.columns], picture.depth),
            )
        };
        let error = |picture: Picture| {
            let each =
                samples().map(|i| delta_e(index(&picture, i), relative(seen.perceived(i), white)));
            each.sum::<f64>() / samples().len() as f64
        };
        let fits = size == target.size.turned(target.quarter_turns);
        let total = |light: &crate::frame::Light, e: usize| {
            light.iter().map(|shares| f64::from(shares[e])).sum::<f64>()
        };
        Self {
            seconds: seen.ended.as_secs_f64(),
            levels: (0..optics.emitters.len())
                .map(|e| total(&seen.frame.light, e) / total(&optics.full_light, e))
                .collect(),
            watts: optics.frame_watts(&seen.frame),
            error: inputs.filter(|_| fits).map(error).reduce(f64::min).unwrap_or(0.0),
        }
    }
}
