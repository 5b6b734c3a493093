//! Stokes flow with ccG velocities and one pressure in each cell.

use dg_core::Definition;
use dg_core::prelude::*;
use dg_core::stencil::{Green, LConstruction, Submesh};

use super::forms::Viscous;

/// −νΔu + ∇p = f and div u = 0, with u = g on the whole boundary and ∫p = 0.
///
/// Jumps of the pressure are penalized, with the weight h_F/ν.
#[derive(Clone, Debug)]
pub struct Stokes {
    viscosity: f64,
    source: Coefficient,
    velocity: Coefficient,
}

impl Stokes {
    /// With ν and g, and no force.
    pub fn new(viscosity: f64, boundary_velocity: impl Into<Coefficient>) -> Self {
        Self { viscosity, source: 0.0.into(), velocity: boundary_velocity.into() }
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
        let (viscosity, f, g) = (self.viscosity, self.source.clone(), self.velocity.clone());
        let form =
            Viscous { viscosity, f, g: g.clone() } + BoundaryValues::new("u", g) + NullSpace::constant(["p"]);
        Ok(form.definition(mesh)?.requiring(move |_, _| viscosity > 0.0, "the viscosity must be positive"))
    }
}

crate::operators::add_to_forms!(Stokes);
