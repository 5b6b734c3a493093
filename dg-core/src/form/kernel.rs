//! Point kernels, and the rows of numbers that they read and write.
//!
//! A *row* holds one quantity at the points of a batch. The rows of fields are addressed by side,
//! *jet* and component. Jet 0 is the value, 1 + a is ∂ₐ, and 1 + D + aD + b is ∂ₐ∂_b.

use crate::scalar::simd::Packs;
use crate::scalar::{Active, Real};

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
