//! What a frame of cells and light looks like, by the optical model alone.

use std::collections::BTreeMap;

use image::ImageEncoder;
use image::codecs::png::PngEncoder;

use crate::color::metrics::xyz_to_srgb;
use crate::color::{Rig, Xyz};
use crate::frame::{CellFrame, Light, Size, turn_back};
use crate::{Error, Result};

/// Looks at a frame whose cells have settled.
pub struct Eye<'a> {
    frame: &'a CellFrame,
    /// `[sub-frame][cell]`
    primaries: Vec<Vec<Xyz>>,
    /// `[cell][code]`
    passes: Vec<[f64; 256]>,
}

impl<'a> Eye<'a> {
    pub fn new(frame: &'a CellFrame, rig: &Rig) -> Self {
        let passes =
            |cell| std::array::from_fn(|code| rig.response.transmission(cell, code as f64 / 255.0));
        Self {
            frame,
            primaries: rig.primaries(&frame.light),
            passes: (0..frame.cells.count()).map(passes).collect(),
        }
    }

    /// One cell's light in one sub-frame, in cd/m².
    pub fn cell(&self, subframe: usize, pixel: usize, cell: usize) -> Xyz {
        let code = self.frame.plane(subframe)[pixel * self.passes.len() + cell];
        self.primaries[subframe][cell].map(|value| value * self.passes[cell][usize::from(code)])
    }

    pub fn subframe(&self, subframe: usize, pixel: usize) -> Xyz {
        sum((0..self.passes.len()).map(|cell| self.cell(subframe, pixel, cell)))
    }

    pub fn pixel(&self, pixel: usize) -> Xyz {
        sum((0..self.frame.subframes).map(|subframe| self.subframe(subframe, pixel)))
    }
}

pub fn sum(colours: impl Iterator<Item = Xyz>) -> Xyz {
    colours.fold([0.0; 3], |sum, xyz| std::array::from_fn(|axis| sum[axis] + xyz[axis]))
}

/// `xyz` as a share of a white of `white` cd/m².
pub fn relative(xyz: Xyz, white: f64) -> Xyz {
    xyz.map(|value| if white > 0.0 { value / white } else { 0.0 })
}

/// For each sub-frame, the shares of the emitters that it can light.
pub fn named_light(rig: &Rig, light: &Light) -> Vec<BTreeMap<String, f32>> {
    let subframe = |s: usize| {
        let lit =
            (0..rig.emitters.len()).filter(|&e| rig.full_light[s][e] > 0.0 || light[s][e] > 0.0);
        lit.map(|e| (rig.emitters[e].name.clone(), light[s][e])).collect()
    };
    (0..rig.subframes).map(subframe).collect()
}

/// A PNG file whose pixel `index`, counted along the rows, is `rgb(index)`.
pub fn png(size: Size, rgb: impl Fn(usize) -> [u8; 3]) -> Result<Vec<u8>> {
    let (pixels, mut file): (Vec<u8>, _) = ((0..size.area()).flat_map(rgb).collect(), Vec::new());
    PngEncoder::new(&mut file)
        .write_image(&pixels, size.width as u32, size.height as u32, image::ExtendedColorType::Rgb8)
        .map_err(|e| Error::failure(format!("cannot encode a picture of {size}: {e}")))?;
    Ok(file)
}

/// A frame with all that it takes to draw it later, on another thread.
pub struct Snapshot {
    pub frame: CellFrame,
    pub rig: Rig,
    /// The cd/m² to draw as white.
    pub white: f64,
    /// The clockwise turn that the frame has had.
    pub quarter_turns: u8,
}

impl Snapshot {
    pub fn png(&self) -> Result<Vec<u8>> {
        let (eye, size) = (Eye::new(&self.frame, &self.rig), self.frame.size);
        let pixels: Vec<_> =
            (0..size.area()).map(|i| xyz_to_srgb(relative(eye.pixel(i), self.white))).collect();
        let upright = turn_back(&pixels, size, 1, self.quarter_turns);
        png(size.turned(self.quarter_turns), |i| upright[i])
    }
}
