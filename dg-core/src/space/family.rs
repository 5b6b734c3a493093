//! The polynomials of one factor of a space, and how they are put on a cell.

use nalgebra::Matrix3;

use crate::mesh::{CellId, Mesh, cofactors};
use crate::reference::{Basis, Element, Shape};

/// How a vector v̂ on the reference cell becomes one on a cell whose map has the Jacobian J.
///
/// The rows of a matrix are mapped as vectors.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Mapping {
    /// v = v̂, component by component.
    #[default]
    Pullback,
    /// Piola's v = J v̂/det J, which keeps fluxes through faces, and a divergence of zero.
    Contravariant,
    /// v = J⁻ᵀv̂, which keeps circulations along curves, and a curl of zero.
    Covariant,
}

impl Mapping {
    /// The matrix A in v = A v̂. A power of the cell's size gives v̂ the units of v.
    pub(crate) fn matrix(self, mesh: &Mesh, cell: CellId, jacobian: &Matrix3<f64>) -> Matrix3<f64> {
        let volume = mesh.cell_measure(cell) / mesh.shape(cell).measure();
        let size = volume.powf(1.0 / mesh.dim() as f64);
        match self {
            Self::Pullback => Matrix3::identity(),
            Self::Contravariant => jacobian * (volume / size / jacobian.determinant()),
            Self::Covariant => inverse_transpose(jacobian) * size,
        }
    }

    /// (∂A) A⁻¹, given (∂J) J⁻¹.
    pub(crate) fn rate(self, of_jacobian: &Matrix3<f64>) -> Matrix3<f64> {
        match self {
            Self::Pullback => Matrix3::zeros(),
            Self::Contravariant => of_jacobian - Matrix3::identity() * of_jacobian.trace(),
            Self::Covariant => -of_jacobian.transpose(),
        }
    }
}

pub(crate) fn inverse_transpose(jacobian: &Matrix3<f64>) -> Matrix3<f64> {
    cofactors(jacobian) / jacobian.determinant()
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Polynomials {
    /// P_k or Q_k.
    #[default]
    Complete,
    /// On a box, component a has one more degree along axis a.
    Fluxes,
    /// The divergences of those: on a simplex, one degree less.
    Divergences,
}

/// Where the unknowns are.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Support {
    #[default]
    Cells,
    Facets,
    /// On the faces of each cell, as its own traces.
    Traces,
    /// At nodes that neighbours share.
    Nodes,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Family {
    pub degree: usize,
    pub basis: Basis,
    pub polynomials: Polynomials,
    pub mapping: Mapping,
    pub support: Support,
}

impl Family {
    /// The element of one component in a cell of this shape, or on each of its faces.
    pub fn element(self, cell: Shape, component: usize) -> Element {
        let other_than = |basis: Basis| if self.basis == basis { Basis::Gauss } else { self.basis };
        match (self.support, self.polynomials, cell.is_box()) {
            (Support::Facets | Support::Traces, ..) => {
                Element::new(cell.face_shape(0), self.degree, other_than(Basis::Lobatto))
            }
            (Support::Nodes, ..) => Element::new(cell, self.degree, Basis::Lobatto),
            (_, Polynomials::Complete, _) | (_, Polynomials::Fluxes, false) => {
                Element::new(cell, self.degree, self.basis)
            }
            (_, Polynomials::Divergences, is_box) => Element::new(
                cell,
                self.degree.saturating_sub(usize::from(!is_box)),
                other_than(Basis::Orthonormal),
            ),
            (_, Polynomials::Fluxes, true) => Element {
                raised: Some(component % cell.dim()),
                ..Element::new(cell, self.degree, other_than(Basis::Orthonormal))
            },
        }
    }

    /// The highest degree along an axis.
    pub fn highest_degree(self) -> usize {
        self.degree + usize::from(self.polynomials == Polynomials::Fluxes)
    }

    /// Whether it serves only vectors of space, and matrices whose rows are.
    pub fn is_vectorial(self) -> bool {
        self.mapping != Mapping::Pullback || self.polynomials == Polynomials::Fluxes
    }

    /// The family in the words of a message.
    pub fn describe(self) -> String {
        let place = match (self.support, self.polynomials) {
            (Support::Facets | Support::Traces, _) => " on facets",
            (Support::Nodes, _) => ", continuous,",
            (_, Polynomials::Fluxes) => " for H(div)",
            (_, Polynomials::Divergences) => " for divergences",
            _ => "",
        };
        let mapping =
            if self.is_vectorial() { format!(" with the {:?} mapping", self.mapping) } else { String::new() };
        format!("of degree {}{place} in the {:?} basis{mapping}", self.degree, self.basis)
    }
}
