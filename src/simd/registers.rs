//! What the vector back ends share: a block's lanes as a small array of registers.

use bytemuck::Pod;

/// Calls intrinsics that touch no memory.
macro_rules! vector {
    ($value:expr) => {
        // SAFETY: these need only their instruction set. A back end's types are private to it, and
        // reach a job only through its entry point, which runs only where the set is present.
        unsafe { $value }
    };
}

/// Methods of a tuple struct of `$count` registers that are one intrinsic on each register.
macro_rules! lanewise {
    ($count:tt: $($method:ident = $intrinsic:ident),*) => {$(
        #[inline(always)]
        fn $method(self, other: impl Into<Self>) -> Self {
            let other: Self = other.into();
            Self(vector!(each!(i in $count => $intrinsic(self.0[i], other.0[i]))))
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
                Self(vector!(each!(i in 4 => $intrinsic(self.0[i], other.0[i]))))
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
                Self([vector!($intrinsic(value as _)); $count])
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
