//! Vector registers, their choice at run time, and unchecked access to rows of them.
//!
//! All the `unsafe` of the library is here. One rule keeps it sound: the type [`Avx2`] is named
//! only by [`vectorized!`], once it has seen that the processor has the instructions.
#![allow(unsafe_code)]

use std::cell::Cell;

use bytemuck::{Pod, Zeroable};
pub(crate) use wide::f64x4 as Portable;

/// The number of cells or faces in a batch.
pub(crate) const LANES: usize = 4;

/// One number for each cell or face of a batch, in memory.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(C, align(32))]
pub(crate) struct Pack(pub [f64; LANES]);

impl Pack {
    #[inline(always)]
    pub(crate) fn splat(value: f64) -> Self {
        Self([value; LANES])
    }
}

#[inline(always)]
pub(crate) fn by_lane<T>(value: impl Fn(usize) -> T) -> [T; LANES] {
    [value(0), value(1), value(2), value(3)]
}

/// Working memory that several steps read and write through shared references.
pub(crate) type Packs = [Cell<Pack>];

/// The numbers of some packs, with the lane fastest.
#[inline(always)]
pub(crate) fn lanes_of(packs: &Packs) -> &[Cell<f64>] {
    // SAFETY: a cell is laid out as its content, and a pack as an array of numbers.
    unsafe { std::slice::from_raw_parts(packs.as_ptr().cast(), packs.len() * LANES) }
}

/// Neighbouring cells as one, which is read and written by one instruction.
#[inline(always)]
pub(crate) fn joined(cells: &[Cell<f64>; LANES]) -> &Cell<[f64; LANES]> {
    // SAFETY: a cell is laid out as its content.
    unsafe { &*std::ptr::from_ref(cells).cast() }
}

/// A [`Pack`] in a register. A comparison sets all bits of the lanes where it holds.
pub(crate) trait Register: Pod {
    fn add(self, other: Self) -> Self;
    fn sub(self, other: Self) -> Self;
    fn mul(self, other: Self) -> Self;
    fn div(self, other: Self) -> Self;
    fn and(self, other: Self) -> Self;
    fn or(self, other: Self) -> Self;
    fn xor(self, other: Self) -> Self;
    fn less(self, other: Self) -> Self;
    fn less_or_equal(self, other: Self) -> Self;
    fn equal(self, other: Self) -> Self;
    fn sqrt(self) -> Self;
    fn mul_add(self, factor: Self, term: Self) -> Self;
    fn select(self, yes: Self, no: Self) -> Self;
    fn transpose(rows: [Self; LANES]) -> [Self; LANES];

    #[inline(always)]
    fn load(pack: Pack) -> Self {
        const { assert!(size_of::<Self>() == size_of::<Pack>()) };
        // SAFETY: both types are plain data of one size. Unlike a checked cast, this costs no build time.
        unsafe { (&raw const pack).cast::<Self>().read_unaligned() }
    }

    #[inline(always)]
    fn store(self) -> Pack {
        const { assert!(size_of::<Self>() == size_of::<Pack>()) };
        // SAFETY: as in `load`.
        unsafe { (&raw const self).cast::<Pack>().read_unaligned() }
    }
}

macro_rules! methods {
    ($this:ident; $($name:ident($($argument:ident),*) = $body:expr;)*) => {$(
        #[inline(always)]
        fn $name($this $(, $argument: Self)*) -> Self {
            $body
        }
    )*};
}

/// SSE2, NEON or whatever else the target always has.
impl Register for Portable {
    methods! { self;
        add(b) = self + b;
        sub(b) = self - b;
        mul(b) = self * b;
        div(b) = self / b;
        and(b) = self & b;
        or(b) = self | b;
        xor(b) = self ^ b;
        less(b) = self.simd_lt(b);
        less_or_equal(b) = self.simd_le(b);
        equal(b) = self.simd_eq(b);
        sqrt() = Portable::sqrt(self);
        mul_add(b, c) = Portable::mul_add(self, b, c);
        select(yes, no) = Portable::select(self, yes, no);
    }

    #[inline(always)]
    fn transpose(rows: [Self; LANES]) -> [Self; LANES] {
        Portable::transpose(rows)
    }
}

#[cfg(target_arch = "x86_64")]
pub(crate) use x86::{Avx2, has_avx2, with_avx2};

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;
    use std::sync::atomic::{AtomicBool, Ordering};

    use super::{LANES, Register};

    pub(crate) type Avx2 = __m256d;

    #[inline(always)]
    pub(crate) fn has_avx2() -> bool {
        /// One flag for both, as every step asks.
        static IS_KNOWN: AtomicBool = AtomicBool::new(false);

        #[cold]
        fn detect() -> bool {
            let has_both = is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma");
            IS_KNOWN.store(has_both, Ordering::Relaxed);
            has_both
        }
        IS_KNOWN.load(Ordering::Relaxed) || detect()
    }

    /// Runs a job in a function that may use AVX2 and FMA. Only what is inlined into it does.
    #[inline(always)]
    pub(crate) fn with_avx2<R>(job: impl FnOnce() -> R) -> R {
        #[target_feature(enable = "avx2,fma")]
        fn enabled<R>(job: impl FnOnce() -> R) -> R {
            job()
        }
        // SAFETY: `vectorized!`, the only caller, has asked `has_avx2`.
        unsafe { enabled(job) }
    }

    // SAFETY: values of this type exist only inside `with_avx2`.
    impl Register for Avx2 {
        methods! { self;
            add(b) = unsafe { _mm256_add_pd(self, b) };
            sub(b) = unsafe { _mm256_sub_pd(self, b) };
            mul(b) = unsafe { _mm256_mul_pd(self, b) };
            div(b) = unsafe { _mm256_div_pd(self, b) };
            and(b) = unsafe { _mm256_and_pd(self, b) };
            or(b) = unsafe { _mm256_or_pd(self, b) };
            xor(b) = unsafe { _mm256_xor_pd(self, b) };
            less(b) = unsafe { _mm256_cmp_pd::<_CMP_LT_OQ>(self, b) };
            less_or_equal(b) = unsafe { _mm256_cmp_pd::<_CMP_LE_OQ>(self, b) };
            equal(b) = unsafe { _mm256_cmp_pd::<_CMP_EQ_OQ>(self, b) };
            sqrt() = unsafe { _mm256_sqrt_pd(self) };
            mul_add(b, c) = unsafe { _mm256_fmadd_pd(self, b, c) };
            select(yes, no) = unsafe { _mm256_blendv_pd(no, yes, self) };
        }

        #[inline(always)]
        fn transpose([a, b, c, d]: [Self; LANES]) -> [Self; LANES] {
            unsafe {
                let (low_ac, high_ac) =
                    (_mm256_permute2f128_pd::<0x20>(a, c), _mm256_permute2f128_pd::<0x31>(a, c));
                let (low_bd, high_bd) =
                    (_mm256_permute2f128_pd::<0x20>(b, d), _mm256_permute2f128_pd::<0x31>(b, d));
                [
                    _mm256_unpacklo_pd(low_ac, low_bd),
                    _mm256_unpackhi_pd(low_ac, low_bd),
                    _mm256_unpacklo_pd(high_ac, high_bd),
                    _mm256_unpackhi_pd(high_ac, high_bd),
                ]
            }
        }
    }
}

/// Evaluates an expression with the named type set to the best [`Register`] of this processor.
/// The functions that it calls must be `#[inline(always)]`.
macro_rules! vectorized {
    ($register:ident => $job:expr) => {
        'chosen: {
            #[cfg(target_arch = "x86_64")]
            if $crate::scalar::simd::has_avx2() {
                type $register = $crate::scalar::simd::Avx2;
                break 'chosen $crate::scalar::simd::with_avx2(
                    #[inline(always)]
                    move || $job,
                );
            }
            type $register = $crate::scalar::simd::Portable;
            $crate::scalar::simd::portably(
                #[inline(always)]
                move || $job,
            )
        }
    };
}
pub(crate) use vectorized;

/// Out of line where it is the fallback, or each caller would prepare its operands as well.
#[cfg_attr(target_arch = "x86_64", inline(never))]
#[cfg_attr(not(target_arch = "x86_64"), inline(always))]
pub(crate) fn portably<R>(job: impl FnOnce() -> R) -> R {
    job()
}

/// Asks for the cache line at an address, without waiting for it.
#[inline(always)]
pub(crate) fn prefetch(address: usize) {
    let _line: *const i8 = std::ptr::without_provenance(address);
    // SAFETY: a prefetch is a hint that never faults, and every x86-64 has it.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(_line);
    }
}

/// Packs as an array of three indices, the last one fastest.
///
/// Each index is checked against its own extent, which the compiler proves for loops over it.
#[derive(Clone, Copy)]
pub(crate) struct View<'a> {
    packs: &'a Packs,
    extents: [usize; 3],
}

impl<'a> View<'a> {
    #[inline(always)]
    pub(crate) fn new(packs: &'a Packs, extents: [usize; 3]) -> Self {
        Self { packs: &packs[..extents[0].saturating_mul(extents[1]).saturating_mul(extents[2])], extents }
    }

    #[inline(always)]
    pub(crate) fn extents(self) -> [usize; 3] {
        self.extents
    }

    #[inline(always)]
    pub(crate) fn at(self, i: usize, j: usize, k: usize) -> &'a Cell<Pack> {
        let [ni, nj, nk] = self.extents;
        assert!(i < ni && j < nj && k < nk);
        // SAFETY: the offset is below ni nj nk, the length that `new` has checked.
        unsafe { &*self.packs.as_ptr().add((i * nj + j) * nk + k) }
    }
}
