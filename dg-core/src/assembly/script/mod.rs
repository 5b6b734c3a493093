//! The passes over a batch: the residual, the products with its Jacobian, and the Jacobian itself.
//!
//! Each is evaluate → point kernel → integrate. The blocks of the Jacobian come from the same steps,
//! applied to one basis function at a time, with the kernel's Jacobian at the points in between.

mod author;
mod blocks;
mod fields;
mod jacobian;
mod serving;

pub(super) use author::Author;

use super::builder::Builder;
use super::class::Class;
use super::geometry::Geometry;
use super::stash::{Role, Stash};
use super::step::{Slot, Step, Store};
use super::tables::Site;
use super::tabulation::Tabulation;
use crate::form::Side;
use crate::space::Offset;

/// A pass from vectors to a vector.
#[derive(Default)]
pub(super) struct Pass {
    /// These read the state u.
    pub state: Vec<Step>,
    /// These read the vector that the Jacobian multiplies.
    pub direction: Vec<Step>,
    /// These add to the cells on each side.
    pub results: [Vec<Step>; 2],
    /// Unless they only reach the stash: how many numbers from the start of a cell they write once each, if no others.
    pub extents: [Option<usize>; 2],
}

impl Pass {
    pub fn new(state: Vec<Step>, direction: Vec<Step>, results: [Vec<Step>; 2]) -> Self {
        let extents = results.each_ref().map(|steps| {
            let mut slots = Vec::from_iter(written(steps, Store::Vector));
            slots.sort_by_key(|slot| slot.offset.fixed);
            let follow = |end: usize, slot: &&Slot| (slot.offset == end.into()).then_some(end + slot.len);
            (!slots.is_empty()).then(|| slots.iter().try_fold(0, follow).unwrap_or(0))
        });
        Self { state, direction, results, extents }
    }
}

fn written(steps: &[Step], store: Store) -> impl Iterator<Item = &Slot> {
    steps.iter().filter_map(move |step| match step {
        Step::Scatter { slot, .. } if slot.store == store => Some(slot),
        _ => None,
    })
}

/// The columns of the Jacobian for the basis functions of one part on one side.
pub(super) struct Columns {
    pub side: Side,
    pub functions: usize,
    /// These put a basis function into the rows of the tangents.
    pub basis: Vec<Step>,
    pub components: Vec<Column>,
}

/// The column for a basis function in one component.
pub(super) struct Column {
    /// Of the component's first function, within the block of a cell.
    pub offset: Offset,
    /// These form the outputs, and add them to the rows of the cells on each side.
    pub results: [Vec<Step>; 2],
}

impl Columns {
    pub fn reaches(&self, side: Side) -> bool {
        self.components.iter().any(|column| !column.results[side as usize].is_empty())
    }
}

pub(super) struct Script {
    pub count: usize,
    pub arena_len: usize,
    pub geometry: Geometry,
    pub class: Class,
    pub sites: Vec<Site>,
    pub reads_pyramids: bool,
    /// The tables that every pass starts with.
    pub tabulations: Vec<Tabulation>,
    pub stashed_faces: [Option<u8>; 2],
    /// Whether it adds all the results in the stash to its cells.
    pub lifts: bool,
    pub is_affine: bool,
    /// The rows that the kernel writes, with their test functions.
    pub outputs: Vec<(usize, usize)>,
    pub residual: Pass,
    pub product: Pass,
    /// Its first steps leave the Jacobian at the points, which the columns use too.
    pub transposed: Pass,
    pub columns: Vec<Columns>,
}

impl Script {
    /// Whether its part of the Jacobian couples no two cells.
    pub fn is_local(&self) -> bool {
        let other = |side: Side| if side == Side::Plus { Side::Minus } else { Side::Plus };
        self.columns.iter().all(|columns| !columns.reaches(other(columns.side)))
    }

    /// Whether it gives all the results that the stash has room for on its faces.
    pub fn fills(&self, stash: &Stash) -> bool {
        let is_filled = |side: usize, pass: &Pass, role: Role| {
            written(&pass.results[side], Store::Stash).map(|slot| slot.len).sum::<usize>()
                == stash.face_len(role)
        };
        (0..2).filter(|&side| self.stashed_faces[side].is_some()).all(|side| {
            is_filled(side, &self.residual, Role::Result)
                && is_filled(side, &self.product, Role::ProductResult)
        })
    }

    pub fn reads_time(&self) -> bool {
        self.residual
            .state
            .iter()
            .any(|step| matches!(step, Step::Time { .. } | Step::Closure { time: None, .. }))
    }

    /// A script that does nothing, in the memory that a builder has laid out.
    pub fn new(builder: Builder) -> Self {
        let mut results =
            builder.stash.traces.iter().map(|known| known.0).filter(|trace| trace.role.is_result());
        Self {
            lifts: builder.lifts && results.all(|trace| builder.served.contains(&(trace.role, trace.part))),
            count: builder.count,
            arena_len: builder.arena_len,
            class: builder.class,
            sites: builder.sites.into_iter().flatten().collect(),
            reads_pyramids: builder.reads_pyramids,
            tabulations: builder.tabulations,
            stashed_faces: builder.stashed_faces,
            geometry: builder.geometry,
            is_affine: true,
            outputs: Vec::new(),
            residual: Pass::default(),
            product: Pass::default(),
            transposed: Pass::default(),
            columns: Vec::new(),
        }
    }
}
