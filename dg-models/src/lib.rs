//! State the fluxes of ∂U/∂t + div(F_c − F_v) = S, and get a discontinuous Galerkin method.
//!
//! Everything here is written in `dg_form!` with the public interface of `dg-core`.
//!
#![doc = include_str!("../../docs/models.md")]

mod equations;
pub mod gas;
mod operators;
pub mod solid;

pub use equations::{AdvectionDiffusion, Burgers, Forced, Maxwell, Planar, Poisson};
pub use operators::*;
