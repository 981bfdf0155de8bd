//! Scaling by area: each output pixel is the mean of exactly the part of the source that it covers.
//!
//! Every source pixel counts, so a stroke one pixel wide fades but never vanishes, wherever it
//! lies. Enlarging by a whole number repeats pixels, and by any other blends only at their edges.
//!
//! Weights are 256ths and add up to 256, so flat areas keep their value. Shrinking 5 pixels to 2,
//! output 0 covers 0 to 2.5 and has the weights 102, 103 and 51; output 1 has 51, 103 and 102.
//!
//! Rows are summed first, since that work is on every source pixel and vectorises perfectly. Sums
//! are a `u64` a pixel, with eight spare bits above each channel. At 8 bits that is four 16-bit
//! vector lanes; at 10, one multiplication weighs all four. What the channels mean does not matter.

use std::ops::Range;

use bytemuck::{cast, cast_slice, cast_slice_mut};

use crate::frame::Depth;
use crate::simd::vectorised;

/// 32-bit ARM weighs every other channel with one multiplication, so its sums come in that order.
const IN_PAIRS: bool = cfg!(target_arch = "arm");
const PAIR: u32 = 0x00ff_00ff;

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

/// Keeps rounding error from reaching into a neighbour.
const SLACK: f64 = 1e-6;

impl Axis {
    /// Where output `i` begins and ends, counted from the start of `source`.
    fn span(&self, i: usize) -> (f64, f64) {
        let edge = |i: usize| self.origin + i as f64 * self.step - self.source.start as f64;
        let len = self.source.len() as f64;
        let start = edge(i).clamp(0.0, len - 4.0 * SLACK);
        (start, edge(i + 1).clamp(start + 3.0 * SLACK, len))
    }

    /// Each source pixel of output `i`, counted likewise, and its exact share.
    pub fn shares(&self, i: usize) -> impl Iterator<Item = (usize, f32)> + use<> {
        let (start, end) = self.span(i);
        let share =
            move |x: usize| ((x as f64 + 1.0).min(end) - (x as f64).max(start)) / (end - start);
        ((start + SLACK) as usize..=(end - SLACK) as usize).map(move |x| (x, share(x) as f32))
    }

    /// The first source pixel of output `i`, counted from the start of `source`, and the weights
    /// from there on.
    fn weights(&self, i: usize) -> (usize, impl ExactSizeIterator<Item = u16> + use<>) {
        let (start, end) = self.span(i);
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
    /// For each output column, its first source column and `taps` weights, once for each channel.
    firsts: Vec<u32>,
    weights: Vec<[u16; 4]>,
    /// Even, so that they fill whole vectors.
    taps: usize,
    /// The source row that was copied last, which the next output row may share.
    row: Vec<u32>,
    row_number: Option<usize>,
    sums: Vec<u64>,
    results: Vec<[u16; 4]>,
}

impl Resampler {
    /// Begins a frame. Allocates only if the frame is larger than any before.
    pub fn begin(&mut self, axes: [Axis; 2]) {
        self.row_number = None;
        if axes[0] != self.axes[0] {
            let columns = &axes[0];
            let each = || (0..columns.outputs).map(|i| columns.weights(i));
            self.taps =
                each().map(|(_, weights)| weights.len()).max().unwrap_or(1).next_multiple_of(2);
            self.firsts.clear();
            self.weights.clear();
            for (first, weights) in each() {
                self.firsts.push(first as u32);
                self.weights.extend(weights.map(|weight| [weight; 4]));
                self.weights.resize(self.firsts.len() * self.taps, [0; 4]);
            }
            self.row.resize(columns.source.len(), 0);
            self.sums.resize(columns.source.len() + self.taps, 0);
            self.results.resize(columns.outputs, [0; 4]);
        }
        self.axes = axes;
    }

    /// Makes output row `y`. `read` copies the source columns of a source row into a buffer;
    /// `borrow` lends them where they lie, if it can. With rows made in order, each source row is
    /// asked for just once.
    pub fn row<'a>(
        &mut self,
        y: usize,
        depth: Depth,
        out: &mut [u32],
        mut read: impl FnMut(usize, &mut [u32]),
        borrow: impl Fn(usize) -> Option<&'a [u32]>,
    ) {
        let top = self.axes[1].source.start;
        if self.axes.iter().all(Axis::is_identity) {
            return read(top + y, out);
        }
        let (first, weights) = self.axes[1].weights(y);
        let shared = top + self.axes[1].weights(y + 1).0;
        let mut total = 0;
        for (y, weight) in (top + first..).zip(weights).filter(|&(_, weight)| weight > 0) {
            let is_copied = self.row_number == Some(y);
            let row = borrow(y).filter(|_| !is_copied && y != shared).unwrap_or_else(|| {
                if self.row_number.replace(y) != Some(y) {
                    read(y, &mut self.row);
                }
                &self.row
            });
            let sums = &mut self.sums[..];
            match (total == 0, total + weight == 256) {
                (true, true) => vectorised(|| add_row::<true, true>(sums, row, weight, depth)),
                (true, false) => vectorised(|| add_row::<true, false>(sums, row, weight, depth)),
                (false, true) => vectorised(|| add_row::<false, true>(sums, row, weight, depth)),
                (false, false) => vectorised(|| add_row::<false, false>(sums, row, weight, depth)),
            }
            total += weight;
        }
        match (depth, self.taps / 2) {
            (Depth::Ten, _) => self.deep_columns(out),
            (_, 1) => vectorised(|| self.columns(1, out)),
            (_, 2) => vectorised(|| self.columns(2, out)),
            (_, 3) => vectorised(|| self.columns(3, out)),
            (_, 4) => vectorised(|| self.columns(4, out)),
            (_, pairs) => vectorised(|| self.columns(pairs, out)),
        }
    }

    /// Two taps fill a vector. Inlined, so that a constant `pairs` unrolls the loop.
    #[inline(always)]
    fn columns(&mut self, pairs: usize, out: &mut [u32]) {
        let columns = self.firsts.iter().zip(cast_slice(&self.weights).chunks_exact(pairs));
        for (result, (&first, weights)) in self.results.iter_mut().zip(columns) {
            *result = weigh(cast_slice(&self.sums[first as usize..][..2 * pairs]), weights);
        }
        if IN_PAIRS {
            let round = |pair: u32| pair.wrapping_add(0x80_0080) >> 8 & PAIR;
            let results = self.results.iter().map(|&result| cast::<_, [u32; 2]>(result));
            return out
                .iter_mut()
                .zip(results)
                .for_each(|(word, [even, odd])| *word = round(even) | round(odd) << 8);
        }
        let bytes = cast_slice_mut::<u32, u8>(out).iter_mut().zip(self.results.as_flattened());
        bytes.for_each(|(byte, sum)| *byte = (sum.wrapping_add(128) >> 8) as u8);
    }

    fn deep_columns(&self, out: &mut [u32]) {
        let columns = self.firsts.iter().zip(self.weights.chunks_exact(self.taps));
        for (word, (&first, weights)) in out.iter_mut().zip(columns) {
            let pixels = self.sums[first as usize..].iter().zip(weights);
            let sum =
                pixels.fold(DEEP_HALF, |sum, (pixel, weight)| sum + pixel * u64::from(weight[0]));
            *word =
                (0..4).fold(0, |word, i| word | (sum >> (18 * i + 8) & 1023) << (10 * i)) as u32;
        }
    }
}

/// The sum of pairs of pixels, each channel times its weight.
#[inline(always)]
fn weigh(pixels: &[[u16; 8]], weights: &[[u16; 8]]) -> [u16; 4] {
    let pairs = pixels.iter().zip(weights);
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 processor has SSE2.
    let sum = unsafe {
        use std::arch::x86_64::*;
        let sum = pairs.fold(_mm_setzero_si128(), |sum, (&pixels, &weights)| {
            _mm_add_epi16(sum, _mm_mullo_epi16(cast(pixels), cast(weights)))
        });
        _mm_cvtsi128_si64(_mm_add_epi16(sum, _mm_srli_si128::<8>(sum)))
    };
    #[cfg(target_arch = "aarch64")]
    // SAFETY: every aarch64 processor that Linux runs on has NEON.
    let sum = unsafe {
        use std::arch::aarch64::*;
        let sum = pairs.fold(vdupq_n_u16(0), |sum, (&pixels, &weights)| {
            vmlaq_u16(sum, cast(pixels), cast(weights))
        });
        vadd_u16(vget_low_u16(sum), vget_high_u16(sum))
    };
    #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
    let sum = pairs.fold([0u32; 2], |sum, (&pixels, weights)| {
        let ([a, b, c, d], [left, right]): ([u32; 4], _) =
            (cast(pixels), [weights[0], weights[4]].map(u32::from));
        [sum[0] + a * left + c * right, sum[1] + b * left + d * right]
    });
    cast(sum)
}

/// The `FIRST` row starts the sums afresh, and the `LAST` rounds them to codes.
#[inline(always)]
fn add_row<const FIRST: bool, const LAST: bool>(
    sums: &mut [u64],
    row: &[u32],
    weight: u16,
    depth: Depth,
) {
    if depth == Depth::Eight && IN_PAIRS {
        for (sums, &word) in cast_slice_mut::<u64, [u32; 2]>(sums).iter_mut().zip(row) {
            for (sum, pair) in sums.iter_mut().zip([word, word >> 8]) {
                let new = (pair & PAIR).wrapping_mul(weight.into()).wrapping_add(if FIRST {
                    0x80_0080
                } else {
                    *sum
                });
                *sum = if LAST { new >> 8 & PAIR } else { new };
            }
        }
    } else if depth == Depth::Eight {
        for (sum, &byte) in
            cast_slice_mut::<u64, u16>(sums).iter_mut().zip(cast_slice::<u32, u8>(row))
        {
            let new =
                u16::from(byte).wrapping_mul(weight).wrapping_add(if FIRST { 128 } else { *sum });
            *sum = if LAST { new >> 8 } else { new };
        }
    } else {
        for (sum, &word) in sums.iter_mut().zip(row) {
            let new = spread(word) * u64::from(weight) + if FIRST { DEEP_HALF } else { *sum };
            *sum = if LAST { new >> 8 & spread(u32::MAX) } else { new };
        }
    }
}

/// Moves the channels of a 10-bit word eight bits apart.
#[inline(always)]
const fn spread(word: u32) -> u64 {
    let word = word as u64;
    (word & 1023) | (word & 1023 << 10) << 8 | (word & 1023 << 20) << 16 | (word >> 30) << 54
}

/// 128 in each channel of a sum, which rounds it.
const DEEP_HALF: u64 = spread(1 | 1 << 10 | 1 << 20 | 1 << 30) * 128;
