//! Forms on spaces: residuals, Jacobians and functionals, from one loop over batches.

mod basis;
mod batch;
mod builder;
mod class;
mod context;
mod contraction;
mod feed;
mod framed;
mod geometry;
mod interleave;
mod lengths;
mod mapping;
mod multigrid;
mod operand;
mod operator;
mod plan;
mod pointwise;
mod prefetch;
mod results;
mod rows;
mod run;
mod sandwich;
mod schedule;
mod script;
mod selection;
mod source;
mod stash;
mod step;
mod tables;
mod tabulation;
mod traces;

pub use operator::{Assemble, Condensed, Integrate, Linearized, Operator};
pub(crate) use operator::{
    ByCell, Comparison, Integrals, InverseMass, at_boundary_centroids, at_cell_centroids, difference,
    metric_degree, total, total_derivative,
};
pub use pointwise::AtState;
pub(crate) use pointwise::Pointwise;
pub(crate) use source::shape_of;
