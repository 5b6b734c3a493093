//! The operators of Houston and Sime, for any model.
//!
//! Each is a few forms: one for the cells and inner faces, and one for each kind of boundary term.
//! The data of a condition are coefficients of those, so a new condition compiles no operator again.

mod boundary;
mod conditions;
mod elliptic;
mod fluxes;
mod hyperbolic;
mod indicator;
mod liftings;
mod state;
mod unsteady;

pub(crate) use boundary::Conditions;
pub use boundary::{BoundaryFlux, Bounded};
pub(crate) use conditions::of_diffusion;
pub use conditions::{
    Condition, ConvectiveFlux, ConvectiveTreatment, Dirichlet, Neumann, Outflow, Robin, Treatment,
    ViscousTreatment,
};
use dg_core::prelude::*;
pub use elliptic::{Elliptic, InteriorPenalty, ViscousScheme};
pub use fluxes::{Hlle, LaxFriedrichs, Roe, Vijayasundaram};
pub use hyperbolic::Hyperbolic;
pub use indicator::residual_indicator;
pub use liftings::Lifting;
pub use state::{Conserved, Mass, ModelSource, StiffSource, Variables};
pub use unsteady::{Evolve, jump_indicator, limiter};

/// The source goes with [`Hyperbolic`], unless the model is purely diffusive. So a sum has it once.
fn is_diffusive(model: &impl Model) -> bool {
    model.has_clause("viscous") && !model.has_clause("convective")
}

/// Implements `+` with any form, as the items of `dg_form!` do.
macro_rules! add_to_forms {
    ($operator:ident $(<$($generic:ident),*>)?) => {
        impl<$($($generic,)*)? Other: Form> std::ops::Add<Other> for $operator$(<$($generic),*>)? {
            type Output = dg_core::Sum<Self, Other>;

            fn add(self, other: Other) -> Self::Output {
                dg_core::Sum(self, other)
            }
        }
    };
}
pub(crate) use add_to_forms;
