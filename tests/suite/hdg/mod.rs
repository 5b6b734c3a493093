//! Shared unknowns, Piola maps, constraints and static condensation.

pub mod constraints;
pub mod flow;
mod spaces;
