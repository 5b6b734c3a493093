//! The piecewise affine function with continuous values and fluxes across d faces of a cell.
//!
//! A *group* is a cell T with d of its faces that share a vertex. Each face gives one equation for the
//! gradient G in T:
//!
//! | Face | Equation |
//! | --- | --- |
//! | with a cell S | (x_S − x_T + d_SF (κ_T − κ_S) n/λ_S)·G = v_S − v_T, where λ = n·κn |
//! | with a value | (x_F − x_T)·G = v_F − v_T |
//! | with κ∇u·n + βu = q | (κ_T n + β (x_F − x_T))·G = q − βv_T |

use nalgebra::Matrix3;
use rayon::prelude::*;
use smallvec::SmallVec;

use super::green::Pyramid;
use super::group::{Group, Row};
use super::{Combination, Gradient, Submesh, Trace, Unknown};
use crate::assembly::{at_boundary_centroids, at_cell_centroids};
use crate::error::require;
use crate::form::Coefficient;
use crate::mesh::{CellId, Face, FaceId, FaceSide, Mesh, Tags, cofactors};
use crate::ragged::subsets;
use crate::reference::{Point, Vector};
use crate::space::{Field, TensorShape};
use crate::{Error, Result};

/// A group is singular if its determinant is below this part of the product of the lengths of its rows.
const SINGULAR: f64 = 1e-8;

/// Values and gradients that are exact for a piecewise affine solution of div(κ∇u) = 0, with any tensors κ.
///
/// As a [`Trace`] it takes the group that interpolates best on each face. As a [`Gradient`] it is that of the
/// G-method: on each pyramid, the mean over the groups of its face.
#[derive(Clone, Debug)]
pub struct LConstruction {
    /// Its values are matrices.
    diffusivity: Field,
    /// By face.
    conditions: Vec<Condition>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Condition {
    Value,
    /// With its β.
    Flux(f64),
    /// The face is in no group.
    Free,
}

impl LConstruction {
    /// For a diffusivity κ that is a scalar or a matrix, and is taken at the centroids. Each boundary face has a value.
    pub fn new(mesh: &Mesh, diffusivity: impl Into<Coefficient>) -> Result<Self> {
        mesh.require_straight()?;
        Ok(Self {
            diffusivity: Self::tensors(mesh, diffusivity)?,
            conditions: vec![Condition::Value; mesh.face_count()],
        })
    }

    /// A scalar or a matrix at the centroids, as a field of matrices that are positive definite.
    pub fn tensors(mesh: &Mesh, diffusivity: impl Into<Coefficient>) -> Result<Field> {
        let ((given, is_unsteady), dim) = (at_cell_centroids(mesh, diffusivity.into())?, mesh.dim());
        require!(
            !is_unsteady,
            "the diffusivity that makes a space cannot change with the time; fix it with `at`, and give the form its own"
        );
        let shape = given.layout.parts[0].declaration.shape.clone();
        let is_scalar = shape.components() == 1;
        require!(
            is_scalar || shape.extents().eq([dim; 2]),
            "a diffusivity is a scalar or a {dim}×{dim} matrix, not {shape}"
        );
        let mut field = Field::of_constants(
            mesh,
            "kappa",
            TensorShape::default().with_directions(dim).with_directions(dim),
        )?;
        for (index, entry) in field.values.iter_mut().enumerate() {
            let on_diagonal = f64::from(index % (dim * dim) % (dim + 1) == 0);
            *entry =
                if is_scalar { on_diagonal * given.values[index / (dim * dim)] } else { given.values[index] };
        }
        if let Some(cell) =
            mesh.cells().find(|&cell| tensor(&field, cell).symmetric_part().cholesky().is_none())
        {
            let (label, values) = (mesh.cell_label(cell), given.cell_values(cell));
            return Err(Error::Invalid(format!(
                "the diffusivity is {values:?} in cell {label}, which is not positive definite"
            )));
        }
        Ok(field)
    }

    /// Some boundaries, or with `None` all, have the condition κ∇u·n + βu = q instead. Their unknown is q.
    /// If β changes with the time they are [free](Self::with_free_boundary) instead.
    pub fn with_flux_condition(mut self, tags: Option<&Tags>, beta: impl Into<Coefficient>) -> Result<Self> {
        let (values, is_unsteady) = at_boundary_centroids(self.diffusivity.mesh(), tags, beta.into())?;
        for (face, beta) in values {
            self.conditions[face.index()] = if is_unsteady { Condition::Free } else { Condition::Flux(beta) };
        }
        Ok(self)
    }

    /// Some boundaries, or with `None` all, have no unknown, and are extrapolated from the other faces of their
    /// cells. That suits any flux that the form gives, but needs two layers of cells.
    pub fn with_free_boundary(mut self, tags: Option<&Tags>) -> Result<Self> {
        let mesh = self.diffusivity.mesh();
        for face in tags.map_or_else(|| Ok(mesh.boundary_faces().collect()), |tags| mesh.boundary(tags))? {
            self.conditions[face.index()] = Condition::Free;
        }
        Ok(self)
    }

    fn is_free(&self, face: FaceId) -> bool {
        self.conditions[face.index()] == Condition::Free
    }

    /// The κ of each cell, as a matrix.
    pub fn diffusivity(&self) -> &Field {
        &self.diffusivity
    }

    /// The other side of a face, with the rotation of its vectors into this one.
    fn across(&self, face: FaceId, side: FaceSide) -> Option<(FaceSide, Matrix3<f64>)> {
        let mesh = self.diffusivity.mesh();
        let Face { plus, minus, transform } = *mesh.face(face);
        let turn = transform
            .map_or(Matrix3::identity(), |id| mesh.transform(id).rotation.to_rotation_matrix().into());
        minus.map(|minus| if side == plus { (minus, turn) } else { (plus, turn.transpose()) })
    }

    fn row(&self, face: FaceId, side: FaceSide) -> Result<Row> {
        let mesh = self.diffusivity.mesh();
        let (Pyramid { offset, area }, kappa) =
            (Pyramid::new(mesh, side), tensor(&self.diffusivity, side.cell));
        let normal = area.normalize();
        Pyramid { offset, area }.height(mesh, side.cell)?;
        Ok(match (self.across(face, side), self.conditions[face.index()]) {
            (Some((other, turn)), _) => {
                let (pyramid, beyond) = (
                    Pyramid::new(mesh, other),
                    turn * tensor(&self.diffusivity, other.cell) * turn.transpose(),
                );
                let (offset, height) = (offset - turn * pyramid.offset, pyramid.height(mesh, other.cell)?);
                let vector =
                    offset + (kappa - beyond).tr_mul(&normal) * (height / normal.dot(&(beyond * normal)));
                Row { vector, other: Unknown::Cell(other.cell), own: 1.0, offset }
            }
            (None, Condition::Flux(beta)) => Row {
                vector: kappa.tr_mul(&normal) + offset * beta,
                other: Unknown::Flux(face),
                own: beta,
                offset,
            },
            (None, _) => Row { vector: offset, other: Unknown::Face(face), own: 1.0, offset },
        })
    }

    /// Adds the regular groups of one cell that have a face: those at its vertices, or else any.
    fn add_groups(
        &self,
        face: FaceId,
        side: FaceSide,
        at_vertices: bool,
        groups: &mut Vec<Group>,
    ) -> Result<()> {
        let (mesh, own) = (self.diffusivity.mesh(), self.row(face, side)?);
        let (vertices, near) = (mesh.outline(side).0, 1e-11 * own.offset.norm() + mesh.round_off(side.cell));
        // The other faces of the cell, each with the vertices of this one that it has.
        let mut others = SmallVec::<[(Row, SmallVec<[bool; 8]>); 4]>::new();
        for (id, other) in
            mesh.cell_sides(side.cell).filter(|&(id, other)| other != side && !self.is_free(id))
        {
            let corners = mesh.outline(other).0;
            let has = |vertex: &Point| {
                !at_vertices || corners.iter().any(|corner| (corner - vertex).amax() <= near)
            };
            let shared: SmallVec<_> = vertices.iter().map(has).collect();
            if shared.contains(&true) {
                others.push((self.row(id, other)?, shared));
            }
        }
        for subset in subsets(others.len(), mesh.dim() - 1) {
            let chosen = || subset[..mesh.dim() - 1].iter().map(|&index| &others[index]);
            let rows: SmallVec<[Row; 3]> =
                std::iter::once(own).chain(chosen().map(|other| other.0)).collect();
            let transposed =
                Matrix3::from_fn(|i, j| rows.get(j).map_or(f64::from(i == j), |row| row.vector[i]));
            let (determinant, lengths) = (transposed.determinant(), rows.iter().map(|row| row.vector.norm()));
            let meet = (0..vertices.len()).any(|vertex| chosen().all(|other| other.1[vertex]));
            if meet && determinant.abs() > SINGULAR * lengths.product::<f64>() {
                groups.push(Group { side, rows, inverse: cofactors(&transposed) / determinant });
            }
        }
        Ok(())
    }

    /// There are none on a free face.
    fn groups(&self, face: FaceId) -> Result<Vec<Group>> {
        let (mesh, mut groups) = (self.diffusivity.mesh(), Vec::new());
        for at_vertices in [true, false].into_iter().filter(|_| !self.is_free(face)) {
            mesh.face(face)
                .sides()
                .try_for_each(|side| self.add_groups(face, side, at_vertices, &mut groups))?;
            if !groups.is_empty() {
                break;
            }
        }
        Ok(groups)
    }

    fn singular(&self, face: FaceId) -> Error {
        let mesh = self.diffusivity.mesh();
        let (label, centre) = (mesh.cell_label(mesh.face(face).plus.cell), mesh.face_centre(face));
        let centre = &centre.coords.as_slice()[..mesh.dim()];
        Error::Invalid(format!(
            "the face of cell {label} at {centre:?} has no regular group; use a hybrid method"
        ))
    }

    /// The gradient that each group of a face has in the cell on one side.
    fn gradients_beside(&self, face: FaceId, side: FaceSide) -> Result<Vec<Combination<Vector>>> {
        let (normal, kappa) = (
            self.diffusivity.mesh().face_vector_area(side).normalize(),
            tensor(&self.diffusivity, side.cell),
        );
        // The gradient beyond the face keeps its tangential part, and its flux.
        let carry = self.across(face, side).map_or(Matrix3::identity(), |(other, turn)| {
            let jump = turn * tensor(&self.diffusivity, other.cell) * turn.transpose() - kappa;
            (Matrix3::identity() + normal * (normal.transpose() * jump) / normal.dot(&(kappa * normal)))
                * turn
        });
        let here = |group: &Group| {
            group.gradient().map(|weight| if group.side == side { weight } else { carry * weight })
        };
        Ok(self.groups(face)?.iter().map(here).collect())
    }

    /// The mean of those. On a free face it is over all the other faces of the cell.
    fn mean_gradient(&self, face: FaceId, side: FaceSide) -> Result<Combination<Vector>> {
        let mut gradients = self.gradients_beside(face, side)?;
        for (other, side) in self.diffusivity.mesh().cell_sides(side.cell).filter(|_| self.is_free(face)) {
            gradients.extend(self.gradients_beside(other, side)?);
        }
        let count =
            Some(gradients.len() as f64).filter(|&count| count > 0.0).ok_or_else(|| self.singular(face))?;
        Ok(gradients.into_iter().sum::<Combination<Vector>>() * count.recip())
    }

    /// The traces on all faces, computed once on all threads.
    pub fn traces(&self) -> Result<impl Trace + use<>> {
        let mesh = self.diffusivity.mesh().clone();
        let traces: Vec<_> =
            Vec::from_iter(mesh.faces()).into_par_iter().map(|face| self.trace(face)).collect();
        Ok(Known(mesh, traces.into_iter().collect::<Result<_>>()?))
    }
}

struct Known(Mesh, Vec<Combination>);

impl Trace for Known {
    fn mesh(&self) -> &Mesh {
        &self.0
    }

    fn trace(&self, face: FaceId) -> Result<Combination> {
        Ok(self.1[face.index()].clone())
    }
}

/// The matrix of a cell, and the identity beyond the dimension.
fn tensor(field: &Field, cell: CellId) -> Matrix3<f64> {
    let (dim, values) = (field.mesh().dim(), field.cell_values(cell));
    Matrix3::from_fn(|i, j| if i.max(j) < dim { values[i * dim + j] } else { f64::from(i == j) })
}

impl Trace for LConstruction {
    fn mesh(&self) -> &Mesh {
        self.diffusivity.mesh()
    }

    fn trace(&self, face: FaceId) -> Result<Combination> {
        let mesh = self.diffusivity.mesh();
        let Face { plus, minus, .. } = *mesh.face(face);
        match (minus, self.conditions[face.index()]) {
            (None, Condition::Value) => return Ok(Unknown::Face(face).into()),
            (None, Condition::Free) => {
                return Ok(self.mean_gradient(face, plus)?.dot(Pyramid::new(mesh, plus).offset)
                    + Unknown::Cell(plus.cell).into());
            }
            _ => {}
        }
        let scored = |group: Group| {
            let to_face = Pyramid::new(mesh, group.side).offset;
            (group.score(to_face), to_face, group)
        };
        let groups: Vec<_> = self.groups(face)?.into_iter().map(scored).collect();
        let least = groups.iter().map(|([score, _], ..)| *score).fold(f64::INFINITY, f64::min);
        let is_worse = |score: [f64; 2]| score[0] > least * (1.0 + 1e-6);
        let best =
            groups.iter().min_by(|a, b| is_worse(a.0).cmp(&is_worse(b.0)).then(a.0[1].total_cmp(&b.0[1])));
        let (_, to_face, group) = best.ok_or_else(|| self.singular(face))?;
        let trace = group.gradient().dot(*to_face) + Unknown::Cell(group.side.cell).into();
        // The weight of a flux has units, so it is never negligible.
        let is_felt = |term: &(Unknown, f64)| term.1.abs() > 1e-14 || matches!(term.0, Unknown::Flux(_));
        Ok(trace.terms().iter().copied().filter(is_felt).collect())
    }
}

impl Gradient for LConstruction {
    fn mesh(&self) -> &Mesh {
        self.diffusivity.mesh()
    }

    fn submesh(&self) -> Submesh {
        Submesh::Pyramids
    }

    fn gradients(&self, cell: CellId) -> Result<Vec<Combination<Vector>>> {
        self.diffusivity.mesh().cell_sides(cell).map(|(face, side)| self.mean_gradient(face, side)).collect()
    }
}
