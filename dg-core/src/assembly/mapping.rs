//! The steps from a field on the reference cell to the same field as the kernel of a batch sees it.

use std::ops::Range;
use std::sync::Arc;

use super::builder::Builder;
use super::geometry::Quantity;
use super::operand::{Operand, jets_of};
use super::rows::Mixing;
use super::step::Step;
use crate::form::Side;
use crate::reference::Orientation;
use crate::space::Mapping;

impl Builder<'_> {
    /// Mixes rows by a matrix of the geometry.
    fn mixing(&mut self, quantity: Quantity, rows: Vec<usize>) -> Mixing {
        let per_point =
            !self.class.is_affine && !matches!(quantity, Quantity::Rotation | Quantity::FrameDerivatives(..));
        Mixing {
            rows,
            onto: None,
            components: 1,
            matrix: self.geometry.request(quantity),
            per_point,
            transposed: false,
        }
    }

    /// From derivatives by the coordinates of the reference cell to those by x.
    pub fn chain_rule(&mut self, operand: &Operand, components: Range<usize>) -> Option<Step> {
        let order = operand.orders().pop_last().filter(|&order| order > 0 && !operand.is_scaled())?;
        let rows = operand
            .jets()
            .into_iter()
            .filter(|&jet| jet > 0)
            .map(|jet| operand.block.row(jet, components.start));
        let matrix = if self.element(operand, 0).0.is_framed() {
            Quantity::FrameDerivatives
        } else {
            Quantity::Derivatives
        };
        let mixing = self.mixing(matrix(operand.side, order), rows.collect());
        Some(Step::Mix(Mixing { components: components.len(), ..mixing }))
    }

    /// The place of the factor that the chain rule gives a derivative along an axis, if that is all of it.
    pub fn scale(&mut self, operand: &Operand, axis: usize, order: usize) -> Option<usize> {
        (order == 1 && operand.is_scaled())
            .then(|| self.geometry.request(Quantity::Derivatives(operand.side, 1)) + axis * (self.dim + 1))
    }

    /// Whether a basis function depends on its component, or reaches the rows of others.
    pub fn couples_components(&self, operand: &Operand) -> bool {
        operand.part.family.is_vectorial() || !self.turned_vectors(operand).is_empty()
    }

    /// What follows the chain rule. Unless the components are coupled, these may be some of them.
    pub fn carry_to_batch(&mut self, operand: &Operand, components: Range<usize>) -> Vec<Step> {
        let (block, mut steps) = (operand.block, self.piola(operand));
        if operand.side == Side::Minus && !self.element(operand, 0).0.is_framed() {
            let (numbers, spare) = (self.renumberings(), self.scratch(components.len() * self.count));
            let starts = operand.jets().into_iter().map(|jet| block.row(jet, components.start)).collect();
            steps.push(Step::Renumber {
                numbers,
                starts,
                len: components.len() * self.count,
                spare,
                inverse: false,
            });
        }
        for vector in self.turned_vectors(operand) {
            for jet in operand.jets() {
                let rows = vector.iter().map(|&component| block.row(jet, component)).collect();
                steps.push(Step::Mix(self.mixing(Quantity::Rotation, rows)));
            }
        }
        steps
    }

    /// v = A v̂, and ∂ₐv = A ∂ₐv̂ + (∂ₐA) A⁻¹ v.
    fn piola(&mut self, operand: &Operand) -> Vec<Step> {
        let (&Operand { block, side, part, .. }, dim, mut steps) = (operand, self.dim, Vec::new());
        let (mapping, is_curved) = (part.family.mapping, !self.class.is_affine);
        for first in (0..part.components()).step_by(dim).filter(|_| mapping != Mapping::Pullback) {
            let rows = |jet: usize| (first..first + dim).map(|component| block.row(jet, component)).collect();
            for jet in operand.jets() {
                steps.push(Step::Mix(self.mixing(Quantity::Piola(side, mapping), rows(jet))));
            }
            for (axis, jet) in
                jets_of(dim, 1).enumerate().filter(|_| is_curved && operand.orders().contains(&1))
            {
                let rate = self.mixing(Quantity::PiolaRate(side, mapping, axis), rows(0));
                steps.push(Step::Mix(Mixing { onto: Some(rows(jet)), ..rate }));
            }
            if is_curved && operand.orders().contains(&2) {
                self.fault = Some("a field with a Piola map has second derivatives only on affine cells");
            }
        }
        steps
    }

    /// The vectors that a periodic rotation turns.
    fn turned_vectors(&self, operand: &Operand) -> Vec<Vec<usize>> {
        let is_turned = self.class.is_rotated && operand.side == Side::Minus;
        if is_turned { operand.part.declaration.shape.vectors(self.dim) } else { Vec::new() }
    }

    fn renumberings(&mut self) -> Arc<Vec<[Vec<usize>; 2]>> {
        let site = self.site(Side::Minus);
        let with_inverse = |numbers: Vec<usize>| {
            let mut inverse: Vec<usize> = (0..numbers.len()).collect();
            inverse.sort_by_key(|&point| numbers[point]);
            [numbers, inverse]
        };
        let all = || {
            Orientation::all(site.domain())
                .map(|orientation| with_inverse(site.rule().renumbering(orientation)))
        };
        self.renumberings.get_or_insert_with(|| Arc::new(all().collect())).clone()
    }
}
