//! Four methods for −div(κ∇u) = f: each is a space and a form.

use dg_core::Definition;
use dg_core::mesh::Tags;
use dg_core::prelude::*;
use dg_core::stencil::{Green, Hybrid, LConstruction, Submesh};

use super::forms::*;
use crate::operators::Conditions;
use crate::{Bounded, Condition, Evolve, Treatment, ViscousTreatment};

/// A method of Di Pietro, Gratien and Prud'homme (2013).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// Finite volumes with the fluxes of the L-construction. It has the fewest nonzeros, but may be unstable.
    G,
    /// Cell-centred Galerkin: affine functions on cells, and interior penalties.
    Ccg,
    /// SUSHI with an unknown on every face.
    SushiHybrid,
    /// SUSHI with the faces interpolated by the L-construction.
    SushiCellCentred,
}

/// −div(κ∇u) = f in the unknown `u`, with Dirichlet, Neumann and Robin conditions.
#[derive(Clone, Debug)]
pub struct Diffusion {
    method: Method,
    diffusivity: Coefficient,
    actual: Option<Coefficient>,
    source: Coefficient,
    conditions: Conditions,
}

impl Diffusion {
    /// κ is a scalar or a matrix that does not change with the time, taken at the centroids. The source may depend on `u`.
    pub fn new(method: Method, diffusivity: impl Into<Coefficient>, f: impl Into<Coefficient>) -> Self {
        let (diffusivity, source) = (diffusivity.into(), f.into());
        Self { method, diffusivity, actual: None, source, conditions: Conditions::default() }
    }

    /// Gives the equation a matrix κ that may depend on `u` and on the time. The κ of [`new`](Self::new) still
    /// makes the space, and should jump as this one does.
    pub fn nonlinear(self, diffusivity: impl Into<Coefficient>) -> Self {
        Self { actual: Some(diffusivity.into()), ..self }
    }

    /// The space of the method, which depends on κ and on where the fluxes are given.
    pub fn space(&self, mesh: &Mesh) -> Result<Space> {
        let with_condition =
            |groups: LConstruction, (tags, treatment): &(Option<Tags>, Treatment)| match &treatment.viscous {
                ViscousTreatment::Flux { .. } if self.actual.is_some() => {
                    groups.with_free_boundary(tags.as_ref())
                }
                ViscousTreatment::Flux { beta, .. } => {
                    groups.with_flux_condition(tags.as_ref(), beta.clone())
                }
                ViscousTreatment::State { .. } => Ok(groups),
            };
        let groups = || {
            self.conditions
                .0
                .iter()
                .try_fold(LConstruction::new(mesh, self.diffusivity.clone())?, with_condition)
        };
        match self.method {
            Method::G => Ok(Space::from_gradient(&groups()?, 1)?.tested_by_constants()),
            Method::Ccg => Space::from_gradient(&Green(Submesh::Cells, groups()?.traces()?), 1),
            Method::SushiHybrid => Space::from_gradient(&Green(Submesh::Pyramids, Hybrid(mesh)), 0),
            Method::SushiCellCentred => {
                Space::from_gradient(&Green(Submesh::Pyramids, groups()?.traces()?), 0)
            }
        }
    }
}

impl Form for Diffusion {
    fn definition(&self, mesh: &Mesh) -> Result<Definition> {
        let fixed = || LConstruction::tensors(mesh, self.diffusivity.clone()).map(Coefficient::from);
        let tensors = self.actual.clone().map_or_else(fixed, Ok)?;
        let diffusivity = || tensors.clone();
        let inside = match self.method {
            Method::G => Balance { diffusivity: diffusivity() }.definition(mesh)?,
            Method::Ccg => (Stiffness { diffusivity: diffusivity() }
                + WeightedPenalty { diffusivity: diffusivity() })
            .definition(mesh)?,
            _ => Stiffness { diffusivity: diffusivity() }.definition(mesh)?,
        };
        let (submesh, degree) = match self.method {
            Method::G => (Submesh::Pyramids, 1),
            Method::Ccg => (Submesh::Cells, 1),
            _ => (Submesh::Pyramids, 0),
        };
        let inside = inside.plus(Load { f: self.source.clone() }.definition(mesh)?)?;
        let inside = inside.requiring(
            move |_, space| (space.submesh(), space.degree()) == (Some(submesh), degree),
            "a lowest-order method needs the space that its `space` gives",
        );
        self.conditions.close(inside, mesh, &|treatment| match (treatment.diffusive()?, self.method) {
            (ViscousTreatment::State { state, .. }, Method::G) => {
                (BalanceOnBoundary { diffusivity: diffusivity() } + BoundaryValues::new("u", state))
                    .definition(mesh)
            }
            (ViscousTreatment::State { state, .. }, Method::Ccg) => {
                (PenaltyOnBoundary { diffusivity: diffusivity(), g: state.clone() }
                    + BoundaryValues::new("u", state))
                .definition(mesh)
            }
            (ViscousTreatment::State { state, .. }, _) => BoundaryValues::new("u", state).definition(mesh),
            (ViscousTreatment::Flux { beta, g }, Method::SushiHybrid) => {
                Exchange { beta, g }.definition(mesh)
            }
            (ViscousTreatment::Flux { beta, g }, _) => {
                (Exchange { beta, g: g.clone() } + BoundaryValues::flux("u", g)).definition(mesh)
            }
        })
    }
}

impl Bounded for Diffusion {
    fn with_condition(mut self, tags: Option<Tags>, condition: impl Condition) -> Self {
        self.conditions.0.push((tags, crate::operators::of_diffusion(condition)));
        self
    }
}

impl Evolve for Diffusion {
    fn evolution(&self, space: &Space) -> Result<Evolution> {
        Evolution::implicit(self, space)?.mass(Storage)
    }
}

crate::operators::add_to_forms!(Diffusion);
