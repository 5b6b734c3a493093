//! Changes of degree and of basis within each cell.

use std::cell::Cell;
use std::collections::BTreeMap;

use faer::reborrow::ReborrowMut;
use faer::{Mat, MatMut, MatRef};
use rayon::prelude::*;

use crate::Result;
use crate::algebra::{BlockMatrix, add_product, for_each_part, invert};
use crate::assembly::contraction::Contraction;
use crate::assembly::interleave::{gather, scatter};
use crate::ragged::Ragged;
use crate::reference::{Basis, Element, Point, Rule, lobatto_node};
use crate::scalar::simd::{LANES, Pack, by_lane, vectorized};
use crate::space::Layout;

/// The most components of cells in one task.
const SEGMENT: usize = 64;

/// The coefficients of a broken layout: those of its elements, or else the values at their nodes.
#[derive(Clone, Copy)]
pub(super) struct Coefficients<'a> {
    pub layout: &'a Layout,
    pub is_nodal: bool,
}

impl<'a> Coefficients<'a> {
    pub fn of(layout: &'a Layout) -> Self {
        Self { layout, is_nodal: false }
    }
}

/// The L² projection on the reference cell, for each component in each cell. It is exact into a larger space.
pub(super) struct Cellwise {
    changes: Vec<Change>,
    /// By rank: the change of each component.
    of_cells: Ragged<u16>,
    /// Where the cells start before the change.
    cell_starts: Vec<usize>,
    /// Runs of components with one change: that, and where they start before and after it.
    segments: Vec<u16>,
    starts: [Vec<usize>; 2],
}

/// One matrix along each of several axes.
struct Change {
    matrix: Mat<f64>,
    axes: usize,
    /// The matrix and its transpose.
    kernels: [Contraction; 2],
}

pub(super) fn product(a: MatRef<f64>, b: MatRef<f64>) -> Mat<f64> {
    let mut product = Mat::zeros(a.nrows(), b.ncols());
    add_product(product.as_mut(), 1.0, a, b);
    product
}

pub(super) fn inverse(a: &Mat<f64>) -> Mat<f64> {
    let mut inverse = a.clone();
    invert(a.as_ref(), inverse.as_mut());
    inverse
}

/// The value of each function, by columns, at each point.
pub(super) fn values(element: Element, points: &[Point]) -> Mat<f64> {
    MatRef::from_row_major_slice(&element.tabulate(points, &[]), points.len(), element.len()).to_owned()
}

/// The projections of the functions of one element on another, by columns.
pub(super) fn projection(from: Element, to: Element) -> Mat<f64> {
    let rule = Rule::new(to.shape, 2 * from.degree.max(to.degree));
    let [old, new] = [from, to].map(|element| values(element, rule.points()));
    let tests = Mat::from_fn(new.ncols(), new.nrows(), |i, point| rule.weights()[point] * new[(point, i)]);
    product(
        inverse(&product(tests.as_ref(), new.as_ref())).as_ref(),
        product(tests.as_ref(), old.as_ref()).as_ref(),
    )
}

impl Change {
    fn new([from, to]: [Element; 2], is_nodal: [bool; 2]) -> Self {
        let is_tensor = from.basis != Basis::Orthonormal && to.basis != Basis::Orthonormal;
        let (mut matrix, axes) = if is_tensor {
            (projection(from.factor(0), to.factor(0)), to.shape.dim())
        } else {
            (projection(from, to), 1)
        };
        // The elements of continuous boxes are nodal already.
        let at_nodes = |element: Element| {
            let nodes =
                element.shape.lattice(element.degree).map(|index| lobatto_node(element.degree, index));
            values(element, &nodes.collect::<Vec<_>>())
        };
        if is_nodal[0] && !from.shape.is_box() {
            matrix = product(matrix.as_ref(), inverse(&at_nodes(from)).as_ref());
        }
        if is_nodal[1] && !to.shape.is_box() {
            matrix = product(at_nodes(to).as_ref(), matrix.as_ref());
        }
        let kernels = [matrix.as_ref(), matrix.transpose()]
            .map(|a| Contraction::new(a.nrows(), a.ncols(), |i, j| a[(i, j)]));
        Self { matrix, axes, kernels }
    }

    /// The coefficients before and after.
    fn lens(&self) -> [usize; 2] {
        [self.matrix.ncols(), self.matrix.nrows()].map(|len| len.pow(self.axes as u32))
    }

    /// The Kronecker product of the matrices of the axes.
    fn whole(&self) -> Mat<f64> {
        let ([columns, rows], (m, n)) = (self.lens(), self.matrix.shape());
        let factor = |i: usize, j: usize, axis: u32| self.matrix[(i / m.pow(axis) % m, j / n.pow(axis) % n)];
        Mat::from_fn(rows, columns, |i, j| (0..self.axes as u32).map(|axis| factor(i, j, axis)).product())
    }

    /// Changes one component after another, each in a lane.
    fn apply(&self, is_transposed: bool, x: &[f64], y: &mut [f64]) {
        let (m, n) = if is_transposed { self.matrix.transpose().shape() } else { self.matrix.shape() };
        let ([after, before], one) = ([m, n].map(|len| len.pow(self.axes as u32)), Pack::splat(1.0));
        let work = vec![Cell::new(Pack::default()); 2 * before.max(after)];
        let (y, one) = (Cell::from_mut(y).as_slice_of_cells(), &one);
        for (x, y) in x.chunks(LANES * before).zip(y.chunks(LANES * after)) {
            let ((mut from, mut to), count) = (work.split_at(work.len() / 2), x.len() / before);
            // Spare lanes repeat the last.
            let numbers = by_lane(|lane| lane.min(count - 1));
            vectorized!(R => gather::<R, _>(by_lane(|lane| &x[numbers[lane] * before..]), one, &from[..before]));
            for axis in 0..self.axes as u32 {
                let outer = n.pow(self.axes as u32 - 1 - axis);
                self.kernels[usize::from(is_transposed)].apply(
                    [outer, m.pow(axis), outer],
                    one,
                    from,
                    to,
                    false,
                );
                (from, to) = (to, from);
            }
            vectorized!(R => scatter::<R, false>(&from[..after], one, by_lane(|lane| &y[numbers[lane] * after..])));
        }
    }
}

impl Cellwise {
    pub fn new(from: Coefficients, to: Coefficients) -> Self {
        let (mut changes, mut known, mut of_cells) = (Vec::new(), BTreeMap::new(), Ragged::default());
        for &cell in from.layout.mesh.spatial_order() {
            let numbers = (0..from.layout.parts.len()).flat_map(|part| {
                let elements =
                    [from, to].map(|side| side.layout.parts[part].element(side.layout.mesh.kind(cell), 0));
                let number = *known.entry(elements).or_insert_with(|| {
                    changes.push(Change::new(elements, [from.is_nodal, to.is_nodal]));
                    changes.len() as u16 - 1
                });
                std::iter::repeat_n(number, from.layout.parts[part].components())
            });
            of_cells.push(numbers);
        }
        let (mut segments, mut starts) = (Vec::new(), [vec![0], vec![0]]);
        for segment in of_cells.items().chunk_by(|a, b| a == b).flat_map(|run| run.chunks(SEGMENT)) {
            for (starts, len) in starts.iter_mut().zip(changes[usize::from(segment[0])].lens()) {
                starts.push(starts[segments.len()] + len * segment.len());
            }
            segments.push(segment[0]);
        }
        Self { changes, of_cells, cell_starts: from.layout.starts.clone(), segments, starts }
    }

    /// The length of a vector before and after the change.
    pub fn lens(&self) -> [usize; 2] {
        self.starts.each_ref().map(|starts| starts[self.segments.len()])
    }

    /// y = Lx, or y = Lᵀx.
    pub fn apply(&self, is_transposed: bool, x: &[f64], y: &mut [f64]) {
        let [from, to] = [is_transposed, !is_transposed].map(|side| &self.starts[usize::from(side)]);
        for_each_part(to, y, 4 * x.len().max(y.len()), &|segment, y| {
            self.changes[usize::from(self.segments[segment])].apply(
                is_transposed,
                &x[from[segment]..from[segment + 1]],
                y,
            );
        });
    }

    /// LᵀAL, for a matrix with a block row for each cell.
    pub fn project(&self, a: &BlockMatrix) -> Result<BlockMatrix> {
        let (starts, wholes) =
            (&self.cell_starts, self.changes.iter().map(Change::whole).collect::<Vec<_>>());
        // Sets `result` to the block times the matrix of a cell.
        let times = |block: MatRef<f64>, cell: usize, mut result: MatMut<f64>| {
            let (mut from, mut to) = (0, 0);
            for whole in self.of_cells[cell].iter().map(|&change| wholes[usize::from(change)].as_ref()) {
                add_product(
                    result.rb_mut().subcols_mut(to, whole.ncols()),
                    1.0,
                    block.subcols(from, whole.nrows()),
                    whole,
                );
                (from, to) = (from + whole.nrows(), to + whole.ncols());
            }
        };
        let bounds: Vec<usize> = (0..starts.len()).collect();
        let pattern = (0..starts.len() - 1).map(|cell| a.blocks_of(cell).map(|(other, _)| other).collect());
        let mut projected = BlockMatrix::new(starts.clone(), starts.clone(), pattern)?;
        projected.split_rows(&bounds).into_par_iter().enumerate().for_each_init(
            Vec::new,
            |work, (cell, mut rows)| {
                for (other, block) in a.blocks_of(cell) {
                    let Some(result) = rows.block_mut(cell, other) else { continue };
                    work.clear();
                    work.resize(block.nrows() * result.ncols(), 0.0);
                    let mut right = MatMut::from_column_major_slice_mut(work, block.nrows(), result.ncols());
                    times(block, other, right.rb_mut());
                    times(right.as_ref().transpose(), cell, result.transpose_mut());
                }
            },
        );
        Ok(projected)
    }
}
