//! The shapes of declarations and of the states of models.

use proc_macro2::Ident;
use syn::Result;

use super::tensor::{Axis, Tensor, entry_count};
use crate::error::Place;
use crate::graph::Id;
use crate::methods::Slot;

/// One index of a declared shape.
#[derive(Clone, PartialEq)]
pub struct Extent {
    pub len: usize,
    /// Where vectors of space start along it. They turn with a periodic rotation.
    pub vectors: Vec<usize>,
}

#[derive(Clone, PartialEq)]
pub enum Shape {
    Known(Vec<Extent>),
    /// That of the state of the item's generic model.
    Generic,
    /// Such a state for each of this many directions.
    GenericFlux(usize),
    Group,
}

impl Shape {
    pub fn axes(&self) -> Vec<Axis> {
        match self {
            Self::Known(extents) => extents.iter().map(|extent| Axis::Fixed(extent.len)).collect(),
            Self::Generic => vec![Axis::State],
            Self::GenericFlux(dim) => vec![Axis::State, Axis::Fixed(*dim)],
            Self::Group => vec![Axis::Fixed(0)],
        }
    }

    pub fn is_generic(&self) -> bool {
        matches!(self, Self::Generic | Self::GenericFlux(_))
    }

    pub fn node_count(&self) -> usize {
        entry_count(&self.axes())
    }

    /// The number of each node as a component, or `None` for the one wide node.
    pub fn components(&self) -> impl Iterator<Item = Option<usize>> + use<> {
        let is_known = !self.is_generic();
        (0..self.node_count()).map(move |component| is_known.then_some(component))
    }

    fn slot_axes(&self, slot: Slot, dim: usize) -> Vec<Axis> {
        let state = if slot.has_state() { self.axes() } else { Vec::new() };
        state.into_iter().chain(slot.extent(dim).map(Axis::Fixed)).collect()
    }

    /// A tensor as arrays of this state's size, one after another. A scalar fills its array.
    pub fn pack(&self, slot: Slot, dim: usize, tensor: &Tensor, purpose: &str) -> Result<Vec<Id>> {
        let (entries, arrays) = (tensor.expect(&self.slot_axes(slot, dim), purpose)?, slot.arrays(dim));
        let array = |array: usize| {
            (0..self.node_count()).map(move |row| entries[(row * arrays + array) % entries.len()])
        };
        Ok((0..arrays).flat_map(array).collect())
    }

    /// The inverse of `pack`, from the node for each array and component.
    pub fn unpack(
        &self,
        slot: Slot,
        dim: usize,
        place: Place,
        node: impl Fn(usize, Option<usize>) -> Id,
    ) -> Tensor {
        let components: Vec<_> = if slot.has_state() { self.components().collect() } else { vec![Some(0)] };
        let entries = components
            .into_iter()
            .flat_map(|component| (0..slot.arrays(dim)).map(move |array| (array, component)));
        Tensor::new(
            self.slot_axes(slot, dim),
            entries.map(|(array, component)| node(array, component)),
            place,
        )
    }
}

/// A model that an item calls.
pub struct Member {
    pub name: Ident,
    pub state: Shape,
}
