//! The boundaries of a gas. States are given as conserved ones, whatever the variables of the model.

use dg_core::prelude::*;

use crate::{Condition, Conserved, ConvectiveTreatment, Dirichlet, Treatment, Variables, ViscousTreatment};

dg_form! {
    fn kinetic(U) { dot(U[1..D + 1], U[1..D + 1]) / (2 * U[0]) }

    /// The density and the velocity of one state, at the pressure of another.
    fn at_pressure(U, other) { [..U[..D + 1], kinetic(U) + other[D + 1] - kinetic(other)] }

    expression Mirrored {
        unknown U: (scalar, vector, scalar);
        /// 1 removes the normal momentum, and 2 turns it round.
        param factor: scalar;
        let [rho, ..m, E] = U;
        value [rho, ..m - factor * dot(m, n) * n, E];
    }

    expression AtRest {
        unknown U: (scalar, vector, scalar);
        value [U[0], ..0 * n, U[D + 1]];
    }

    expression AtRestWithEnergy {
        unknown U: (scalar, vector, scalar);
        coefficient energy: scalar;
        value U[0] * [1, ..0 * n, energy];
    }

    expression Subsonic {
        unknown U: (scalar, vector, scalar);
        coefficient outside: (scalar, vector, scalar);
        /// Negative for an inflow, positive for an outflow, and 0 to follow the stream outside.
        param direction: scalar;
        let leaves = direction > 0 || direction == 0 && dot(outside[1..D + 1], n) >= 0;
        value if leaves { at_pressure(U, outside) } else { at_pressure(outside, U) };
    }

    expression AllEquations { value [1 for i in 0..D + 2]; }
    expression NormalMomentum { value [0, ..n, 0]; }
    expression EnergyEquation { value [0, ..0 * x, 1]; }
}

/// The boundary state U_Γ(U) in the variables of a model.
fn boundary_state(model: &impl Model, state: impl Expression) -> Coefficient {
    Variables { law: model.clone() }.of(state.of(Conserved { law: model.clone() }))
}

fn subsonic(model: &impl Model, outside: Coefficient, direction: f64) -> Treatment {
    Dirichlet(boundary_state(model, Subsonic { outside, direction })).treatment(model)
}

/// The convective flux is that of the state at rest, so that no mass passes.
fn no_slip(state: Coefficient, insulated: Coefficient) -> Treatment {
    Treatment {
        convective: ConvectiveTreatment::States([state.clone(), state.clone()]),
        viscous: ViscousTreatment::State { state, insulated, kept: 0.0.into() },
    }
}

/// A wall without friction: the outer state mirrors the normal momentum, and no shear or heat passes.
#[derive(Clone, Copy, Debug)]
pub struct SlipWall;

/// A wall at rest that passes no heat.
#[derive(Clone, Copy, Debug)]
pub struct AdiabaticWall;

/// A wall at rest whose temperature is given, as the specific internal energy c_v T = p/((γ − 1)ρ).
#[derive(Clone, Copy, Debug)]
pub struct IsothermalWall<E>(pub E);

/// The density and the velocity of the given state, with the inner pressure.
#[derive(Clone, Copy, Debug)]
pub struct SubsonicInflow<U>(pub U);

/// The pressure of the given state, with the inner density and velocity.
#[derive(Clone, Copy, Debug)]
pub struct SubsonicOutflow<U>(pub U);

/// [`SubsonicInflow`] where the given free stream enters, and [`SubsonicOutflow`] elsewhere.
#[derive(Clone, Copy, Debug)]
pub struct FarField<U>(pub U);

/// All of the given state.
#[derive(Clone, Copy, Debug)]
pub struct SupersonicInflow<U>(pub U);

pub use crate::Outflow as SupersonicOutflow;

impl Condition for SlipWall {
    fn treatment(self, model: &impl Model) -> Treatment {
        let state = boundary_state(model, Mirrored { factor: 1.0 });
        let viscous =
            ViscousTreatment::State { state, insulated: AllEquations.into(), kept: NormalMomentum.into() };
        Treatment { viscous, ..Dirichlet(boundary_state(model, Mirrored { factor: 2.0 })).treatment(model) }
    }
}

impl Condition for AdiabaticWall {
    fn treatment(self, model: &impl Model) -> Treatment {
        no_slip(boundary_state(model, AtRest), EnergyEquation.into())
    }
}

impl<E: Into<Coefficient> + Clone> Condition for IsothermalWall<E> {
    fn treatment(self, model: &impl Model) -> Treatment {
        no_slip(boundary_state(model, AtRestWithEnergy { energy: self.0.into() }), 0.0.into())
    }
}

impl<U: Into<Coefficient> + Clone> Condition for SubsonicInflow<U> {
    fn treatment(self, model: &impl Model) -> Treatment {
        subsonic(model, self.0.into(), -1.0)
    }
}

impl<U: Into<Coefficient> + Clone> Condition for SubsonicOutflow<U> {
    fn treatment(self, model: &impl Model) -> Treatment {
        subsonic(model, self.0.into(), 1.0)
    }
}

impl<U: Into<Coefficient> + Clone> Condition for FarField<U> {
    fn treatment(self, model: &impl Model) -> Treatment {
        subsonic(model, self.0.into(), 0.0)
    }
}

impl<U: Into<Coefficient> + Clone> Condition for SupersonicInflow<U> {
    fn treatment(self, model: &impl Model) -> Treatment {
        Dirichlet(Variables { law: model.clone() }.of(self.0)).treatment(model)
    }
}
