//! What is to be evaluated of one field.

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::Arc;

use super::builder::Block;
use super::stash::Role;
use super::tables::jet_axes;
use crate::form::Side;
use crate::space::{Field, Mapping, Offset, Part};

/// The jets that are wanted.
pub(super) type Jets = BTreeSet<usize>;

/// Which of the values, the gradient and the Hessian they belong to.
pub(super) fn orders_of(dim: usize, jets: &Jets) -> BTreeSet<usize> {
    jets.iter().map(|&jet| jet_axes(dim, jet).len()).collect()
}

pub(super) fn jets_of(dim: usize, order: usize) -> Range<usize> {
    [0..1, 1..1 + dim, 1 + dim..1 + dim + dim * dim][order].clone()
}

/// One part of a vector on one side, and the rows that it goes to.
#[derive(Clone)]
pub(super) struct Operand<'a> {
    pub part: &'a Part,
    /// Within the block of a cell: of the part, or of its copy on this face.
    pub offset: Offset,
    pub field: Option<Arc<Field>>,
    /// Its place in the stash, if this pass has one: the vector and the number of the part.
    pub stashed: Option<(Role, usize)>,
    pub side: Side,
    pub wanted: Jets,
    pub is_aligned: bool,
    pub block: Block,
}

impl Operand<'_> {
    pub fn orders(&self) -> BTreeSet<usize> {
        orders_of(self.block.dim, &self.wanted)
    }

    /// Whether the chain rule is a factor for each derivative, which the step that takes it applies.
    pub fn is_scaled(&self) -> bool {
        let family = &self.part.family;
        self.is_aligned
            && family.mapping == Mapping::Pullback
            && !family.has_stencils()
            && !self.orders().contains(&2)
    }

    /// Otherwise it mixes whole orders. A Hessian is made with the gradient, and a Piola map with the value.
    pub fn jets(&self) -> Vec<usize> {
        if self.is_scaled() {
            return self.wanted.iter().copied().collect();
        }
        let orders = self.orders();
        let is_implied = [self.part.family.mapping != Mapping::Pullback, orders.contains(&2), false];
        (0..3)
            .filter(|&order| orders.contains(&order) || is_implied[order])
            .flat_map(|order| jets_of(self.block.dim, order))
            .collect()
    }
}
