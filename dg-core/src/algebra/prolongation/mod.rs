//! The sparse map P from unknowns that cells share to the copies that each cell works on.
//!
//! A form on such a space is PᵀR(Pu), and its Jacobian is PᵀJP.

mod galerkin;

pub(crate) use galerkin::Galerkin;
use rustc_hash::FxHashMap;

use super::parallel::for_each_part;
use crate::ragged::Ragged;

/// An affine function in three dimensions has this many coefficients.
const NARROW: usize = 4;

/// One entry of a block.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Term {
    pub row: u32,
    pub column: u32,
    pub weight: f64,
}

/// A stored block, seen from its block row or its block column. Equal blocks share their terms.
#[derive(Clone, Copy, Debug, Default)]
struct Link {
    other: u32,
    terms: u32,
}

/// A sparse matrix of sparse blocks.
#[derive(Debug, Default)]
pub(crate) struct Prolongation {
    pub row_starts: Vec<usize>,
    pub column_starts: Vec<usize>,
    by_row: Ragged<Link>,
    by_column: Ragged<Link>,
    terms: Ragged<Term>,
    /// The same as dense columns, if each block is one column of at most [`NARROW`] numbers.
    columns: Option<Vec<[f64; NARROW]>>,
}

/// Builds a [`Prolongation`], one block row after another.
#[derive(Default)]
pub(crate) struct Links {
    matrix: Prolongation,
    row: Vec<Link>,
    known: FxHashMap<Vec<(u32, u32, u64)>, u32>,
}

impl Links {
    /// Keeps the terms of a block, and returns their number for [`add`](Self::add).
    pub fn intern(&mut self, terms: &[Term]) -> u32 {
        let key = terms.iter().map(|term| (term.row, term.column, term.weight.to_bits()));
        let next = self.matrix.terms.len() as u32;
        *self.known.entry(key.collect()).or_insert_with(|| {
            self.matrix.terms.push(terms.iter().copied());
            next
        })
    }

    /// The same for a block that no other equals.
    pub fn keep(&mut self, terms: impl Iterator<Item = Term>) -> u32 {
        self.matrix.terms.push(terms);
        self.matrix.terms.len() as u32 - 1
    }

    pub fn add(&mut self, block_column: usize, terms: u32) {
        self.row.push(Link { other: block_column as u32, terms });
    }

    pub fn end_row(&mut self) {
        self.matrix.by_row.push(self.row.drain(..));
    }

    pub fn finish(self, row_starts: Vec<usize>, column_starts: Vec<usize>) -> Prolongation {
        let (by_row, mut counts) = (&self.matrix.by_row, vec![0; column_starts.len() - 1]);
        by_row.items().iter().for_each(|link| counts[link.other as usize] += 1);
        let mut by_column = Ragged::filled(counts.iter().copied(), Link::default());
        for row in (0..row_starts.len() - 1).rev() {
            for link in by_row[row].iter().rev() {
                let column = link.other as usize;
                counts[column] -= 1;
                by_column[column][counts[column]] = Link { other: row as u32, ..*link };
            }
        }
        let fits = |starts: &[usize], most: usize| starts.windows(2).all(|ends| ends[1] - ends[0] <= most);
        let column = |block: usize| {
            let mut column = [0.0; NARROW];
            self.matrix.terms[block].iter().for_each(|term| column[term.row as usize] = term.weight);
            column
        };
        let is_narrow = fits(&row_starts, NARROW) && fits(&column_starts, 1);
        let columns = is_narrow.then(|| (0..self.matrix.terms.len()).map(column).collect());
        Prolongation { row_starts, column_starts, by_column, columns, ..self.matrix }
    }
}

impl Prolongation {
    pub fn identity_terms(len: usize) -> Vec<Term> {
        (0..len as u32).map(|index| Term { row: index, column: index, weight: 1.0 }).collect()
    }

    pub fn block_columns(&self) -> usize {
        self.column_starts.len() - 1
    }

    /// The block columns of one block row, in the order of their addition.
    pub fn blocks_of(&self, row: usize) -> impl Iterator<Item = usize> {
        self.by_row[row].iter().map(|link| link.other as usize)
    }

    fn terms(&self, link: &Link) -> &[Term] {
        &self.terms[link.terms as usize]
    }

    /// One block of Px.
    pub fn apply_row(&self, row: usize, x: &[f64], y: &mut [f64]) {
        y.fill(0.0);
        for link in &self.by_row[row] {
            let x = &x[self.column_starts[link.other as usize]..];
            self.terms(link)
                .iter()
                .for_each(|term| y[term.row as usize] += term.weight * x[term.column as usize]);
        }
    }

    /// y = Px.
    pub fn apply(&self, x: &[f64], y: &mut [f64]) {
        for_each_part(&self.row_starts, y, 4 * y.len(), &|row, y| self.apply_row(row, x, y));
    }

    /// x = Pᵀy.
    pub fn apply_transpose(&self, y: &[f64], x: &mut [f64]) {
        self.sum_columns(y, x, |weight, y| weight * y);
    }

    /// xⱼ = Σᵢ product(Pᵢⱼ, yᵢ).
    pub fn sum_columns(&self, y: &[f64], x: &mut [f64], product: impl Fn(f64, f64) -> f64 + Sync) {
        for_each_part(&self.column_starts, x, 4 * y.len(), &|column, x| {
            x.fill(0.0);
            for link in &self.by_column[column] {
                let y = &y[self.row_starts[link.other as usize]..];
                self.terms(link)
                    .iter()
                    .for_each(|term| x[term.column as usize] += product(term.weight, y[term.row as usize]));
            }
        });
    }
}
