//! Polynomials in the frame of a cell, for polytopes and for spaces of stencils.
//!
//! Their values at the points differ from lane to lane. So each batch first makes a table of them, and
//! evaluates and integrates by products with it.

use crate::form::Side;
use crate::reference::Element;
use crate::scalar::simd::{Pack, Packs, Register, vectorized};
use crate::scalar::{Lanes, Real};
use crate::space::Space;

/// One derivative of the functions of an element, at the points of a batch.
#[derive(Clone)]
pub(super) struct Tabulation {
    pub key: (Side, Element, usize),
    /// The order of the derivative along each axis.
    pub orders: Vec<usize>,
    /// The functions that it does not annul: their numbers, their degrees and a factor.
    pub functions: Vec<(usize, [usize; 3], f64)>,
    /// The place of the points' coordinates in the geometry.
    pub coordinates: usize,
    /// The place of the table, by function and point.
    pub at: usize,
}

/// Rows of points from coefficients, by a table that has a lane for each cell. Or the transpose of that.
#[derive(Clone)]
pub(super) struct Product {
    pub table: usize,
    /// The rows of the table that are not zero.
    pub functions: Vec<usize>,
    pub len: usize,
    pub components: usize,
    pub coefficients: usize,
    pub rows: usize,
    /// Whether it is transposed, and then whether it adds.
    pub integrates: Option<bool>,
}

impl Tabulation {
    pub fn fill(&self, arena: &Packs, geometry: &[Pack], count: usize) {
        let (element, table) = (self.key.1, &arena[self.at..][..self.key.1.len() * count]);
        if self.functions.len() < element.len() {
            super::rows::fill(table, 0.0);
        }
        match element.degree {
            ..=1 => vectorized!(R => self.evaluate::<R, 2>(2, table, geometry, count)),
            degree => {
                vectorized!(R => self.evaluate::<R, { Space::MAX_DEGREE + 1 }>(degree + 1, table, geometry, count))
            }
        }
    }

    #[inline(always)]
    fn evaluate<R: Register, const N: usize>(
        &self,
        len: usize,
        table: &Packs,
        geometry: &[Pack],
        count: usize,
    ) {
        let mut lines = [[Lanes::<R>::from(1.0); N]; 3];
        for point in 0..count {
            for (axis, &order) in self.orders.iter().enumerate() {
                let x = Lanes::load(geometry[self.coordinates + axis * count + point]) * 2.0 - 1.0;
                legendre(x, order, &mut lines[axis][..len]);
            }
            for &(function, [i, j, k], factor) in &self.functions {
                (lines[0][i] * lines[1][j] * lines[2][k] * factor).set(&table[function * count + point]);
            }
        }
    }
}

/// n/(n + 1).
const RATIOS: [f64; Space::MAX_DEGREE + 1] = {
    let (mut ratios, mut n) = ([0.0; _], 0);
    while n <= Space::MAX_DEGREE {
        ratios[n] = n as f64 / (n + 1) as f64;
        n += 1;
    }
    ratios
};

/// A derivative of Legendre's polynomials, by P′ₙ₊₁ = P′ₙ₋₁ + (2n + 1) Pₙ from their values.
#[inline(always)]
fn legendre<R: Register>(x: Lanes<R>, order: usize, values: &mut [Lanes<R>]) {
    let (mut before, mut last) = (Lanes::from(0.0), Lanes::from(1.0));
    for (n, value) in values.iter_mut().enumerate() {
        *value = last;
        (before, last) = (last, x * last * (1.0 + RATIOS[n]) - before * RATIOS[n]);
    }
    for _ in 0..order {
        (before, last) = (0.0.into(), 0.0.into());
        for (n, value) in values.iter_mut().enumerate() {
            (before, last) = (last, std::mem::replace(value, last) * (2 * n + 1) as f64 + before);
        }
    }
}

impl Product {
    pub fn apply(&self, arena: &Packs, count: usize) {
        if self.integrates == Some(false) {
            super::rows::fill(&arena[self.coefficients..][..self.components * self.len], 0.0);
        }
        vectorized!(R => for component in 0..self.components {
            let coefficients = &arena[self.coefficients + component * self.len..][..self.len];
            let row = &arena[self.rows + component * count..][..count];
            if self.integrates.is_none() {
                for value in row {
                    Lanes::<R>::from(0.0).set(value);
                }
            }
            for &function in &self.functions {
                let (table, mut coefficient) =
                    (&arena[self.table + function * count..][..count], Lanes::<R>::get(&coefficients[function]));
                if self.integrates.is_some() {
                    for (entry, value) in table.iter().zip(row) {
                        coefficient = Lanes::get(entry).mul_add(Lanes::get(value), coefficient);
                    }
                    coefficient.set(&coefficients[function]);
                } else {
                    for (entry, value) in table.iter().zip(row) {
                        Lanes::get(entry).mul_add(coefficient, Lanes::get(value)).set(value);
                    }
                }
            }
        })
    }
}
