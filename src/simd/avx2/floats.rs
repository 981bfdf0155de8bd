//! Lanes of `f32`, in four registers.

use super::intrinsics::*;
use crate::simd::Floats;
use crate::simd::registers::{read, write};

#[derive(Clone, Copy)]
pub struct F32x32(pub [__m256; 4]);

splat!(F32x32: f32, 4 x _mm256_set1_ps);
operators!(F32x32: Add add = _mm256_add_ps, Sub sub = _mm256_sub_ps);
operators!(F32x32: Mul mul = _mm256_mul_ps, Div div = _mm256_div_ps);

impl Floats for F32x32 {
    const LANES: usize = 32;

    lanewise!(4: min = _mm256_min_ps, max = _mm256_max_ps);

    #[inline(always)]
    fn load(from: &[f32]) -> Self {
        Self(read(from))
    }

    #[inline(always)]
    fn store(self, to: &mut [f32]) {
        write(to, self.0);
    }

    #[inline(always)]
    fn mul_add(self, factor: impl Into<Self>, term: impl Into<Self>) -> Self {
        let (factor, term): (Self, Self) = (factor.into(), term.into());
        Self(each!(i in 4 => _mm256_fmadd_ps(self.0[i], factor.0[i], term.0[i])))
    }

    #[inline(always)]
    fn abs(self) -> Self {
        Self(each!(i in 4 => _mm256_andnot_ps(_mm256_set1_ps(-0.0), self.0[i])))
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        Self(each!(i in 4 => _mm256_sqrt_ps(self.0[i])))
    }

    #[inline(always)]
    fn recip(self) -> Self {
        Self::from(1.0) / self
    }

    #[inline(always)]
    fn floor(self) -> Self {
        Self(each!(i in 4 => _mm256_floor_ps(self.0[i])))
    }

    #[inline(always)]
    fn if_below(self, other: impl Into<Self>, yes: impl Into<Self>, no: impl Into<Self>) -> Self {
        let [other, yes, no]: [Self; 3] = [other.into(), yes.into(), no.into()];
        Self(each!(i in 4 => {
            _mm256_blendv_ps(no.0[i], yes.0[i], _mm256_cmp_ps::<_CMP_LT_OQ>(self.0[i], other.0[i]))
        }))
    }

    #[inline(always)]
    fn any_below(self, limit: f32) -> bool {
        let [a, b, c, d] = self.0;
        let least = _mm256_min_ps(_mm256_min_ps(a, b), _mm256_min_ps(c, d));
        _mm256_movemask_ps(_mm256_cmp_ps::<_CMP_LT_OQ>(least, _mm256_set1_ps(limit))) != 0
    }

    #[inline(always)]
    fn any_above(self, limit: f32) -> bool {
        let [a, b, c, d] = self.0;
        let most = _mm256_max_ps(_mm256_max_ps(a, b), _mm256_max_ps(c, d));
        _mm256_movemask_ps(_mm256_cmp_ps::<_CMP_GT_OQ>(most, _mm256_set1_ps(limit))) != 0
    }
}
