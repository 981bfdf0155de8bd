//! The intrinsics that this back end uses on registers alone. Each shadows the standard library's.

pub(super) use std::arch::x86_64::*;

intrinsics! {
    x86_64, "avx2,fma":
    _mm256_add_epi16(a: __m256i, b: __m256i) -> __m256i;
    _mm256_add_epi8(a: __m256i, b: __m256i) -> __m256i;
    _mm256_add_ps(a: __m256, b: __m256) -> __m256;
    _mm256_and_si256(a: __m256i, b: __m256i) -> __m256i;
    _mm256_avg_epu8(a: __m256i, b: __m256i) -> __m256i;
    _mm256_blend_epi32<IMM8>(a: __m256i, b: __m256i) -> __m256i;
    _mm256_blendv_epi8(a: __m256i, b: __m256i, mask: __m256i) -> __m256i;
    _mm256_blendv_ps(a: __m256, b: __m256, c: __m256) -> __m256;
    _mm256_broadcastsi128_si256(a: __m128i) -> __m256i;
    _mm256_castps_si256(a: __m256) -> __m256i;
    _mm256_cmp_ps<IMM5>(a: __m256, b: __m256) -> __m256;
    _mm256_cmpeq_epi16(a: __m256i, b: __m256i) -> __m256i;
    _mm256_cmpeq_epi8(a: __m256i, b: __m256i) -> __m256i;
    _mm256_cvtepi32_ps(a: __m256i) -> __m256;
    _mm256_cvtps_epi32(a: __m256) -> __m256i;
    _mm256_cvttps_epi32(a: __m256) -> __m256i;
    _mm256_div_ps(a: __m256, b: __m256) -> __m256;
    _mm256_floor_ps(a: __m256) -> __m256;
    _mm256_fmadd_ps(a: __m256, b: __m256, c: __m256) -> __m256;
    _mm256_madd_epi16(a: __m256i, b: __m256i) -> __m256i;
    _mm256_maddubs_epi16(a: __m256i, b: __m256i) -> __m256i;
    _mm256_max_epi16(a: __m256i, b: __m256i) -> __m256i;
    _mm256_max_epu16(a: __m256i, b: __m256i) -> __m256i;
    _mm256_max_epu8(a: __m256i, b: __m256i) -> __m256i;
    _mm256_max_ps(a: __m256, b: __m256) -> __m256;
    _mm256_min_epi16(a: __m256i, b: __m256i) -> __m256i;
    _mm256_min_epu32(a: __m256i, b: __m256i) -> __m256i;
    _mm256_min_epu8(a: __m256i, b: __m256i) -> __m256i;
    _mm256_min_ps(a: __m256, b: __m256) -> __m256;
    _mm256_movemask_epi8(a: __m256i) -> i32;
    _mm256_movemask_ps(a: __m256) -> i32;
    _mm256_mul_ps(a: __m256, b: __m256) -> __m256;
    _mm256_mulhrs_epi16(a: __m256i, b: __m256i) -> __m256i;
    _mm256_packs_epi32(a: __m256i, b: __m256i) -> __m256i;
    _mm256_packus_epi16(a: __m256i, b: __m256i) -> __m256i;
    _mm256_packus_epi32(a: __m256i, b: __m256i) -> __m256i;
    _mm256_permutevar8x32_epi32(a: __m256i, b: __m256i) -> __m256i;
    _mm256_permutevar_ps(a: __m256, b: __m256i) -> __m256;
    _mm256_set1_epi16(a: i16) -> __m256i;
    _mm256_set1_epi32(a: i32) -> __m256i;
    _mm256_set1_epi8(a: i8) -> __m256i;
    _mm256_set1_ps(a: f32) -> __m256;
    _mm256_set_m128(hi: __m128, lo: __m128) -> __m256;
    _mm256_setzero_si256() -> __m256i;
    _mm256_shuffle_epi8(a: __m256i, b: __m256i) -> __m256i;
    _mm256_shuffle_ps<MASK>(a: __m256, b: __m256) -> __m256;
    _mm256_slli_epi16<IMM8>(a: __m256i) -> __m256i;
    _mm256_slli_epi32<IMM8>(a: __m256i) -> __m256i;
    _mm256_sqrt_ps(a: __m256) -> __m256;
    _mm256_srai_epi32<IMM8>(a: __m256i) -> __m256i;
    _mm256_srli_epi16<IMM8>(a: __m256i) -> __m256i;
    _mm256_srlv_epi32(a: __m256i, count: __m256i) -> __m256i;
    _mm256_sub_epi16(a: __m256i, b: __m256i) -> __m256i;
    _mm256_sub_ps(a: __m256, b: __m256) -> __m256;
    _mm256_subs_epu8(a: __m256i, b: __m256i) -> __m256i;
    _mm256_unpackhi_epi16(a: __m256i, b: __m256i) -> __m256i;
    _mm256_unpackhi_epi8(a: __m256i, b: __m256i) -> __m256i;
    _mm256_unpackhi_ps(a: __m256, b: __m256) -> __m256;
    _mm256_unpacklo_epi16(a: __m256i, b: __m256i) -> __m256i;
    _mm256_unpacklo_epi8(a: __m256i, b: __m256i) -> __m256i;
    _mm256_unpacklo_ps(a: __m256, b: __m256) -> __m256;
    _mm_prefetch<STRATEGY>(p: *const i8);
}
