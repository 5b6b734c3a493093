//! Boundary conditions that suit any model. Their data may depend on x, t, n and the unknown.

use dg_core::prelude::*;

/// A boundary condition. Implement it to make one of your own from the [`Treatment`]s.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a boundary condition",
    note = "write one as `Dirichlet(g)`, `Neumann(g)` or `Robin(beta, g)`"
)]
pub trait Condition: Clone {
    /// What the operators of this model do on the faces.
    fn treatment(self, model: &impl Model) -> Treatment;
}

/// What a condition says about diffusion, for the operators that have no model.
pub(crate) fn of_diffusion(condition: impl Condition) -> Treatment {
    condition.treatment(&crate::Poisson { diffusivity: 1.0.into(), f: 0.0.into() })
}

/// What the operators do on a part of the boundary. States are in the variables of the model.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Treatment {
    /// The convective term.
    pub convective: ConvectiveTreatment,
    /// The viscous terms.
    pub viscous: ViscousTreatment,
}

impl Treatment {
    /// These two. The treatments of other conditions are a source of parts.
    pub fn new(convective: ConvectiveTreatment, viscous: ViscousTreatment) -> Self {
        Self { convective, viscous }
    }

    /// The viscous part, for an operator that can impose no convective flux.
    pub(crate) fn diffusive(self) -> Result<ViscousTreatment> {
        match self.convective {
            ConvectiveTreatment::States(_) => Ok(self.viscous),
            ConvectiveTreatment::Flux(_) => Err(Error::Invalid(
                "this operator takes no `ConvectiveFlux`; give its flux by `Neumann`".into(),
            )),
        }
    }
}

/// The convective term on a part of the boundary.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum ConvectiveTreatment {
    /// The numerical flux of an inner and an outer state.
    States([Coefficient; 2]),
    /// F_c·n itself.
    Flux(Coefficient),
}

/// The viscous terms on a part of the boundary.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum ViscousTreatment {
    /// A state u_Γ is imposed by a penalty.
    State {
        /// u_Γ.
        state: Coefficient,
        /// 1 for each equation that has no viscous flux through the face, and 0 for the others.
        insulated: Coefficient,
        /// A unit vector of the state along which the flux passes all the same, or 0.
        kept: Coefficient,
    },
    /// F_v·n + βu = g.
    Flux {
        /// β, a scalar.
        beta: Coefficient,
        /// g.
        g: Coefficient,
    },
}

/// u = g. In the numerical flux g is the outer state, so it acts only on the waves that enter.
#[derive(Clone, Copy, Debug)]
pub struct Dirichlet<G>(pub G);

/// F_v·n = g. The convective flux is that of the inner state.
#[derive(Clone, Copy, Debug)]
pub struct Neumann<G>(pub G);

/// `Robin(beta, g)`: F_v·n + βu = g. The convective flux is that of the inner state.
#[derive(Clone, Copy, Debug)]
pub struct Robin<B, G>(pub B, pub G);

/// F_c·n = g, and nothing diffuses.
#[derive(Clone, Copy, Debug)]
pub struct ConvectiveFlux<G>(pub G);

/// Everything leaves, and nothing diffuses: `Neumann(0.0)`.
#[derive(Clone, Copy, Debug)]
pub struct Outflow;

impl<G: Into<Coefficient> + Clone> Condition for Dirichlet<G> {
    fn treatment(self, _: &impl Model) -> Treatment {
        let state = self.0.into();
        Treatment {
            convective: ConvectiveTreatment::States([Coefficient::unknown(), state.clone()]),
            viscous: ViscousTreatment::State { state, insulated: 0.0.into(), kept: 0.0.into() },
        }
    }
}

impl<B: Into<Coefficient> + Clone, G: Into<Coefficient> + Clone> Condition for Robin<B, G> {
    fn treatment(self, _: &impl Model) -> Treatment {
        Treatment {
            convective: ConvectiveTreatment::States([Coefficient::unknown(), Coefficient::unknown()]),
            viscous: ViscousTreatment::Flux { beta: self.0.into(), g: self.1.into() },
        }
    }
}

impl<G: Into<Coefficient> + Clone> Condition for Neumann<G> {
    fn treatment(self, model: &impl Model) -> Treatment {
        Robin(0.0, self.0).treatment(model)
    }
}

impl<G: Into<Coefficient> + Clone> Condition for ConvectiveFlux<G> {
    fn treatment(self, model: &impl Model) -> Treatment {
        Treatment { convective: ConvectiveTreatment::Flux(self.0.into()), ..Outflow.treatment(model) }
    }
}

impl Condition for Outflow {
    fn treatment(self, model: &impl Model) -> Treatment {
        Neumann(0.0).treatment(model)
    }
}
