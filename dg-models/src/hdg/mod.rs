//! Hybridized methods: unknowns in the cells and on their facets, and only the latter in the global system.
//!
//! `docs/hdg.md` in the repository is the manual.

mod flow;
mod forms;
mod measures;
mod penalty;
mod poisson;

pub use flow::Flow;
pub use measures::{divergence, normal_jump, pressure_error};
pub use poisson::Poisson;
