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
use super::{Combination, Gradient, Submesh, Trace, Unknown};
use crate::assembly::at_boundary_centroids;
use crate::error::require;
use crate::form::Coefficient;
use crate::mesh::{CellId, Face, FaceId, FaceSide, Mesh, SKEW, Tags, cofactors};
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
    /// By face: the β of a flux condition.
    exchanges: Vec<Option<f64>>,
}

/// vector·G = other − own v_T.
#[derive(Clone, Copy)]
struct Row {
    vector: Vector,
    other: Unknown,
    own: f64,
    /// From x_T to the place of the other unknown.
    offset: Vector,
}

struct Group {
    side: FaceSide,
    rows: SmallVec<[Row; 3]>,
    /// By columns, the weight of each row's right-hand side in G.
    inverse: Matrix3<f64>,
}

impl LConstruction {
    /// For a diffusivity κ that is a scalar or a matrix, and is taken at the centroids. Each boundary face has a value.
    pub fn new(mesh: &Mesh, diffusivity: impl Into<Coefficient>) -> Result<Self> {
        mesh.require_straight()?;
        Ok(Self { diffusivity: Self::tensors(mesh, diffusivity)?, exchanges: vec![None; mesh.face_count()] })
    }

    /// A scalar or a matrix at the centroids, as a field of matrices that are positive definite.
    pub fn tensors(mesh: &Mesh, diffusivity: impl Into<Coefficient>) -> Result<Field> {
        let (given, dim) = (Field::at_centroids(mesh, diffusivity)?, mesh.dim());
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
    pub fn with_flux_condition(mut self, tags: Option<&Tags>, beta: impl Into<Coefficient>) -> Result<Self> {
        for (face, beta) in at_boundary_centroids(self.diffusivity.mesh(), tags, beta.into())? {
            self.exchanges[face.index()] = Some(beta);
        }
        Ok(self)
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
        Ok(match (self.across(face, side), self.exchanges[face.index()]) {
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
            (None, Some(beta)) => Row {
                vector: kappa.tr_mul(&normal) + offset * beta,
                other: Unknown::Flux(face),
                own: beta,
                offset,
            },
            (None, None) => Row { vector: offset, other: Unknown::Face(face), own: 1.0, offset },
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
        for (id, other) in mesh.cell_sides(side.cell).filter(|&(_, other)| other != side) {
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

    fn groups(&self, face: FaceId) -> Result<Vec<Group>> {
        let (mesh, mut groups) = (self.diffusivity.mesh(), Vec::new());
        for at_vertices in [true, false] {
            mesh.face(face)
                .sides()
                .try_for_each(|side| self.add_groups(face, side, at_vertices, &mut groups))?;
            if !groups.is_empty() {
                return Ok(groups);
            }
        }
        let (label, centre) = (mesh.cell_label(mesh.face(face).plus.cell), mesh.face_centre(face));
        let centre = &centre.coords.as_slice()[..mesh.dim()];
        Err(Error::Invalid(format!(
            "every group of the face of cell {label} at {centre:?} is singular; use a hybrid method"
        )))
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

impl Group {
    fn gradient(&self) -> Combination<Vector> {
        let terms = |(row, weight): (&Row, Vector)| {
            [(row.other, weight), (Unknown::Cell(self.side.cell), -weight * row.own)]
        };
        self.rows.iter().zip(self.inverse.column_iter().map(Into::into)).flat_map(terms).collect()
    }

    /// Σ |cⱼ| |xⱼ − x_F|² over the weights of the trace, which bounds its error. And a number that settles ties.
    fn score(&self, to_face: Vector) -> [f64; 2] {
        let (weights, mut own, mut score) = (self.inverse.tr_mul(&to_face), 1.0, [0.0, -to_face.dot(&SKEW)]);
        for (row, weight) in self.rows.iter().zip(&weights) {
            let (distance, is_flux) = ((row.offset - to_face).norm(), matches!(row.other, Unknown::Flux(_)));
            own -= weight * row.own;
            score[0] += weight.abs() * distance * if is_flux { 2.0 * row.vector.norm() } else { distance };
            score[1] += (row.offset - to_face).dot(&SKEW);
        }
        [score[0] + own.abs() * to_face.norm_squared(), score[1]]
    }
}

impl Trace for LConstruction {
    fn mesh(&self) -> &Mesh {
        self.diffusivity.mesh()
    }

    fn trace(&self, face: FaceId) -> Result<Combination> {
        let mesh = self.diffusivity.mesh();
        if mesh.face(face).minus.is_none() && self.exchanges[face.index()].is_none() {
            return Ok(Unknown::Face(face).into());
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
        let traces = best.map(|(_, to_face, group)| {
            group.gradient().dot(*to_face) + Unknown::Cell(group.side.cell).into()
        });
        let is_felt = |term: &(Unknown, f64)| term.1.abs() > 1e-14 || term.0 == Unknown::Flux(face);
        Ok(traces.unwrap_or_default().terms().iter().copied().filter(is_felt).collect())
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
        let (mesh, kappa) = (self.diffusivity.mesh(), tensor(&self.diffusivity, cell));
        let mean = |(face, side): (FaceId, FaceSide)| {
            let (groups, normal) = (self.groups(face)?, mesh.face_area(side).normalize());
            // The gradient beyond the face keeps its tangential part, and its flux.
            let carry = self.across(face, side).map_or(Matrix3::identity(), |(other, turn)| {
                let jump = turn * tensor(&self.diffusivity, other.cell) * turn.transpose() - kappa;
                (Matrix3::identity() + normal * (normal.transpose() * jump) / normal.dot(&(kappa * normal)))
                    * turn
            });
            let here = |group: &Group| {
                group.gradient().map(|weight| if group.side == side { weight } else { carry * weight })
            };
            Ok(groups.iter().map(here).sum::<Combination<Vector>>() * (groups.len() as f64).recip())
        };
        mesh.cell_sides(cell).map(mean).collect()
    }
}
