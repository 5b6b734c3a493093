//! Evolution in time: ∂m(u)/∂t + E(u) + I(u) = 0, where E and I are forms and m is the mass.
//!
//! An [`Evolution`] holds the equation, a [`Stepper`] takes one step, and a [`Run`] chooses the steps.

mod adaptation;
mod evolution;
mod implicit;
mod limiter;
mod mass;
mod pace;
mod run;
mod runge_kutta;
mod ssp;
mod stability;
mod stepper;
mod tables;

pub use adaptation::{Adaptation, Step};
pub use evolution::Evolution;
pub use implicit::StageSolver;
pub use limiter::{Indicator, Limiter, Reconstruction};
pub use run::{Run, RunReport};
pub use runge_kutta::{RungeKutta, Tableau};
pub use ssp::Ssp;
pub use stepper::{Stages, Stepper, Terms};
