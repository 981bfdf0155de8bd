//! `pair`: two input pixels make one panel pixel, whose W cell carries the second one's brightness.

use super::{CellWriter, to_eight_bits};
use crate::color::Curve;
use crate::color::encoder::{Encode, Encoder};
use crate::color::rows::{Kernel, STAGED_BLOCKS};
use crate::frame::Depth;
use crate::simd::{Bytes, Floats, MAX_LANES, Simd, each};

#[derive(Debug, Clone, Copy)]
pub struct Pair {
    /// The W cell is on the left, and so shows the left pixel.
    pub mirrored: bool,
}

impl Pair {
    /// Twice the four cells. The published α = ½ + ½(Y₂ − Y₁) ÷ (Y₁ + Y₂) is Y₂ ÷ (Y₁ + Y₂).
    #[inline(always)]
    fn doubled_cells<F: Floats>(self, [left, right]: [[F; 3]; 2]) -> [F; 4] {
        const LUMA: [f32; 3] = [0.3, 0.6, 0.1];
        let both @ [r, g, b] = each!(c in 3 => left[c] + right[c]);
        let under_w = if self.mirrored { F::dot(left, LUMA) } else { F::dot(right, LUMA) };
        let w = F::least(both) * under_w / F::dot(both, LUMA).max(1e-12);
        [r - w, g - w, b - w, w]
    }

    /// For 8-bit input. The mean is rounded up, and so is a tie in W: together they stay under one
    /// code off.
    #[inline(always)]
    fn run_on_bytes<S: Simd>(self, pixels: &[u32], mut output: CellWriter) {
        let mut staged = [([S::Bytes::from(0); 3], S::Floats::from(0.0)); STAGED_BLOCKS];
        for pixels in pixels.chunks(STAGED_BLOCKS * 2 * S::LANES) {
            for (block, staged) in pixels.chunks_exact(2 * S::LANES).zip(&mut staged) {
                let (mean, [left, right]) = S::byte_pairs(block);
                // Two black pixels make NaN, and that makes code 0.
                *staged = (mean, if self.mirrored { left } else { right } / (left + right));
            }
            for &([r, g, b], alpha) in &staged[..pixels.len() / (2 * S::LANES)] {
                let least = S::floats(S::join(r.min(g).min(b), 0.into()));
                let w = S::codes(alpha.mul_add(least, 1e-4));
                output.push::<S>([r.sub(w), g.sub(w), b.sub(w), w]);
            }
        }
    }
}

impl Kernel for Pair {
    const COLUMNS: usize = 2;

    fn cells(&self) -> usize {
        4
    }

    #[inline(always)]
    fn run<S: Simd>(&self, pixels: &[u32], depth: Depth, planes: &mut [&mut [u8]]) {
        let (pair, halve) = (*self, 0.5 * to_eight_bits(depth));
        if depth == Depth::Eight {
            return pair.run_on_bytes::<S>(pixels, CellWriter::new(planes));
        }
        let mut output = CellWriter::new(planes);
        for block in pixels.chunks_exact(2 * S::LANES) {
            let words = S::word_pairs(block);
            let cells = pair.doubled_cells(each!(i in 2 => S::channels(words[i], depth)));
            output.push::<S>(each!(c in 4 => S::codes(cells[c] * halve)));
        }
    }
}

/// The same in linear light. A dark pixel beside a bright one sets a cell alone, so this needs more
/// range than the other methods: it decodes by table, and encodes the root of the light.
#[derive(Debug, Clone)]
pub struct LinearPair {
    pair: Pair,
    /// Half the light of each 8-bit code, and of each 10-bit code.
    half_light: [Box<[f32; 1024]>; 2],
    rooted: bool,
    encoder: Encoder,
}

impl LinearPair {
    pub fn new(pair: Pair, gamma: f64) -> Self {
        let half_light = [Depth::Eight, Depth::Ten].map(|depth| {
            let level = |code| code as f64 / f64::from(depth.max());
            Box::new(std::array::from_fn(|code| (0.5 * level(code).powf(gamma)) as f32))
        });
        let rooted = gamma > 1.6;
        let curve = Curve::Gamma(if rooted { gamma / 2.0 } else { gamma });
        Self { pair, half_light, rooted, encoder: Encoder::new(&curve) }
    }
}

impl Kernel for LinearPair {
    const COLUMNS: usize = 2;

    fn cells(&self) -> usize {
        4
    }

    #[inline(always)]
    fn run<S: Simd>(&self, pixels: &[u32], depth: Depth, planes: &mut [&mut [u8]]) {
        let table = &self.half_light[usize::from(depth == Depth::Ten)];
        let mut lights = [[[0.0; MAX_LANES]; 3]; 2];
        let mut output = CellWriter::new(planes);
        for block in pixels.chunks_exact(2 * S::LANES) {
            for lane in 0..S::LANES {
                each!(i in 2 => {
                    let codes = depth.split(block[2 * lane + i]);
                    each!(c in 3 => lights[i][c][lane] = table[codes[c] as usize % 1024])
                });
            }
            let both = each!(i in 2 => each!(c in 3 => S::Floats::load(&lights[i][c])));
            let cells = self.pair.doubled_cells(both);
            output.push::<S>(each!(c in 4 => {
                let light = if self.rooted { cells[c].max(0.0).sqrt() } else { cells[c] };
                self.encoder.full_codes::<S>(light, 1.0)
            }));
        }
    }
}
