//! What a frame of cells and light looks like, by the optical model alone.

use std::collections::BTreeMap;

use image::ImageEncoder;
use image::codecs::png::PngEncoder;

use crate::color::algebra::{scaled, sum};
use crate::color::metrics::xyz_to_srgb;
use crate::color::slow::{Row, Series};
use crate::color::{OpticalModel, Xyz};
use crate::frame::{CellFrame, Light, Size, turn_back};
use crate::{Error, Result};

/// The CIE 1931 2° observer's spectral locus, from 380 to 700 nm.
#[rustfmt::skip]
pub const LOCUS: [[f64; 2]; 28] = [
    [0.1741, 0.0050], [0.1644, 0.0109], [0.1566, 0.0177], [0.1440, 0.0297], [0.1241, 0.0578],
    [0.1096, 0.0868], [0.0913, 0.1327], [0.0687, 0.2007], [0.0454, 0.2950], [0.0235, 0.4127],
    [0.0082, 0.5384], [0.0039, 0.6548], [0.0139, 0.7502], [0.0389, 0.8120], [0.0743, 0.8338],
    [0.1142, 0.8262], [0.1547, 0.8059], [0.2296, 0.7543], [0.3016, 0.6923], [0.3731, 0.6245],
    [0.4441, 0.5547], [0.5125, 0.4866], [0.5752, 0.4242], [0.6270, 0.3725], [0.6658, 0.3340],
    [0.6915, 0.3083], [0.7190, 0.2809], [0.7347, 0.2653],
];

/// CIE 1931 chromaticity.
pub fn xy([x, y, z]: Xyz) -> [f64; 2] {
    [x / (x + y + z), y / (x + y + z)]
}

/// Whether some light has this colour: it lies inside the spectral locus, give or take the error of
/// an instrument.
pub fn is_a_colour(xyz: Xyz) -> bool {
    let [x, y] = xy(xyz);
    LOCUS.iter().zip(LOCUS.iter().cycle().skip(1)).all(|(a, b)| {
        let (dx, dy) = (b[0] - a[0], b[1] - a[1]);
        (dx * (y - a[1]) - dy * (x - a[0])) / dx.hypot(dy) < 0.03
    })
}

/// How far apart two colours are in CIE 1931 xy.
pub fn xy_distance(a: Xyz, b: Xyz) -> f64 {
    (xy(a)[0] - xy(b)[0]).hypot(xy(a)[1] - xy(b)[1])
}

/// Looks at a frame that has been repeating for a while.
pub struct Eye<'a> {
    frame: &'a CellFrame,
    /// `[sub-frame][cell]`
    primaries: Vec<Vec<Xyz>>,
    /// `[cell][code]`
    passes: Vec<[f64; 256]>,
    /// The response of each row; none if the cells settle.
    rows: Vec<Row>,
}

impl<'a> Eye<'a> {
    pub fn new(frame: &'a CellFrame, optics: &OpticalModel) -> Self {
        let passes = |cell| {
            std::array::from_fn(|code| optics.response.transmission(cell, code as f64 / 255.0))
        };
        let height = frame.size.height;
        let rows = optics.slow.iter().flat_map(|cells| (0..height).map(|y| cells.row(y, height)));
        Self {
            frame,
            primaries: optics.primaries(&frame.light),
            passes: (0..frame.cells.count()).map(passes).collect(),
            rows: rows.collect(),
        }
    }

    /// What a cell is told to pass in each sub-frame.
    pub fn drives(&self, pixel: usize, cell: usize) -> Series {
        let mut drives = Series::default();
        for (s, drive) in drives[..self.frame.subframes].iter_mut().enumerate() {
            let code = self.frame.plane(s)[pixel * self.passes.len() + cell];
            *drive = self.passes[cell][usize::from(code)];
        }
        drives
    }

    /// What it passes during each flash.
    fn shown(&self, pixel: usize, cell: usize) -> Series {
        let drives = self.drives(pixel, cell);
        self.rows.get(pixel / self.frame.size.width).map_or(drives, |row| row.shown(&drives))
    }

    /// One cell's light in one sub-frame, in cd/m².
    pub fn cell(&self, subframe: usize, pixel: usize, cell: usize) -> Xyz {
        scaled(self.primaries[subframe][cell], self.shown(pixel, cell)[subframe])
    }

    pub fn subframe(&self, subframe: usize, pixel: usize) -> Xyz {
        sum((0..self.passes.len()).map(|cell| self.cell(subframe, pixel, cell)))
    }

    pub fn pixel(&self, pixel: usize) -> Xyz {
        sum((0..self.passes.len()).flat_map(|cell| {
            let lit = self.primaries.iter().zip(self.shown(pixel, cell));
            lit.map(move |(primaries, passed)| scaled(primaries[cell], passed))
        }))
    }
}

/// `xyz` as a share of a white of `white` cd/m².
pub fn relative(xyz: Xyz, white: f64) -> Xyz {
    xyz.map(|value| if white > 0.0 { value / white } else { 0.0 })
}

/// For each sub-frame, the shares of the emitters that it can light.
pub fn named_light(optics: &OpticalModel, light: &Light) -> Vec<BTreeMap<String, f32>> {
    let subframe = |s: usize| {
        let lit = (0..optics.emitters.len())
            .filter(|&e| optics.full_light[s][e] > 0.0 || light[s][e] > 0.0);
        lit.map(|e| (optics.emitters[e].name.clone(), light[s][e])).collect()
    };
    (0..optics.subframes).map(subframe).collect()
}

/// A PNG file whose pixel `index`, counted along the rows, is `rgb(index)`.
pub fn png(size: Size, rgb: impl Fn(usize) -> [u8; 3]) -> Result<Vec<u8>> {
    let (pixels, mut file): (Vec<u8>, _) = ((0..size.area()).flat_map(rgb).collect(), Vec::new());
    PngEncoder::new(&mut file)
        .write_image(&pixels, size.width as u32, size.height as u32, image::ExtendedColorType::Rgb8)
        .map_err(|e| {
            Error::failure(format!("cannot encode a picture of {size}: {e}")).caused_by(e)
        })?;
    Ok(file)
}

/// A frame with all that it takes to draw it later, on another thread.
pub struct Snapshot {
    pub frame: CellFrame,
    pub optics: OpticalModel,
    /// The cd/m² to draw as white.
    pub white: f64,
    /// The clockwise turn that the frame has had.
    pub quarter_turns: u8,
}

impl Snapshot {
    pub fn png(&self) -> Result<Vec<u8>> {
        let (eye, size) = (Eye::new(&self.frame, &self.optics), self.frame.size);
        let pixels: Vec<_> =
            (0..size.area()).map(|i| xyz_to_srgb(relative(eye.pixel(i), self.white))).collect();
        let upright = turn_back(&pixels, size, 1, self.quarter_turns);
        png(size.turned(self.quarter_turns), |i| upright[i])
    }
}
