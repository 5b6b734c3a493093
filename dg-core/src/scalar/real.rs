//! The scalar of a point kernel.

use std::ops::{Add, BitAnd, BitOr, Div, Mul, Neg, Not, Sub};

/// Calls a macro with the names of the functions of one argument that are smooth on their domain.
macro_rules! with_smooth_functions {
    ($callback:ident $(, $more:ident)*) => {
        $callback!(exp, ln, sin, cos, tan, asin, acos, atan, sinh, cosh, tanh $(, $more)*);
    };
}
pub(crate) use with_smooth_functions;

macro_rules! declare {
    ($($name:ident),*) => {$(
        #[doc = concat!("As [`f64::", stringify!($name), "`].")]
        fn $name(self) -> Self;
    )*};
}

/// Keeps other crates from implementing [`Real`], so that it can gain functions.
pub trait Sealed {}

/// A real number, several in SIMD lanes, or either with a derivative.
///
/// A function that is generic over `Real` can be called from a form. Mark it `#[inline(always)]`,
/// or it loses the vector instructions. Lanes may differ, so there is no `<`: compare with
/// [`less`](Real::less) and choose with [`select`](Real::select).
///
/// Derivatives at kinks are finite. At 0, `abs`, `sign`, `sqrt` and powers below 1 have the
/// derivative 0. At a tie, `min` and `max` follow their first argument.
pub trait Real:
    Copy
    + From<f64>
    + Neg<Output = Self>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Add<f64, Output = Self>
    + Sub<f64, Output = Self>
    + Mul<f64, Output = Self>
    + Div<f64, Output = Self>
    + Sealed
    + 'static
{
    /// The outcome of a comparison, in each lane.
    type Mask: Copy + BitAnd<Output = Self::Mask> + BitOr<Output = Self::Mask> + Not<Output = Self::Mask>;

    /// This number with one more directional derivative.
    #[doc(hidden)]
    type Dual: Active<Self>;

    /// The dual number `self + ε tangent`.
    #[doc(hidden)]
    fn with_tangent(self, tangent: Self) -> Self::Dual;

    /// The value and the derivative of a dual number.
    #[doc(hidden)]
    fn split(dual: Self::Dual) -> (Self, Self);

    /// Where `self < other`.
    fn less(self, other: Self) -> Self::Mask;

    /// Where `self <= other`.
    fn less_or_equal(self, other: Self) -> Self::Mask;

    /// Where `self == other`.
    fn equal(self, other: Self) -> Self::Mask;

    /// `yes` where the mask holds and `no` elsewhere. The other one may be NaN.
    fn select(mask: Self::Mask, yes: Self, no: Self) -> Self;

    /// `self` to the power `exponent`.
    fn pow(self, exponent: Self) -> Self;

    /// The angle of the point (`x`, `self`), as [`f64::atan2`].
    fn atan2(self, x: Self) -> Self;

    with_smooth_functions!(declare, recip, sqrt, abs);

    /// `self * factor + term`, in one instruction where the processor has it.
    #[inline(always)]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        self * factor + term
    }

    /// −1, 0 or 1.
    #[inline(always)]
    fn sign(self) -> Self {
        let zero = Self::from(0.0);
        Self::select(zero.less(self), 1.0.into(), Self::select(self.less(zero), (-1.0).into(), zero))
    }

    /// The smaller number.
    #[inline(always)]
    fn min(self, other: Self) -> Self {
        Self::select(other.less(self), other, self)
    }

    /// The larger number.
    #[inline(always)]
    fn max(self, other: Self) -> Self {
        Self::select(self.less(other), other, self)
    }
}

/// A number that may carry a derivative which the data `D` lack.
///
/// Keeping the two apart saves the arithmetic on derivatives that are known to be 0.
#[doc(hidden)]
pub trait Active<D: Real>: Real<Mask = D::Mask> {
    /// The datum, with the derivative 0.
    fn lift(datum: D) -> Self;

    /// The value, without the derivative.
    fn value(self) -> D;

    /// `self * factor`.
    fn scale(self, factor: D) -> Self;

    /// `self + term`.
    fn shift(self, term: D) -> Self;

    /// `self * factor + term`.
    #[inline(always)]
    fn scale_add(self, factor: D, term: Self) -> Self {
        self.scale(factor) + term
    }
}

impl<D: Real> Active<D> for D {
    #[inline(always)]
    fn lift(datum: D) -> D {
        datum
    }

    #[inline(always)]
    fn value(self) -> D {
        self
    }

    #[inline(always)]
    fn scale(self, factor: D) -> D {
        self * factor
    }

    #[inline(always)]
    fn shift(self, term: D) -> D {
        self + term
    }

    #[inline(always)]
    fn scale_add(self, factor: D, term: D) -> D {
        self.mul_add(factor, term)
    }
}

/// The items of [`Real`] that make `num_dual::Dual<Self>` the next derivative.
macro_rules! nest_duals {
    () => {
        type Dual = num_dual::Dual<Self>;

        #[inline(always)]
        fn with_tangent(self, tangent: Self) -> Self::Dual {
            num_dual::Dual::new(self, tangent)
        }

        #[inline(always)]
        fn split(dual: Self::Dual) -> (Self, Self) {
            (dual.re, dual.eps)
        }
    };
}
pub(super) use nest_duals;

macro_rules! inherent {
    ($($name:ident),*) => {$(
        #[inline(always)]
        fn $name(self) -> f64 {
            f64::$name(self)
        }
    )*};
}

impl Sealed for f64 {}

impl Real for f64 {
    type Mask = bool;

    nest_duals!();
    with_smooth_functions!(inherent, recip, sqrt, abs);

    #[inline(always)]
    fn less(self, other: f64) -> bool {
        self < other
    }

    #[inline(always)]
    fn less_or_equal(self, other: f64) -> bool {
        self <= other
    }

    #[inline(always)]
    fn equal(self, other: f64) -> bool {
        self == other
    }

    #[inline(always)]
    fn select(mask: bool, yes: f64, no: f64) -> f64 {
        if mask { yes } else { no }
    }

    #[inline(always)]
    fn pow(self, exponent: f64) -> f64 {
        self.powf(exponent)
    }

    #[inline(always)]
    fn atan2(self, x: f64) -> f64 {
        f64::atan2(self, x)
    }
}
