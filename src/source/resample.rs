//! Scaling by area: each output pixel is the mean of exactly the part of the source that it covers.
//!
//! Every source pixel counts, so a stroke one pixel wide fades but never vanishes, wherever it
//! lies. Enlarging by a whole number repeats pixels, and by any other blends only at their edges.
//!
//! Weights are 256ths and add up to 256, so flat areas keep their value. Shrinking 5 pixels to 2,
//! output 0 covers 0 to 2.5 and has the weights 102, 103 and 51; output 1 has 51, 103 and 102.
//!
//! Rows are summed first, since that work is on every source pixel and vectorises perfectly. For
//! the columns, a pixel's four channels lie apart in one `u64`, with eight spare bits above each,
//! so that one multiplication weighs them all. The channels' meaning does not matter here.

use std::ops::Range;

use crate::frame::Depth;

/// Maps one axis of the output onto the source.
#[derive(Debug, Clone, Default, PartialEq)]
pub(super) struct Axis {
    /// Where output pixel 0 begins.
    pub origin: f64,
    /// Source pixels for each output pixel.
    pub step: f64,
    /// The source pixels that may be read; not empty.
    pub source: Range<usize>,
    pub outputs: usize,
}

impl Axis {
    /// The first source pixel of output `i`, counted from the start of `source`, and the weights
    /// from there on.
    fn weights(&self, i: usize) -> (usize, impl ExactSizeIterator<Item = u16> + use<>) {
        // Keeps rounding error from reaching into a neighbour.
        const SLACK: f64 = 1e-6;
        let edge = |i: usize| self.origin + i as f64 * self.step - self.source.start as f64;
        let len = self.source.len() as f64;
        let start = edge(i).clamp(0.0, len - 4.0 * SLACK);
        let end = edge(i + 1).clamp(start + 3.0 * SLACK, len);
        let covered = move |x: usize| {
            ((x as f64 - start) / (end - start) * 256.0 + 0.5).clamp(0.0, 256.0) as u16
        };
        let (first, last) = ((start + SLACK) as usize, (end - SLACK) as usize);
        let weight = move |x| {
            let upto = if x == last { 256 } else { covered(x + 1) };
            upto - if x == first { 0 } else { covered(x) }
        };
        (first, (first..last + 1).map(weight))
    }

    fn is_identity(&self) -> bool {
        (self.origin, self.step, self.outputs) == (self.source.start as f64, 1.0, self.source.len())
    }
}

#[derive(Debug, Default)]
pub(super) struct Resampler {
    axes: [Axis; 2],
    /// For each output column, its first source column and `taps` weights.
    firsts: Vec<u32>,
    weights: Vec<u16>,
    taps: usize,
    /// The source row that was read last, which the next output row may share.
    row: Vec<u32>,
    row_number: Option<usize>,
    sums: Vec<u64>,
}

impl Resampler {
    /// Begins a frame. Allocates only if the frame is larger than any before.
    pub fn begin(&mut self, axes: [Axis; 2]) {
        self.row_number = None;
        if axes[0] != self.axes[0] {
            let columns = &axes[0];
            let each = || (0..columns.outputs).map(|i| columns.weights(i));
            self.taps = each().map(|(_, weights)| weights.len()).max().unwrap_or(1);
            self.firsts.clear();
            self.weights.clear();
            for (first, weights) in each() {
                self.firsts.push(first as u32);
                self.weights.extend(weights);
                self.weights.resize(self.firsts.len() * self.taps, 0);
            }
            self.row.resize(columns.source.len(), 0);
            self.sums.resize(columns.source.len() + self.taps, 0);
        }
        self.axes = axes;
    }

    /// Makes output row `y`. `read` fills a buffer with the source columns of a source row; if
    /// rows are made in order, it is asked for each just once.
    pub fn row(
        &mut self,
        y: usize,
        depth: Depth,
        out: &mut [u32],
        mut read: impl FnMut(usize, &mut [u32]),
    ) {
        let top = self.axes[1].source.start;
        if self.axes.iter().all(Axis::is_identity) {
            return read(top + y, out);
        }
        let (first, weights) = self.axes[1].weights(y);
        self.sums.fill(half(depth));
        for (y, weight) in (top + first..).zip(weights).filter(|&(_, weight)| weight > 0) {
            if self.row_number.replace(y) != Some(y) {
                read(y, &mut self.row);
            }
            vectorised(|| add_row(&mut self.sums, &self.row, weight, depth));
        }
        vectorised(|| self.sums.iter_mut().for_each(|sum| *sum = *sum >> 8 & lanes(depth)));
        match (depth, self.taps) {
            (Depth::Eight, 1) => self.columns(1, Depth::Eight, out),
            (Depth::Eight, 2) => self.columns(2, Depth::Eight, out),
            (Depth::Eight, 3) => self.columns(3, Depth::Eight, out),
            (Depth::Eight, 4) => self.columns(4, Depth::Eight, out),
            (Depth::Eight, 5) => self.columns(5, Depth::Eight, out),
            (Depth::Eight, 6) => self.columns(6, Depth::Eight, out),
            (_, taps) => self.columns(taps, depth, out),
        }
    }

    /// Inlined, so that a constant `taps` unrolls the loop.
    #[inline(always)]
    fn columns(&self, taps: usize, depth: Depth, out: &mut [u32]) {
        let columns = self.firsts.iter().zip(self.weights.chunks_exact(taps));
        for (word, (&first, weights)) in out.iter_mut().zip(columns) {
            let pixels = self.sums[first as usize..][..taps].iter().zip(weights);
            let sum = pixels.fold(half(depth), |sum, (pixel, &w)| sum + pixel * u64::from(w));
            *word = gather(sum >> 8, depth);
        }
    }
}

#[inline(always)]
fn add_row(sums: &mut [u64], row: &[u32], weight: u16, depth: Depth) {
    if depth == Depth::Eight {
        let sums: &mut [u16] = bytemuck::cast_slice_mut(sums);
        for (sum, &byte) in sums.iter_mut().zip(bytemuck::cast_slice::<u32, u8>(row)) {
            *sum = sum.wrapping_add(u16::from(byte).wrapping_mul(weight));
        }
    } else {
        for (sum, &word) in sums.iter_mut().zip(row) {
            *sum += spread(word, Depth::Ten) * u64::from(weight);
        }
    }
}

/// Moves a word's channels eight bits apart.
#[inline(always)]
const fn spread(word: u32, depth: Depth) -> u64 {
    let (word, bits, max) = (word as u64, depth.bits(), depth.max() as u64);
    (word & max)
        | (word & max << bits) << 8
        | (word & max << (2 * bits)) << 16
        | (word & max << (3 * bits)) << 24
}

#[inline(always)]
fn gather(pixel: u64, depth: Depth) -> u32 {
    let channel = |i: u32| pixel >> (8 * i) & u64::from(depth.max()) << (depth.bits() * i);
    (channel(0) | channel(1) | channel(2) | channel(3)) as u32
}

#[inline(always)]
fn lanes(depth: Depth) -> u64 {
    spread(u32::MAX, depth)
}

/// 128 in each channel of a sum, which rounds it.
#[inline(always)]
fn half(depth: Depth) -> u64 {
    spread(depth.join([1; 3]) | 1 << (3 * depth.bits()), depth) * 128
}

/// Runs `work` compiled for AVX2 where the processor has it. NEON is always there on aarch64.
#[inline(always)]
pub(super) fn vectorised<T>(work: impl FnOnce() -> T) -> T {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx2") {
        #[target_feature(enable = "avx2")]
        fn with_avx2<T>(work: impl FnOnce() -> T) -> T {
            work()
        }
        // SAFETY: the processor has AVX2.
        return unsafe { with_avx2(work) };
    }
    work()
}
