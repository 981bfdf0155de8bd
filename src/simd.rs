//! One kernel source for AVX2, NEON and plain scalar code.
//!
//! A kernel is a [`Job`], generic over [`Simd`], and works on a block of pixels: as many as one
//! register has bytes. A block's floats fill four registers, which keeps four independent chains in
//! flight on in-order cores. Which lane holds which pixel is each back end's secret: AVX2 narrows
//! and widens within halves of a register, and those shuffles cancel between load and store.
//!
//! Everything that a job calls must be `#[inline(always)]`, and none of it a closure: code that is
//! not inlined into the back end's entry point is compiled without its instructions. Hence `each!`.

use std::ops::{Add, Div, Mul, Sub};

use crate::frame::Depth;

/// An array of `$value` for each `$i` below a small count.
macro_rules! each {
    ($i:ident in 1 => $value:expr) => { each!($i, $value, 0) };
    ($i:ident in 2 => $value:expr) => { each!($i, $value, 0 1) };
    ($i:ident in 3 => $value:expr) => { each!($i, $value, 0 1 2) };
    ($i:ident in 4 => $value:expr) => { each!($i, $value, 0 1 2 3) };
    ($i:ident, $value:expr, $($index:literal)*) => { [$({ let $i: usize = $index; $value }),*] };
}
pub(crate) use each;

#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
#[macro_use]
mod registers;
#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "aarch64")]
mod neon;
mod scalar;

pub use scalar::Scalar;

/// The pixels in the largest block of any back end.
pub const MAX_LANES: usize = 32;

/// Work that can run on any back end.
pub trait Job {
    type Output;
    fn run<S: Simd>(self) -> Self::Output;
}

/// A back end that this processor can run.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Isa {
    Scalar,
    #[cfg(target_arch = "x86_64")]
    Avx2(avx2::Detected),
    #[cfg(target_arch = "aarch64")]
    Neon,
}

/// The instructions that the kernels use on this processor: `avx2`, `neon` or `scalar`.
pub fn isa() -> &'static str {
    match Isa::best() {
        Isa::Scalar => "scalar",
        #[cfg(target_arch = "x86_64")]
        Isa::Avx2(_) => "avx2",
        #[cfg(target_arch = "aarch64")]
        Isa::Neon => "neon",
    }
}

/// Runs `work` compiled for the best instructions there are: for plain loops that the compiler
/// vectorises by itself.
#[inline(always)]
pub fn vectorised<T>(work: impl FnOnce() -> T) -> T {
    struct Plain<F>(F);

    impl<T, F: FnOnce() -> T> Job for Plain<F> {
        type Output = T;

        #[inline(always)]
        fn run<S: Simd>(self) -> T {
            self.0()
        }
    }

    Isa::best().run(Plain(work))
}

impl Isa {
    #[inline]
    pub fn best() -> Self {
        #[cfg(target_arch = "x86_64")]
        if let Some(detected) = avx2::detect() {
            return Self::Avx2(detected);
        }
        #[cfg(target_arch = "aarch64")]
        if std::arch::is_aarch64_feature_detected!("neon") {
            return Self::Neon;
        }
        Self::Scalar
    }

    pub fn run<J: Job>(self, job: J) -> J::Output {
        match self {
            Self::Scalar => scalar::run(job),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(detected) => detected.run(job),
            #[cfg(target_arch = "aarch64")]
            Self::Neon => neon::run(job),
        }
    }
}

/// A back end: a block's lanes in four widths, and the ways between them.
/// A slice that is too short for a block is a bug, and panics.
pub trait Simd {
    /// Pixels in a block.
    const LANES: usize;
    type Words: Copy;
    type Floats: Floats;
    type Halves: Halves;
    type Bytes: Bytes;

    /// Runs `job` out of line. A stage that several kernels share is then compiled once.
    fn call<J: Job>(job: J) -> J::Output;

    fn words(pixels: &[u32]) -> Self::Words;
    /// The even and the odd pixels of two blocks.
    fn word_pairs(pixels: &[u32]) -> [Self::Words; 2];
    /// `word >> shift & mask`
    fn field(words: Self::Words, shift: u32, mask: u32) -> Self::Floats;
    /// Red, green and blue of 8-bit pixels.
    fn byte_channels(pixels: &[u32]) -> [Self::Bytes; 3];
    /// Of two blocks of 8-bit pixels: the mean of each pair, rounded up, and `3 r + 6 g + b` of its
    /// left and of its right pixel.
    fn byte_pairs(pixels: &[u32]) -> ([Self::Bytes; 3], [Self::Floats; 2]);

    /// Of lanes that are not negative.
    fn floats(halves: Self::Halves) -> Self::Floats;
    /// `a × b ÷ 2³¹`, of unsigned lanes whose product is less than that.
    fn product(a: Self::Halves, b: Self::Halves) -> Self::Floats;
    /// `term + a × b`. Wraps.
    fn add_product(term: Self::Halves, a: Self::Bytes, b: Self::Bytes) -> Self::Halves;
    /// To the nearest, saturating.
    fn round(floats: Self::Floats) -> Self::Halves;
    /// The bits of `floats × scale` from the 12th up, saturated to unsigned: a rough logarithm.
    /// Below 2⁻¹¹⁸ they are anything small.
    fn float_bits(floats: Self::Floats, scale: f32) -> Self::Halves;
    /// To unsigned, saturating.
    fn narrow(halves: Self::Halves) -> Self::Bytes;
    /// `low + 256 × high`
    fn join(low: Self::Bytes, high: Self::Bytes) -> Self::Halves;

    /// For each lane, the weighted sum of three runs of `table`, each as long as `sums`. `rows` are
    /// where the runs begin, and stop short of the table's end.
    fn blend(
        table: &[[f32; 4]],
        rows: &[Self::Floats; 3],
        weights: &[Self::Floats; 3],
        sums: &mut [[Self::Floats; 4]],
    );

    /// Writes one, three or four cells a pixel.
    fn store_1(out: &mut [u8], cell: Self::Bytes);
    fn store_3(out: &mut [u8], cells: [Self::Bytes; 3]);
    fn store_4(out: &mut [u8], cells: [Self::Bytes; 4]);
    /// Writes three cells a lane as the red, green and blue of an XRGB8888 pixel.
    fn store_xrgb(out: &mut [u8], cells: &[u8]);

    /// Hints that a block's memory, `distance` past the start of `bytes`, will soon be used.
    #[inline(always)]
    fn fetch(_bytes: &[u8], _distance: usize) {}

    /// The same for a stream that is gone through in order.
    #[inline(always)]
    fn fetch_ahead(bytes: &[u8]) {
        Self::fetch(bytes, 2048);
    }

    /// The red, green and blue codes of pixels.
    #[inline(always)]
    fn channels(words: Self::Words, depth: Depth) -> [Self::Floats; 3] {
        let bits = depth.bits();
        each!(c in 3 => Self::field(words, bits * (2 - c as u32), depth.max()))
    }

    /// The nearest codes, clamped. NaN gives 0.
    #[inline(always)]
    fn codes(floats: Self::Floats) -> Self::Bytes {
        Self::narrow(Self::round(floats))
    }
}

/// Lanes of `f32`. Back ends differ on NaN in `min` and `max`.
pub trait Floats:
    Copy
    + From<f32>
    + Add<Output = Self>
    + Add<f32, Output = Self>
    + Sub<Output = Self>
    + Sub<f32, Output = Self>
    + Mul<Output = Self>
    + Mul<f32, Output = Self>
    + Div<Output = Self>
{
    const LANES: usize;

    fn load(from: &[f32]) -> Self;
    fn store(self, to: &mut [f32]);
    fn min(self, other: impl Into<Self>) -> Self;
    fn max(self, other: impl Into<Self>) -> Self;
    /// `self × factor + term`
    fn mul_add(self, factor: impl Into<Self>, term: impl Into<Self>) -> Self;
    fn abs(self) -> Self;
    fn sqrt(self) -> Self;
    /// 1 ÷ self, to 15 bits or better. A division takes ARM's cores as long as 30 multiplications.
    fn recip(self) -> Self;
    /// Of a value from 0 to 2³¹.
    fn floor(self) -> Self;
    /// `if self < other { yes } else { no }`
    fn if_below(self, other: impl Into<Self>, yes: impl Into<Self>, no: impl Into<Self>) -> Self;
    fn any_above(self, limit: f32) -> bool;
    fn any_below(self, limit: f32) -> bool;

    #[inline(always)]
    fn least([a, b, c]: [Self; 3]) -> Self {
        a.min(b).min(c)
    }

    #[inline(always)]
    fn greatest([a, b, c]: [Self; 3]) -> Self {
        a.max(b).max(c)
    }

    #[inline(always)]
    fn dot([a, b, c]: [Self; 3], weights: [f32; 3]) -> Self {
        c.mul_add(weights[2], b.mul_add(weights[1], a * weights[0]))
    }

    #[inline(always)]
    fn total(self) -> f32 {
        self.to_array().iter().sum()
    }

    /// The lanes, followed by zeros.
    #[inline(always)]
    fn to_array(self) -> [f32; MAX_LANES] {
        let mut lanes = [0.0; MAX_LANES];
        self.store(&mut lanes);
        lanes
    }
}

/// Lanes of 16 bits.
pub trait Halves: Copy + From<i16> {
    /// Wraps.
    fn add(self, other: impl Into<Self>) -> Self;
    /// Wraps.
    fn sub(self, other: impl Into<Self>) -> Self;
    fn min(self, other: impl Into<Self>) -> Self;
    fn max(self, other: impl Into<Self>) -> Self;
    /// `self × other ÷ 32768`, to the nearest. They are not both −32768.
    fn mul_q15(self, other: impl Into<Self>) -> Self;
    fn shift_left<const BITS: i32>(self) -> Self;
    /// Unsigned.
    fn shift_right<const BITS: i32>(self) -> Self;
    /// `if self == 0 { yes } else { no }`
    fn if_zero(self, yes: Self, no: Self) -> Self;
    /// Whether any lane of the three has every bit set.
    fn any_full(three: [Self; 3]) -> bool;
    /// `table[unsigned lane ÷ 8]`, a lane at a time.
    fn look_up(self, table: &[i16; 8192]) -> Self;
}

/// Lanes of `u8`.
pub trait Bytes: Copy + From<u8> {
    /// In no particular order.
    fn load(from: &[u8]) -> Self;
    fn min(self, other: impl Into<Self>) -> Self;
    fn max(self, other: impl Into<Self>) -> Self;
    /// Wraps.
    fn add(self, other: impl Into<Self>) -> Self;
    /// Stops at 255.
    fn saturating_add(self, other: impl Into<Self>) -> Self;
    /// Stops at 0.
    fn sub(self, other: impl Into<Self>) -> Self;
    fn high_nibble(self) -> Self;
    fn any(self) -> bool;
    /// `if self == other { yes } else { no }`
    fn if_equal(self, other: Self, yes: Self, no: Self) -> Self;
    /// `table[lane]` for lanes below 16, and 0 for lanes from 128 up.
    fn look_up(self, table: &[u8; 16]) -> Self;
}
