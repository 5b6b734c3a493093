//! −div F_v(u, ∇u) by interior penalties.
//!
//! With the homogeneity tensor G = ∂F_v/∂∇u and ⟦u⟧ = (u⁺ − u⁻) ⊗ n, a face adds
//! ∫ (σ{G}⟦u⟧ − {F_v}):⟦v⟧ − θ{Gᵀ∇v}:⟦u⟧. On the boundary u⁻ is a state u_Γ, at which F_v and G are taken.

use dg_core::mesh::Tags;
use dg_core::prelude::*;
use dg_core::{Definition, Error};

use super::boundary::Conditions;
use super::{Bounded, Condition, Source, ViscousTreatment, add_to_forms, is_diffusive};

dg_form! {
    fn sigma(penalty) { penalty * max(degree, 1)^2 / h }

    /// G (u − u_Γ) ⊗ n.
    fn mismatch(law, u, state) { law.homogeneity(state, grad(u), outer(u - state, n)) }

    fn passed(flux, insulated) { flux - hadamard(insulated, flux) }

    fn outflow(law, u, state, insulated, penalty) {
        passed(dot(sigma(penalty) * mismatch(law, u, state) - law.viscous(state, grad(u)), n), insulated)
    }

    form Diffusion {
        model law;
        unknown u;
        test v;
        param theta, penalty: scalar;

        let admitted = if law.admissible(u) > 0 { 1 } else { 0 / 0 };
        let F = law.viscous(u, grad(u));
        let G = law.homogeneity(u, grad(u), outer(jump(u), n));
        residual admitted * inner(F, grad(v)) * dx
            + (dot(dot(sigma(penalty) * avg(G) - avg(F), n), jump(v)) - theta * avg(inner(G, grad(v)))) * dS;
    }

    form ImposedState {
        model law;
        unknown u;
        test v;
        param theta, penalty: scalar;
        coefficient state(u);
        coefficient insulated;

        let G = mismatch(law, u, state);
        residual dot(outflow(law, u, state, insulated, penalty), v) * ds
            - theta * sum(dot(passed(G[.., i], insulated), grad(v)[.., i]) for i in 0..D) * ds;
    }

    form ImposedFlux {
        model law;
        unknown u;
        test v;
        coefficient beta(u): scalar;
        coefficient g(u);
        residual dot(beta * u - g, v) * ds;
    }

    functional OutflowAtState {
        model law;
        unknown u;
        param penalty: scalar;
        coefficient state(u);
        coefficient insulated, weights;
        value dot(outflow(law, u, state, insulated, penalty), weights) * ds;
    }

    functional OutflowAtFlux {
        model law;
        unknown u;
        coefficient beta(u): scalar;
        coefficient g(u);
        coefficient weights;
        value dot(beta * u - g, weights) * ds;
    }
}

/// A method for the viscous terms.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Scheme {
    /// The symmetric interior penalty method, θ = 1. It is adjoint consistent.
    #[default]
    Sipg,
    /// The non-symmetric one, θ = −1. It is stable for any positive penalty.
    Nipg,
    /// θ = −1 without a penalty. It needs degree 2 or more.
    BaumannOden,
}

/// The form of −div F_v(u, ∇u) for a model, less its source S if it has no convective flux.
#[derive(Clone, Debug)]
pub struct Elliptic<M> {
    model: M,
    scheme: Scheme,
    penalty: f64,
    conditions: Conditions,
}

impl<M: Model> Elliptic<M> {
    /// The symmetric interior penalty operator, with no boundary conditions yet.
    pub fn new(model: M) -> Self {
        Self { model, scheme: Scheme::default(), penalty: 10.0, conditions: Conditions::default() }
    }

    /// The operator with another scheme.
    #[must_use]
    pub fn scheme(self, scheme: Scheme) -> Self {
        Self { scheme, ..self }
    }

    /// Sets C in σ = C max(k, 1)²/h, where h is |K|/|F| of the smaller cell. The default is 10.
    #[must_use]
    pub fn penalty(self, penalty: f64) -> Self {
        Self { penalty, ..self }
    }

    /// The model.
    pub fn model(&self) -> &M {
        &self.model
    }

    /// θ and C.
    fn constants(&self) -> Result<(f64, f64)> {
        match (self.scheme, self.penalty) {
            (Scheme::BaumannOden, _) => Ok((-1.0, 0.0)),
            (_, penalty) if !(penalty > 0.0 && penalty.is_finite()) => {
                Err(Error::Invalid(format!("the penalty must be positive and finite, not {penalty}")))
            }
            (Scheme::Sipg, penalty) => Ok((1.0, penalty)),
            (Scheme::Nipg, penalty) => Ok((-1.0, penalty)),
        }
    }
}

impl<M: Model> Form for Elliptic<M> {
    fn definition(&self, mesh: &Mesh) -> Result<Definition> {
        let ((theta, penalty), law) = (self.constants()?, || self.model.clone());
        let mut inside = Diffusion { law: law(), theta, penalty }.definition(mesh)?;
        if is_diffusive(&self.model) {
            inside = inside.plus(Source { law: law() }.definition(mesh)?)?;
        }
        self.conditions.close(inside, mesh, &|treatment| match treatment.viscous {
            ViscousTreatment::State { state, insulated } => {
                ImposedState { law: law(), theta, penalty, state, insulated }.definition(mesh)
            }
            ViscousTreatment::Flux { beta, g } => ImposedFlux { law: law(), beta, g }.definition(mesh),
        })
    }
}

impl<M: Model> Bounded for Elliptic<M> {
    fn with_condition(mut self, tags: Option<Tags>, condition: impl Condition) -> Self {
        self.conditions.0.push((tags, condition.treatment(&self.model)));
        self
    }

    fn flux_definition(&self, mesh: &Mesh, tags: &Tags, weights: &Coefficient) -> Result<Definition> {
        let (_, penalty) = self.constants()?;
        self.conditions.sum_over(tags, mesh, &|treatment| {
            let (law, weights) = (self.model.clone(), weights.clone());
            match treatment.viscous {
                ViscousTreatment::State { state, insulated } => {
                    OutflowAtState { law, penalty, state, insulated, weights }.definition(mesh)
                }
                ViscousTreatment::Flux { beta, g } => {
                    OutflowAtFlux { law, beta, g, weights }.definition(mesh)
                }
            }
        })
    }
}

add_to_forms!(Elliptic<M>);
