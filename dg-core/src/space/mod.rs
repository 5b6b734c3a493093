//! Spaces of piecewise polynomials, and the fields that live in them.

mod family;
mod field;
mod ghosts;
mod layout;
mod sharing;
mod stencils;
mod tensor_shape;

pub use family::Mapping;
pub(crate) use family::{Family, Polynomials, Support, inverse_transpose};
pub use field::Field;
pub(crate) use field::Sampler;
pub(crate) use layout::{Layout, Offset, Part};
pub(crate) use stencils::Stencils;
pub use stencils::{Combination, Gradient, Submesh, Unknown};
pub use tensor_shape::{Declaration, TensorShape};

use crate::Result;
use crate::error::require;
use crate::mesh::Mesh;
use crate::reference::Basis;

/// Piecewise polynomials on a mesh, or a product of such spaces.
///
/// A space has no shape of its own: it serves each component of the unknown that a form puts in it.
#[derive(Clone, Debug)]
pub struct Space {
    mesh: Mesh,
    factors: Vec<Family>,
}

impl Space {
    /// The highest degree.
    pub const MAX_DEGREE: usize = 15;

    /// P_k on simplices and polytopes, and Q_k in the Gauss basis on boxes. An unknown `on facets` gets the same on each face.
    pub fn dg(mesh: &Mesh, degree: usize) -> Result<Self> {
        Self::new(mesh, Family { degree, ..Family::default() })
    }

    /// P_k or Q_k on each face, with one value for both its cells.
    pub fn facets(mesh: &Mesh, degree: usize) -> Result<Self> {
        Self::new(mesh, Family { degree, support: Support::Facets, ..Family::default() })
    }

    /// Continuous Lagrange elements, with Gauss-Lobatto nodes on the edges.
    pub fn continuous(mesh: &Mesh, degree: usize) -> Result<Self> {
        require!(degree > 0, "a continuous space has a degree of at least 1");
        Self::new(
            mesh,
            Family { degree, basis: Basis::Lobatto, support: Support::Nodes, ..Family::default() },
        )
    }

    /// The vectors of H(div) elements whose normal traces have this degree, discontinuous and with Piola's map:
    /// Raviart-Thomas on boxes, Q_{k+1,k} × Q_{k,k+1} in the plane, and all of P_k on simplices.
    pub fn hdiv(mesh: &Mesh, degree: usize) -> Result<Self> {
        let family = Family { degree, polynomials: Polynomials::Fluxes, ..Family::default() };
        Ok(Self::new(mesh, family)?.with_mapping(Mapping::Contravariant))
    }

    /// The pressures that go with [`hdiv`](Self::hdiv): Q_k on boxes, and P_{k−1} on simplices.
    pub fn hdiv_pressure(mesh: &Mesh, degree: usize) -> Result<Self> {
        require!(
            degree > 0 || mesh.cells().all(|cell| mesh.shape(cell).is_box()),
            "on simplices these pressures need a degree of at least 1"
        );
        Self::new(mesh, Family { degree, polynomials: Polynomials::Divergences, ..Family::default() })
    }

    pub(crate) fn new(mesh: &Mesh, family: Family) -> Result<Self> {
        let degree =
            family.degree.saturating_add(if family.degree > 0 { mesh.highest_enrichment() } else { 0 });
        require!(degree <= Self::MAX_DEGREE, "degree {degree} is above the highest, {}", Self::MAX_DEGREE);
        Ok(Self { mesh: mesh.clone(), factors: vec![family] })
    }

    pub(crate) fn from_factors(mesh: &Mesh, factors: Vec<Family>) -> Self {
        Self { mesh: mesh.clone(), factors }
    }

    /// The same polynomials under another map. Factors on facets and continuous ones stay as they are.
    pub fn with_mapping(mut self, mapping: Mapping) -> Self {
        self.factors
            .iter_mut()
            .filter(|factor| factor.support == Support::Cells)
            .for_each(|factor| factor.mapping = mapping);
        self
    }

    /// The space of the same degree in another basis.
    pub fn with_basis(mut self, basis: Basis) -> Self {
        self.factors
            .iter_mut()
            .filter(|factor| !factor.has_stencils())
            .for_each(|factor| factor.basis = basis);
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

    /// Whether both have the same mesh and the same factors.
    pub fn same_as(&self, other: &Self) -> bool {
        self.mesh.same_as(&other.mesh) && self.factors == other.factors
    }

    /// The highest degree of a factor.
    pub fn degree(&self) -> usize {
        self.factors.iter().map(|factor| factor.degree).max().unwrap_or_default()
    }

    pub(crate) fn layout(&self, declarations: &[Declaration]) -> Result<Layout> {
        Layout::new(&self.mesh, self.parts(declarations)?)
    }

    /// Puts each declaration in its factor, or all of them in the only one.
    pub(crate) fn parts(&self, declarations: &[Declaration]) -> Result<Vec<Part>> {
        let (count, factors) = (declarations.len(), self.factors.len());
        let names =
            declarations.iter().map(|declaration| format!("`{}`", declaration.name)).collect::<Vec<_>>();
        require!(
            factors == 1 || factors == count || count == 0,
            "the space has {factors} factors, but it is for {count} fields: {}",
            names.join(", ")
        );
        let part = |(declaration, family): (&Declaration, &Family)| {
            let (Declaration { name, shape, on_facets }, &Family { degree, basis, support, .. }) =
                (declaration, family);
            require!(
                *on_facets || support != Support::Facets,
                "the space of `{name}` is on facets, but `{name}` is not declared `on facets`"
            );
            require!(
                !*on_facets || support != Support::Nodes && !family.has_stencils(),
                "`{name}` is on facets, so its space cannot be continuous, or from a gradient"
            );
            let family = if *on_facets && support != Support::Traces {
                Family { degree, basis, support: Support::Facets, ..Family::default() }
            } else {
                family.clone()
            };
            family.require_fit(&self.mesh, name)?;
            require!(
                !family.is_vectorial() || shape.extents().last() == Some(self.mesh.dim()),
                "`{name}` is {shape}, but its space {} holds vectors of length {}",
                family.describe(),
                self.mesh.dim()
            );
            Ok(Part { declaration: declaration.clone(), family })
        };
        declarations.iter().zip(self.factors.iter().cycle()).map(part).collect()
    }

    pub(crate) fn is_on_facets(&self) -> bool {
        self.factors[0].support == Support::Facets
    }
}
