//! `num-dual`'s numbers as [`Real`].
//!
//! Arithmetic and smooth functions are `num-dual`'s. Functions with a kink or an infinite slope are
//! ours: its `abs` branches on one lane, and its `sqrt` and `powf` give NaN at 0.

use num_dual::{Dual, DualNum};

use super::real::nest_duals;
use super::{Active, Real};

/// A real number that can be a part of a dual number.
trait Part: Real + DualNum<Primitive = f64> {}
impl<T: Real + DualNum<Primitive = f64>> Part for T {}

/// The chain rule, with the slope 0 where it would be `singular`.
#[inline(always)]
fn chain<T: Part>(inner: Dual<T>, value: T, slope: T, singular: T::Mask) -> Dual<T> {
    Dual::new(value, inner.eps * T::select(singular, 0.0.into(), slope))
}

macro_rules! smooth {
    ($($name:ident),*) => {$(
        #[inline(always)]
        fn $name(self) -> Self {
            DualNum::$name(&self)
        }
    )*};
}

impl<T: Real + DualNum<Primitive = f64>> crate::scalar::Sealed for Dual<T> {}

impl<T: Real + DualNum<Primitive = f64>> Real for Dual<T> {
    type Mask = T::Mask;

    nest_duals!();
    smooth!(recip, exp, ln, sin, cos, tan, atan, sinh, cosh);

    #[inline(always)]
    fn less(self, other: Self) -> T::Mask {
        self.re.less(other.re)
    }

    #[inline(always)]
    fn less_or_equal(self, other: Self) -> T::Mask {
        self.re.less_or_equal(other.re)
    }

    #[inline(always)]
    fn equal(self, other: Self) -> T::Mask {
        self.re.equal(other.re)
    }

    #[inline(always)]
    fn select(mask: T::Mask, yes: Self, no: Self) -> Self {
        Self::new(T::select(mask, yes.re, no.re), T::select(mask, yes.eps, no.eps))
    }

    /// `num-dual`'s product of nested dual numbers is too long to be inlined, and so loses the vector
    /// instructions. This one does not.
    #[inline(always)]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        let slope = Real::mul_add(self.eps, factor.re, Real::mul_add(self.re, factor.eps, term.eps));
        Self::new(Real::mul_add(self.re, factor.re, term.re), slope)
    }

    #[inline(always)]
    fn abs(self) -> Self {
        Self::new(Real::abs(self.re), self.eps * self.re.sign())
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        let root = Real::sqrt(self.re);
        chain(self, root, T::from(0.5) / root, root.equal(0.0.into()))
    }

    #[inline(always)]
    fn pow(self, exponent: Self) -> Self {
        let (a, b, zero) = (self.re, exponent.re, T::from(0.0));
        let power = a.pow(b);
        let by_base = chain(self, power, b * a.pow(b - 1.0), a.equal(zero) & b.less(1.0.into()));
        let by_exponent = chain(exponent, power, power * Real::ln(a), a.less_or_equal(zero));
        Self::new(power, by_base.eps + by_exponent.eps)
    }

    #[inline(always)]
    fn atan2(self, x: Self) -> Self {
        let squared = x.re * x.re + self.re * self.re;
        let turn = Self::new(squared, x.re * self.eps - self.re * x.eps);
        chain(turn, Real::atan2(self.re, x.re), Real::recip(squared), squared.equal(0.0.into()))
    }

    #[inline(always)]
    fn asin(self) -> Self {
        let cosine = Real::sqrt(-(self.re * self.re) + 1.0);
        chain(self, Real::asin(self.re), Real::recip(cosine), cosine.equal(0.0.into()))
    }

    #[inline(always)]
    fn acos(self) -> Self {
        Self::new(Real::acos(self.re), -Real::asin(self).eps)
    }

    /// Not as sinh/cosh, which overflows in the tails of a steep front.
    #[inline(always)]
    fn tanh(self) -> Self {
        let value = Real::tanh(self.re);
        Self::new(value, self.eps * (-(value * value) + 1.0))
    }
}

impl<T: Real + DualNum<Primitive = f64>> Active<T> for Dual<T> {
    #[inline(always)]
    fn lift(datum: T) -> Self {
        Self::new(datum, 0.0.into())
    }

    #[inline(always)]
    fn value(self) -> T {
        self.re
    }

    #[inline(always)]
    fn scale(self, factor: T) -> Self {
        DualNum::scale(self, &factor)
    }

    #[inline(always)]
    fn shift(self, term: T) -> Self {
        Self::new(self.re + term, self.eps)
    }

    #[inline(always)]
    fn scale_add(self, factor: T, term: Self) -> Self {
        Self::new(Real::mul_add(self.re, factor, term.re), Real::mul_add(self.eps, factor, term.eps))
    }
}
