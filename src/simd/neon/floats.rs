//! Lanes of `f32`, in four registers.

use super::intrinsics::*;
use crate::simd::Floats;
use crate::simd::registers::{read, write};

#[derive(Clone, Copy)]
pub struct F32x16(pub [float32x4_t; 4]);

splat!(F32x16: f32, 4 x vdupq_n_f32);
operators!(F32x16: Add add = vaddq_f32, Sub sub = vsubq_f32);
operators!(F32x16: Mul mul = vmulq_f32, Div div = vdivq_f32);

impl Floats for F32x16 {
    const LANES: usize = 16;

    lanewise!(4: min = vminq_f32, max = vmaxq_f32);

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
        Self(each!(i in 4 => vfmaq_f32(term.0[i], self.0[i], factor.0[i])))
    }

    #[inline(always)]
    fn abs(self) -> Self {
        Self(each!(i in 4 => vabsq_f32(self.0[i])))
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        Self(each!(i in 4 => vsqrtq_f32(self.0[i])))
    }

    #[inline(always)]
    fn recip(self) -> Self {
        Self(each!(i in 4 => {
            let guess = vrecpeq_f32(self.0[i]);
            vmulq_f32(guess, vrecpsq_f32(guess, self.0[i]))
        }))
    }

    #[inline(always)]
    fn floor(self) -> Self {
        Self(each!(i in 4 => vrndmq_f32(self.0[i])))
    }

    #[inline(always)]
    fn if_below(self, other: impl Into<Self>, yes: impl Into<Self>, no: impl Into<Self>) -> Self {
        let [other, yes, no]: [Self; 3] = [other.into(), yes.into(), no.into()];
        Self(each!(i in 4 => {
            vbslq_f32(vcltq_f32(self.0[i], other.0[i]), yes.0[i], no.0[i])
        }))
    }

    #[inline(always)]
    fn any_below(self, limit: f32) -> bool {
        let [a, b, c, d] = self.0;
        vminvq_f32(vminq_f32(vminq_f32(a, b), vminq_f32(c, d))) < limit
    }

    #[inline(always)]
    fn any_above(self, limit: f32) -> bool {
        let [a, b, c, d] = self.0;
        vmaxvq_f32(vmaxq_f32(vmaxq_f32(a, b), vmaxq_f32(c, d))) > limit
    }
}
