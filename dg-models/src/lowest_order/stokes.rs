//! Stokes flow with ccG velocities and one pressure in each cell.

use dg_core::Definition;
use dg_core::mesh::Tags;
use dg_core::prelude::*;
use dg_core::stencil::{Green, LConstruction, Submesh};

use super::forms::{GivenVelocity, Viscous};
use crate::operators::Conditions;
use crate::{Bounded, Condition, ViscousTreatment};

/// −νΔu + ∇p = f and div u = 0, with [`Dirichlet`](crate::Dirichlet) conditions and ∫p = 0.
///
/// Jumps of the pressure are penalized, with the weight h_F/ν.
#[derive(Clone, Debug)]
pub struct Stokes {
    viscosity: f64,
    source: Coefficient,
    conditions: Conditions,
}

impl Stokes {
    /// With ν, and no force.
    pub fn new(viscosity: f64) -> Self {
        Self { viscosity, source: 0.0.into(), conditions: Conditions::default() }
    }

    /// Sets the body force f.
    pub fn source(self, f: impl Into<Coefficient>) -> Self {
        Self { source: f.into(), ..self }
    }

    /// The space of `u` and `p`.
    pub fn space(&self, mesh: &Mesh) -> Result<Space> {
        let velocities =
            Space::from_gradient(&Green(Submesh::Cells, LConstruction::new(mesh, 1.0)?.traces()?), 1)?;
        Space::product([&velocities, &Space::dg(mesh, 0)?])
    }
}

impl Form for Stokes {
    fn definition(&self, mesh: &Mesh) -> Result<Definition> {
        let viscosity = self.viscosity;
        let inside = (Viscous { viscosity, f: self.source.clone() } + NullSpace::constant(["p"]))
            .definition(mesh)?
            .requiring(move |_, _| viscosity > 0.0, "the viscosity must be positive");
        self.conditions.close(inside, mesh, &|treatment| match treatment.diffusive()? {
            ViscousTreatment::State { state, .. } => (GivenVelocity { viscosity, g: state.clone() }
                + BoundaryValues::new("u", state))
            .definition(mesh),
            ViscousTreatment::Flux { .. } => {
                Err(Error::Invalid("this flow takes only `Dirichlet` conditions".into()))
            }
        })
    }
}

impl Bounded for Stokes {
    fn with_condition(mut self, tags: Option<Tags>, condition: impl Condition) -> Self {
        self.conditions.0.push((tags, crate::operators::of_diffusion(condition)));
        self
    }
}

crate::operators::add_to_forms!(Stokes);
