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
    /// ν.
    pub viscosity: f64,
    /// The force on a unit of volume.
    pub f: Coefficient,
    /// The velocity on the boundary.
    pub g: Coefficient,
}

impl Stokes {
    /// The space of `u` and `p`.
    pub fn space(mesh: &Mesh) -> Result<Space> {
        let velocities =
            Space::from_gradient(&Green(Submesh::Cells, LConstruction::new(mesh, 1.0)?.traces()?), 1)?;
        Space::product([&velocities, &Space::dg(mesh, 0)?])
    }
}

impl Form for Stokes {
    fn definition(&self, mesh: &Mesh) -> Result<Definition> {
        let (nu, f, g) = (self.viscosity, self.f.clone(), self.g.clone());
        let form = Viscous { nu, f, g: g.clone() } + BoundaryValues::new("u", g) + NullSpace::constant(["p"]);
        Ok(form.definition(mesh)?.requiring(move |_, _| nu > 0.0, "the viscosity must be positive"))
    }
}
