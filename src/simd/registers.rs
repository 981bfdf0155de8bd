//! What the vector back ends share: a block's lanes as a small array of registers.

use bytemuck::Pod;

/// Safe functions for intrinsics that touch no memory, with the intrinsics' names and signatures.
/// The compiler refuses one that needs anything more than the instruction set `$features`.
macro_rules! intrinsics {
    ($arch:ident, $features:literal: $($name:ident $(<$constant:ident>)? ($($arg:ident: $type:ty),*) $(-> $result:ty)?;)*) => {$(
        #[inline(always)]
        pub(super) fn $name $(<const $constant: i32>)? ($($arg: $type),*) $(-> $result)? {
            #[target_feature(enable = $features)]
            fn _is_safe $(<const $constant: i32>)? ($($arg: $type),*) $(-> $result)? {
                std::arch::$arch::$name $(::<$constant>)? ($($arg),*)
            }
            // SAFETY: `_is_safe` compiles, so only the instruction set is needed. These are private
            // to a back end, whose code is reached only through an entry point that has checked it.
            unsafe { std::arch::$arch::$name $(::<$constant>)? ($($arg),*) }
        }
    )*};
}

/// Methods of a tuple struct of `$count` registers that are one intrinsic on each register.
macro_rules! lanewise {
    ($count:tt: $($method:ident = $intrinsic:ident),*) => {$(
        #[inline(always)]
        fn $method(self, other: impl Into<Self>) -> Self {
            let other: Self = other.into();
            Self(each!(i in $count => $intrinsic(self.0[i], other.0[i])))
        }
    )*};
}

/// The same for the operators of a block of floats.
macro_rules! operators {
    ($floats:ty: $($operator:ident $method:ident = $intrinsic:ident),*) => {$(
        impl<T: Into<Self>> std::ops::$operator<T> for $floats {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: T) -> Self {
                let other: Self = other.into();
                Self(each!(i in 4 => $intrinsic(self.0[i], other.0[i])))
            }
        }
    )*};
}

/// Fills every lane of a tuple struct of `$count` registers with one `$lane`.
macro_rules! splat {
    ($($block:ident: $lane:ty, $count:literal x $intrinsic:ident),*) => {$(
        impl From<$lane> for $block {
            #[inline(always)]
            fn from(value: $lane) -> Self {
                Self([$intrinsic(value as _); $count])
            }
        }
    )*};
}

/// Registers from the start of a slice, at any alignment.
#[inline(always)]
pub fn read<T: Pod, R: Pod>(from: &[T]) -> R {
    let from = &from[..size_of::<R>() / size_of::<T>()];
    // SAFETY: the slice was just cut to the size of R, and any bits are a valid R.
    unsafe { from.as_ptr().cast::<R>().read_unaligned() }
}

/// Registers to the start of a slice, at any alignment.
#[inline(always)]
pub fn write<T: Pod, R: Pod>(to: &mut [T], registers: R) {
    let to = &mut to[..size_of::<R>() / size_of::<T>()];
    // SAFETY: the slice was just cut to the size of R, and any bits are a valid T.
    unsafe { to.as_mut_ptr().cast::<R>().write_unaligned(registers) }
}

/// `table[lane ÷ 8]` for each of the `LANES` 16-bit lanes of `registers`.
#[inline(always)]
pub fn look_up_each<R: Pod, const LANES: usize>(registers: R, table: &[i16; 8192]) -> R {
    let mut lanes = [0u16; LANES];
    write(&mut lanes, registers);
    for lane in &mut lanes {
        *lane = table[usize::from(*lane >> 3)] as u16;
    }
    read(&lanes)
}
