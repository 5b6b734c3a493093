//! The inverse mass matrix of a discontinuous space.
//!
//! An affine cell scales the inverse of the reference cell. Any other in the Gauss basis lumps its mass
//! into the exact integrals of its functions: that is the true matrix on bilinear quadrilaterals, and
//! conservative and of full order elsewhere. The remaining cells store their inverse.

use std::cell::Cell;
use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;

use super::Operator;
use crate::Result;
use crate::algebra::{BlockJacobi, LinearMap, dot, for_each_part, invert_rows};
use crate::mesh::{CellId, FaceSide, Kind, Mesh};
use crate::ragged::Ragged;
use crate::reference::{Basis, Element, Orientation, Rule};
use crate::space::{Family, Layout, Part, Support};

thread_local! {
    static COPY: Cell<Vec<f64>> = Cell::default();
}

/// The degree that det J adds to an integrand.
pub(crate) fn metric_degree(mesh: &Mesh) -> usize {
    if mesh.cells().all(|cell| mesh.is_affine(cell) || mesh.shape(cell).is_polytope()) {
        0
    } else {
        mesh.dim() * mesh.order() - 1
    }
}

/// Exact integrals of the functions of an element, and of their products, on any cell of a mesh.
pub(crate) struct Integrals {
    element: Element,
    degree: usize,
    /// The functions at the points of the reference cell.
    table: Vec<f64>,
    len: usize,
}

impl Integrals {
    pub fn by_element(layout: &Layout) -> HashMap<Element, Self> {
        let (extra, kinds) = (metric_degree(&layout.mesh), layout.mesh.kinds());
        let elements =
            kinds.into_iter().flat_map(|kind| layout.parts.iter().map(move |part| in_cell(part, kind)));
        let integrals = |element: Element| {
            let degree = 2 * element.degree + if element.is_framed() { 0 } else { extra };
            let table = element.tabulate(Rule::shared(element.shape, degree).points(), &[]);
            (element, Self { element, degree, table, len: element.len() })
        };
        elements.map(integrals).collect()
    }

    /// Visits the functions at each point, with its share of the cell's measure.
    fn for_each_point(&self, mesh: &Mesh, cell: CellId, mut visit: impl FnMut(f64, &[f64])) {
        let (points, weights) = mesh.rule(cell, self.degree);
        let own = self.element.is_framed().then(|| self.element.tabulate(&points, &[]));
        for (weight, values) in weights.iter().zip(own.as_ref().unwrap_or(&self.table).chunks(self.len)) {
            visit(weight / mesh.cell_measure(cell), values);
        }
    }

    /// The mean of each function.
    pub fn means(&self, mesh: &Mesh, cell: CellId) -> Vec<f64> {
        let mut means = vec![0.0; self.len];
        self.for_each_point(mesh, cell, |share, values| {
            means.iter_mut().zip(values).for_each(|(mean, value)| *mean += share * value)
        });
        means
    }

    /// The inverse of the means of the products: its diagonal, or all of it.
    fn inverse(&self, mesh: &Mesh, cell: CellId, basis: Basis) -> Arc<[f64]> {
        match basis {
            Basis::Gauss => return self.means(mesh, cell).into_iter().map(f64::recip).collect(),
            Basis::Orthonormal if mesh.is_affine(cell) => return vec![1.0; self.len].into(),
            _ => {}
        }
        let [mut products, mut inverse] = [(); 2].map(|()| vec![0.0; self.len * self.len]);
        self.for_each_point(mesh, cell, |share, values| {
            for (row, value) in products.chunks_mut(self.len).zip(values) {
                row.iter_mut().zip(values).for_each(|(product, other)| *product += share * value * other);
            }
        });
        invert_rows(&products, &mut inverse);
        inverse.into()
    }
}

/// The element of a part, or the one whose traces it holds.
fn in_cell(part: &Part, kind: Kind) -> Element {
    Family { support: Support::Cells, ..part.family.clone() }.element(kind, 0)
}

/// T A Tᵀ, where T takes the traces of an element on a face, in the orthogonal basis there.
fn on_face(inverse: &[f64], element: Element, side: FaceSide, trace: Element) -> Arc<[f64]> {
    let (rule, len, size) = (Rule::new(trace.shape, 2 * trace.degree), element.len(), trace.len());
    let side = FaceSide { orientation: Orientation::ALIGNED, ..side };
    let points: Vec<_> = rule.points().iter().map(|&point| side.point(element.shape, point)).collect();
    let (own, traces) = (element.tabulate(&points, &[]), trace.tabulate(rule.points(), &[]));
    let product = |j: usize, table: &[f64], stride: usize, i: usize| -> f64 {
        rule.weights()
            .iter()
            .enumerate()
            .map(|(point, weight)| weight * traces[point * size + j] * table[point * stride + i])
            .sum()
    };
    let rows: Vec<Vec<f64>> = (0..size)
        .map(|j| (0..len).map(|i| product(j, &own, len, i) / product(j, &traces, size, j)).collect())
        .collect();
    let image = |row: &Vec<f64>| -> Vec<f64> {
        if inverse.len() == len {
            row.iter().zip(inverse).map(|(a, b)| a * b).collect()
        } else {
            inverse.chunks(len).map(|column| dot(column, row)).collect()
        }
    };
    rows.iter().map(image).flat_map(|image| rows.iter().map(move |row| dot(row, &image))).collect()
}

/// The inverse for some components of a cell: its diagonal, or all of it.
#[derive(Clone)]
struct Block {
    inverse: Arc<[f64]>,
    functions: usize,
    components: usize,
}

pub(crate) struct InverseMass {
    layout: Arc<Layout>,
    /// By rank, for a cell of measure 1.
    blocks: Ragged<Block>,
}

impl InverseMass {
    /// `None` unless all parts are discontinuous and pulled back.
    pub fn new(layout: &Arc<Layout>) -> Option<Self> {
        layout
            .parts
            .iter()
            .all(|part| !part.is_shared() && !part.family.is_vectorial())
            .then(|| Self::of_cells(layout))
    }

    /// The inverse of the Jacobian of another mass. `None` unless that is constant, regular and within the cells.
    pub fn of_form(mass: &Operator) -> Result<Option<Self>> {
        let (layout, mut blocks) = (mass.trial.clone(), Ragged::default());
        let is_local = layout.prolongation.is_none() && layout.matches(&mass.test) && !mass.couples_cells;
        if !is_local || !mass.is_linear() || mass.is_unsteady() || mass.lifted.is_some() {
            return Ok(None);
        }
        let Ok(jacobi) = BlockJacobi::new(&mass.jacobian(mass.zero().values())?) else { return Ok(None) };
        for (inverse, &cell) in jacobi.blocks().zip(layout.mesh.spatial_order()) {
            let (functions, measure) = (inverse.nrows(), layout.mesh.cell_measure(cell));
            let all = (0..functions).flat_map(|j| (0..functions).map(move |i| (i, j)));
            let is_diagonal = all.clone().all(|(i, j)| {
                i == j || inverse[(i, j)].powi(2) <= 1e-26 * (inverse[(i, i)] * inverse[(j, j)]).abs()
            });
            let kept = all.filter(|(i, j)| i == j || !is_diagonal).map(|entry| measure * inverse[entry]);
            blocks.push([Block { inverse: kept.collect(), functions, components: 1 }]);
        }
        Ok(Some(Self { layout, blocks }))
    }

    /// For traces, it takes moments on a face to the trace there of the function with those moments.
    pub fn of_cells(layout: &Arc<Layout>) -> Self {
        let (mesh, integrals, mut affine) = (&layout.mesh, Integrals::by_element(layout), HashMap::new());
        let of_cell = |cell: CellId| {
            let (kind, mut blocks) = (mesh.kind(cell), Vec::new());
            for part in &layout.parts {
                let (element, own, components) =
                    (in_cell(part, kind), part.element(kind, 0), part.components());
                let inverse = integrals[&element].inverse(mesh, cell, element.basis);
                let inverses = if part.is_on_facets() {
                    // A polytope keeps the whole function for each face.
                    let on_face = |side| {
                        if own.is_framed() { inverse.clone() } else { on_face(&inverse, element, side, own) }
                    };
                    mesh.cell_sides(cell).map(|(_, side)| on_face(side)).collect()
                } else {
                    vec![inverse]
                };
                blocks.extend(inverses.into_iter().map(|inverse| Block {
                    inverse,
                    functions: own.len(),
                    components,
                }));
            }
            blocks
        };
        let has_traces = layout.parts.iter().any(Part::is_on_facets);
        let is_usual = |cell| {
            mesh.is_affine(cell)
                && !(has_traces && mesh.cell_sides(cell).any(|(_, side)| side.child.is_some()))
        };
        let others: Vec<_> =
            mesh.spatial_order().par_iter().map(|&cell| (!is_usual(cell)).then(|| of_cell(cell))).collect();
        let mut blocks = Ragged::default();
        for (&cell, own) in mesh.spatial_order().iter().zip(others) {
            blocks.push(
                own.unwrap_or_else(|| affine.entry(mesh.kind(cell)).or_insert_with(|| of_cell(cell)).clone()),
            );
        }
        Self { layout: layout.clone(), blocks }
    }

    pub fn apply_in_place(&self, x: &mut [f64]) {
        for_each_part(&self.layout.starts, x, 2 * x.len(), &|rank, values| {
            _ = self.finish(rank..rank + 1, values, 1.0, &[])
        });
    }

    /// Replaces the values r of some cells by `factor` M⁻¹r + Σ cᵢuᵢ, and tells whether all are finite.
    pub fn finish(
        &self,
        ranks: Range<usize>,
        values: &mut [f64],
        factor: f64,
        sum: &[(f64, &[f64])],
    ) -> bool {
        let (mesh, starts, mut copy, mut is_finite) =
            (&self.layout.mesh, &self.layout.starts, COPY.take(), true);
        for rank in ranks.clone() {
            let cell =
                &mut values[starts[rank] - starts[ranks.start]..starts[rank + 1] - starts[ranks.start]];
            let (mut rest, scale) = (&mut *cell, factor / mesh.cell_measure(mesh.spatial_order()[rank]));
            for Block { inverse, functions, components } in &self.blocks[rank] {
                let own = rest.split_off_mut(..functions * components).unwrap_or_default();
                for component in own.chunks_exact_mut(*functions) {
                    if inverse.len() == *functions {
                        component
                            .iter_mut()
                            .zip(&**inverse)
                            .for_each(|(value, inverse)| *value *= scale * inverse);
                        continue;
                    }
                    component.clone_into(&mut copy);
                    component.fill(0.0);
                    for (column, value) in inverse.chunks_exact(*functions).zip(&copy) {
                        component
                            .iter_mut()
                            .zip(column)
                            .for_each(|(sum, entry)| *sum += scale * value * entry);
                    }
                }
            }
            for &(weight, state) in sum.iter().filter(|term| term.0 != 0.0) {
                cell.iter_mut()
                    .zip(&state[starts[rank]..])
                    .for_each(|(value, state)| *value += weight * state);
            }
            is_finite &= cell.iter().fold(true, |all, value| all & value.is_finite());
        }
        COPY.set(copy);
        is_finite
    }
}

impl LinearMap for InverseMass {
    fn rows(&self) -> usize {
        self.layout.len()
    }

    fn columns(&self) -> usize {
        self.layout.len()
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) -> Result<()> {
        y.copy_from_slice(x);
        self.apply_in_place(y);
        self.layout.halo.update(y);
        Ok(())
    }
}
