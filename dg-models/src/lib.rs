//! State the fluxes of ∂U/∂t + div(F_c − F_v) = S, and get a discontinuous Galerkin method.
//!
//! Everything here is written in `dg_form!` with the public interface of `dg-core`.
//! `docs/models.md` in the repository is the manual.

mod equations;
pub mod gas;
pub mod hdg;
pub mod lowest_order;
mod operators;
pub mod solid;

pub use equations::{AdvectionDiffusion, Burgers, Forced, Maxwell, Planar, Poisson, Spatial};
pub use operators::*;

/// What most programs with ready operators need, beside the prelude of `dg-core`.
pub mod prelude {
    pub use crate::{
        Bounded, Dirichlet, Elliptic, Evolve, Hyperbolic, Neumann, Outflow, Planar, Robin, Spatial,
    };
}
