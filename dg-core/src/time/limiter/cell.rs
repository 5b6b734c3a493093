//! The mean, the constant and the linear functions of each cell, in its basis.

use std::sync::Arc;

use crate::algebra::invert_rows;
use crate::assembly::Integrals;
use crate::mesh::CellId;
use crate::reference::{Element, Point, Rule};
use crate::space::Layout;

pub(super) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// The coefficients of the reference projection of some functions, which are given at the points of a rule.
pub(super) fn projections(element: Element, rule: &Rule, functions: &[Vec<f64>]) -> Vec<Vec<f64>> {
    let (len, table) = (element.len(), element.tabulate(rule.points(), &[]));
    let moment = |i: usize, value: &dyn Fn(usize) -> f64| -> f64 {
        rule.weights()
            .iter()
            .enumerate()
            .map(|(point, weight)| weight * table[point * len + i] * value(point))
            .sum()
    };
    let products: Vec<f64> =
        (0..len * len).map(|n| moment(n / len, &|point| table[point * len + n % len])).collect();
    let mut inverse = vec![0.0; len * len];
    invert_rows(&products, &mut inverse);
    let project = |function: &Vec<f64>| {
        let moments: Vec<f64> = (0..len).map(|i| moment(i, &|point| function[point])).collect();
        inverse.chunks(len).map(|row| dot(row, &moments)).collect()
    };
    functions.iter().map(project).collect()
}

pub(super) struct Cells {
    pub layout: Arc<Layout>,
    pub components: usize,

    /// For each of the `elements`: the coefficients of 1, and of each reference coordinate.
    linear: Vec<Vec<Vec<f64>>>,
    /// By rank: the number of the element, and the mean of each of its functions.
    cells: Vec<(usize, Arc<[f64]>)>,
    mean_starts: Vec<usize>,
}

pub(super) struct Cell<'a> {
    pub rank: usize,
    pub id: CellId,
    /// The number of its element.
    pub kind: usize,
    pub means: &'a [f64],
    pub one: &'a [f64],
    pub coordinates: &'a [Vec<f64>],
}

/// The elements of the one part of a layout, in the order of the kinds.
pub(super) fn elements(layout: &Layout) -> Vec<Element> {
    layout.mesh.kinds().into_iter().map(|kind| layout.parts[0].element(kind, 0)).collect()
}

impl Cells {
    pub fn new(layout: &Arc<Layout>) -> Self {
        let (mesh, elements, integrals) = (&layout.mesh, elements(layout), Integrals::by_element(layout));
        let linear = |&element: &Element| {
            let rule = Rule::new(element.shape, 2 * element.degree + 1);
            let function = |axis: Option<usize>| {
                rule.points().iter().map(|point| axis.map_or(1.0, |axis| point[axis])).collect()
            };
            projections(
                element,
                &rule,
                &[None].into_iter().chain((0..mesh.dim()).map(Some)).map(function).collect::<Vec<_>>(),
            )
        };
        let (kinds, mut affine) = (mesh.kinds(), vec![None; elements.len()]);
        let cell = |&cell: &CellId| {
            let kind = kinds.partition_point(|&kind| kind < mesh.kind(cell));
            let means = || Arc::<[f64]>::from(integrals[&elements[kind]].means(mesh, cell));
            (
                kind,
                if mesh.is_affine(cell) { affine[kind].get_or_insert_with(means).clone() } else { means() },
            )
        };
        let (cells, components) =
            (mesh.spatial_order().iter().map(cell).collect(), layout.parts[0].components());
        let mean_starts = (0..=mesh.cell_count()).map(|rank| rank * components).collect();
        Self {
            layout: layout.clone(),
            components,
            linear: elements.iter().map(linear).collect(),
            cells,
            mean_starts,
        }
    }

    pub fn get(&self, rank: usize) -> Cell<'_> {
        let (&(kind, ref means), id) = (&self.cells[rank], self.layout.mesh.spatial_order()[rank]);
        Cell { rank, id, kind, means, one: &self.linear[kind][0], coordinates: &self.linear[kind][1..] }
    }

    pub fn means(&self, u: &[f64], means: &mut [f64]) {
        crate::algebra::for_each_part(&self.mean_starts, means, u.len(), &|rank, means| {
            let (weights, values) = (&self.cells[rank].1, &u[self.layout.starts[rank]..]);
            means
                .iter_mut()
                .zip(values.chunks(weights.len()))
                .for_each(|(mean, component)| *mean = dot(weights, component));
        });
    }
}

impl Cell<'_> {
    /// The mean of the reference coordinates.
    pub fn centroid(&self) -> Point {
        [0, 1, 2]
            .map(|axis| self.coordinates.get(axis).map_or(0.0, |coordinate| dot(self.means, coordinate)))
            .into()
    }
}
