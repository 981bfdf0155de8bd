//! NEON on aarch64: blocks of 16 pixels, in pixel order at every width.

mod floats;
mod intrinsics;

use std::arch::asm;

use self::floats::F32x16;
use self::intrinsics::*;
use super::registers::{look_up_each, read, write};
use super::{Bytes, Halves, Job, Simd};

/// Never inlined, so that `scripts/neon` finds each kernel in the assembly.
#[inline(never)]
pub fn run<J: Job>(job: J) -> J::Output {
    job.run::<Neon>()
}

struct Neon;
#[derive(Clone, Copy)]
struct I16x16([int16x8_t; 2]);
#[derive(Clone, Copy)]
struct U8x16([uint8x16_t; 1]);

splat!(I16x16: i16, 2 x vdupq_n_s16, U8x16: u8, 1 x vdupq_n_u8);

impl Simd for Neon {
    const LANES: usize = 16;
    type Words = [uint32x4_t; 4];
    type Floats = F32x16;
    type Halves = I16x16;
    type Bytes = U8x16;

    #[inline(always)]
    fn call<J: Job>(job: J) -> J::Output {
        run(job)
    }

    #[inline(always)]
    fn words(pixels: &[u32]) -> Self::Words {
        read(pixels)
    }

    #[inline(always)]
    fn word_pairs(pixels: &[u32]) -> [Self::Words; 2] {
        let words: [uint32x4_t; 8] = read(pixels);
        [
            each!(i in 4 => vuzp1q_u32(words[2 * i], words[2 * i + 1])),
            each!(i in 4 => vuzp2q_u32(words[2 * i], words[2 * i + 1])),
        ]
    }

    #[inline(always)]
    fn field(words: Self::Words, shift: u32, mask: u32) -> F32x16 {
        F32x16(each!(i in 4 => {
            let low = vshlq_u32(words[i], vdupq_n_s32(-(shift as i32)));
            vcvtq_f32_u32(vandq_u32(low, vdupq_n_u32(mask)))
        }))
    }

    /// In assembly, because `vld4q_u8` becomes a long run of shuffles when one result is unused.
    #[inline(always)]
    fn byte_channels(pixels: &[u32]) -> [U8x16; 3] {
        let (r, g, b);
        // SAFETY: it reads the 64 bytes of the slice, and writes only the registers named.
        unsafe {
            asm!(
                "ld4 {{v0.16b, v1.16b, v2.16b, v3.16b}}, [{}]",
                in(reg) pixels[..16].as_ptr(),
                out("v0") b, out("v1") g, out("v2") r, out("v3") _,
                options(pure, readonly, nostack, preserves_flags),
            );
        }
        [U8x16([r]), U8x16([g]), U8x16([b])]
    }

    #[inline(always)]
    fn byte_pairs(pixels: &[u32]) -> ([U8x16; 3], [F32x16; 2]) {
        let [early, late] = each!(i in 2 => Self::byte_channels(&pixels[16 * i..]));
        {
            let left = each!(c in 3 => vuzp1q_u8(early[c].0[0], late[c].0[0]));
            let right = each!(c in 3 => vuzp2q_u8(early[c].0[0], late[c].0[0]));
            let luma = each!(k in 2 => {
                let ([r, g, b], three, six) = ([left, right][k], vdupq_n_u8(3), vdupq_n_u8(6));
                let low = vmull_u8(vget_low_u8(r), vget_low_u8(three));
                let low = vaddw_u8(vmlal_u8(low, vget_low_u8(g), vget_low_u8(six)), vget_low_u8(b));
                let high = vaddw_high_u8(vmlal_high_u8(vmull_high_u8(r, three), g, six), b);
                Self::floats(I16x16(bytemuck::cast([low, high])))
            });
            (each!(c in 3 => U8x16([vrhaddq_u8(left[c], right[c])])), luma)
        }
    }

    #[inline(always)]
    fn floats(halves: I16x16) -> F32x16 {
        let [a, b]: [uint16x8_t; 2] = bytemuck::cast(halves.0);
        F32x16({
            let low = [vmovl_u16(vget_low_u16(a)), vmovl_u16(vget_low_u16(b))];
            let high = [vmovl_high_u16(a), vmovl_high_u16(b)];
            each!(i in 4 => vcvtq_f32_u32([low, high][i % 2][i / 2]))
        })
    }

    #[inline(always)]
    fn product(a: I16x16, b: I16x16) -> F32x16 {
        let [a, b]: [[uint16x8_t; 2]; 2] = bytemuck::cast([a.0, b.0]);
        let low = each!(i in 2 => vmull_u16(vget_low_u16(a[i]), vget_low_u16(b[i])));
        let high = each!(i in 2 => vmull_high_u16(a[i], b[i]));
        F32x16(each!(i in 4 => vcvtq_n_f32_u32::<31>([low, high][i % 2][i / 2])))
    }

    #[inline(always)]
    fn add_product(term: I16x16, U8x16([a]): U8x16, U8x16([b]): U8x16) -> I16x16 {
        let [low, high]: [uint16x8_t; 2] = bytemuck::cast(term.0);
        I16x16(bytemuck::cast([
            vmlal_u8(low, vget_low_u8(a), vget_low_u8(b)),
            vmlal_high_u8(high, a, b),
        ]))
    }

    #[inline(always)]
    fn round(floats: F32x16) -> I16x16 {
        I16x16({
            let words = each!(i in 4 => vcvtnq_s32_f32(floats.0[i]));
            each!(i in 2 => vqmovn_high_s32(vqmovn_s32(words[2 * i]), words[2 * i + 1]))
        })
    }

    #[inline(always)]
    fn float_bits(floats: F32x16, scale: f32) -> I16x16 {
        let floats = floats * scale;
        I16x16({
            let words = each!(i in 4 => vreinterpretq_s32_f32(floats.0[i]));
            each!(i in 2 => {
                let low = vqshrun_n_s32::<12>(words[2 * i]);
                vreinterpretq_s16_u16(vqshrun_high_n_s32::<12>(low, words[2 * i + 1]))
            })
        })
    }

    #[inline(always)]
    fn narrow(halves: I16x16) -> U8x16 {
        U8x16([vqmovun_high_s16(vqmovun_s16(halves.0[0]), halves.0[1])])
    }

    #[inline(always)]
    fn join(U8x16([low]): U8x16, U8x16([high]): U8x16) -> I16x16 {
        I16x16(bytemuck::cast([vzip1q_u8(low, high), vzip2q_u8(low, high)]))
    }

    #[inline(always)]
    fn blend(
        table: &[[f32; 4]],
        rows: &[F32x16; 3],
        weights: &[F32x16; 3],
        sums: &mut [[F32x16; 4]],
    ) {
        let last = table.len().checked_sub(sums.len()).expect("a table has rows") as u32;
        for i in 0..4 {
            let bytes: [[u32; 4]; 3] = bytemuck::cast(each!(k in 3 => {
                vshlq_n_u32::<4>(vminq_u32(vcvtq_u32_f32(rows[k].0[i]), vdupq_n_u32(last)))
            }));
            // Through memory: a load is cheaper than taking a lane out of a register.
            let bytes = *std::hint::black_box(&bytes);
            let weight: [[f32; 4]; 3] = bytemuck::cast(each!(k in 3 => weights[k].0[i]));
            for (step, sum) in sums.iter_mut().enumerate() {
                let start = table[step..].as_ptr().cast::<f32>();
                // SAFETY: every run was just made to end within the table.
                let pixels = unsafe {
                    each!(p in 4 => {
                        let [a, b, c] = each!(k in 3 => vld1q_f32(start.byte_add(bytes[k][p] as usize)));
                        let two = vfmaq_n_f32(vmulq_n_f32(a, weight[0][p]), b, weight[1][p]);
                        vfmaq_n_f32(two, c, weight[2][p])
                    })
                };
                let turned = zip(zip(pixels));
                each!(c in 4 => sum[c].0[i] = turned[c]);
            }
        }
    }

    #[inline(always)]
    fn store_xrgb(out: &mut [u8], cells: &[u8]) {
        // The last is read 4 bytes early, so that it ends where the cells do.
        const ORDERS: [[i8; 16]; 2] = [
            [2, 1, 0, -1, 5, 4, 3, -1, 8, 7, 6, -1, 11, 10, 9, -1],
            [6, 5, 4, -1, 9, 8, 7, -1, 12, 11, 10, -1, 15, 14, 13, -1],
        ];
        let cells = &cells[..48];
        write(
            out,
            each!(i in 4 => vqtbl1q_u8(read(&cells[[0, 12, 24, 32][i]..]), read(&ORDERS[i / 3]))),
        );
    }

    #[inline(always)]
    fn store_1(out: &mut [u8], cell: U8x16) {
        write(out, cell.0);
    }

    #[inline(always)]
    fn store_3(out: &mut [u8], [r, g, b]: [U8x16; 3]) {
        // SAFETY: it writes the 48 bytes of the slice.
        unsafe { vst3q_u8(out[..48].as_mut_ptr(), uint8x16x3_t(r.0[0], g.0[0], b.0[0])) }
    }

    #[inline(always)]
    fn store_4(out: &mut [u8], [r, g, b, w]: [U8x16; 4]) {
        // SAFETY: it writes the 64 bytes of the slice.
        unsafe { vst4q_u8(out[..64].as_mut_ptr(), uint8x16x4_t(r.0[0], g.0[0], b.0[0], w.0[0])) }
    }
}

/// A perfect shuffle of 16 floats. Twice over, it transposes them.
#[inline(always)]
fn zip([a, b, c, d]: [float32x4_t; 4]) -> [float32x4_t; 4] {
    [vzip1q_f32(a, c), vzip2q_f32(a, c), vzip1q_f32(b, d), vzip2q_f32(b, d)]
}

impl Halves for I16x16 {
    lanewise!(2: add = vaddq_s16, sub = vsubq_s16, mul_q15 = vqrdmulhq_s16);
    lanewise!(2: min = vminq_s16, max = vmaxq_s16);

    #[inline(always)]
    fn shift_left<const BITS: i32>(self) -> Self {
        Self(each!(i in 2 => vshlq_n_s16::<BITS>(self.0[i])))
    }

    #[inline(always)]
    fn shift_right<const BITS: i32>(self) -> Self {
        Self(each!(i in 2 => {
            vreinterpretq_s16_u16(vshrq_n_u16::<BITS>(vreinterpretq_u16_s16(self.0[i])))
        }))
    }

    #[inline(always)]
    fn if_zero(self, yes: Self, no: Self) -> Self {
        Self(each!(i in 2 => vbslq_s16(vceqzq_s16(self.0[i]), yes.0[i], no.0[i])))
    }

    #[inline(always)]
    fn any_full(three: [Self; 3]) -> bool {
        let [a, b, c]: [[uint16x8_t; 2]; 3] = bytemuck::cast(each!(k in 3 => three[k].0));
        let [early, late] = each!(i in 2 => vmaxq_u16(vmaxq_u16(a[i], b[i]), c[i]));
        vmaxvq_u16(vmaxq_u16(early, late)) == u16::MAX
    }

    #[inline(always)]
    fn look_up(self, table: &[i16; 8192]) -> Self {
        Self(look_up_each::<_, 16>(self.0, table))
    }
}

impl Bytes for U8x16 {
    lanewise!(1: min = vminq_u8, max = vmaxq_u8, add = vaddq_u8, sub = vqsubq_u8);
    lanewise!(1: saturating_add = vqaddq_u8);

    #[inline(always)]
    fn load(from: &[u8]) -> Self {
        Self(read(from))
    }

    #[inline(always)]
    fn high_nibble(self) -> Self {
        Self([vshrq_n_u8::<4>(self.0[0])])
    }

    #[inline(always)]
    fn any(self) -> bool {
        vmaxvq_u16(bytemuck::cast(self.0)) != 0
    }

    #[inline(always)]
    fn if_equal(self, other: Self, yes: Self, no: Self) -> Self {
        Self([vbslq_u8(vceqq_u8(self.0[0], other.0[0]), yes.0[0], no.0[0])])
    }

    #[inline(always)]
    fn look_up(self, table: &[u8; 16]) -> Self {
        let table = read(table);
        Self([vqtbl1q_u8(table, self.0[0])])
    }
}
