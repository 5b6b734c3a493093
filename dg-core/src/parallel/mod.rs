//! Runs on several processes, which MPI calls ranks. [`Mesh::distributed`](crate::mesh::Mesh::distributed) starts one.
//!
//! Every process runs the same program, and makes the same calls in the same order. Without the feature
//! `mpi` there is one process, and nothing here does any work.

mod halo;
#[cfg_attr(not(feature = "mpi"), path = "alone.rs")]
pub(crate) mod transport;
mod world;

pub use halo::Halo;
pub(crate) use world::Message;
pub use world::World;

/// How the numbers of all processes are combined.
#[derive(Clone, Copy)]
pub(crate) enum Reduction {
    Sum,
    Max,
}
