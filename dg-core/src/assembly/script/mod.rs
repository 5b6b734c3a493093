//! The passes over a batch: the residual, the products with its Jacobian, and the Jacobian itself.
//!
//! Each is evaluate → point kernel → integrate. The blocks of the Jacobian come from the same steps,
//! applied to one basis function at a time, with the kernel's Jacobian at the points in between.

mod author;
mod blocks;
mod fields;
mod jacobian;

pub(super) use author::Author;

use super::builder::Builder;
use super::class::Class;
use super::framed::Tabulation;
use super::geometry::Geometry;
use super::step::Step;
use super::tables::Site;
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

    pub fn reads_time(&self) -> bool {
        self.residual
            .state
            .iter()
            .any(|step| matches!(step, Step::Time { .. } | Step::Closure { time: None, .. }))
    }

    /// A script that does nothing, in the memory that a builder has laid out.
    pub fn new(builder: Builder) -> Self {
        Self {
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
