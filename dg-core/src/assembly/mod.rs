//! Forms on spaces: residuals, Jacobians and functionals, from one loop over batches.

mod basis;
mod batch;
mod builder;
mod contraction;
mod feed;
mod functional;
mod geometry;
mod operator;
mod plan;
mod prefetch;
mod rows;
mod run;
mod schedule;
mod script;
mod source;
mod stash;
mod step;
mod tables;

pub use functional::Integrate;
pub(crate) use functional::total;
pub use operator::{Assemble, Linearized, Operator};
pub(crate) use source::shape_of;
