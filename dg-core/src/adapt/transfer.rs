//! Fields from one mesh to another with the same roots: the L² projection, cell by cell.
//!
//! A cell's polynomials hold its parent's, so refinement changes no value. They hold the constants, so
//! neither coarsening nor a lower degree changes an integral.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::algebra::{dot, for_each_part, invert_rows};
use crate::assembly::metric_degree;
use crate::error::require;
use crate::mesh::{CellId, Mesh, Overlap};
use crate::ragged::Ragged;
use crate::reference::{Basis, Point, Rule, Vector};
use crate::space::{Family, Field, Layout, Mapping, Part, Space, Support};
use crate::{Error, Result};

impl Field {
    /// The L² projection into the same kind of space on another mesh with the same [`roots`](Mesh::roots).
    ///
    /// It is exact where cells are split or degrees raised, and keeps the integral of a discontinuous field
    /// without a Piola map. The n-th part on facets becomes the trace of the n-th part in cells.
    /// [`Limiter::transfer`](crate::time::Limiter::transfer) also keeps bounds.
    pub fn transferred(&self, mesh: &Mesh) -> Result<Self> {
        if self.mesh().same_as(mesh) {
            return Ok(self.clone());
        }
        require!(!mesh.has_polytopes(), "a field on polygons or polyhedra cannot be transferred");
        if let Some(moved) = self.mesh().distributed_like(mesh)? {
            return self.copies_on(&moved).transferred(mesh);
        }
        let parts = &self.layout.parts;
        let mut result = self.zero_in(mesh, Family::clone)?;
        let (on_facets, in_cells): (Vec<_>, Vec<_>) =
            (0..parts.len()).partition(|&index| parts[index].is_on_facets());
        for &index in &in_cells {
            let moved = self.in_cells_of(index, mesh)?;
            match parts[index].is_shared() {
                true => result.set_part(&parts[index].declaration.name, moved)?,
                false => result.set_unknowns(index, moved.values),
            }
        }
        for (place, &index) in on_facets.iter().enumerate() {
            let (own, name) = (&parts[index].declaration, &parts[index].declaration.name);
            let twin = in_cells
                .get(place)
                .map(|&twin| &parts[twin].declaration)
                .filter(|twin| twin.shape.fits(&own.shape));
            let twin = twin.ok_or_else(|| {
                Error::Invalid(format!(
                    "`{name}` is on facets, and no part in the cells gives it values on new ones"
                ))
            })?;
            result.set_part(name, result.part(&twin.name)?)?;
        }
        Ok(result)
    }

    /// The broken field on the same cells with other owners. Its ghosts are zero.
    fn copies_on(&self, mesh: &Mesh) -> Self {
        let mut moved = Self::zero(Layout::broken(mesh, self.layout.parts.clone()).into());
        let numbers = mesh.owned_cells().map(|cell| mesh.number(cell));
        for (cell, values) in
            mesh.owned_cells().zip(self.mesh().fetch(numbers, |cell| self.cell_values(cell).into_owned()))
        {
            moved.values[moved.layout.starts[moved.layout.rank(cell)]..][..values.len()]
                .copy_from_slice(&values);
        }
        moved
    }

    /// The L² projection into the space whose degrees are higher by `change`.
    pub(super) fn with_degree_changed(&self, change: isize) -> Result<Self> {
        let changed = |family: &Family| Family {
            degree: family.degree.saturating_add_signed(change),
            ..family.clone()
        };
        let mut result = self.zero_in(self.mesh(), changed)?;
        self.parts().try_for_each(|(name, _)| result.set_part(name, self.part(name)?))?;
        Ok(result)
    }

    fn zero_in(&self, mesh: &Mesh, family: impl Fn(&Family) -> Family) -> Result<Self> {
        let parts = self.layout.parts.iter();
        require!(
            parts.clone().all(|part| !part.family.has_stencils()),
            "a field in a space with stencils cannot change its mesh or its degree"
        );
        let factors =
            parts.clone().map(|part| Space::new(mesh, family(&part.family))).collect::<Result<Vec<_>>>()?;
        let declarations: Vec<_> = parts.map(|part| part.declaration.clone()).collect();
        Ok(Self::zero(Space::product(&factors)?.layout(&declarations)?.into()))
    }

    /// One part on another mesh, as a discontinuous field.
    fn in_cells_of(&self, index: usize, mesh: &Mesh) -> Result<Self> {
        let Part { declaration, family } = self.layout.parts[index].clone();
        let basis = if family.support == Support::Nodes { Basis::Lobatto } else { family.basis };
        let part = Part { declaration, family: Family { support: Support::Cells, basis, ..family } };
        let transfer = Transfer { old: self, index, meshes: [self.mesh(), mesh], part: &part };
        let (pieces, mut result) =
            (transfer.pieces()?, Self::zero(Layout::new(mesh, vec![part.clone()])?.into()));
        let (work, starts) = (10 * result.values.len(), &result.layout.starts[..=mesh.owned_cells().len()]);
        for_each_part(starts, &mut result.values, work, &|rank, values| {
            let cell = mesh.spatial_order()[rank];
            match &pieces[cell.index()] {
                [(old, None)] => values.copy_from_slice(&self.cell_values(*old)[transfer.range(*old)]),
                pieces => transfer.project(cell, pieces, values),
            }
        });
        Ok(result)
    }
}

/// The functions of an old and a new cell, at the points of a rule on the smaller.
struct Samples {
    rule: Rule,
    /// 0 for the old cell, and 1 for the new.
    finer: usize,
    /// One point, in the coordinates of both.
    anchors: [Point; 2],
    /// For both, and for each element that the components take in turn: by point, and then by function.
    tables: [Vec<Vec<f64>>; 2],
}

/// An old cell that a new one overlaps. It needs no samples if nothing changes.
type Piece = (CellId, Option<Arc<Samples>>);

struct Transfer<'a> {
    old: &'a Field,
    index: usize,
    meshes: [&'a Mesh; 2],
    part: &'a Part,
}

impl Transfer<'_> {
    /// By new cell.
    fn pieces(&self) -> Result<Ragged<Piece>> {
        let (mut known, mut all, mut counts) =
            (FxHashMap::default(), Vec::new(), vec![0; self.meshes[1].cell_count()]);
        let metric = self.meshes.map(metric_degree).into_iter().max().unwrap_or(0);
        Mesh::overlaps(self.meshes, &mut |overlap @ &Overlap { cells, finer, map }| {
            let kinds = [0, 1].map(|side| self.meshes[side].kind(cells[side]));
            let samples = (finer.is_some() || kinds[0] != kinds[1]).then(|| {
                let samples = known.entry((kinds, finer, map.map(f64::to_bits)));
                samples.or_insert_with(|| Arc::new(self.samples(overlap, metric))).clone()
            });
            all.push((cells[0], samples));
            counts[cells[1].index()] += 1;
        })?;
        let (mut pieces, mut all) = (Ragged::default(), all.into_iter());
        counts.into_iter().for_each(|count| pieces.push(all.by_ref().take(count)));
        Ok(pieces)
    }

    fn samples(&self, overlap: &Overlap, metric: usize) -> Samples {
        let (finer, mesh) = (overlap.finer.unwrap_or(1), self.meshes[0]);
        let element = |side: usize, component| {
            self.part.element(self.meshes[side].kind(overlap.cells[side]), component)
        };
        let is_raised = element(0, 0).raised.is_some();
        let degree = element(0, 0).degree.max(element(1, 0).degree) + usize::from(is_raised);
        let rule = Rule::new(mesh.shape(overlap.cells[0]), 2 * degree + metric);
        let mapped: Vec<_> = rule.points().iter().map(|point| overlap.map.transform_point(point)).collect();
        let tables = [0, 1].map(|side| {
            let (points, count) =
                (if side == finer { rule.points() } else { &mapped }, if is_raised { mesh.dim() } else { 1 });
            (0..count).map(|component| element(side, component).tabulate(points, &[])).collect()
        });
        let anchors = [0, 1].map(|side| if side == finer { rule.points()[0] } else { mapped[0] });
        Samples { rule, finer, anchors, tables }
    }

    /// Of the part, among the values of an old cell.
    fn range(&self, cell: CellId) -> std::ops::Range<usize> {
        self.old.layout.within_block(self.index, cell)
    }

    fn project(&self, cell: CellId, pieces: &[Piece], values: &mut [f64]) {
        let (components, mut masses) = (self.part.components(), Vec::new());
        let len = values.len() / components;
        let mut moments = vec![0.0; values.len()];
        for (old, samples) in pieces.iter().filter_map(|(old, samples)| Some((*old, samples.as_deref()?))) {
            let Samples { rule, finer, tables: [before, after], .. } = samples;
            let (mesh, small) = (self.meshes[*finer], [old, cell][*finer]);
            let mut coefficients = self.old.cell_values(old)[self.range(old)].to_vec();
            self.turn([old, cell], samples, &mut coefficients);
            let old_len = coefficients.len() / components;
            masses.resize(after.len(), vec![0.0; len * len]);
            for (index, (&point, weight)) in rule.points().iter().zip(rule.weights()).enumerate() {
                let weight = weight * mesh.jacobian(small, point).determinant();
                let functions = |element: usize| &after[element % after.len()][index * len..][..len];
                let add = |sums: &mut [f64], value: f64, element: usize| {
                    sums.iter_mut()
                        .zip(functions(element))
                        .for_each(|(sum, phi)| *sum += weight * value * phi)
                };
                for (component, (moments, own)) in
                    moments.chunks_mut(len).zip(coefficients.chunks(old_len)).enumerate()
                {
                    add(
                        moments,
                        dot(&before[component % before.len()][index * old_len..][..old_len], own),
                        component,
                    );
                }
                for (element, mass) in masses.iter_mut().enumerate() {
                    mass.chunks_mut(len)
                        .zip(functions(element))
                        .for_each(|(row, &phi)| add(row, phi, element));
                }
            }
        }
        masses.iter_mut().for_each(|mass| invert_rows(&mass.clone(), mass));
        for ((values, moments), inverse) in
            values.chunks_mut(len).zip(moments.chunks(len)).zip(masses.iter().cycle())
        {
            values.iter_mut().zip(inverse.chunks(len)).for_each(|(value, row)| *value = dot(row, moments));
        }
    }

    /// Gives vectors the reference components of the new cell. One Piola map is the other times a constant matrix.
    fn turn(&self, cells: [CellId; 2], samples: &Samples, coefficients: &mut [f64]) {
        let (mapping, dim) = (self.part.family.mapping, self.meshes[0].dim());
        if mapping == Mapping::Pullback {
            return;
        }
        let [before, after] = [0, 1].map(|side| {
            let (mesh, cell) = (self.meshes[side], cells[side]);
            mapping.matrix(mesh, cell, &mesh.jacobian(cell, samples.anchors[side]))
        });
        let (matrix, len) =
            (after.try_inverse().unwrap_or_default() * before, coefficients.len() / self.part.components());
        for (vectors, function) in
            (0..coefficients.len()).step_by(dim * len).flat_map(|start| (0..len).map(move |i| (start, i)))
        {
            let place = |axis: usize| vectors + axis * len + function;
            let turned =
                matrix * Vector::from_fn(|axis, _| if axis < dim { coefficients[place(axis)] } else { 0.0 });
            (0..dim).for_each(|axis| coefficients[place(axis)] = turned[axis]);
        }
    }
}
