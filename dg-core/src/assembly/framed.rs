//! Polynomials in the frame of a cell, for polytopes and for spaces of stencils.
//!
//! Their values at the points differ from lane to lane. So each batch first makes a table of them, and
//! evaluates and integrates by products with it.

use std::ops::Range;

use super::basis::Operand;
use super::builder::Builder;
use super::geometry::Quantity;
use super::step::{Slot, Step};
use super::tables::jet_axes;
use crate::form::Side;
use crate::reference::Element;
use crate::scalar::simd::{Pack, Packs, Register, vectorized};
use crate::scalar::{Lanes, Real};
use crate::space::Space;

/// One derivative of the functions of an element, at the points of a batch.
#[derive(Clone)]
pub(super) struct Tabulation {
    key: (Side, Element, usize),
    /// The order of the derivative along each axis.
    orders: Vec<usize>,
    /// The functions that it does not annul: their numbers, their degrees and a factor.
    functions: Vec<(usize, [usize; 3], f64)>,
    /// The place of the points' coordinates in the geometry.
    coordinates: usize,
    /// The place of the table, by function and point.
    pub at: usize,
}

/// Rows of points from coefficients, by a table that has a lane for each cell. Or the transpose of that.
#[derive(Clone)]
pub(super) struct Product {
    table: usize,
    /// The rows of the table that are not zero.
    functions: Vec<usize>,
    len: usize,
    components: usize,
    pub coefficients: usize,
    rows: usize,
    /// Whether it is transposed, and then whether it adds.
    pub integrates: Option<bool>,
}

impl Builder<'_> {
    /// The table of a jet, which the batches make from now on.
    pub fn tabulation(&mut self, side: Side, element: Element, jet: usize) -> &Tabulation {
        let key = (side, element, jet);
        let index = self.tabulations.iter().position(|known| known.key == key).unwrap_or_else(|| {
            let axes = jet_axes(self.dim, jet);
            let orders: Vec<_> =
                (0..self.dim).map(|axis| axes.iter().filter(|&&a| a == axis).count()).collect();
            let on_face = self.site(side).face.is_some();
            let is_kept = |&(function, degrees): &(usize, [usize; 3])| {
                orders.iter().zip(degrees).all(|(&order, degree)| order <= degree)
                    && (jet > 0 || element.is_in_value(function, on_face))
            };
            let scaled = |(function, degrees): (usize, [usize; 3])| {
                let norm = degrees.iter().map(|&degree| (2 * degree + 1) as f64).product::<f64>().sqrt();
                (function, degrees, norm * f64::from(1 << axes.len()))
            };
            let functions = element.indices().into_iter().enumerate().filter(is_kept).map(scaled).collect();
            let coordinates = self.geometry.request(Quantity::Coordinates(side));
            let at = self.allocate(element.len() * self.count);
            self.tabulations.push(Tabulation { key, orders, functions, coordinates, at });
            self.tabulations.len() - 1
        });
        &self.tabulations[index]
    }

    /// The derivatives by the coordinates of the frame, from the coefficients in a slot.
    pub fn framed_jets(
        &mut self,
        operand: &Operand,
        element: Element,
        slot: Slot,
        components: Range<usize>,
    ) -> Vec<Step> {
        let product = |jet: usize| {
            let table = self.tabulation(operand.side, element, jet);
            Step::Product(Product {
                table: table.at,
                functions: table.functions.iter().map(|function| function.0).collect(),
                len: element.len(),
                components: components.len(),
                coefficients: slot.at,
                rows: operand.block.row(jet, components.start),
                integrates: None,
            })
        };
        std::iter::once(Step::Gather(slot, operand.field.clone()))
            .chain(operand.jets().into_iter().map(product))
            .collect()
    }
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
