//! −div F_v(u, ∇u) by interior penalties.
//!
//! With the homogeneity tensor G = ∂F_v/∂∇u and ⟦u⟧ = (u⁺ − u⁻) ⊗ n, a face adds
//! ∫ (σ{G}⟦u⟧ − {F_v}):⟦v⟧ − θ{Gᵀ∇v}:⟦u⟧. On the boundary u⁻ is a state u_Γ, at which F_v and G are taken.

use dg_core::Definition;
use dg_core::mesh::Tags;
use dg_core::prelude::*;

use super::boundary::Conditions;
use super::{Bounded, Condition, ModelSource, StiffSource, ViscousTreatment, add_to_forms, is_diffusive};

dg_form! {
    fn sigma(penalty) { penalty * degree^2 / h }

    /// G (u − u_Γ) ⊗ n.
    fn mismatch(law, u, state) { law.homogeneity(state, grad(u), outer(u - state, n)) }

    fn passed(flux, insulated, kept) { flux - hadamard(insulated, flux) + kept * dot(kept, flux) }

    fn outflow(law, u, state, insulated, kept, penalty) {
        passed(dot(sigma(penalty) * mismatch(law, u, state) - law.viscous(state, grad(u)), n), insulated, kept)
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
        coefficient insulated, kept;

        let G = mismatch(law, u, state);
        residual dot(outflow(law, u, state, insulated, kept, penalty), v) * ds
            - theta * sum(dot(passed(G[.., i], insulated, kept), grad(v)[.., i]) for i in 0..D) * ds;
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
        coefficient insulated, kept, weights;
        value dot(outflow(law, u, state, insulated, kept, penalty), weights) * ds;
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

/// A method for the viscous flux: an [`InteriorPenalty`] or a [`Lifting`](crate::Lifting). Only this crate implements it.
pub trait ViscousScheme: Copy {
    /// Those in the cells and on the inner faces.
    #[doc(hidden)]
    fn inside(self, law: impl Model, penalty: f64, mesh: &Mesh) -> Result<Definition>;

    /// Those of one condition, on the whole boundary.
    #[doc(hidden)]
    fn at_boundary(
        self,
        law: impl Model,
        penalty: f64,
        treatment: ViscousTreatment,
        mesh: &Mesh,
    ) -> Result<Definition>;

    /// The functional of the flux that they let out, with these weights.
    #[doc(hidden)]
    fn outflow(
        self,
        _law: impl Model,
        _penalty: f64,
        _: ViscousTreatment,
        _weights: Coefficient,
        _: &Mesh,
    ) -> Result<Definition> {
        Err(Error::Invalid("`flux_through` needs an interior penalty scheme".into()))
    }
}

/// An interior penalty method.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum InteriorPenalty {
    /// The symmetric interior penalty method, θ = 1. It is adjoint consistent.
    #[default]
    Sipg,
    /// The non-symmetric one, θ = −1. It is stable for any positive penalty.
    Nipg,
    /// θ = −1 without a penalty. It needs degree 2 or more.
    BaumannOden,
}

impl InteriorPenalty {
    /// θ and C.
    fn constants(self, penalty: f64) -> Result<(f64, f64)> {
        match self {
            Self::BaumannOden => Ok((-1.0, 0.0)),
            _ if !(penalty > 0.0 && penalty.is_finite()) => {
                Err(Error::Invalid(format!("the penalty must be positive and finite, not {penalty}")))
            }
            Self::Sipg => Ok((1.0, penalty)),
            Self::Nipg => Ok((-1.0, penalty)),
        }
    }
}

/// The term of a condition on the flux, which is the same for all schemes.
pub(super) fn imposed_flux(
    law: impl Model,
    beta: Coefficient,
    g: Coefficient,
    mesh: &Mesh,
) -> Result<Definition> {
    ImposedFlux { law, beta, g }.definition(mesh)
}

impl ViscousScheme for InteriorPenalty {
    fn inside(self, law: impl Model, penalty: f64, mesh: &Mesh) -> Result<Definition> {
        let (theta, penalty) = self.constants(penalty)?;
        Diffusion { law, theta, penalty }.definition(mesh)
    }

    fn at_boundary(
        self,
        law: impl Model,
        penalty: f64,
        treatment: ViscousTreatment,
        mesh: &Mesh,
    ) -> Result<Definition> {
        let (theta, penalty) = self.constants(penalty)?;
        match treatment {
            ViscousTreatment::State { state, insulated, kept } => {
                ImposedState { law, theta, penalty, state, insulated, kept }.definition(mesh)
            }
            ViscousTreatment::Flux { beta, g } => imposed_flux(law, beta, g, mesh),
        }
    }

    fn outflow(
        self,
        law: impl Model,
        penalty: f64,
        treatment: ViscousTreatment,
        weights: Coefficient,
        mesh: &Mesh,
    ) -> Result<Definition> {
        let (_, penalty) = self.constants(penalty)?;
        match treatment {
            ViscousTreatment::State { state, insulated, kept } => {
                OutflowAtState { law, penalty, state, insulated, kept, weights }.definition(mesh)
            }
            ViscousTreatment::Flux { beta, g } => OutflowAtFlux { law, beta, g, weights }.definition(mesh),
        }
    }
}

/// The form of −div F_v(u, ∇u) for a model, less its source S if it has no convective flux.
#[derive(Clone, Debug)]
pub struct Elliptic<M, S = InteriorPenalty> {
    model: M,
    scheme: S,
    penalty: f64,
    has_source: bool,
    conditions: Conditions,
}

impl<M: Model> Elliptic<M> {
    /// The symmetric interior penalty operator, with no boundary conditions yet.
    pub fn new(model: M) -> Self {
        Self {
            has_source: is_diffusive(&model),
            model,
            scheme: InteriorPenalty::default(),
            penalty: 10.0,
            conditions: Conditions::default(),
        }
    }
}

impl<M: Model, S: ViscousScheme> Elliptic<M, S> {
    /// Includes the source of a model that also has a convective flux, for use without [`Hyperbolic`](crate::Hyperbolic).
    #[must_use]
    pub fn with_source(self) -> Self {
        Self { has_source: true, ..self }
    }

    /// The operator with another scheme: an [`InteriorPenalty`] or a [`Lifting`](crate::Lifting).
    pub fn scheme<T: ViscousScheme>(self, scheme: T) -> Elliptic<M, T> {
        Elliptic {
            scheme,
            model: self.model,
            penalty: self.penalty,
            has_source: self.has_source,
            conditions: self.conditions,
        }
    }

    /// For an [`InteriorPenalty`], sets C in σ = Ck²/h, where h is |K|/|F| of the smaller cell. The default is 10.
    #[must_use]
    pub fn penalty(self, penalty: f64) -> Self {
        Self { penalty, ..self }
    }

    /// The model.
    pub fn model(&self) -> &M {
        &self.model
    }
}

impl<M: Model, S: ViscousScheme> Form for Elliptic<M, S> {
    fn definition(&self, mesh: &Mesh) -> Result<Definition> {
        let law = || self.model.clone();
        let mut inside = self.scheme.inside(law(), self.penalty, mesh)?;
        if self.has_source {
            inside =
                inside.plus((ModelSource { law: law() } + StiffSource { law: law() }).definition(mesh)?)?;
        }
        let lacks_source =
            !self.has_source && ["source", "stiff"].iter().any(|clause| self.model.has_clause(clause));
        let inside = inside
            .requiring(move |sum, _| !lacks_source || sum.has_item("ModelSource"), "the model's source goes with `Hyperbolic`; add that operator, or call `with_source` on `Elliptic`")
            .requiring(|_, space| space.degree() > 0, "the viscous terms need a degree of at least 1, to see a gradient");
        self.conditions.close(inside, mesh, &|treatment| {
            self.scheme.at_boundary(law(), self.penalty, treatment.viscous, mesh)
        })
    }
}

impl<M: Model, S: ViscousScheme> Bounded for Elliptic<M, S> {
    fn with_condition(mut self, tags: Option<Tags>, condition: impl Condition) -> Self {
        self.conditions.0.push((tags, condition.treatment(&self.model)));
        self
    }

    fn flux_definition(&self, mesh: &Mesh, tags: &Tags, weights: &Coefficient) -> Result<Definition> {
        self.conditions.sum_over(tags, mesh, &|treatment| {
            self.scheme.outflow(self.model.clone(), self.penalty, treatment.viscous, weights.clone(), mesh)
        })
    }
}

add_to_forms!(Elliptic<M, S>);
