//! The operators in time, and the limiters that a model implies.

use dg_core::prelude::*;
use dg_core::time::{Indicator, Limiter};
use dg_core::{AtState, NumericalFlux, Sum};

use super::{Elliptic, Hyperbolic, Mass, ViscousScheme};

dg_form! {
    form WaveSpeeds {
        model law;
        unknown u;
        test admissibility: scalar;

        let [least, greatest] = law.speeds(u);
        let fault = if law.admissible(u) > 0 { 0 } else { 0 / 0 };
        residual fault * admissibility * dx + (max(-least, greatest) / (2 * cell_measure) + fault) * admissibility * dK;
    }

    /// Over the inflow faces of each cell: the jumps, and what a smooth solution would allow them.
    form Jumps {
        model law;
        unknown u;
        test jumps: scalar;
        test allowance: scalar;
        param tolerance: scalar;

        let speed = law.velocity(u);
        let phi = law.discontinuity(u('+'), u('-'));
        let allowed = 0.008 * tolerance * 5^degree / D * h^((degree + 1) / 4) * allowance;
        residual (if speed('+') < 1e-8 { allowed('+') + phi * jumps('+') } else { 0 }
            + if speed('-') > -1e-8 { allowed('-') - phi * jumps('-') } else { 0 }) * dS;
    }

    expression Admissibility { model law; unknown u; value law.admissible(u); }
    expression Bounds { model law; unknown u; value law.bounds(u); }
    expression Primitive { model law; unknown u; value law.primitive(u); }
}

/// Operators that can run in time.
pub trait Evolve {
    /// ∂U/∂t + operators = 0, with the CFL step of the model.
    ///
    /// An IMEX stepper treats the viscous flux and the stiff source implicitly.
    fn evolution(&self, space: &Space) -> Result<Evolution>;
}

fn with_mass(evolution: Evolution, model: &impl Model) -> Result<Evolution> {
    if model.has_clause("conserved") { evolution.mass(Mass { law: model.clone() }) } else { Ok(evolution) }
}

impl<M: Model, F: NumericalFlux> Hyperbolic<M, F> {
    fn beside(&self, implicit: dg_core::Definition, space: &Space) -> Result<Evolution> {
        let (explicit, stiff) = (self.gentle_terms(space.mesh())?, self.stiff_terms(space.mesh())?);
        let evolution = with_mass(Evolution::split(explicit, implicit.plus(stiff)?, space)?, self.model())?;
        evolution.speeds(WaveSpeeds { law: self.model().clone() })
    }
}

impl<M: Model, F: NumericalFlux> Evolve for Hyperbolic<M, F> {
    fn evolution(&self, space: &Space) -> Result<Evolution> {
        self.beside(Default::default(), space)
    }
}

impl<M: Model, S: ViscousScheme> Evolve for Elliptic<M, S> {
    fn evolution(&self, space: &Space) -> Result<Evolution> {
        with_mass(Evolution::implicit(self, space)?, self.model())
    }
}

impl<M: Model, F: NumericalFlux, S: ViscousScheme> Evolve for Sum<Hyperbolic<M, F>, Elliptic<M, S>> {
    fn evolution(&self, space: &Space) -> Result<Evolution> {
        self.0.beside(self.1.definition(space.mesh())?, space)
    }
}

/// The limiter that keeps the `bounds` of a model and its `admissible` states.
///
/// A reconstruction that is added to it works in the model's `primitive` variables, if it names any.
pub fn limiter(model: &impl Model, mesh: &Mesh) -> Result<Limiter> {
    let (mut limiter, law) = (Limiter::default(), || model.clone());
    if model.has_clause("bounds") {
        let bounds =
            Bounds { law: law() }.at_state(mesh, &vec![0.0; model.state_shape(mesh.dim())?.components()])?;
        limiter = limiter.bounds(bounds[0], bounds[1]);
    }
    if model.has_clause("admissible") {
        limiter = limiter.admissible(Admissibility { law: law() });
    }
    Ok(if model.has_clause("primitive") { limiter.in_variables(Primitive { law: law() }) } else { limiter })
}

/// Marks a cell where the mean of the model's `discontinuity` over its inflow faces is large, after Krivodonova
/// and others: above `tolerance` · 0.008 · 5ᵏ h^((k + 1)/4)/D. A tolerance of 1 suits states of size 1.
pub fn jump_indicator(model: &impl Model, tolerance: f64) -> Indicator {
    Indicator::comparing(Jumps { law: model.clone(), tolerance })
}
