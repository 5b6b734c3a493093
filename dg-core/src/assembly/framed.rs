//! The steps that evaluate polynomials in the frame of a cell.

use std::ops::Range;

use super::builder::Builder;
use super::geometry::Quantity;
use super::operand::Operand;
use super::step::{Slot, Step};
use super::tables::jet_axes;
use super::tabulation::{Product, Tabulation};
use crate::form::Side;
use crate::reference::Element;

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
