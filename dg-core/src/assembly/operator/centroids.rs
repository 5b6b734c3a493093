//! The values of data at the centroids of cells and faces.

use rustc_hash::FxHashMap;

use super::Operator;
use super::comparison::{Comparison, Data};
use crate::Result;
use crate::assembly::shape_of;
use crate::error::require;
use crate::form::{Coefficient, Domain, Source};
use crate::mesh::{CellId, FaceId, FaceSide, Ghosts, Mesh, Tags};
use crate::space::{Declaration, Family, Field, Part, Space, Stencils, Support, TensorShape, Unknown};

/// The misfit of a constant on each cell, or on each side of each face, by a rule of one point.
pub(crate) struct Centroids(pub Operator);

impl Centroids {
    pub fn new(comparison: &Comparison, data: &Data) -> Result<Self> {
        let on_facets = comparison.domain != Domain::Cells;
        let family =
            Family { support: if on_facets { Support::Traces } else { Support::Cells }, ..Family::default() };
        let part =
            &Part { declaration: Declaration { on_facets, ..comparison.part.declaration.clone() }, family };
        let exact = |(tags, value): &(Option<Tags>, Coefficient)| {
            Ok((tags.clone(), if on_facets { value.clone() } else { read_exactly(value)? }))
        };
        Comparison { part, ..*comparison }
            .misfit(&data.iter().map(exact).collect::<Result<Vec<_>>>()?, [0.0, 0.0, 1.0], [0, 0])
            .map(Self)
    }

    /// Zero where no data are given.
    fn values(&self) -> Result<Field> {
        let (zero, mut field) = (self.0.zero().values, self.0.zero());
        let mut measures = zero.clone();
        self.0.residual(&zero, &mut field.values)?;
        self.0.check_finite(&zero, &field.values)?;
        self.0.jacobian_product(&zero, &vec![1.0; zero.len()], &mut measures)?;
        field
            .values
            .iter_mut()
            .zip(measures)
            .filter(|pair| pair.1 != 0.0)
            .for_each(|(value, measure)| *value /= -measure);
        Ok(field)
    }

    /// Sets the unknowns of a space of stencils that lie where these data do. A face gets the mean of its sides.
    /// Only data on the boundary are those of flux conditions.
    pub fn interpolate(&self, stencils: &Stencils, has_fluxes: bool, unknowns: &mut [f64]) -> Result<()> {
        let field = self.values()?;
        let (part, mesh) = (&field.layout.parts[0], field.mesh());
        for (&unknown, values) in stencils.unknowns().iter().zip(unknowns.chunks_mut(part.components())) {
            let sources: Vec<&[f64]> = match unknown {
                Unknown::Cell(cell) if !part.is_on_facets() => vec![copy(&field, cell, 0)],
                Unknown::Flux(_) if !has_fluxes => continue,
                Unknown::Face(face) | Unknown::Flux(face) if part.is_on_facets() => mesh
                    .face(face)
                    .sides()
                    .map(|FaceSide { cell, slot, .. }| copy(&field, cell, slot))
                    .collect(),
                _ => continue,
            };
            for (component, value) in values.iter_mut().enumerate() {
                *value = sources.iter().map(|source| source[component]).sum::<f64>() / sources.len() as f64;
            }
        }
        Ok(())
    }
}

fn copy(field: &Field, cell: CellId, slot: u8) -> &[f64] {
    let components = field.layout.parts[0].components();
    &field.values[field.layout.range(0, cell)][usize::from(slot) * components..][..components]
}

/// The values at t = 0, and whether they change with the time.
fn sample(mesh: &Mesh, domain: Domain, tags: Option<&Tags>, value: Coefficient) -> Result<(Field, bool)> {
    let part =
        &Part { declaration: Declaration::new("u", shape_of(&value, mesh)?), family: Family::default() };
    let centroids = Centroids::new(
        &Comparison { name: "the values at the centroids", mesh, part, domain },
        &[(tags.cloned(), value)],
    )?;
    Ok((centroids.values()?, centroids.0.is_unsteady()))
}

pub(crate) fn at_cell_centroids(mesh: &Mesh, value: Coefficient) -> Result<(Field, bool)> {
    sample(mesh, Domain::Cells, None, value)
}

/// A rule of one point reads a mapped field at the centre of the reference cell, which may not be the centroid.
fn read_exactly(value: &Coefficient) -> Result<Coefficient> {
    let Source::Field(field) = &value.0 else { return Ok(value.clone()) };
    let (mesh, [part]) = (field.mesh(), &field.layout.parts[..]) else { return Ok(value.clone()) };
    let is_exact = |cell: CellId| mesh.is_affine(cell) || mesh.shape(cell).is_polytope();
    if part.family.degree == 0
        || part.family.has_stencils()
        || part.is_on_facets()
        || mesh.cells().all(is_exact)
    {
        return Ok(value.clone());
    }
    let mut values = Field::of_constants(mesh, "u", part.declaration.shape.clone())?;
    for cell in mesh.cells() {
        // A curved cell may not hold its centroid.
        let found = mesh.locate_among(mesh.cell_centroid(cell), |other| other == cell);
        let reference = found.map_or(mesh.shape(cell).centre(), |found| found.1);
        values.values[values.layout.range(0, cell)].copy_from_slice(&field.in_cell(cell, reference));
    }
    Ok(values.into())
}

/// A scalar on some boundaries, or on all.
pub(crate) fn at_boundary_centroids(
    mesh: &Mesh,
    tags: Option<&Tags>,
    value: Coefficient,
) -> Result<(Vec<(FaceId, f64)>, bool)> {
    let faces = tags.map_or_else(|| Ok(mesh.boundary_faces().collect()), |tags| mesh.boundary(tags))?;
    let (field, is_unsteady) = sample(mesh, Domain::Boundary, tags, value)?;
    let shape = &field.layout.parts[0].declaration.shape;
    require!(shape.components() == 1, "a scalar is needed on the boundary, not {shape}");
    // The field reaches only the nearest ghosts, and a stencil reads the boundary further out.
    let own = |FaceSide { cell, local, slot, .. }| (local, copy(&field, cell, slot)[0]);
    let of_ghosts: FxHashMap<_, Vec<_>> = mesh
        .ask_owners(Ghosts::All, |cell| mesh.cell_sides(cell).map(|(_, side)| own(side)).collect())
        .into_iter()
        .collect();
    let value = |face| {
        let side = mesh.face(face).plus;
        let sent =
            of_ghosts.get(&side.cell).and_then(|all| all.iter().copied().find(|sent| sent.0 == side.local));
        (face, sent.unwrap_or_else(|| own(side)).1)
    };
    Ok((faces.into_iter().map(value).collect(), is_unsteady))
}

impl Field {
    /// The field of degree 0 with the values that a coefficient has at the centroids. Its one part is called `u`.
    pub fn at_centroids(mesh: &Mesh, value: impl Into<Coefficient>) -> Result<Self> {
        Ok(at_cell_centroids(mesh, value.into())?.0)
    }

    /// Zeros of degree 0.
    pub(crate) fn of_constants(mesh: &Mesh, name: &str, shape: TensorShape) -> Result<Self> {
        Ok(Self::zero(Space::dg(mesh, 0)?.layout(&[Declaration::new(name, shape)])?.into()))
    }
}
