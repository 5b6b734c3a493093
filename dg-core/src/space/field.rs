//! Discrete functions.

use std::borrow::Cow;
use std::collections::HashMap;
use std::fmt;
use std::sync::Arc;

use super::{Layout, Mapping, Part, Space, TensorShape};
use crate::Result;
use crate::error::require;
use crate::mesh::{CellId, Mesh};
use crate::parallel::{Halo, Reduction};
use crate::reference::{Element, Point, Vector};

/// A function in a [`Space`]: one named part for each unknown of the form that made it.
#[derive(Clone)]
pub struct Field {
    pub(crate) layout: Arc<Layout>,
    pub(crate) values: Vec<f64>,
}

impl Field {
    pub(crate) fn zero(layout: Arc<Layout>) -> Self {
        Self { values: vec![0.0; layout.len()], layout }
    }

    /// The mesh.
    pub fn mesh(&self) -> &Mesh {
        &self.layout.mesh
    }

    /// The space, with one factor for each part.
    pub fn space(&self) -> Space {
        Space {
            mesh: self.mesh().clone(),
            factors: self.layout.parts.iter().map(|part| part.family.clone()).collect(),
        }
    }

    /// The coefficients of the basis functions. Those of one cell, facet or node are together.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// How the processes share them. On a distributed mesh, `values` has those of this one, and copies of others.
    pub fn halo(&self) -> Halo {
        self.layout.halo.clone()
    }

    /// The number of coefficients on all processes together.
    pub fn total_unknowns(&self) -> usize {
        self.layout.halo.total(self.values.len())
    }

    /// The coefficients, to change them.
    pub fn values_mut(&mut self) -> &mut [f64] {
        &mut self.values
    }

    /// The coefficients on one cell: by part, then by component, then by basis function.
    /// Shared parts come last, as the cell's copies.
    pub fn cell_values(&self, cell: CellId) -> Cow<'_, [f64]> {
        let rank = self.layout.rank(cell);
        let block = self.layout.starts[rank]..self.layout.starts[rank + 1];
        let Some(prolongation) = &self.layout.prolongation else { return self.values[block].into() };
        let mut copies = vec![0.0; block.len()];
        prolongation.apply_row(rank, &self.values, &mut copies);
        copies.into()
    }

    /// The field with a copy of each shared unknown in each cell.
    pub(crate) fn broken(self: &Arc<Self>) -> Arc<Self> {
        let Some(prolongation) = &self.layout.prolongation else { return self.clone() };
        let mut broken = Self::zero(Layout::broken(self.mesh(), self.layout.parts.clone()).into());
        prolongation.apply(&self.values, &mut broken.values);
        broken.into()
    }

    /// The name and the shape of each part.
    pub fn parts(&self) -> impl ExactSizeIterator<Item = (&str, &TensorShape)> {
        self.layout.parts.iter().map(|part| (part.declaration.name.as_str(), &part.declaration.shape))
    }

    /// A copy of one part, as a field of its own.
    pub fn part(&self, name: &str) -> Result<Self> {
        let index = self.layout.part_index(name)?;
        let mut part = Self::zero(Layout::new(self.mesh(), vec![self.layout.parts[index].clone()])?.into());
        part.set_unknowns(0, self.layout.unknowns(index).map(|unknown| self.values[unknown]));
        Ok(part)
    }

    /// Overwrites one part with the values of that part alone.
    pub(crate) fn set_unknowns(&mut self, part: usize, values: impl IntoIterator<Item = f64>) {
        self.layout.unknowns(part).zip(values).for_each(|(unknown, value)| self.values[unknown] = value);
        self.layout.halo.update(&mut self.values);
    }

    /// One field with the parts of several, which must have different names.
    pub fn join<'a>(fields: impl IntoIterator<Item = &'a Field>) -> Result<Self> {
        let fields: Vec<_> = fields.into_iter().collect();
        let mesh = Space::product(&fields.iter().map(|field| field.space()).collect::<Vec<_>>())?.mesh;
        let parts: Vec<Part> = fields.iter().flat_map(|field| field.layout.parts.clone()).collect();
        for (index, name) in parts.iter().map(|part| &part.declaration.name).enumerate() {
            let is_new = parts[..index].iter().all(|part| part.declaration.name != *name);
            require!(is_new, "two parts are called `{name}`; give one another name with `named`");
        }
        let mut joined = Self::zero(Layout::new(&mesh, parts)?.into());
        for (index, (field, part)) in fields
            .iter()
            .flat_map(|field| (0..field.parts().len()).map(move |part| (field, part)))
            .enumerate()
        {
            joined.set_unknowns(index, field.layout.unknowns(part).map(|unknown| field.values[unknown]));
        }
        Ok(joined)
    }

    /// The same field with its only part, or its first, under another name.
    pub fn named(self, name: &str) -> Self {
        let mut layout = Arc::unwrap_or_clone(self.layout);
        layout.parts.iter_mut().take(1).for_each(|part| part.declaration.name = name.into());
        Self { layout: layout.into(), values: self.values }
    }

    /// The components at a point of all parts but those on facets. On a face, the cell is that of [`Mesh::locate`].
    pub fn at(&self, point: &[f64]) -> Result<Vec<f64>> {
        let own = self.mesh().locate_owned(self.point(point)?)?;
        Ok(self
            .mesh()
            .world()
            .first(own.map(|(cell, reference)| self.in_cell(cell, reference)))
            .unwrap_or_default())
    }

    /// The same, averaged over all the cells that meet at the point.
    pub fn mean_at(&self, point: &[f64]) -> Result<Vec<f64>> {
        let (mesh, mut sums, mut cells) = (self.mesh(), vec![0.0; self.at(point)?.len()], Vec::new());
        let point = self.point(point)?;
        while let Ok((cell, reference)) =
            mesh.locate_among(point, |cell| mesh.owns(cell) && !cells.contains(&cell))
        {
            sums.iter_mut().zip(self.in_cell(cell, reference)).for_each(|(sum, value)| *sum += value);
            cells.push(cell);
        }
        mesh.world().reduce(Reduction::Sum, &mut sums);
        let count = mesh.world().sum(cells.len() as f64);
        Ok(sums.into_iter().map(|sum| sum / count).collect())
    }

    pub(crate) fn point(&self, point: &[f64]) -> Result<Point> {
        let dim = self.mesh().dim();
        require!(
            !self.layout.parts.iter().all(Part::is_on_facets),
            "a field that lives only on facets has no values at points"
        );
        require!((dim..=3).contains(&point.len()), "the point {point:?} is not one of {dim} dimensions");
        Ok([0, 1, 2].map(|axis| point.get(axis).copied().unwrap_or(0.0)).into())
    }

    /// The same at a point of a cell, given in reference coordinates.
    pub fn in_cell(&self, cell: CellId, reference: Point) -> Vec<f64> {
        let parts = (0..self.parts().len()).filter(|&part| !self.layout.parts[part].is_on_facets());
        parts.flat_map(|part| Sampler::new(self, part).values(cell, &[reference])).collect()
    }
}

/// Evaluates one part in many cells. Cells of one reference shape must be given the same points.
pub(crate) struct Sampler<'a> {
    field: &'a Field,
    part: usize,
    tables: HashMap<Element, Vec<f64>>,
}

impl<'a> Sampler<'a> {
    pub fn new(field: &'a Field, part: usize) -> Self {
        Self { field, part, tables: HashMap::new() }
    }

    /// By point, and then by component.
    pub fn values(&mut self, cell: CellId, points: &[Point]) -> Vec<f64> {
        let (mesh, layout, block) = (self.field.mesh(), &self.field.layout, self.field.cell_values(cell));
        let (part, kind) = (&layout.parts[self.part], mesh.kind(cell));
        let (components, len) = (part.components(), part.element(kind, 0).len());
        let (mut values, copies) =
            (vec![0.0; points.len() * components], &block[layout.within_block(self.part, cell)]);
        let positions = || points.iter().map(|&point| mesh.position(cell, point));
        let slots: Vec<_> = match part.is_by_face() {
            true => positions().map(|position| pyramid(mesh, cell, position)).collect(),
            false => Vec::new(),
        };
        let in_frame = Some(part.element(kind, 0)).filter(|element| element.is_framed()).map(|element| {
            match kind.shape.is_polytope() {
                true => element.tabulate(points, &[]),
                false => element.tabulate(&Vec::from_iter(positions().map(|x| mesh.reference(cell, x))), &[]),
            }
        });
        for component in 0..components {
            let table = in_frame.as_ref().unwrap_or_else(|| {
                self.tables
                    .entry(part.element(kind, component))
                    .or_insert_with_key(|element| element.tabulate(points, &[]))
            });
            for (point, row) in table.chunks(len).enumerate() {
                let coefficients = &copies[(slots.get(point).unwrap_or(&0) * components + component) * len..];
                values[point * components + component] =
                    row.iter().zip(coefficients).map(|(phi, c)| phi * c).sum();
            }
        }
        for (values, &point) in
            values.chunks_mut(components).zip(points).filter(|_| part.family.mapping != Mapping::Pullback)
        {
            let matrix = part.family.mapping.matrix(mesh, cell, &mesh.jacobian(cell, point));
            for vector in values.chunks_mut(mesh.dim()) {
                let mapped = matrix * Vector::from_fn(|axis, _| vector.get(axis).copied().unwrap_or(0.0));
                vector.copy_from_slice(&mapped.as_slice()[..mesh.dim()]);
            }
        }
        values
    }
}

/// The slot of the face whose pyramid holds a point, in a convex cell.
fn pyramid(mesh: &Mesh, cell: CellId, position: Point) -> usize {
    let centroid = mesh.cell_centroid(cell);
    let ahead = |side| {
        let (area, to_face) = (mesh.face_vector_area(side), mesh.face_centroid(side) - centroid);
        // The cosine settles ties between faces in one plane.
        (position - centroid)
            .dot(&(area / area.dot(&to_face) + to_face.normalize() * (1e-9 / to_face.norm())))
    };
    let sides = mesh.cell_sides(cell).map(|(_, side)| (ahead(side), side.slot));
    sides.max_by(|a, b| a.0.total_cmp(&b.0)).map_or(0, |(_, slot)| slot.into())
}

impl fmt::Debug for Field {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "Field({})", self.layout.describe())
    }
}
