//! A vector register as a number.

use std::cell::Cell;
use std::cmp::Ordering;
use std::fmt;
use std::iter::{Product, Sum};
use std::ops::*;

use num_dual::{DualNum, DualStruct, Mappable};
use num_traits::{FromPrimitive, Inv, Num, One, Signed, Zero};

use super::Real;
use super::real::{nest_duals, with_smooth_functions};
use super::simd::{Pack, Register};

/// One number for each cell or face of a batch.
#[derive(Clone, Copy)]
pub(crate) struct Lanes<R>(pub R);

/// The outcome of a comparison of [`Lanes`].
#[derive(Clone, Copy)]
pub(crate) struct Mask<R>(R);

impl<R: Register> Lanes<R> {
    #[inline(always)]
    pub(crate) fn load(pack: Pack) -> Self {
        Self(R::load(pack))
    }

    #[inline(always)]
    pub(crate) fn get(cell: &Cell<Pack>) -> Self {
        Self::load(cell.get())
    }

    #[inline(always)]
    pub(crate) fn set(self, cell: &Cell<Pack>) {
        cell.set(self.0.store());
    }

    /// Adds to a pack, or overwrites it.
    #[inline(always)]
    pub(crate) fn write(self, cell: &Cell<Pack>, add: bool) {
        if add { self + Self::get(cell) } else { self }.set(cell);
    }

    #[inline(always)]
    fn each(self, other: Self, function: impl Fn(f64, f64) -> f64) -> Self {
        let (Pack(a), Pack(b)) = (self.0.store(), other.0.store());
        Self::load(Pack([
            function(a[0], b[0]),
            function(a[1], b[1]),
            function(a[2], b[2]),
            function(a[3], b[3]),
        ]))
    }

    #[inline(always)]
    fn map(self, function: impl Fn(f64) -> f64) -> Self {
        self.each(self, |a, _| function(a))
    }
}

impl<R: Register> From<f64> for Lanes<R> {
    #[inline(always)]
    fn from(value: f64) -> Self {
        Self::load(Pack::splat(value))
    }
}

/// Implements several small traits for one type.
macro_rules! implement {
    ($type:ident; $($trait:path { $($item:tt)* })*) => {$(
        impl<R: Register> $trait for $type<R> {
            $($item)*
        }
    )*};
}

macro_rules! operator {
    ($trait:ident $method:ident, $assign_trait:ident $assign:ident, |$a:ident, $b:ident| $body:expr) => {
        implement! { Lanes;
            $trait { type Output = Self; #[inline(always)] fn $method(self, $b: Self) -> Self { let $a = self; $body } }
            $trait<&Self> { type Output = Self; #[inline(always)] fn $method(self, b: &Self) -> Self { self.$method(*b) } }
            $trait<f64> { type Output = Self; #[inline(always)] fn $method(self, b: f64) -> Self { self.$method(Self::from(b)) } }
            $assign_trait { #[inline(always)] fn $assign(&mut self, b: Self) { *self = self.$method(b); } }
            $assign_trait<f64> { #[inline(always)] fn $assign(&mut self, b: f64) { *self = self.$method(b); } }
        }
    };
}

operator!(Add add, AddAssign add_assign, |a, b| Self(a.0.add(b.0)));
operator!(Sub sub, SubAssign sub_assign, |a, b| Self(a.0.sub(b.0)));
operator!(Mul mul, MulAssign mul_assign, |a, b| Self(a.0.mul(b.0)));
operator!(Div div, DivAssign div_assign, |a, b| Self(a.0.div(b.0)));
operator!(Rem rem, RemAssign rem_assign, |a, b| a.each(b, f64::rem));

implement! { Lanes;
    Neg { type Output = Self; #[inline(always)] fn neg(self) -> Self { Self::from(-0.0) - self } }
}

implement! { Mask;
    BitAnd { type Output = Self; #[inline(always)] fn bitand(self, b: Self) -> Self { Self(self.0.and(b.0)) } }
    BitOr { type Output = Self; #[inline(always)] fn bitor(self, b: Self) -> Self { Self(self.0.or(b.0)) } }
    Not { type Output = Self; #[inline(always)] fn not(self) -> Self { Self(self.0.xor(R::load(Pack::splat(f64::from_bits(!0))))) } }
}

macro_rules! by_lane {
    ($($name:ident),*) => {$(
        #[inline(always)]
        fn $name(self) -> Self {
            self.map(f64::$name)
        }
    )*};
}

impl<R: Register> crate::scalar::Sealed for Lanes<R> {}

impl<R: Register> Real for Lanes<R> {
    type Mask = Mask<R>;

    nest_duals!();
    with_smooth_functions!(by_lane);

    #[inline(always)]
    fn less(self, other: Self) -> Mask<R> {
        Mask(self.0.less(other.0))
    }

    #[inline(always)]
    fn less_or_equal(self, other: Self) -> Mask<R> {
        Mask(self.0.less_or_equal(other.0))
    }

    #[inline(always)]
    fn equal(self, other: Self) -> Mask<R> {
        Mask(self.0.equal(other.0))
    }

    #[inline(always)]
    fn select(mask: Mask<R>, yes: Self, no: Self) -> Self {
        Self(mask.0.select(yes.0, no.0))
    }

    #[inline(always)]
    fn pow(self, exponent: Self) -> Self {
        // The lanes of a power of h or of the degree are often equal.
        let [[a, bases @ ..], [b, exponents @ ..]] = [self.0.store().0, exponent.0.store().0];
        if bases == [a; 3] && exponents == [b; 3] && a != 0.0 {
            a.powf(b).into()
        } else {
            self.each(exponent, f64::powf)
        }
    }

    #[inline(always)]
    fn atan2(self, x: Self) -> Self {
        self.each(x, f64::atan2)
    }

    #[inline(always)]
    fn recip(self) -> Self {
        Self::from(1.0) / self
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        Self(self.0.sqrt())
    }

    #[inline(always)]
    fn abs(self) -> Self {
        Self(self.0.and(Self::from(f64::from_bits(!0 >> 1)).0))
    }

    #[inline(always)]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        Self(self.0.mul_add(factor.0, term.0))
    }
}

macro_rules! by_lane_of_reference {
    ($($name:ident),*) => {$(
        #[inline(always)]
        fn $name(&self) -> Self {
            self.map(|lane| DualNum::$name(&lane))
        }
    )*};
}

/// What `num-dual` asks of the parts of a dual number.
impl<R: Register> DualNum for Lanes<R> {
    type Primitive = f64;
    type InnerDual = Self;
    const NDERIV: usize = 0;

    with_smooth_functions!(
        by_lane_of_reference,
        cbrt,
        exp2,
        exp_m1,
        log2,
        log10,
        ln_1p,
        asinh,
        acosh,
        atanh,
        sph_j0,
        sph_j1,
        sph_j2
    );

    fn from_re(value: Self) -> Self {
        value
    }

    #[inline(always)]
    fn scale(self, factor: &Self) -> Self {
        self * factor
    }

    #[inline(always)]
    fn recip(&self) -> Self {
        Real::recip(*self)
    }

    #[inline(always)]
    fn sqrt(&self) -> Self {
        Real::sqrt(*self)
    }

    #[inline(always)]
    fn sin_cos(&self) -> (Self, Self) {
        (Real::sin(*self), Real::cos(*self))
    }

    fn powi(&self, exponent: i32) -> Self {
        self.map(|lane| lane.powi(exponent))
    }

    fn powf(&self, exponent: f64) -> Self {
        self.map(|lane| lane.powf(exponent))
    }

    fn log(&self, base: f64) -> Self {
        self.map(|lane| lane.log(base))
    }

    fn atan2(&self, x: Self) -> Self {
        Real::atan2(*self, x)
    }
}

// The bounds of `DualNum`. Those that answer for one lane are never reached through `Real`.
implement! { Lanes;
    DualStruct {
        type Real = f64;
        type Inner = Self;
        fn re(&self) -> f64 { self.0.store().0[0] }
        fn from_inner(inner: &Self) -> Self { *inner }
    }
    Mappable<Self> {
        type Output<O> = O;
        fn map_dual<M: Fn(Self) -> O, O>(self, function: M) -> O { function(self) }
    }
    Signed {
        fn abs(&self) -> Self { Real::abs(*self) }
        fn abs_sub(&self, other: &Self) -> Self { (*self - other).max(0.0.into()) }
        fn signum(&self) -> Self { self.map(f64::signum) }
        fn is_positive(&self) -> bool { self.re() > 0.0 }
        fn is_negative(&self) -> bool { self.re() < 0.0 }
    }
    Num {
        type FromStrRadixErr = <f64 as Num>::FromStrRadixErr;
        fn from_str_radix(text: &str, radix: u32) -> Result<Self, Self::FromStrRadixErr> {
            f64::from_str_radix(text, radix).map(Self::from)
        }
    }
    FromPrimitive {
        fn from_i64(value: i64) -> Option<Self> { Self::from_f64(value as f64) }
        fn from_u64(value: u64) -> Option<Self> { Self::from_f64(value as f64) }
        fn from_f64(value: f64) -> Option<Self> { Some(value.into()) }
    }
    Zero {
        #[inline(always)]
        fn zero() -> Self { 0.0.into() }
        fn is_zero(&self) -> bool { *self == 0.0 }
    }
    One { #[inline(always)] fn one() -> Self { 1.0.into() } }
    Inv { type Output = Self; fn inv(self) -> Self { Real::recip(self) } }
    Sum { fn sum<I: Iterator<Item = Self>>(terms: I) -> Self { terms.fold(Self::zero(), Add::add) } }
    Product { fn product<I: Iterator<Item = Self>>(factors: I) -> Self { factors.fold(Self::one(), Mul::mul) } }
    PartialEq { fn eq(&self, other: &Self) -> bool { self.0.store() == other.0.store() } }
    PartialEq<f64> { fn eq(&self, other: &f64) -> bool { *self == Self::from(*other) } }
    PartialOrd { fn partial_cmp(&self, other: &Self) -> Option<Ordering> { (self == other).then_some(Ordering::Equal) } }
    PartialOrd<f64> { fn partial_cmp(&self, other: &f64) -> Option<Ordering> { self.partial_cmp(&Self::from(*other)) } }
    fmt::Debug { fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result { self.0.store().0.fmt(f) } }
    fmt::Display { fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result { fmt::Debug::fmt(self, f) } }
}
