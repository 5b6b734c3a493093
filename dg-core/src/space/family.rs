//! The polynomials of one factor of a space, and how they are put on a cell.

use nalgebra::Matrix3;

use super::Stencils;
use crate::mesh::{CellId, Kind, Mesh, cofactors};
use crate::reference::{Argument, Basis, Element};
use crate::{Error, Result};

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
    /// In a space of stencils, only the value of the cell.
    Constants,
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
    /// In stencils, which give an affine function on each cell.
    Stencils,
    /// The same on each pyramid of each cell.
    Pyramids,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Family {
    pub degree: usize,
    pub basis: Basis,
    pub polynomials: Polynomials,
    pub mapping: Mapping,
    pub support: Support,
    pub stencils: Option<Stencils>,
    pub is_tested_by_constants: bool,
}

impl Family {
    /// The element of one component in a cell of this shape, or on each of its faces.
    pub fn element(&self, kind: Kind, component: usize) -> Element {
        let (cell, degree) = (kind.shape, self.degree_in(kind));
        let other_than = |basis: Basis| if self.basis == basis { Basis::Gauss } else { self.basis };
        match (self.support, self.polynomials, cell.is_box()) {
            (_, Polynomials::Constants, _) => Element::in_frame(cell.dim(), 0),
            (Support::Stencils | Support::Pyramids, ..) => Element {
                argument: if degree == 0 { Argument::Flat } else { Argument::Frame },
                ..Element::in_frame(cell.dim(), 1)
            },
            _ if cell.is_polytope() => Element::in_frame(cell.dim(), degree),
            (Support::Facets | Support::Traces, ..) => {
                Element::new(cell.face_shape(0), degree, other_than(Basis::Lobatto))
            }
            (Support::Nodes, ..) => Element::new(cell, degree, Basis::Lobatto),
            (_, Polynomials::Complete, _) | (_, Polynomials::Fluxes, false) => {
                Element::new(cell, degree, self.basis)
            }
            (_, Polynomials::Divergences, is_box) => Element::new(
                cell,
                degree.saturating_sub(usize::from(!is_box)),
                other_than(Basis::Orthonormal),
            ),
            (_, Polynomials::Fluxes, true) => Element {
                raised: Some(component % cell.dim()),
                ..Element::new(cell, degree, other_than(Basis::Orthonormal))
            },
        }
    }

    /// Degree 0 is never enriched, so that there are always the constants on each cell.
    pub fn degree_in(&self, kind: Kind) -> usize {
        if self.degree == 0 { 0 } else { self.degree + usize::from(kind.enrichment) }
    }

    pub fn has_stencils(&self) -> bool {
        self.stencils.is_some()
    }

    /// Whether the unknowns of both mean the same.
    pub fn matches(&self, other: &Self) -> bool {
        self == other || self.has_stencils() && self.stencils == other.stencils
    }

    /// The highest degree along an axis, without enrichment.
    pub fn highest_degree(&self) -> usize {
        self.degree + usize::from(self.polynomials == Polynomials::Fluxes)
    }

    /// Whether it serves only vectors of space, and matrices whose rows are.
    pub fn is_vectorial(&self) -> bool {
        self.mapping != Mapping::Pullback || self.polynomials == Polynomials::Fluxes
    }

    /// Refuses a mesh that the space of an unknown cannot be on.
    pub fn require_fit(&self, mesh: &Mesh, name: &str) -> Result<()> {
        let is_shared = matches!(self.support, Support::Facets | Support::Nodes);
        let is_plain = !is_shared && self.polynomials != Polynomials::Divergences && !self.is_vectorial();
        let obstacle = match self.support {
            _ if mesh.has_polytopes() && !is_plain => "polygons or polyhedra",
            Support::Nodes if mesh.has_hanging_faces() => "hanging faces",
            _ if (is_shared || self.has_stencils()) && mesh.highest_enrichment() > 0 => {
                "a degree for each cell"
            }
            _ => return Ok(()),
        };
        Err(Error::Invalid(format!(
            "the space of `{name}`, {}, cannot be on a mesh with {obstacle}; `Space::dg` can, for unknowns in cells",
            self.describe()
        )))
    }

    /// The family in the words of a message.
    pub fn describe(&self) -> String {
        let place = match (self.support, self.polynomials) {
            (Support::Facets | Support::Traces, _) => " on facets",
            (Support::Nodes, _) => ", continuous,",
            (Support::Stencils | Support::Pyramids, _) => ", from stencils,",
            (_, Polynomials::Fluxes) => " for H(div)",
            (_, Polynomials::Divergences) => " for divergences",
            _ => "",
        };
        let mapping =
            if self.is_vectorial() { format!(" with the {:?} mapping", self.mapping) } else { String::new() };
        format!("of degree {}{place} in the {:?} basis{mapping}", self.degree, self.basis)
    }
}
