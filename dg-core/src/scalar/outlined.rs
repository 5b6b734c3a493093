//! Numbers whose operations are calls. A kernel on them is slow to run, and quick to compile.

use std::ops::{Add, Div, Mul, Neg, Sub};

use num_dual::{Dual, DualNum};

use super::{Active, Real, with_smooth_functions};

#[derive(Clone, Copy)]
pub(crate) struct Outlined<T>(pub T);

impl<T: From<f64>> From<f64> for Outlined<T> {
    fn from(value: f64) -> Self {
        Self(value.into())
    }
}

impl<T: Real> Neg for Outlined<T> {
    type Output = Self;

    #[inline(never)]
    fn neg(self) -> Self {
        Self(-self.0)
    }
}

macro_rules! operators {
    ($($trait:ident::$method:ident),*) => {$(
        impl<T: Real> $trait for Outlined<T> {
            type Output = Self;

            #[inline(never)]
            fn $method(self, other: Self) -> Self {
                Self(self.0.$method(other.0))
            }
        }

        impl<T: Real> $trait<f64> for Outlined<T> {
            type Output = Self;

            #[inline(never)]
            fn $method(self, other: f64) -> Self {
                Self(self.0.$method(other))
            }
        }
    )*};
}
operators!(Add::add, Sub::sub, Mul::mul, Div::div);

macro_rules! unary {
    ($($name:ident),*) => {$(
        #[inline(never)]
        fn $name(self) -> Self {
            Self(Real::$name(self.0))
        }
    )*};
}

macro_rules! binary {
    ($($name:ident -> $result:ty = $wrap:expr),*) => {$(
        #[inline(never)]
        fn $name(self, other: Self) -> $result {
            $wrap(Real::$name(self.0, other.0))
        }
    )*};
}

impl<T: Real + DualNum<Primitive = f64>> crate::scalar::Sealed for Outlined<T> {}

impl<T: Real + DualNum<Primitive = f64>> Real for Outlined<T> {
    type Mask = T::Mask;
    type Dual = Outlined<Dual<T>>;

    with_smooth_functions!(unary, recip, sqrt, abs);
    binary!(
        pow -> Self = Self,
        atan2 -> Self = Self,
        less -> T::Mask = std::convert::identity,
        less_or_equal -> T::Mask = std::convert::identity,
        equal -> T::Mask = std::convert::identity
    );

    fn with_tangent(self, tangent: Self) -> Self::Dual {
        Outlined(Dual::new(self.0, tangent.0))
    }

    fn split(Outlined(dual): Self::Dual) -> (Self, Self) {
        (Self(dual.re), Self(dual.eps))
    }

    #[inline(never)]
    fn select(mask: T::Mask, yes: Self, no: Self) -> Self {
        Self(T::select(mask, yes.0, no.0))
    }
}

impl<T: Real + DualNum<Primitive = f64>> Active<Outlined<T>> for Outlined<Dual<T>> {
    fn lift(datum: Outlined<T>) -> Self {
        Self(Active::lift(datum.0))
    }

    fn value(self) -> Outlined<T> {
        Outlined(self.0.re)
    }

    #[inline(never)]
    fn scale(self, factor: Outlined<T>) -> Self {
        Self(Active::scale(self.0, factor.0))
    }

    #[inline(never)]
    fn shift(self, term: Outlined<T>) -> Self {
        Self(self.0.shift(term.0))
    }
}
