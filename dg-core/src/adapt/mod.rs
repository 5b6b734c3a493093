//! Meshes that are made for a solution: solve, estimate, mark, adapt, and transfer.
//!
//! [`Adaptive`] is the steady loop, and [`Adaptation`](crate::time::Adaptation) does the same during a run.
//! Beneath them are [`Mesh::adapted`](crate::mesh::Mesh::adapted) and [`Field::transferred`](crate::Field::transferred).

mod adjoint;
mod estimate;
mod goal;
mod marking;
mod smoothness;
mod steady;
mod transfer;

pub use adjoint::Adjoint;
pub use estimate::Estimate;
pub use goal::{Goal, PointValue};
pub use marking::{Marker, Marking};
pub use steady::{Adaptive, AdaptiveReport, Cycle};

use crate::Result;
use crate::mesh::{CellId, Mesh};
use crate::space::{Field, TensorShape};

impl Field {
    /// The field of degree 0 with a number for each cell. A process gives those of the cells that it owns.
    pub fn per_cell(mesh: &Mesh, value: impl FnMut(CellId) -> f64) -> Result<Self> {
        let (mut field, owned) =
            (Self::of_constants(mesh, "value", TensorShape::default())?, mesh.owned_cells().len());
        field.set_unknowns(0, mesh.spatial_order()[..owned].iter().copied().map(value));
        Ok(field)
    }
}
