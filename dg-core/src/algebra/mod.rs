//! Block-sparse matrices and the solvers of linear and nonlinear systems.
//!
//! Everything here works on slices, and knows nothing of meshes or forms.

mod map;
mod matrix;
mod memory;
mod parallel;
mod pattern;
mod system;

pub use map::LinearMap;
pub use matrix::BlockMatrix;
pub(crate) use matrix::BlockRows;
pub use system::NonlinearSystem;
