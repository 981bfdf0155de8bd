//! AVX2 with FMA: blocks of 32 pixels.
//!
//! Floats are in pixel order. Packing works within each half of a register, so bytes hold the
//! pixels in fours: 0, 8, 16, 24 in the low half and 4, 12, 20, 28 in the high one.

mod floats;
mod intrinsics;

use self::floats::F32x32;
use self::intrinsics::*;
use super::registers::{look_up_each, read, write};
use super::{Bytes, Floats, Halves, Job, Simd};

/// Proof that the processor has AVX2 and FMA.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Detected(());

pub fn detect() -> Option<Detected> {
    (is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma")).then_some(Detected(()))
}

impl Detected {
    pub fn run<J: Job>(self, job: J) -> J::Output {
        #[target_feature(enable = "avx2,fma")]
        #[inline(never)]
        fn enter<J: Job>(job: J) -> J::Output {
            job.run::<Avx2>()
        }
        // SAFETY: `self` exists only once both features have been detected.
        unsafe { enter(job) }
    }
}

struct Avx2;
#[derive(Clone, Copy)]
struct I16x32([__m256i; 2]);
#[derive(Clone, Copy)]
struct U8x32([__m256i; 1]);

splat!(I16x32: i16, 2 x _mm256_set1_epi16);
splat!(U8x32: u8, 1 x _mm256_set1_epi8);

impl Simd for Avx2 {
    const LANES: usize = 32;
    type Words = [__m256i; 4];
    type Floats = F32x32;
    type Halves = I16x32;
    type Bytes = U8x32;

    #[inline(always)]
    fn call<J: Job>(job: J) -> J::Output {
        Detected(()).run(job)
    }

    #[inline(always)]
    fn words(pixels: &[u32]) -> Self::Words {
        read(pixels)
    }

    #[inline(always)]
    fn word_pairs(pixels: &[u32]) -> [Self::Words; 2] {
        // Loading by halves spares a shuffle across them, and those are the slow ones.
        let fours: [__m128; 16] = read(pixels);
        bytemuck::cast({
            let early = each!(i in 4 => _mm256_set_m128(fours[4 * i + 2], fours[4 * i]));
            let late = each!(i in 4 => _mm256_set_m128(fours[4 * i + 3], fours[4 * i + 1]));
            [
                each!(i in 4 => _mm256_shuffle_ps::<0x88>(early[i], late[i])),
                each!(i in 4 => _mm256_shuffle_ps::<0xdd>(early[i], late[i])),
            ]
        })
    }

    #[inline(always)]
    fn field(words: Self::Words, shift: u32, mask: u32) -> F32x32 {
        F32x32(each!(i in 4 => {
            let low = _mm256_srlv_epi32(words[i], _mm256_set1_epi32(shift as i32));
            _mm256_cvtepi32_ps(_mm256_and_si256(low, _mm256_set1_epi32(mask as i32)))
        }))
    }

    #[inline(always)]
    fn byte_channels(pixels: &[u32]) -> [U8x32; 3] {
        deinterleave(Self::words(pixels))
    }

    #[inline(always)]
    fn byte_pairs(pixels: &[u32]) -> ([U8x32; 3], [F32x32; 2]) {
        let both @ [left, right] = Self::word_pairs(pixels);
        let mean = deinterleave(each!(i in 4 => _mm256_avg_epu8(left[i], right[i])));
        let luma = each!(k in 2 => F32x32(each!(i in 4 => {
            let halves = _mm256_maddubs_epi16(both[k][i], _mm256_set1_epi32(0x03_06_01));
            _mm256_cvtepi32_ps(_mm256_madd_epi16(halves, _mm256_set1_epi16(1)))
        })));
        (mean, luma)
    }

    #[inline(always)]
    fn floats(I16x32([a, b]): I16x32) -> F32x32 {
        F32x32({
            let zero = _mm256_setzero_si256();
            let low = [_mm256_unpacklo_epi16(a, zero), _mm256_unpacklo_epi16(b, zero)];
            let high = [_mm256_unpackhi_epi16(a, zero), _mm256_unpackhi_epi16(b, zero)];
            each!(i in 4 => _mm256_cvtepi32_ps([low, high][i % 2][i / 2]))
        })
    }

    #[inline(always)]
    fn product(I16x32(a): I16x32, I16x32(b): I16x32) -> F32x32 {
        let low = each!(i in 2 => _mm256_mullo_epi16(a[i], b[i]));
        let high = each!(i in 2 => _mm256_mulhi_epu16(a[i], b[i]));
        let [early, late] = each!(i in 2 => [_mm256_unpacklo_epi16(low[i], high[i]), _mm256_unpackhi_epi16(low[i], high[i])]);
        F32x32(each!(i in 4 => _mm256_cvtepi32_ps([early, late][i / 2][i % 2])))
            * (1.0 / 2_147_483_648.0)
    }

    #[inline(always)]
    fn add_product(term: I16x32, a: U8x32, b: U8x32) -> I16x32 {
        let [a, b] = each!(k in 2 => Self::join([a, b][k], 0.into()).0);
        term.add(I16x32(each!(i in 2 => _mm256_mullo_epi16(a[i], b[i]))))
    }

    #[inline(always)]
    fn round(floats: F32x32) -> I16x32 {
        I16x32({
            let words = each!(i in 4 => _mm256_cvtps_epi32(floats.0[i]));
            each!(i in 2 => _mm256_packs_epi32(words[2 * i], words[2 * i + 1]))
        })
    }

    #[inline(always)]
    fn float_bits(floats: F32x32, scale: f32) -> I16x32 {
        // Some processors take over a hundred cycles to make a denormal.
        let floats = floats.mul_add(scale, f32::MIN_POSITIVE * 64.0);
        I16x32({
            let words = each!(i in 4 => _mm256_srai_epi32::<12>(_mm256_castps_si256(floats.0[i])));
            each!(i in 2 => _mm256_packus_epi32(words[2 * i], words[2 * i + 1]))
        })
    }

    #[inline(always)]
    fn narrow(halves: I16x32) -> U8x32 {
        U8x32([_mm256_packus_epi16(halves.0[0], halves.0[1])])
    }

    #[inline(always)]
    fn join(U8x32([low]): U8x32, U8x32([high]): U8x32) -> I16x32 {
        I16x32([_mm256_unpacklo_epi8(low, high), _mm256_unpackhi_epi8(low, high)])
    }

    #[inline(always)]
    fn blend(
        table: &[[f32; 4]],
        rows: &[F32x32; 3],
        weights: &[F32x32; 3],
        sums: &mut [[F32x32; 4]],
    ) {
        let last = table.len().checked_sub(sums.len()).expect("a table has rows") as i32;
        let bytes: [[[u32; 8]; 3]; 4] = bytemuck::cast(each!(i in 4 => each!(k in 3 => {
            let row = _mm256_min_epu32(_mm256_cvttps_epi32(rows[k].0[i]), _mm256_set1_epi32(last));
            _mm256_slli_epi32::<4>(row)
        })));
        // Through memory: a load is cheaper than taking a lane out of a register.
        for (i, bytes) in std::hint::black_box(&bytes).iter().enumerate() {
            let weights = each!(p in 4 => each!(k in 3 => {
                _mm256_permutevar_ps(weights[k].0[i], _mm256_set1_epi32(p as i32))
            }));
            for (step, sum) in sums.iter_mut().enumerate() {
                let start = table[step..].as_ptr().cast::<f32>();
                // SAFETY: every run was just made to end within the table.
                let pixels = unsafe {
                    each!(p in 4 => {
                        let [a, b, c] = each!(k in 3 => _mm256_loadu2_m128(
                            start.byte_add(bytes[k][p + 4] as usize),
                            start.byte_add(bytes[k][p] as usize),
                        ));
                        let [x, y, z] = weights[p];
                        _mm256_fmadd_ps(c, z, _mm256_fmadd_ps(b, y, _mm256_mul_ps(a, x)))
                    })
                };
                let turned = transpose(pixels);
                each!(c in 4 => sum[c].0[i] = turned[c]);
            }
        }
    }

    #[inline(always)]
    fn store_1(out: &mut [u8], U8x32([cell]): U8x32) {
        let in_order = read(&[0, 4, 1, 5, 2, 6, 3, 7]);
        write(out, _mm256_permutevar8x32_epi32(cell, in_order));
    }

    #[inline(always)]
    fn store_3(out: &mut [u8], [r, g, b]: [U8x32; 3]) {
        let pixels = interleave([r, g, b, b]);
        let threes = in_both_halves(&[0, 1, 2, 4, 5, 6, 8, 9, 10, 12, 13, 14, 0, 0, 0, 0]);
        // Each register has 24 bytes to give, which turn to where they lie in the three written.
        const TURNS: [[i32; 8]; 4] = [
            [0, 1, 2, 4, 5, 6, 0, 0],
            [2, 4, 5, 6, 0, 0, 0, 1],
            [5, 6, 0, 0, 0, 1, 2, 4],
            [0, 0, 0, 1, 2, 4, 5, 6],
        ];
        let packed = {
            let [a, b, c, d] = each!(i in 4 => {
                _mm256_permutevar8x32_epi32(_mm256_shuffle_epi8(pixels[i], threes), read(&TURNS[i]))
            });
            [
                _mm256_blend_epi32::<0xc0>(a, b),
                _mm256_blend_epi32::<0xf0>(b, c),
                _mm256_blend_epi32::<0xfc>(c, d),
            ]
        };
        write(out, packed);
    }

    #[inline(always)]
    fn store_4(out: &mut [u8], cells: [U8x32; 4]) {
        write(out, interleave(cells));
    }

    #[inline(always)]
    fn store_xrgb(out: &mut [u8], cells: &[u8]) {
        // The upper half is read 4 bytes early, so that the last ends where the cells do.
        let order = read(&[
            2, 1, 0, -1, 5, 4, 3, -1, 8, 7, 6, -1, 11, 10, 9, -1, 6, 5, 4, -1, 9, 8, 7, -1, 12, 11,
            10, -1, 15, 14, 13, -1i8,
        ]);
        let cells = &cells[..96];
        write(
            out,
            each!(i in 4 => {
                let both = _mm256_set_m128(read(&cells[24 * i + 8..]), read(&cells[24 * i..]));
                _mm256_shuffle_epi8(_mm256_castps_si256(both), order)
            }),
        );
    }

    #[inline(always)]
    fn fetch(bytes: &[u8], distance: usize) {
        let later = bytes.as_ptr().wrapping_add(distance);
        each!(line in 2 => _mm_prefetch::<_MM_HINT_T0>(later.wrapping_add(64 * line).cast()));
    }
}

#[inline(always)]
fn deinterleave(words: [__m256i; 4]) -> [U8x32; 3] {
    let by_channel = in_both_halves(&[2, 6, 10, 14, 1, 5, 9, 13, 0, 4, 8, 12, 3, 7, 11, 15]);
    let fours = each!(i in 4 => _mm256_shuffle_epi8(words[i], by_channel));
    let channels = transpose(bytemuck::cast(fours));
    each!(c in 3 => U8x32(bytemuck::cast(channels[c])))
}

#[inline(always)]
fn interleave([a, b, c, d]: [U8x32; 4]) -> [__m256i; 4] {
    let (I16x32(low), I16x32(high)) = (Avx2::join(a, b), Avx2::join(c, d));
    [
        _mm256_unpacklo_epi16(low[0], high[0]),
        _mm256_unpackhi_epi16(low[0], high[0]),
        _mm256_unpacklo_epi16(low[1], high[1]),
        _mm256_unpackhi_epi16(low[1], high[1]),
    ]
}

/// Transposes the 4×4 words in each half.
#[inline(always)]
fn transpose([a, b, c, d]: [__m256; 4]) -> [__m256; 4] {
    {
        let low = [_mm256_unpacklo_ps(a, b), _mm256_unpacklo_ps(c, d)];
        let high = [_mm256_unpackhi_ps(a, b), _mm256_unpackhi_ps(c, d)];
        [
            _mm256_shuffle_ps::<0x44>(low[0], low[1]),
            _mm256_shuffle_ps::<0xee>(low[0], low[1]),
            _mm256_shuffle_ps::<0x44>(high[0], high[1]),
            _mm256_shuffle_ps::<0xee>(high[0], high[1]),
        ]
    }
}

#[inline(always)]
fn in_both_halves(bytes: &[u8; 16]) -> __m256i {
    let half = read(bytes);
    _mm256_broadcastsi128_si256(half)
}

impl Halves for I16x32 {
    lanewise!(2: add = _mm256_add_epi16, sub = _mm256_sub_epi16, mul_q15 = _mm256_mulhrs_epi16);
    lanewise!(2: min = _mm256_min_epi16, max = _mm256_max_epi16);

    #[inline(always)]
    fn shift_left<const BITS: i32>(self) -> Self {
        Self(each!(i in 2 => _mm256_slli_epi16::<BITS>(self.0[i])))
    }

    #[inline(always)]
    fn shift_right<const BITS: i32>(self) -> Self {
        Self(each!(i in 2 => _mm256_srli_epi16::<BITS>(self.0[i])))
    }

    #[inline(always)]
    fn if_zero(self, yes: Self, no: Self) -> Self {
        Self(each!(i in 2 => {
            _mm256_blendv_epi8(no.0[i], yes.0[i], _mm256_cmpeq_epi16(self.0[i], _mm256_setzero_si256()))
        }))
    }

    #[inline(always)]
    fn any_full([a, b, c]: [Self; 3]) -> bool {
        let [early, late] =
            each!(i in 2 => _mm256_max_epu16(_mm256_max_epu16(a.0[i], b.0[i]), c.0[i]));
        _mm256_movemask_epi8(_mm256_cmpeq_epi16(
            _mm256_max_epu16(early, late),
            _mm256_set1_epi16(-1),
        )) != 0
    }

    #[inline(always)]
    fn look_up(self, table: &[i16; 8192]) -> Self {
        Self(look_up_each::<_, 32>(self.0, table))
    }
}

impl Bytes for U8x32 {
    lanewise!(1: min = _mm256_min_epu8, max = _mm256_max_epu8);
    lanewise!(1: add = _mm256_add_epi8, saturating_add = _mm256_adds_epu8, sub = _mm256_subs_epu8);

    #[inline(always)]
    fn load(from: &[u8]) -> Self {
        Self(read(from))
    }

    #[inline(always)]
    fn high_nibble(self) -> Self {
        Self([_mm256_and_si256(_mm256_srli_epi16::<4>(self.0[0]), _mm256_set1_epi8(15))])
    }

    #[inline(always)]
    fn any(self) -> bool {
        _mm256_testz_si256(self.0[0], self.0[0]) == 0
    }

    #[inline(always)]
    fn if_equal(self, other: Self, yes: Self, no: Self) -> Self {
        Self([_mm256_blendv_epi8(no.0[0], yes.0[0], _mm256_cmpeq_epi8(self.0[0], other.0[0]))])
    }

    #[inline(always)]
    fn look_up(self, table: &[u8; 16]) -> Self {
        let table = in_both_halves(table);
        Self([_mm256_shuffle_epi8(table, self.0[0])])
    }
}
