//! The reference back end, a pixel at a time. It is what 32-bit ARM runs.

use super::{Bytes, Floats, Halves, Job, Simd};

#[inline(never)]
pub fn run<J: Job>(job: J) -> J::Output {
    job.run::<Scalar>()
}

pub struct Scalar;

impl Simd for Scalar {
    const LANES: usize = 1;
    type Words = u32;
    type Floats = f32;
    type Halves = i16;
    type Bytes = u8;

    #[inline(always)]
    fn call<J: Job>(job: J) -> J::Output {
        run(job)
    }

    #[inline(always)]
    fn words(pixels: &[u32]) -> u32 {
        pixels[0]
    }

    #[inline(always)]
    fn word_pairs(pixels: &[u32]) -> [u32; 2] {
        [pixels[0], pixels[1]]
    }

    #[inline(always)]
    fn field(word: u32, shift: u32, mask: u32) -> f32 {
        ((word >> shift) & mask) as i32 as f32
    }

    #[inline(always)]
    fn byte_channels(pixels: &[u32]) -> [u8; 3] {
        let [_, r, g, b] = pixels[0].to_be_bytes();
        [r, g, b]
    }

    #[inline(always)]
    fn byte_pairs(pixels: &[u32]) -> ([u8; 3], [f32; 2]) {
        let both @ [left, right] =
            each!(i in 2 => Self::byte_channels(&pixels[i..]).map(u16::from));
        let mean = each!(c in 3 => (left[c] + right[c]).div_ceil(2) as u8);
        (mean, both.map(|[r, g, b]| f32::from(3 * r + 6 * g + b)))
    }

    #[inline(always)]
    fn floats(half: i16) -> f32 {
        half.into()
    }

    #[inline(always)]
    fn product(a: i16, b: i16) -> f32 {
        (i32::from(a as u16) * i32::from(b as u16)) as f32 / 2_147_483_648.0
    }

    #[inline(always)]
    fn add_product(term: i16, a: u8, b: u8) -> i16 {
        term.wrapping_add(i16::from(a).wrapping_mul(b.into()))
    }

    #[inline(always)]
    fn round(float: f32) -> i16 {
        (float + 0.5f32.copysign(float)) as i16
    }

    #[inline(always)]
    fn float_bits(float: f32, scale: f32) -> i16 {
        ((float * scale).to_bits() as i32 >> 12).clamp(0, 0xffff) as i16
    }

    #[inline(always)]
    fn narrow(half: i16) -> u8 {
        half.clamp(0, 255) as u8
    }

    #[inline(always)]
    fn join(low: u8, high: u8) -> i16 {
        i16::from_le_bytes([low, high])
    }

    #[inline(always)]
    fn blend(table: &[[f32; 4]], rows: &[f32; 3], weights: &[f32; 3], sums: &mut [[f32; 4]]) {
        let last = table.len() - sums.len();
        for (step, sum) in sums.iter_mut().enumerate() {
            let [a, b, c] = each!(k in 3 => table[(rows[k] as usize).min(last) + step]);
            *sum = each!(i in 4 => Floats::dot([a[i], b[i], c[i]], *weights));
        }
    }

    #[inline(always)]
    fn store_xrgb(out: &mut [u8], cells: &[u8]) {
        out[..4].copy_from_slice(&[cells[2], cells[1], cells[0], 0]);
    }

    #[inline(always)]
    fn store_1(out: &mut [u8], cell: u8) {
        out[0] = cell;
    }

    #[inline(always)]
    fn store_3(out: &mut [u8], cells: [u8; 3]) {
        out[..3].copy_from_slice(&cells);
    }

    #[inline(always)]
    fn store_4(out: &mut [u8], cells: [u8; 4]) {
        out[..4].copy_from_slice(&cells);
    }
}

impl Floats for f32 {
    const LANES: usize = 1;

    #[inline(always)]
    fn load(from: &[f32]) -> Self {
        from[0]
    }

    #[inline(always)]
    fn store(self, to: &mut [f32]) {
        to[0] = self;
    }

    #[inline(always)]
    fn min(self, other: impl Into<Self>) -> Self {
        let other: Self = other.into();
        self.if_below(other, self, other)
    }

    #[inline(always)]
    fn max(self, other: impl Into<Self>) -> Self {
        let other: Self = other.into();
        other.if_below(self, self, other)
    }

    /// Not fused, which would be a library call on many processors.
    #[inline(always)]
    fn mul_add(self, factor: impl Into<Self>, term: impl Into<Self>) -> Self {
        self * factor.into() + term.into()
    }

    #[inline(always)]
    fn abs(self) -> Self {
        f32::abs(self)
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        f32::sqrt(self)
    }

    #[inline(always)]
    fn recip(self) -> Self {
        1.0 / self
    }

    #[inline(always)]
    fn floor(self) -> Self {
        self as i32 as f32
    }

    #[inline(always)]
    fn if_below(self, other: impl Into<Self>, yes: impl Into<Self>, no: impl Into<Self>) -> Self {
        if self < other.into() { yes.into() } else { no.into() }
    }

    #[inline(always)]
    fn any_below(self, limit: f32) -> bool {
        self < limit
    }

    #[inline(always)]
    fn any_above(self, limit: f32) -> bool {
        self > limit
    }
}

impl Halves for i16 {
    #[inline(always)]
    fn add(self, other: impl Into<Self>) -> Self {
        self.wrapping_add(other.into())
    }

    #[inline(always)]
    fn sub(self, other: impl Into<Self>) -> Self {
        self.wrapping_sub(other.into())
    }

    #[inline(always)]
    fn min(self, other: impl Into<Self>) -> Self {
        Ord::min(self, other.into())
    }

    #[inline(always)]
    fn max(self, other: impl Into<Self>) -> Self {
        Ord::max(self, other.into())
    }

    #[inline(always)]
    fn mul_q15(self, other: impl Into<Self>) -> Self {
        ((i32::from(self) * i32::from(other.into()) + 0x4000) >> 15) as i16
    }

    #[inline(always)]
    fn shift_left<const BITS: i32>(self) -> Self {
        self << BITS
    }

    #[inline(always)]
    fn shift_right<const BITS: i32>(self) -> Self {
        (self as u16 >> BITS) as i16
    }

    #[inline(always)]
    fn if_zero(self, yes: Self, no: Self) -> Self {
        if self == 0 { yes } else { no }
    }

    #[inline(always)]
    fn any_full(three: [Self; 3]) -> bool {
        three.contains(&-1)
    }

    #[inline(always)]
    fn look_up(self, table: &[i16; 8192]) -> Self {
        table[usize::from(self as u16 >> 3)]
    }
}

impl Bytes for u8 {
    #[inline(always)]
    fn min(self, other: impl Into<Self>) -> Self {
        Ord::min(self, other.into())
    }

    #[inline(always)]
    fn max(self, other: impl Into<Self>) -> Self {
        Ord::max(self, other.into())
    }

    #[inline(always)]
    fn add(self, other: impl Into<Self>) -> Self {
        self.wrapping_add(other.into())
    }

    #[inline(always)]
    fn sub(self, other: impl Into<Self>) -> Self {
        self.saturating_sub(other.into())
    }

    #[inline(always)]
    fn saturating_add(self, other: impl Into<Self>) -> Self {
        u8::saturating_add(self, other.into())
    }

    #[inline(always)]
    fn load(from: &[u8]) -> Self {
        from[0]
    }

    #[inline(always)]
    fn high_nibble(self) -> Self {
        self >> 4
    }

    #[inline(always)]
    fn any(self) -> bool {
        self != 0
    }

    #[inline(always)]
    fn if_equal(self, other: Self, yes: Self, no: Self) -> Self {
        if self == other { yes } else { no }
    }

    #[inline(always)]
    fn look_up(self, table: &[u8; 16]) -> Self {
        table.get(usize::from(self)).copied().unwrap_or(0)
    }
}
