//! Point kernels, and the rows of numbers that they read and write.
//!
//! A *row* holds one quantity at the points of a batch. The rows of fields are addressed by side,
//! *jet* and component. Jet 0 is the value, 1 + a is ∂ₐ, and 1 + D + aD + b is ∂ₐ∂_b.

use std::marker::PhantomData;

use num_dual::Dual;

use super::trace::{self, Analysis};
use super::variation::{self, Varied};
use crate::scalar::simd::{Packs, Register, View, vectorized};
use crate::scalar::{Active, Lanes, Real};

/// A cell of a face. Cells and boundary faces have only `Plus`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Side {
    Plus,
    Minus,
}

/// A number that is the same at all points of a cell or face.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Uniform {
    Time,
    FaceMeasure,
    /// |K|/|F|, with the largest face of the cell in a cell integral.
    Size(Side),
    CellMeasure(Side),
    /// From the centroid of the cell to the plane of the face.
    FaceDistance(Side),
    Degree(Side),
    Parameter(usize),
}

impl Uniform {
    #[inline(always)]
    pub(crate) const fn index(self) -> usize {
        match self {
            Self::Time => 0,
            Self::FaceMeasure => 1,
            Self::Size(side) => 2 + side as usize,
            Self::CellMeasure(side) => 4 + side as usize,
            Self::Degree(side) => 6 + side as usize,
            Self::FaceDistance(side) => 8 + side as usize,
            Self::Parameter(index) => 10 + index,
        }
    }
}

#[inline(always)]
pub(crate) const fn jet_count(dim: usize) -> usize {
    1 + dim + dim * dim
}

/// The derivative of a jet along an axis. A third derivative is past the last jet of both sides.
#[inline(always)]
pub const fn next_jet(dim: usize, jet: usize, axis: usize) -> usize {
    if jet <= dim { 1 + jet * dim + axis } else { 2 * jet_count(dim) }
}

/// The numbers of components in each block of rows.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sizes {
    pub dim: usize,
    pub parameters: usize,
    pub coefficients: usize,
    pub states: usize,
    pub outputs: usize,
}

/// The points of a batch, as a kernel sees them: data are `P`, and what depends on the unknowns is `A`.
pub trait Points<P, A> {
    fn sizes(&self) -> Sizes;
    fn count(&self) -> usize;
    fn uniform(&self, which: Uniform) -> P;
    fn position(&self, axis: usize, point: usize) -> P;
    fn normal(&self, axis: usize, point: usize) -> P;
    fn coefficient(&self, side: Side, jet: usize, component: usize, point: usize) -> P;
    fn state(&self, side: Side, jet: usize, component: usize, point: usize) -> A;
    /// Sets the factor of one jet of a test function.
    fn put(&self, side: Side, jet: usize, component: usize, point: usize, value: A);
}

/// An integrand with its test functions taken out.
pub trait PointKernel {
    /// If they are known at compile time, the checks on rows cost nothing.
    const SIZES: Option<Sizes>;

    fn run<P: Real, A: Active<P>>(points: &impl Points<P, A>);
}

/// The memory of one call of a kernel.
pub(crate) struct Frame<'a> {
    pub sizes: Sizes,
    pub count: usize,
    pub uniforms: &'a Packs,
    pub position: &'a Packs,
    pub normal: &'a Packs,
    /// Each output is multiplied by this row.
    pub weights: &'a Packs,
    pub coefficients: &'a Packs,
    pub states: &'a Packs,
    pub tangents: &'a Packs,
    pub outputs: &'a Packs,
}

/// The one dynamic call between the loops of the library and the code of a form.
pub(crate) type Run = fn(&Frame);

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
