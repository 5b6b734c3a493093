//! The gradient that Green's formula gives a cell from the values on its faces.

use nalgebra::Matrix3;

use super::{Combination, Gradient, Submesh, Trace, Unknown};
use crate::Result;
use crate::error::require;
use crate::mesh::{CellId, FaceId, FaceSide, Mesh};
use crate::reference::Vector;

/// G_T = Σ |F| (v_F − v_T) n/|T| on cells, and SUSHI's G_T + √d (v_F − v_T − G_T·(x_F − x_T)) n/d_TF on pyramids.
#[derive(Clone, Debug)]
pub struct Green<T>(pub Submesh, pub T);

/// A face as the lowest-order methods see it from a cell.
#[derive(Clone, Copy)]
pub(super) struct Pyramid {
    /// x_F − x_T.
    pub offset: Vector,
    pub area: Vector,
}

impl Pyramid {
    pub fn new(mesh: &Mesh, side: FaceSide) -> Self {
        Self {
            offset: mesh.face_centroid(side) - mesh.cell_centroid(side.cell),
            area: mesh.face_vector_area(side),
        }
    }

    /// d_TF, which has to be positive.
    pub fn height(self, mesh: &Mesh, cell: CellId) -> Result<f64> {
        let height = self.offset.dot(&self.area.normalize());
        require!(
            height > 1e-14 * self.offset.norm(),
            "cell {} is not star-shaped about its centroid, which does not see the face at {:?}; cut the cell",
            mesh.cell_label(cell),
            &(mesh.cell_centroid(cell) + self.offset).coords.as_slice()[..mesh.dim()]
        );
        Ok(height)
    }
}

impl<T: Trace> Gradient for Green<T> {
    fn mesh(&self) -> &Mesh {
        self.1.mesh()
    }

    fn submesh(&self) -> Submesh {
        self.0
    }

    fn gradients(&self, cell: CellId) -> Result<Vec<Combination<Vector>>> {
        let mesh = self.mesh();
        let rise =
            |(face, side)| Ok((Pyramid::new(mesh, side), self.1.trace(face)? - Unknown::Cell(cell).into()));
        let faces = mesh.cell_sides(cell).map(rise).collect::<Result<Vec<_>>>()?;
        faces.iter().try_for_each(|(face, _)| face.height(mesh, cell).map(drop))?;
        // With flat faces this is |T| I. With warped ones it keeps the gradient of an affine function.
        let mut volume: Matrix3<f64> =
            faces.iter().map(|(face, _)| face.area * face.offset.transpose()).sum();
        (mesh.dim()..3).for_each(|axis| volume[(axis, axis)] = 1.0);
        let inverse = volume.try_inverse().unwrap_or(Matrix3::repeat(f64::NAN));
        let mean: Combination<Vector> =
            faces.iter().map(|(face, rise)| rise.along(inverse * face.area)).sum();
        if self.0 == Submesh::Cells {
            return Ok(vec![mean]);
        }
        let stabilized = |(face, rise): (Pyramid, Combination)| {
            let factor = (mesh.dim() as f64).sqrt() / face.height(mesh, cell)?;
            Ok(mean.clone() + (rise - mean.dot(face.offset)).along(face.area.normalize() * factor))
        };
        faces.into_iter().map(stabilized).collect()
    }

    fn face_value(&self, face: FaceId, _: FaceSide) -> Result<Combination> {
        self.1.trace(face)
    }
}
