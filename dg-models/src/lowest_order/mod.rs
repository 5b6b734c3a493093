//! Methods with one unknown in each cell, for diffusion and Stokes flow on any polygons and polyhedra.
//!
//! `docs/polytopes.md` in the repository is the manual.

mod diffusion;
mod forms;
mod stokes;

pub use diffusion::{Diffusion, Method};
pub use forms::{Balance, Stiffness, WeightedPenalty};
pub use stokes::Stokes;
