//! A perfect gas, with the conserved state U = (ρ, ρw, ρE) and p = (γ − 1)(ρE − ½ρ|w|²).

mod conditions;
mod entropy;
mod equations;

pub use conditions::{
    AdiabaticWall, FarField, IsothermalWall, SlipWall, SubsonicInflow, SubsonicOutflow, SupersonicInflow,
    SupersonicOutflow,
};
pub use entropy::Entropy;
pub use equations::{EntropyBalance, Euler, NavierStokes, Primitive};

impl Euler {
    /// Air, with γ = 1.4.
    pub const AIR: Self = Self { gamma: 1.4 };

    /// The conserved state with this density, velocity and pressure.
    pub fn state(&self, density: f64, velocity: &[f64], pressure: f64) -> Vec<f64> {
        let kinetic = density * velocity.iter().map(|w| w * w).sum::<f64>() / 2.0;
        let momentum = velocity.iter().map(|w| density * w);
        [density].into_iter().chain(momentum).chain([pressure / (self.gamma - 1.0) + kinetic]).collect()
    }
}

impl NavierStokes {
    /// Air of this dynamic viscosity, with γ = 1.4 and Pr = 0.72.
    pub const fn air(viscosity: f64) -> Self {
        Self { gamma: Euler::AIR.gamma, viscosity, prandtl: 0.72 }
    }
}

/// The weights that make [`flux_through`](crate::Bounded::flux_through) a wall the force on it along
/// `direction`, divided by `scale`. For drag and lift, that is ½ρ|w|² of the free stream times the chord.
pub fn force_along(direction: &[f64], scale: f64) -> Vec<f64> {
    [0.0].into_iter().chain(direction.iter().map(|part| part / scale)).chain([0.0]).collect()
}
