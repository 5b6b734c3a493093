//! The dense matrix in which a node of the tree eliminates its unknowns, and how it is summed.

use std::ops::Range;

use super::analysis::{Analysis, Node};
use crate::algebra::BlockMatrix;
use crate::algebra::memory::zeros;

/// A square matrix [F₁₁ F₁₂; F₂₁ F₂₂]. The rows and columns of F₁₁ are complete, so they can be pivots:
/// first those that the children delayed, then the node's own. Of a symmetric front, only the lower
/// triangle counts, and `columns` and `top` are empty.
pub(super) struct Front {
    pub symmetric: bool,
    /// The row and the column of the matrix that each stands for.
    pub rows: Vec<u32>,
    pub columns: Vec<u32>,
    /// The size of F₁₁.
    pub candidates: usize,
    /// [F₁₁; F₂₁], F₁₂ and F₂₂, each by columns.
    pub left: Vec<f64>,
    pub top: Vec<f64>,
    pub corner: Vec<f64>,
}

/// The Schur complement that a front leaves to its parent: on the delayed pivots, then on its border.
#[derive(Default)]
pub(super) struct Complement {
    pub delayed_rows: Vec<u32>,
    pub delayed_columns: Vec<u32>,
    pub values: Vec<f64>,
}

impl Front {
    /// Sums the blocks of the matrix that the node is the first to reach, and its children's complements.
    pub fn assemble(
        matrix: &BlockMatrix,
        symmetric: bool,
        analysis: &Analysis,
        node: &Node,
        complements: Vec<Complement>,
    ) -> Self {
        let (mut rows, mut columns) = (Vec::new(), Vec::new());
        for complement in &complements {
            rows.extend(&complement.delayed_rows);
            columns.extend(&complement.delayed_columns);
        }
        let (delayed, border) = (rows.len(), node.border);
        let candidates = delayed + node.pivots;
        rows.reserve_exact(node.pivots + border);
        let mut starts = Vec::with_capacity(node.ranks.len() + 1);
        starts.push(delayed);
        for &rank in &node.ranks {
            rows.extend(matrix.pattern.rows_of(analysis.order[rank]).map(|row| row as u32));
            starts.push(rows.len());
        }
        if !symmetric {
            columns.extend(&rows[delayed..]);
        }
        let left = zeros(rows.len() * candidates);
        let top = zeros(if symmetric { 0 } else { candidates * border });
        let corner = zeros(border * border);
        let mut front = Self { symmetric, rows, columns, candidates, left, top, corner };

        let place = |rank: usize| {
            let index = node.ranks.partition_point(|&other| other < rank);
            starts[index]..starts[index + 1]
        };
        for (index, &rank) in node.ranks[..node.own].iter().enumerate() {
            let (i, own) = (analysis.order[rank], starts[index]..starts[index + 1]);
            front.add_block(matrix, (i, i), own.clone(), own.start);
            for j in analysis.graph.neighbours(i).filter(|&j| analysis.ranks[j] > rank) {
                let other = place(analysis.ranks[j]);
                front.add_block(matrix, (j, i), other.clone(), own.start);
                if !symmetric {
                    front.add_block(matrix, (i, j), own.clone(), other.start);
                }
            }
        }

        let (mut runs, mut first_delayed) = (Vec::new(), 0);
        for (&child, complement) in node.children.iter().zip(complements) {
            let (child, count) = (&analysis.nodes[child], complement.delayed_rows.len());
            runs.clear();
            runs.extend((count > 0).then_some(first_delayed..first_delayed + count));
            first_delayed += count;
            for next in child.ranks[child.own..].iter().map(|&rank| place(rank)) {
                match runs.last_mut() {
                    Some(run) if run.end == next.start && next.start != candidates => run.end = next.end,
                    _ => runs.push(next),
                }
            }
            front.add_complement(&complement.values, count + child.border, &runs);
        }
        front
    }

    /// The parts of a column in the first and in the second block row.
    pub fn column(&mut self, j: usize) -> (&mut [f64], &mut [f64]) {
        let (size, candidates) = (self.rows.len(), self.candidates);
        let Some(j) = j.checked_sub(candidates) else {
            return self.left[j * size..][..size].split_at_mut(candidates);
        };
        let (height, border) = (if self.symmetric { 0 } else { candidates }, size - candidates);
        (&mut self.top[j * height..][..height], &mut self.corner[j * border..][..border])
    }

    fn add_block(&mut self, matrix: &BlockMatrix, (i, j): (usize, usize), rows: Range<usize>, first: usize) {
        let Some(place) = matrix.pattern.find(i, j) else { return };
        for (column, values) in (first..).zip(matrix.values()[place].chunks_exact(rows.len())) {
            self.add_runs(column, std::iter::once(rows.clone()), values);
        }
    }

    /// Adds a square matrix whose rows, and likewise its columns, go to these runs.
    fn add_complement(&mut self, values: &[f64], size: usize, runs: &[Range<usize>]) {
        let mut source = 0;
        for (index, run) in runs.iter().enumerate() {
            for column in run.clone() {
                let values = &values[source * size..][..size];
                if self.symmetric {
                    let lower = std::iter::once(column..run.end).chain(runs[index + 1..].iter().cloned());
                    self.add_runs(column, lower, &values[source..]);
                } else {
                    self.add_runs(column, runs.iter().cloned(), values);
                }
                source += 1;
            }
        }
    }

    /// Adds consecutive values to runs of rows in a column. No run crosses the end of F₁₁.
    fn add_runs(&mut self, column: usize, runs: impl Iterator<Item = Range<usize>>, mut values: &[f64]) {
        let candidates = self.candidates;
        let (first, second) = self.column(column);
        runs.for_each(|run| {
            let target = match run.start.checked_sub(candidates) {
                Some(start) => &mut second[start..][..run.len()],
                None => &mut first[run],
            };
            let source;
            (source, values) = values.split_at(target.len());
            target.iter_mut().zip(source).for_each(|(sum, value)| *sum += value);
        });
    }
}
