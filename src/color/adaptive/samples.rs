//! A few thousand pixels of a picture, ready for judging mixes of light.

use crate::color::algebra::single;
use crate::color::exact::{Exact, MAX_COLUMNS};
use crate::color::rows::scattered;
use crate::frame::{Depth, MAX_SUBFRAMES, Picture};
use crate::simd::{Floats, Isa, Job, Simd, each};

/// Enough to find the brightest 1% of a picture to within about 0.15%.
pub const COUNT: usize = 4096;
/// Pixels from a sample to its neighbour: about as far as break-up shifts a sub-frame.
const NEIGHBOUR: usize = 5;

#[derive(Debug, Clone)]
pub struct Samples {
    pixels: Vec<u32>,
    /// `None` before the first picture.
    depth: Option<Depth>,
    /// By channel: the colour to show.
    colour: [Vec<f32>; 3],
    /// By channel: the part of it that the extras give under full light.
    extras: [Vec<f32>; 3],
    /// The white that may be added to each to bring it into a cone: a little more than full light adds.
    pub whitening: Vec<f32>,
    /// The widest that any extra of each sub-frame opens under full light.
    pub widest: [f32; MAX_SUBFRAMES],
}

impl Samples {
    /// `with_neighbours`, each sample has a neighbour, [`COUNT`] places after it.
    pub fn new(with_neighbours: bool) -> Self {
        let count = if with_neighbours { 2 * COUNT } else { COUNT };
        let channels = || [0, 1, 2].map(|_| vec![0.0; count]);
        Self {
            pixels: vec![0; count],
            depth: None,
            colour: channels(),
            extras: channels(),
            whitening: vec![0.0; count],
            widest: [0.0; MAX_SUBFRAMES],
        }
    }

    /// What is left for the basis of the block of samples from `i`, when the extras give `extras_share`.
    #[inline(always)]
    pub fn rest<F: Floats>(&self, i: usize, extras_share: f32) -> [F; 3] {
        each!(c in 3 => F::load(&self.extras[c][i..]).mul_add(-extras_share, F::load(&self.colour[c][i..])))
    }

    /// Copies what a judge reads, without allocating.
    pub fn copy_from(&mut self, other: &Self) {
        for c in 0..3 {
            self.colour[c].copy_from_slice(&other.colour[c]);
            self.extras[c].copy_from_slice(&other.extras[c]);
        }
        self.whitening.copy_from_slice(&other.whitening);
        self.widest = other.widest;
    }

    /// Samples `picture`, and tells whether that changed anything.
    pub fn take(&mut self, isa: Isa, exact: &Exact, picture: Picture) -> bool {
        let mut difference = 0;
        for (i, sample) in self.pixels.iter_mut().enumerate() {
            let (x, y) = scattered(i % COUNT, COUNT, picture.size.width, picture.size.height);
            let x = (x + i / COUNT * NEIGHBOUR).min(picture.size.width.saturating_sub(1));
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
        for i in (0..samples.pixels.len()).step_by(S::LANES) {
            let rgb = decoder.light::<S>(&samples.pixels[i..]);
            let rgb = nodes.interpolate::<S>(rgb, nodes.extras.len(), &mut columns);
            let mut extras = [zero; 3];
            for (&primary, value) in nodes.extras.iter().zip(&columns[nodes.first..]) {
                let (value, generator) = (value.min(1.0), single(model.full[primary]));
                extras = each!(c in 3 => value.mul_add(generator[c], extras[c]));
                widest[primary / 4] = widest[primary / 4].max(value);
            }
            let rest = model.solver.coordinates(each!(c in 3 => rgb[c] - extras[c]));
            let missing = model.solver.missing_white(rest);
            let unseen = (rgb[0] + rgb[1] + rgb[2]).mul_add(2e-3, 1e-4);
            (missing + unseen).store(&mut samples.whitening[i..]);
            each!(c in 3 => rgb[c].store(&mut samples.colour[c][i..]));
            each!(c in 3 => extras[c].store(&mut samples.extras[c][i..]));
        }
        for (most, lanes) in samples.widest.iter_mut().zip(widest) {
            *most = lanes.to_array().into_iter().fold(0.0, f32::max);
        }
    }
}
