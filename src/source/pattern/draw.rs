//! Smooth shapes and a few letters, from each pixel's distance to their outline.

use std::f32::consts::TAU;

use crate::frame::{Depth, PictureBuf};

/// Codes from 0 to 1.
pub(super) type Rgb = [f32; 3];
type Point = [f32; 2];

pub(super) fn code(value: f32) -> u8 {
    (value * 255.0 + 0.5) as u8
}

/// The fully saturated colour `turns` of the way from red through green and blue back to red.
pub(super) fn hue(turns: f32) -> Rgb {
    [0.0, 2.0, 1.0].map(|third| {
        let from_opposite = ((turns + third / 3.0).rem_euclid(1.0) * 6.0 - 3.0).abs();
        (from_opposite - 1.0).clamp(0.0, 1.0)
    })
}

/// A box, in pixels.
#[derive(Debug, Clone, Copy)]
pub(super) struct Area {
    pub x: f32,
    pub y: f32,
    pub width: f32,
    pub height: f32,
}

impl Area {
    /// The part between two shares of the width and two of the height, on whole pixels.
    pub fn part(self, [left, right]: [f32; 2], [top, bottom]: [f32; 2]) -> Self {
        let [x, right] = [left, right].map(|share| (self.x + share * self.width).round());
        let [y, bottom] = [top, bottom].map(|share| (self.y + share * self.height).round());
        Self { x, y, width: right - x, height: bottom - y }
    }

    pub fn inset(self, by: f32) -> Self {
        let (width, height) = (self.width - 2.0 * by, self.height - 2.0 * by);
        Self { x: self.x + by, y: self.y + by, width, height }
    }

    pub fn centre(self) -> Point {
        [self.x + self.width / 2.0, self.y + self.height / 2.0]
    }

    /// The largest box in the middle that is `aspect` times as wide as high.
    pub fn fitted(self, aspect: f32) -> Self {
        let (height, [x, y]) = (self.height.min(self.width / aspect), self.centre());
        Self { x: x - height * aspect / 2.0, y: y - height / 2.0, width: height * aspect, height }
    }
}

/// Paints the pixels of `area` where `distance` is negative. Both functions get a pixel's centre.
pub(super) fn shape(
    picture: &mut PictureBuf,
    area: Area,
    distance: impl Fn(Point) -> f32,
    colour: impl Fn(Point) -> Rgb,
) {
    let span =
        |from: f32, len: f32, limit: usize| from as usize..limit.min((from + len).ceil() as usize);
    for y in span(area.y, area.height, picture.size.height) {
        for x in span(area.x, area.width, picture.size.width) {
            let point = [x as f32 + 0.5, y as f32 + 0.5];
            let cover = (0.5 - distance(point)).min(1.0);
            if cover > 0.0 {
                let pixel = &mut picture.pixels[y * picture.size.width + x];
                let (old, new) = (Depth::Eight.split(*pixel), colour(point));
                let mix = |i: usize| code(new[i] * cover + old[i] as f32 / 255.0 * (1.0 - cover));
                *pixel = Depth::Eight.join([0, 1, 2].map(mix).map(u32::from));
            }
        }
    }
}

/// A box with round corners.
pub(super) fn tile(
    picture: &mut PictureBuf,
    area: Area,
    radius: f32,
    colour: impl Fn(Point) -> Rgb,
) {
    let radius = radius.min(area.width.min(area.height) / 2.0).max(0.5);
    let ([cx, cy], core) = (area.centre(), area.inset(radius));
    let distance = |[x, y]: Point| {
        let beyond = |offset: f32, side: f32| (offset.abs() - side / 2.0).max(0.0);
        length([beyond(x - cx, core.width), beyond(y - cy, core.height)]) - radius
    };
    shape(picture, area, distance, colour);
}

pub(super) fn length([x, y]: Point) -> f32 {
    (x * x + y * y).sqrt()
}

/// A piece of a letter, on a grid where y runs down from 0 to the base line at 10.
enum Stroke {
    /// Straight lines through these points.
    Path(&'static [Point]),
    /// A centre, a radius, and where it starts and how far it runs, in clockwise turns from east.
    Arc(Point, f32, f32, f32),
}

impl Stroke {
    fn distance(&self, [x, y]: Point) -> f32 {
        match *self {
            Self::Path(points) => points.windows(2).fold(f32::MAX, |nearest, ends| {
                let (to, along) =
                    ([x - ends[0][0], y - ends[0][1]], [0, 1].map(|i| ends[1][i] - ends[0][i]));
                let share =
                    ((to[0] * along[0] + to[1] * along[1]) / length(along).powi(2)).clamp(0.0, 1.0);
                nearest.min(length([to[0] - share * along[0], to[1] - share * along[1]]))
            }),
            Self::Arc([cx, cy], radius, start, sweep) => {
                let past = ((y - cy).atan2(x - cx) / TAU - start).rem_euclid(1.0);
                let nearest = if past > (1.0 + sweep) / 2.0 { 0.0 } else { past.min(sweep) };
                let (sin, cos) = ((start + nearest) * TAU).sin_cos();
                length([x - cx - radius * cos, y - cy - radius * sin])
            }
        }
    }
}

/// A letter's width and strokes. `^` is an arrow that points up.
#[rustfmt::skip]
fn letter(letter: char) -> (f32, &'static [Stroke]) {
    use Stroke::{Arc, Path};
    match letter {
        'p' => (7.0, &[Path(&[[0., 3.], [0., 13.]]), Arc([3.5, 6.5], 3.5, 0., 1.)]),
        'r' => (3.5, &[Path(&[[0., 3.], [0., 10.]]), Arc([3.5, 6.5], 3.5, 0.5, 0.25)]),
        'i' => (0.0, &[Path(&[[0., 3.], [0., 10.]]), Arc([0., 0.2], 0.15, 0., 1.)]),
        'm' => (10.0, &[
            Path(&[[0., 3.], [0., 10.]]), Path(&[[5., 5.5], [5., 10.]]), Path(&[[10., 5.5], [10., 10.]]),
            Arc([2.5, 5.5], 2.5, 0.5, 0.5), Arc([7.5, 5.5], 2.5, 0.5, 0.5),
        ]),
        'u' => (6.0, &[Path(&[[0., 3.], [0., 7.]]), Path(&[[6., 3.], [6., 10.]]), Arc([3., 7.], 3., 0., 0.5)]),
        'x' => (6.0, &[Path(&[[0., 3.], [6., 10.]]), Path(&[[6., 3.], [0., 10.]])]),
        'R' => (6.5, &[
            Path(&[[0., 10.], [0., 0.], [3.4, 0.]]), Arc([3.4, 2.8], 2.8, 0.75, 0.5),
            Path(&[[0., 5.6], [3.4, 5.6], [6.5, 10.]]),
        ]),
        'G' => (10.0, &[Arc([5., 5.], 5., 0., 0.87), Path(&[[5.6, 5.], [10., 5.]])]),
        'B' => (6.5, &[
            Path(&[[3.8, 10.], [0., 10.], [0., 0.], [3.4, 0.]]), Path(&[[0., 4.6], [3.8, 4.6]]),
            Arc([3.4, 2.3], 2.3, 0.75, 0.5), Arc([3.8, 7.3], 2.7, 0.75, 0.5),
        ]),
        'W' => (12.0, &[Path(&[[0., 0.], [2.8, 10.], [6., 1.], [9.2, 10.], [12., 0.]])]),
        'C' => (8.5, &[Arc([5., 5.], 5., 0.125, 0.75)]),
        'M' => (9.0, &[Path(&[[0., 10.], [0., 0.], [4.5, 7.], [9., 0.], [9., 10.]])]),
        'Y' => (8.0, &[Path(&[[0., 0.], [4., 5.5], [8., 0.]]), Path(&[[4., 5.5], [4., 10.]])]),
        'K' => (6.5, &[Path(&[[0., 0.], [0., 10.]]), Path(&[[6., 0.], [0., 6.2]]), Path(&[[2.2, 4.2], [6.5, 10.]])]),
        '^' => (8.0, &[Path(&[[0., 4.], [4., 0.], [8., 4.]]), Path(&[[4., 0.], [4., 10.]])]),
        _ => (0.0, &[]),
    }
}

/// Writes `text` in the middle of `area`, with capitals as high as the area or as will fit.
pub(super) fn text(picture: &mut PictureBuf, area: Area, text: &str, colour: Rgb) {
    const GAP: f32 = 3.0;
    let width = text.chars().map(|c| letter(c).0 + GAP).sum::<f32>() - GAP;
    let area = area.fitted(width / 10.0);
    let (unit, mut left) = (area.height / 10.0, area.x);
    for (width, strokes) in text.chars().map(letter).filter(|_| unit > 0.0) {
        let distance = |[x, y]: Point| {
            let point = [(x - left) / unit, (y - area.y) / unit];
            (strokes.iter().fold(f32::MAX, |d, stroke| d.min(stroke.distance(point))) - 0.75) * unit
        };
        let bounds = Area { x: left, y: area.y, width: width * unit, height: 13.0 * unit };
        shape(picture, bounds.inset(-unit - 1.0), distance, |_| colour);
        left += (width + GAP) * unit;
    }
}
