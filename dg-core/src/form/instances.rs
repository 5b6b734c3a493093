//! A point kernel on each kind of number.

use std::marker::PhantomData;

use num_dual::Dual;

use super::kernel::{Frame, PointKernel, Points, Run, Side, Sizes, Uniform, jet_count};
use super::trace::{self, Analysis};
use super::variation::{self, Varied};
use crate::scalar::Lanes;
use crate::scalar::simd::{Register, View, vectorized};

/// The instances of a [`PointKernel`].
#[derive(Clone, Copy, Debug)]
pub struct Kernel {
    /// On lanes.
    pub(crate) value: Run,
    /// On dual numbers over lanes: the derivative of the outputs along the tangents.
    pub(crate) tangent: Run,
    /// On numbers that record what they are made of, for any normal or for one along an axis.
    trace: fn(Sizes, Option<usize>) -> Analysis,
    /// On single dual numbers, for all its inputs. `None` if it is such a variation itself.
    variation: Option<Run>,
}

impl Kernel {
    pub fn new<K: PointKernel>() -> Self {
        let tangent: Run = |frame| vectorized!(R => K::run::<_, Dual<_>>(&Rows::<R>::new::<K>(frame)));
        Self { tangent, ..Self::without_unknowns::<K>() }
    }

    /// Saves the time to compile a derivative that nothing can ask for.
    pub fn without_unknowns<K: PointKernel>() -> Self {
        let value: Run = |frame| vectorized!(R => K::run::<_, Lanes<R>>(&Rows::<R>::new::<K>(frame)));
        let variation: Run = |frame| variation::for_each_lane(frame, |lane| K::run::<Varied, Varied>(lane));
        Self { value, tangent: |_| {}, trace: trace::analyse::<K>, variation: Some(variation) }
    }

    pub(super) fn varied(self) -> Self {
        Self { value: self.variation.unwrap_or(self.value), tangent: |_| {}, variation: None, ..self }
    }

    pub(crate) fn analyse(&self, sizes: Sizes, normal_axis: Option<usize>) -> Analysis {
        if self.variation.is_some() {
            return (self.trace)(sizes, normal_axis);
        }
        let sizes = variation::original(sizes);
        variation::analysis((self.trace)(sizes, normal_axis), sizes)
    }
}

struct Rows<'a, R> {
    sizes: Sizes,
    uniforms: View<'a>,
    position: View<'a>,
    normal: View<'a>,
    weights: View<'a>,
    coefficients: View<'a>,
    states: View<'a>,
    tangents: View<'a>,
    outputs: View<'a>,
    register: PhantomData<R>,
}

impl<'a, R> Rows<'a, R> {
    #[inline(always)]
    fn new<K: PointKernel>(frame: &Frame<'a>) -> Self {
        let (sizes, count) = (K::SIZES.unwrap_or(frame.sizes), frame.count);
        let jets = 2 * jet_count(sizes.dim);
        Self {
            sizes,
            uniforms: View::new(frame.uniforms, [1, 1, Uniform::Parameter(sizes.parameters).index()]),
            position: View::new(frame.position, [1, sizes.dim, count]),
            normal: View::new(frame.normal, [1, sizes.dim, count]),
            weights: View::new(frame.weights, [1, 1, count]),
            coefficients: View::new(frame.coefficients, [jets, sizes.coefficients, count]),
            states: View::new(frame.states, [jets, sizes.states, count]),
            tangents: View::new(frame.tangents, [jets, sizes.states, count]),
            outputs: View::new(frame.outputs, [jets, sizes.outputs, count]),
            register: PhantomData,
        }
    }

    #[inline(always)]
    fn jet(&self, side: Side, jet: usize) -> usize {
        side as usize * jet_count(self.sizes.dim) + jet
    }
}

/// The scalar of the unknowns in an instance of a kernel.
trait State<R> {
    fn from_parts(value: Lanes<R>, tangent: Lanes<R>) -> Self;

    /// What the instance computes.
    fn result(self) -> Lanes<R>;
}

impl<R> State<R> for Lanes<R> {
    #[inline(always)]
    fn from_parts(value: Self, _: Self) -> Self {
        value
    }

    #[inline(always)]
    fn result(self) -> Self {
        self
    }
}

impl<R> State<R> for Dual<Lanes<R>> {
    #[inline(always)]
    fn from_parts(re: Lanes<R>, eps: Lanes<R>) -> Self {
        Self { re, eps }
    }

    #[inline(always)]
    fn result(self) -> Lanes<R> {
        self.eps
    }
}

impl<R: Register, A: State<R>> Points<Lanes<R>, A> for Rows<'_, R> {
    #[inline(always)]
    fn sizes(&self) -> Sizes {
        self.sizes
    }

    #[inline(always)]
    fn count(&self) -> usize {
        self.weights.extents()[2]
    }

    #[inline(always)]
    fn uniform(&self, which: Uniform) -> Lanes<R> {
        Lanes::get(self.uniforms.at(0, 0, which.index()))
    }

    #[inline(always)]
    fn position(&self, axis: usize, point: usize) -> Lanes<R> {
        Lanes::get(self.position.at(0, axis, point))
    }

    #[inline(always)]
    fn normal(&self, axis: usize, point: usize) -> Lanes<R> {
        Lanes::get(self.normal.at(0, axis, point))
    }

    #[inline(always)]
    fn coefficient(&self, side: Side, jet: usize, component: usize, point: usize) -> Lanes<R> {
        Lanes::get(self.coefficients.at(self.jet(side, jet), component, point))
    }

    #[inline(always)]
    fn state(&self, side: Side, jet: usize, component: usize, point: usize) -> A {
        let jet = self.jet(side, jet);
        A::from_parts(
            Lanes::get(self.states.at(jet, component, point)),
            Lanes::get(self.tangents.at(jet, component, point)),
        )
    }

    #[inline(always)]
    fn put(&self, side: Side, jet: usize, component: usize, point: usize, value: A) {
        let weight = Lanes::get(self.weights.at(0, 0, point));
        (value.result() * weight).set(self.outputs.at(self.jet(side, jet), component, point));
    }
}
