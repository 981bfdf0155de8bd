//! The library's public face.

use std::collections::BTreeMap;
use std::time::Duration;

use crate::color::{self, OpticalModel};
use crate::frame::{CellFrame, Depth, MAX_PIXELS, MAX_SIDE, Picture, Size};
use crate::profile::Profile;
use crate::{Error, Result, perceive};

/// Turns pictures into cells and light for one rig.
pub struct Converter {
    core: color::Converter,
    optics: OpticalModel,
    frame_time: Duration,
}

impl Converter {
    /// For a built-in profile's name or a profile file, with `key=value` overrides as for `--set`.
    pub fn new(profile: &str, overrides: &[&str]) -> Result<Self> {
        let profile = Profile::load(profile, overrides)?;
        let frame_time = profile.frame_time();
        Ok(Self { core: profile.converter()?, optics: profile.optical_model()?, frame_time })
    }

    /// Converts the next frame of a video: rows of `width` pixels, each `0x00RRGGBB`.
    ///
    /// The first frame gets its light at once. After that the light follows the pictures smoothly,
    /// as it would at the profile's frame rate.
    pub fn convert(&mut self, pixels: &[u32], width: usize) -> Result<Frame> {
        let size = Size::new(width, pixels.len().checked_div(width).unwrap_or(0));
        if pixels.len() != size.area()
            || !(1..=MAX_PIXELS).contains(&size.area())
            || width.max(size.height) > MAX_SIDE
        {
            return Err(Error::input(format!(
                "{} pixels are not whole rows of {width}; give 1 to {MAX_SIDE} a side and at most {MAX_PIXELS} in all",
                pixels.len()
            )));
        }
        let picture = Picture { pixels, size, stride: width, depth: Depth::Eight };
        self.core.plan(picture, self.frame_time);
        let cells = self.core.convert(picture);
        Ok(Frame {
            light: perceive::named_light(&self.optics, &cells.light),
            cells,
            white: self.core.white(),
        })
    }
}

/// One converted frame.
#[derive(Debug, Clone, PartialEq)]
pub struct Frame {
    cells: CellFrame,
    light: Vec<BTreeMap<String, f32>>,
    white: f64,
}

/// One of a frame's sub-frames.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct SubFrame<'a> {
    /// The cells' codes, from 0 to 255: row by row, and within a pixel as in [`Frame::cells`].
    pub codes: &'a [u8],
    /// Each emitter's share of its full continuous output: drive level × lit time ÷ frame time.
    pub light: &'a BTreeMap<String, f32>,
}

impl Frame {
    /// Width and height in pixels. The `pair` method halves the width.
    pub fn size(&self) -> (usize, usize) {
        (self.cells.size.width, self.cells.size.height)
    }

    /// A pixel's cells, one letter each: `rgb`, `rgbw`, `w`, or `rgbwc` for LEDs with two whites.
    pub fn cells(&self) -> &'static str {
        self.cells.cells.name()
    }

    /// The luminance of input white, in cd/m².
    pub fn white(&self) -> f64 {
        self.white
    }

    /// The sub-frames, in the profile's order.
    pub fn subframes(&self) -> impl ExactSizeIterator<Item = SubFrame<'_>> {
        self.light
            .iter()
            .enumerate()
            .map(|(s, light)| SubFrame { codes: self.cells.plane(s), light })
    }
}
