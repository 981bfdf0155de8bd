//! A few thousand pixels of a picture, ready for judging mixes of light.

use crate::color::algebra::single;
use crate::color::exact::{Exact, MAX_COLUMNS};
use crate::color::rows::scattered;
use crate::color::simd::{Floats, Isa, Job, Simd, each};
use crate::frame::{Depth, MAX_SUBFRAMES, Picture};

/// Enough to find the brightest 1% of a picture to within about 0.15%.
pub const COUNT: usize = 4096;

#[derive(Debug, Clone)]
pub struct Samples {
    pixels: Vec<u32>,
    /// `None` before the first picture.
    depth: Option<Depth>,
    /// By channel: the colour to show, whitened into the rig's cone.
    pub colour: [Vec<f32>; 3],
    /// By channel: the part of it that the extras give under full light.
    pub help: [Vec<f32>; 3],
    /// How visible a change in each colour is.
    pub visibility: Vec<f32>,
    /// The widest that any extra of each sub-frame opens under full light.
    pub widest: [f32; MAX_SUBFRAMES],
}

impl Samples {
    pub fn new() -> Self {
        let channels = || [0, 1, 2].map(|_| vec![0.0; COUNT]);
        Self {
            pixels: vec![0; COUNT],
            depth: None,
            colour: channels(),
            help: channels(),
            visibility: vec![0.0; COUNT],
            widest: [0.0; MAX_SUBFRAMES],
        }
    }

    /// Copies what a judge reads, without allocating.
    pub fn copy_from(&mut self, other: &Self) {
        for c in 0..3 {
            self.colour[c].copy_from_slice(&other.colour[c]);
            self.help[c].copy_from_slice(&other.help[c]);
        }
        self.visibility.copy_from_slice(&other.visibility);
        self.widest = other.widest;
    }

    /// Samples `picture`, and tells whether that changed anything.
    pub fn take(&mut self, isa: Isa, exact: &Exact, picture: Picture) -> bool {
        let mut difference = 0;
        for (i, sample) in self.pixels.iter_mut().enumerate() {
            let (x, y) = scattered(i, COUNT, picture.size.width, picture.size.height);
            let pixel = picture.pixels.get(y * picture.stride + x).copied().unwrap_or(0);
            difference |= std::mem::replace(sample, pixel) ^ pixel;
        }
        let changed = self.depth.replace(picture.depth) != Some(picture.depth) || difference != 0;
        if changed {
            isa.run(Prepare { samples: self, exact, depth: picture.depth });
        }
        changed
    }
}

struct Prepare<'a> {
    samples: &'a mut Samples,
    exact: &'a Exact,
    depth: Depth,
}

impl Job for Prepare<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self) {
        let Self { samples, exact, depth } = self;
        let Exact { model, nodes, .. } = exact;
        let (decoder, zero) = (exact.decoder(depth), S::Floats::from(0.0));
        let mut columns = [zero; MAX_COLUMNS];
        let mut widest = [zero; MAX_SUBFRAMES];
        for i in (0..COUNT).step_by(S::LANES) {
            let input = S::channels(S::words(&samples.pixels[i..]), depth);
            let rgb = each!(c in 3 => decoder.light(input[c]));
            let rgb = nodes.interpolate::<S>(rgb, nodes.extras.len(), &mut columns);
            let mut help = [zero; 3];
            for (&slot, value) in nodes.extras.iter().zip(&columns[nodes.first..]) {
                let (value, generator) = (value.min(1.0), single(model.full[slot]));
                help = each!(c in 3 => value.mul_add(generator[c], help[c]));
                widest[slot / 4] = widest[slot / 4].max(value);
            }
            let rest = model.solver.coordinates(each!(c in 3 => rgb[c] - help[c]));
            let missing = model.solver.missing_white(rest);
            each!(c in 3 => (rgb[c] + missing).store(&mut samples.colour[c][i..]));
            each!(c in 3 => help[c].store(&mut samples.help[c][i..]));
            let brightness = (rgb[0] + rgb[1] + rgb[2] + 0.05).sqrt();
            (S::Floats::from(1.0) / brightness).store(&mut samples.visibility[i..]);
        }
        for (most, lanes) in samples.widest.iter_mut().zip(widest) {
            *most = lanes.to_array().into_iter().fold(0.0, f32::max);
        }
    }
}
