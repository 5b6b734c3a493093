//! Stokes and Navier-Stokes flow.

use dg_core::mesh::Tags;
use dg_core::prelude::*;
use dg_core::{Definition, Mapping};

use super::forms::{Convection, Discharge, Force, Inertia, Norms, Opening, Stokes, Wall};
use super::penalty::Penalty;
use crate::operators::Conditions;
use crate::{Bounded, Condition, Evolve, ViscousTreatment};

/// ∂ₜu + div(u⊗u) − νΔu + ∇p = f and div u = 0, in the unknowns `u`, `p`, `ubar` and `pbar`.
///
/// [`Dirichlet`](crate::Dirichlet) gives the velocity, [`Neumann`](crate::Neumann) the traction ν∂ₙu − pn,
/// and [`Outflow`](crate::Outflow) does nothing. With velocities all round, p has the mean 0.
/// [`flux_through`](Bounded::flux_through) is the force on a boundary along a direction.
#[derive(Clone, Debug)]
pub struct Flow {
    velocities: Space,
    viscosity: f64,
    convects: bool,
    source: Coefficient,
    penalty: Penalty,
    conditions: Conditions,
}

impl Flow {
    /// Without convection, with velocities of this degree.
    pub fn stokes(mesh: &Mesh, degree: usize, viscosity: f64) -> Result<Self> {
        if degree == 0 || mesh.dim() == 1 {
            return Err(Error::Invalid(
                "a hybrid flow needs a degree of at least 1, and a mesh in 2D or 3D".into(),
            ));
        }
        let (velocities, source) = (Space::hdiv(mesh, degree)?, 0.0.into());
        Ok(Self {
            velocities,
            viscosity,
            convects: false,
            source,
            penalty: Penalty::default(),
            conditions: Conditions::default(),
        })
    }

    /// With upwinded convection.
    pub fn navier_stokes(mesh: &Mesh, degree: usize, viscosity: f64) -> Result<Self> {
        Ok(Self { convects: true, ..Self::stokes(mesh, degree, viscosity)? })
    }

    /// Sets ν.
    pub fn viscosity(self, viscosity: f64) -> Self {
        Self { viscosity, ..self }
    }

    /// Sets the body force f.
    pub fn source(self, f: impl Into<Coefficient>) -> Self {
        Self { source: f.into(), ..self }
    }

    /// Sets the map of the velocity. Only the default, Piola's, keeps it free of divergence on curved cells.
    pub fn mapping(self, mapping: Mapping) -> Self {
        Self { velocities: self.velocities.with_mapping(mapping), penalty: self.penalty.forgotten(), ..self }
    }

    /// Sets the C of the penalty νCk²/h. By default each cell gets a penalty that makes it coercive.
    pub fn penalty(self, constant: f64) -> Self {
        Self { penalty: Penalty::Given(constant), ..self }
    }

    /// The space of the four unknowns.
    pub fn space(&self) -> Result<Space> {
        self.with_facets(
            &self.velocities,
            &Space::hdiv_pressure(self.velocities.mesh(), self.velocities.degree())?,
        )
    }

    /// ∫ Φ over the boundary of each cell, less ∫ f over the cell, as a field of degree 0.
    ///
    /// Φ is the numerical flux of momentum. The balance of a steady solution is round-off if the mapped
    /// velocities hold the constants.
    pub fn momentum_imbalance(&self, solution: &Field) -> Result<Field> {
        let constants = Space::dg(self.velocities.mesh(), 0)?;
        self.between(&self.space()?, &self.with_facets(&constants, &constants)?)?
            .residual_of(solution)?
            .part("v")
    }

    fn with_facets(&self, velocities: &Space, pressures: &Space) -> Result<Space> {
        let facets = Space::facets(self.velocities.mesh(), self.velocities.degree())?;
        Space::product([velocities, pressures, &facets, &facets])
    }
}

impl Form for Flow {
    fn definition(&self, mesh: &Mesh) -> Result<Definition> {
        if !(self.viscosity > 0.0 && self.viscosity.is_finite()) {
            return Err(Error::Invalid(format!(
                "the viscosity must be positive, but it is {}",
                self.viscosity
            )));
        }
        let (penalty, space) = (self.penalty.of_vectors(&self.velocities, mesh)?, self.space()?);
        let norms = Norms { viscosity: self.viscosity, penalty: penalty.clone() }.definition(mesh)?;
        let mut inside = Stokes { viscosity: self.viscosity, penalty, f: self.source.clone() }
            .definition(mesh)?
            .preconditioned_by(norms)
            .requiring(
                move |_, given| given.same_as(&space),
                "the unknowns of a flow must be in `flow.space()`",
            );
        if self.convects {
            inside = inside.plus(Convection.definition(mesh)?)?;
        }
        if self
            .conditions
            .0
            .iter()
            .all(|(_, treatment)| matches!(treatment.viscous, ViscousTreatment::State { .. }))
        {
            inside = inside.plus(NullSpace::constant(["p", "pbar"]).definition(mesh)?)?;
        }
        self.conditions.close(inside, mesh, &|treatment| match treatment.diffusive()? {
            ViscousTreatment::State { state, .. } => {
                (Wall { g: state.clone() } + BoundaryValues::new("ubar", state)).definition(mesh)
            }
            ViscousTreatment::Flux { beta, g } if self.convects => {
                (Opening { beta, g } + Discharge).definition(mesh)
            }
            ViscousTreatment::Flux { beta, g } => Opening { beta, g }.definition(mesh),
        })
    }
}

/// It needs an implicit stepper such as [`RungeKutta::dirk`], as the pressure is a constraint.
impl Evolve for Flow {
    fn evolution(&self, space: &Space) -> Result<Evolution> {
        Evolution::implicit(self, space)?.mass(Inertia)
    }
}

impl Bounded for Flow {
    fn with_condition(mut self, tags: Option<Tags>, condition: impl Condition) -> Self {
        self.conditions.0.push((tags, crate::operators::of_diffusion(condition)));
        self
    }

    fn flux_definition(&self, mesh: &Mesh, tags: &Tags, weights: &Coefficient) -> Result<Definition> {
        let (viscosity, inertia, penalty) =
            (self.viscosity, self.convects.into(), self.penalty.of_vectors(&self.velocities, mesh)?);
        Ok(Force { viscosity, inertia, penalty, direction: weights.clone() }.definition(mesh)?.over(tags))
    }
}

crate::operators::add_to_forms!(Flow);
