//! Forms on spaces: residuals, Jacobians and functionals, from one loop over batches.

mod basis;
mod batch;
mod builder;
mod contraction;
mod dirichlet;
mod feed;
mod functional;
mod geometry;
mod inverse_mass;
mod lifted;
mod mapping;
mod modes;
mod operator;
mod plan;
mod pointwise;
mod prefetch;
mod projection;
mod rows;
mod run;
mod schedule;
mod script;
mod shared;
mod source;
mod stash;
mod step;
mod system;
mod tables;

pub use functional::Integrate;
pub(crate) use functional::{ByCell, total};
pub(crate) use inverse_mass::{Integrals, InverseMass, metric_degree};
pub use operator::{Assemble, Linearized, Operator};
pub use pointwise::AtState;
pub(crate) use pointwise::Pointwise;
pub(crate) use projection::{Comparison, difference};
pub(crate) use source::shape_of;
pub use system::Condensed;
