//! A row of cells as XRGB8888, three cells to a pixel.

use crate::simd::{Bytes, Isa, Job, MAX_LANES, Simd};

/// A bit for each span of a row that is black.
pub type BlackSpans = u64;

/// A span is a whole number of these cells: four cache lines of pixels.
const PIECE: usize = 6 * MAX_LANES;

/// Writes `cells`, but for spans that are black there and in `black`. The next row is `stride` on.
pub fn to_xrgb(cells: &[u8], out: &mut [u8], stride: usize, black: BlackSpans) -> BlackSpans {
    Isa::best().run(ToXrgb { cells, out, stride, black })
}

/// Writes all of `cells`, without looking for black.
pub fn all_to_xrgb(cells: &[u8], out: &mut [u8], stride: usize) {
    struct All<'a>(&'a [u8], &'a mut [u8], usize);

    impl Job for All<'_> {
        type Output = ();

        #[inline(always)]
        fn run<S: Simd>(self) {
            write::<S>(self.0, self.1, self.2);
        }
    }

    Isa::best().run(All(cells, out, stride));
}

struct ToXrgb<'a> {
    cells: &'a [u8],
    out: &'a mut [u8],
    stride: usize,
    black: BlackSpans,
}

impl Job for ToXrgb<'_> {
    type Output = BlackSpans;

    #[inline(always)]
    fn run<S: Simd>(self) -> BlackSpans {
        let Self { cells, out, stride, black } = self;
        let span = cells.len().div_ceil(PIECE * BlackSpans::BITS as usize).max(1) * PIECE;
        let mut now = 0;
        for (i, cells) in cells.chunks(span).enumerate() {
            let (pieces, rest) = cells.as_chunks::<PIECE>();
            if is_black::<S>(pieces, rest) {
                now |= 1 << i;
                if black >> i & 1 != 0 {
                    continue;
                }
            }
            write::<S>(cells, &mut out[i * span / 3 * 4..], stride);
        }
        now
    }
}

#[inline(always)]
fn is_black<S: Simd>(pieces: &[[u8; PIECE]], rest: &[u8]) -> bool {
    let mut most = S::Bytes::from(0);
    for piece in pieces {
        for cells in piece.chunks_exact(S::LANES) {
            most = most.max(S::Bytes::load(cells));
        }
    }
    !most.any() && rest.iter().fold(0, |bits, cell| bits | cell) == 0
}

#[inline(always)]
fn write<S: Simd>(cells: &[u8], out: &mut [u8], stride: usize) {
    // With no lanes of ours, the compiler does best with the plain loop.
    let blocks = if S::LANES > 1 { cells.len() / (3 * S::LANES) } else { 0 };
    let (cells, rest) = cells.split_at(3 * S::LANES * blocks);
    let (out, out_rest) = out.split_at_mut(4 * S::LANES * blocks);
    for (cells, out) in cells.chunks_exact(3 * S::LANES).zip(out.chunks_exact_mut(4 * S::LANES)) {
        // What is lit here is most likely lit in the next row too.
        S::fetch(out, stride);
        S::store_xrgb(out, cells);
    }
    let ((pixels, last), out) = (rest.as_chunks(), out_rest.as_chunks_mut().0);
    for (out, &[r, g, b]) in out.iter_mut().zip(pixels) {
        *out = [b, g, r, 0];
    }
    if let [r, more @ ..] = last {
        out[pixels.len()] = [0, more.first().copied().unwrap_or(0), *r, 0];
    }
}
