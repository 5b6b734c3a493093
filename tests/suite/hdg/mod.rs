//! Shared unknowns, Piola maps, constraints and static condensation.

mod constraints;
mod flow;
mod spaces;
