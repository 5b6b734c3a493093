//! Values and gradients as linear combinations of the unknowns of a mesh.

use std::iter::Sum;
use std::ops::{Add, AddAssign, Mul, Sub};

use smallvec::SmallVec;

use crate::mesh::{CellId, FaceId};
use crate::reference::Vector;

/// One unknown of a space of stencils, for each component.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Unknown {
    /// The value at the centroid of a cell.
    Cell(CellId),
    /// The value at the centroid of a face. [`BoundaryValues::new`](crate::BoundaryValues::new) can fix it.
    Face(FaceId),
    /// The datum of a flux condition there, which [`BoundaryValues::flux`](crate::BoundaryValues::flux) fixes.
    Flux(FaceId),
}

/// Σ wᵢuᵢ over some unknowns, with numbers or vectors as weights.
///
/// ```
/// use dg_core::prelude::*;
/// use dg_core::reference::Vector;
/// use dg_core::stencil::{Combination, Unknown};
///
/// let mesh = Mesh::unit_box(Shape::Triangle, 1)?;
/// let [a, b] = [0, 1].map(|index| Combination::from(Unknown::Cell(mesh.cells().nth(index).unwrap())));
/// let gradient = (a.clone() - b).along(Vector::x());
/// assert_eq!((gradient.dot(Vector::x()) * 2.0 + a).terms()[0].1, 3.0);
/// # Ok::<(), dg_core::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Combination<W = f64>(SmallVec<[(Unknown, W); 4]>);

impl<W> Default for Combination<W> {
    fn default() -> Self {
        Self(SmallVec::new())
    }
}

impl From<Unknown> for Combination {
    fn from(unknown: Unknown) -> Self {
        Self::from_iter([(unknown, 1.0)])
    }
}

impl<W: Copy + AddAssign> Combination<W> {
    /// Each unknown once, with its weight.
    pub fn terms(&self) -> &[(Unknown, W)] {
        &self.0
    }

    /// The combination with the image of each weight.
    pub fn map<V>(&self, image: impl Fn(W) -> V) -> Combination<V> {
        Combination(self.0.iter().map(|&(unknown, weight)| (unknown, image(weight))).collect())
    }

    fn plus(mut self, terms: impl IntoIterator<Item = (Unknown, W)>) -> Self {
        for (unknown, weight) in terms {
            match self.0.iter_mut().find(|term| term.0 == unknown) {
                Some(term) => term.1 += weight,
                None => self.0.push((unknown, weight)),
            }
        }
        self
    }
}

impl Combination {
    /// This number times a vector.
    pub fn along(&self, vector: Vector) -> Combination<Vector> {
        self.map(|weight| vector * weight)
    }
}

impl Combination<Vector> {
    /// The scalar product with a vector.
    pub fn dot(&self, vector: Vector) -> Combination {
        self.map(|weight| weight.dot(&vector))
    }
}

impl<W: Copy + AddAssign> FromIterator<(Unknown, W)> for Combination<W> {
    fn from_iter<I: IntoIterator<Item = (Unknown, W)>>(terms: I) -> Self {
        Self::default().plus(terms)
    }
}

impl<W: Copy + AddAssign> Add for Combination<W> {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        self.plus(other.0)
    }
}

impl<W: Copy + AddAssign> Sum for Combination<W> {
    fn sum<I: Iterator<Item = Self>>(parts: I) -> Self {
        parts.fold(Self::default(), Self::add)
    }
}

impl<W: Copy + AddAssign + Mul<f64, Output = W>> Mul<f64> for Combination<W> {
    type Output = Self;

    fn mul(self, factor: f64) -> Self {
        self.map(|weight| weight * factor)
    }
}

impl<W: Copy + AddAssign + Mul<f64, Output = W>> Sub for Combination<W> {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self.plus(other.0.into_iter().map(|(unknown, weight)| (unknown, weight * -1.0)))
    }
}
