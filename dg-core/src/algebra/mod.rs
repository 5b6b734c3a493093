//! Block-sparse matrices and the solvers of linear and nonlinear systems.
//!
//! Everything here works on slices, and knows nothing of meshes or forms.

mod cg;
mod choice;
mod condensation;
mod dense;
mod direct;
mod gmres;
mod held;
mod ilu;
mod inverse;
mod jacobi;
mod krylov;
mod line_search;
mod linearization;
mod map;
mod matrices;
mod matrix;
mod memory;
mod minres;
mod multigrid;
mod newton;
mod parallel;
mod pattern;
#[cfg_attr(not(feature = "petsc"), path = "petsc/absent.rs")]
mod petsc;
mod prepared;
mod prolongation;
mod pseudo_time;
mod solver;
mod system;
#[cfg(test)]
mod tests;
mod vector;

pub use cg::Cg;
pub use condensation::Condensation;
pub(crate) use dense::add_product;
pub use direct::{Cost, Factorization};
pub use gmres::Gmres;
pub(crate) use held::Held;
pub use ilu::BlockIlu;
pub(crate) use inverse::{invert, invert_rows};
pub use jacobi::BlockJacobi;
pub(crate) use linearization::Linearization;
pub use map::{LinearMap, LinearReport};
pub(crate) use map::{failure, require_lengths, require_whole};
pub use matrix::BlockMatrix;
pub(crate) use matrix::BlockRows;
pub use minres::Minres;
pub use multigrid::{Chebyshev, Multigrid};
pub(crate) use multigrid::{Map, Sparse};
pub use newton::{Newton, NewtonReport};
pub(crate) use parallel::for_each_part;
pub(crate) use prolongation::{Galerkin, Links, Prolongation, Term};
pub use solver::{KrylovMethod, LinearSolver, Preconditioner};
pub use system::{Character, Multilevel, NonlinearSystem};
pub(crate) use vector::{add_scaled, chirp, dot, max_norm, multiply, norm};
