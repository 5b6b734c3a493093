//! The hybrid interior penalty method for diffusion.

use dg_core::Definition;
use dg_core::mesh::Tags;
use dg_core::prelude::*;

use super::penalty::Penalty;
use crate::operators::Conditions;
use crate::{Bounded, Condition, ViscousTreatment};

dg_form! {
    fn flux(u, ubar, diffusivity, penalty) { diffusivity * (penalty / h * (u - ubar) - dot(grad(u), n)) }

    form Diffusion {
        unknown u: scalar;
        unknown ubar: scalar on facets;
        test v, vbar;
        coefficient diffusivity, penalty, f: scalar;

        residual (diffusivity * dot(grad(u), grad(v)) - f * v) * dx
            + (flux(u, ubar, diffusivity, penalty) * (v - vbar) - diffusivity * (u - ubar) * dot(grad(v), n)) * dK;
    }

    form Exchange {
        unknown u: scalar;
        unknown ubar: scalar on facets;
        test v, vbar;
        coefficient beta, g: scalar;

        residual (beta * ubar - g) * vbar * ds;
    }

    functional Outflux {
        unknown u: scalar;
        unknown ubar: scalar on facets;
        coefficient diffusivity, penalty, weight: scalar;

        value flux(u, ubar, diffusivity, penalty) * weight * ds;
    }
}

/// −div(κ∇u) = f, in the unknowns `u` and `ubar`, with Dirichlet, Neumann and Robin conditions.
#[derive(Clone, Debug)]
pub struct Poisson {
    space: Space,
    diffusivity: Coefficient,
    source: Coefficient,
    penalty: Penalty,
    conditions: Conditions,
}

impl Poisson {
    /// For a space from [`Space::dg`], which serves both unknowns.
    pub fn new(space: &Space, diffusivity: impl Into<Coefficient>, f: impl Into<Coefficient>) -> Self {
        let (diffusivity, source) = (diffusivity.into(), f.into());
        Self {
            space: space.clone(),
            diffusivity,
            source,
            penalty: Penalty::default(),
            conditions: Conditions::default(),
        }
    }

    /// Sets the C of the penalty κCk²/h. By default each cell gets a penalty that makes it coercive.
    pub fn penalty(self, constant: f64) -> Self {
        Self { penalty: Penalty::Given(constant), ..self }
    }
}

impl Form for Poisson {
    fn definition(&self, mesh: &Mesh) -> Result<Definition> {
        let (diffusivity, penalty) = (self.diffusivity.clone(), self.penalty.of_scalars(&self.space, mesh)?);
        let space = self.space.clone();
        let inside = Diffusion { diffusivity, penalty, f: self.source.clone() }
            .definition(mesh)?
            .requiring(
                move |_, given| given.same_as(&space),
                "this hybrid operator was made for another space",
            )
            .requiring(|_, given| given.degree() > 0, "hybrid diffusion needs a degree of at least 1");
        self.conditions.close(inside, mesh, &|treatment| match treatment.diffusive()? {
            ViscousTreatment::State { state, .. } => BoundaryValues::new("ubar", state).definition(mesh),
            ViscousTreatment::Flux { beta, g } => Exchange { beta, g }.definition(mesh),
        })
    }
}

impl Bounded for Poisson {
    fn with_condition(mut self, tags: Option<Tags>, condition: impl Condition) -> Self {
        self.conditions.0.push((tags, crate::operators::of_diffusion(condition)));
        self
    }

    fn flux_definition(&self, mesh: &Mesh, tags: &Tags, weights: &Coefficient) -> Result<Definition> {
        let (diffusivity, penalty) = (self.diffusivity.clone(), self.penalty.of_scalars(&self.space, mesh)?);
        Ok(Outflux { diffusivity, penalty, weight: weights.clone() }.definition(mesh)?.over(tags))
    }
}

crate::operators::add_to_forms!(Poisson);
