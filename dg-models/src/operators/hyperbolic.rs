//! div F_c(u), as −∫ F_c:∇v over the cells and ∫ H(u⁺, u⁻, n)·⟦v⟧ over the faces.

use dg_core::mesh::Tags;
use dg_core::prelude::*;
use dg_core::{Definition, NumericalFlux};

use super::boundary::Conditions;
use super::{
    Bounded, Condition, ConvectiveTreatment, LaxFriedrichs, ModelSource, StiffSource, add_to_forms,
    is_diffusive,
};

dg_form! {
    /// 1, or NaN where the state is not admissible. Solvers answer that with a shorter step.
    fn admitted(law, u) { if law.admissible(u) > 0 { 1 } else { 0 / 0 } }

    form Convection {
        model law;
        unknown u;
        test v;
        residual -admitted(law, u) * inner(law.convective(u), grad(v)) * dx;
    }

    form ConvectionAcrossFaces {
        model law;
        unknown u;
        test v;
        residual avg(admitted(law, u)) * dot(law.flux(u('+'), u('-')), jump(v)) * dS;
    }

    form ConvectionAtBoundary {
        model law;
        unknown u;
        test v;
        coefficient inside(u);
        coefficient outside(u);
        residual admitted(law, inside) * dot(law.flux(inside, outside), v) * ds;
    }

    form GivenConvection {
        model law;
        unknown u;
        test v;
        coefficient g(u);
        residual dot(g, v) * ds;
    }

    functional GivenOutflow {
        model law;
        unknown u;
        coefficient g(u);
        coefficient weights;
        value dot(g, weights) * ds;
    }

    functional ConvectiveOutflow {
        model law;
        unknown u;
        coefficient inside(u);
        coefficient outside(u);
        coefficient weights;
        value dot(law.flux(inside, outside), weights) * ds;
    }
}

/// The form of div F_c(u) − S for a model, with a numerical flux on the faces.
///
/// The source of a model that has only a viscous flux is left to [`Elliptic`](crate::Elliptic).
#[derive(Clone, Debug)]
pub struct Hyperbolic<M, F = LaxFriedrichs> {
    model: M,
    flux: F,
    conditions: Conditions,
}

impl<M: Model> Hyperbolic<M> {
    /// The operator with the local Lax-Friedrichs flux, and no boundary conditions yet.
    pub fn new(model: M) -> Self {
        Self { model, flux: LaxFriedrichs, conditions: Conditions::default() }
    }
}

impl<M: Model, F: NumericalFlux> Hyperbolic<M, F> {
    /// The operator with another numerical flux: a ready one, or a `flux` of your own.
    pub fn flux<G: NumericalFlux>(self, flux: G) -> Hyperbolic<M, G> {
        Hyperbolic { model: self.model, flux, conditions: self.conditions }
    }

    /// The model.
    pub fn model(&self) -> &M {
        &self.model
    }

    fn with_flux(&self) -> F::On<M> {
        self.flux.on(self.model.clone())
    }
}

impl<M: Model, F: NumericalFlux> Hyperbolic<M, F> {
    /// All but the stiff source.
    pub(super) fn gentle_terms(&self, mesh: &Mesh) -> Result<Definition> {
        let fluxes = Convection { law: self.model.clone() } + ConvectionAcrossFaces { law: self.with_flux() };
        let mut inside = fluxes.definition(mesh)?;
        if !is_diffusive(&self.model) {
            inside = inside.plus(ModelSource { law: self.model.clone() }.definition(mesh)?)?;
        }
        self.conditions.close(inside, mesh, &|treatment| match treatment.convective {
            ConvectiveTreatment::States([inside, outside]) => {
                ConvectionAtBoundary { law: self.with_flux(), inside, outside }.definition(mesh)
            }
            ConvectiveTreatment::Flux(g) => GivenConvection { law: self.model.clone(), g }.definition(mesh),
        })
    }

    pub(super) fn stiff_terms(&self, mesh: &Mesh) -> Result<Definition> {
        match self.model.has_clause("stiff") && !is_diffusive(&self.model) {
            true => StiffSource { law: self.model.clone() }.definition(mesh),
            false => Ok(Definition::default()),
        }
    }
}

impl<M: Model, F: NumericalFlux> Form for Hyperbolic<M, F> {
    fn definition(&self, mesh: &Mesh) -> Result<Definition> {
        self.gentle_terms(mesh)?.plus(self.stiff_terms(mesh)?)
    }
}

impl<M: Model, F: NumericalFlux> Bounded for Hyperbolic<M, F> {
    fn with_condition(mut self, tags: Option<Tags>, condition: impl Condition) -> Self {
        self.conditions.0.push((tags, condition.treatment(&self.model)));
        self
    }

    fn flux_definition(&self, mesh: &Mesh, tags: &Tags, weights: &Coefficient) -> Result<Definition> {
        self.conditions.sum_over(tags, mesh, &|treatment| match (treatment.convective, weights.clone()) {
            (ConvectiveTreatment::States([inside, outside]), weights) => {
                ConvectiveOutflow { law: self.with_flux(), inside, outside, weights }.definition(mesh)
            }
            (ConvectiveTreatment::Flux(g), weights) => {
                GivenOutflow { law: self.model.clone(), g, weights }.definition(mesh)
            }
        })
    }
}

add_to_forms!(Hyperbolic<M, F>);
