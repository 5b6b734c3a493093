//! Spaces of piecewise polynomials, and the fields that live in them.

mod field;
mod layout;
mod tensor_shape;

pub use field::Field;
pub(crate) use layout::{Layout, Part};
pub use tensor_shape::{Declaration, TensorShape};

use crate::Result;
use crate::error::require;
use crate::mesh::Mesh;
use crate::reference::{Basis, Element, Shape};

/// Discontinuous polynomials on a mesh, or a product of such spaces.
///
/// A space has no shape of its own: it serves each component of the unknown that a form puts in it.
#[derive(Clone, Debug)]
pub struct Space {
    mesh: Mesh,
    factors: Vec<Family>,
}

/// The polynomials of one factor, on any shape.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Family {
    pub degree: usize,
    pub basis: Basis,
}

impl Family {
    pub(crate) fn element(self, shape: Shape) -> Element {
        Element::new(shape, self.degree, self.basis)
    }
}

impl Space {
    /// The highest degree.
    pub const MAX_DEGREE: usize = 15;

    /// P_k on simplices, and Q_k in the Gauss basis on boxes.
    pub fn dg(mesh: &Mesh, degree: usize) -> Result<Self> {
        require!(degree <= Self::MAX_DEGREE, "degree {degree} is above the highest, {}", Self::MAX_DEGREE);
        Ok(Self { mesh: mesh.clone(), factors: vec![Family { degree, basis: Basis::default() }] })
    }

    /// The space of the same degree in another basis.
    pub fn with_basis(mut self, basis: Basis) -> Self {
        self.factors.iter_mut().for_each(|factor| factor.basis = basis);
        self
    }

    /// One factor for each unknown of a form, in the order of their declarations.
    pub fn product<'a>(spaces: impl IntoIterator<Item = &'a Space>) -> Result<Self> {
        let spaces: Vec<_> = spaces.into_iter().collect();
        require!(!spaces.is_empty(), "a product of spaces needs a factor");
        let mesh = spaces[0].mesh.clone();
        require!(
            spaces.iter().all(|space| space.mesh.same_as(&mesh)),
            "the factors of a product are on different meshes"
        );
        Ok(Self { mesh, factors: spaces.iter().flat_map(|space| space.factors.clone()).collect() })
    }

    /// The mesh.
    pub fn mesh(&self) -> &Mesh {
        &self.mesh
    }

    /// The highest degree of a factor.
    pub fn degree(&self) -> usize {
        self.factors.iter().map(|factor| factor.degree).max().unwrap_or_default()
    }

    /// Puts each declaration in its factor, or all of them in the only one.
    pub(crate) fn layout(&self, declarations: &[Declaration]) -> Result<Layout> {
        let (count, factors) = (declarations.len(), self.factors.len());
        let names =
            declarations.iter().map(|declaration| format!("`{}`", declaration.name)).collect::<Vec<_>>();
        require!(
            factors == 1 || factors == count || count == 0,
            "the space has {factors} factors, but it is for {count} fields: {}",
            names.join(", ")
        );
        let part =
            |(declaration, &family): (&Declaration, _)| Part { declaration: declaration.clone(), family };
        Ok(Layout::new(&self.mesh, declarations.iter().zip(self.factors.iter().cycle()).map(part).collect()))
    }
}
