//! The steps that take a batch from the unknowns to the results.
//!
//! They work in one arena of packs, at offsets that are fixed at set-up. Each step handles whole
//! rows, so the cost of choosing it is shared by all points and lanes.

use std::ops::Range;
use std::sync::Arc;

use super::contraction::{Contraction, Extents};
use super::rows::{Mixing, Spread};
use super::sandwich::Sandwich;
use super::tables::Table;
use super::tabulation::Product;
use crate::form::{Closure, Run, Side, Sizes};
use crate::space::{Field, Offset};

/// The places in the arena of what a kernel reads and writes.
#[derive(Clone, Copy)]
pub(super) struct Places {
    pub sizes: Sizes,
    pub uniforms: usize,
    pub position: usize,
    pub normal: usize,
    pub weights: usize,
    pub coefficients: usize,
    pub states: usize,
    pub tangents: usize,
    pub outputs: usize,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Store {
    Vector,
    Stash,
}

/// Some numbers of the cells on one side, and their packs.
#[derive(Clone, Copy)]
pub(super) struct Slot {
    pub side: Side,
    pub store: Store,
    /// Within the cell's block of the store.
    pub offset: Offset,
    pub len: usize,
    pub at: usize,
    /// The place in the geometry of a factor.
    pub scale: Option<usize>,
}

#[derive(Clone)]
pub(super) enum Step {
    /// Reads from a coefficient's field, or else from the vector of this pass.
    Gather(Slot, Option<Arc<Field>>),
    Scatter {
        slot: Slot,
        add: bool,
    },
    /// A part of the cells' blocks in the stash.
    Clear(Range<usize>),
    /// Steps that a batch skips if the last one had the same script and geometry.
    Once(Vec<Step>),
    /// Adds to so many columns of a block of the matrix. The slot is that of the first, and the others follow it.
    AddColumns {
        slot: Slot,
        columns: usize,
    },
    /// The basis function whose column of the Jacobian is being formed, at the points.
    Column {
        table: Arc<Table>,
        scale: Option<usize>,
        to: usize,
    },
    /// The same from a table in the arena.
    Pick {
        table: usize,
        to: usize,
    },
    Product(Product),
    Sandwich(Sandwich),
    /// `matrices` holds the matrix and its transpose.
    Contract {
        matrices: Arc<[Contraction; 2]>,
        transposed: bool,
        extents: Extents,
        scale: Option<usize>,
        from: usize,
        to: usize,
        add: bool,
    },
    /// Moves single packs: `[from, to]`.
    Move(Vec<[usize; 2]>),
    Mix(Mixing),
    /// From the points of the minus side to those of the face, by orientation, or back.
    Renumber {
        numbers: Arc<Vec<[Vec<usize>; 2]>>,
        starts: Vec<usize>,
        len: usize,
        spare: usize,
        inverse: bool,
    },
    Copy {
        from: usize,
        to: usize,
        len: usize,
        add: bool,
    },
    Fill {
        value: f64,
        to: usize,
        len: usize,
    },
    Time {
        to: usize,
    },
    /// Multiplies a row by the factor of the clock.
    Scale {
        at: usize,
    },
    /// Copies from the geometry of the batch.
    Load {
        from: usize,
        to: usize,
        len: usize,
    },
    Spread(Vec<Spread>),
    Closure {
        function: Arc<Closure>,
        time: Option<f64>,
        position: usize,
        dim: usize,
        to: usize,
        components: usize,
    },
    Kernel(Run, Places),
    /// Sets a row to the sum of the products of pairs of rows.
    Combine {
        terms: Vec<[usize; 2]>,
        to: usize,
    },
}

/// Joins neighbours that are too small to be worth a step each.
pub(super) fn merged(mut steps: Vec<Step>) -> Vec<Step> {
    steps.dedup_by(|next, last| match (next, last) {
        (Step::Spread(next), Step::Spread(last)) => {
            last.append(next);
            true
        }
        (&mut Step::Fill { value, to, len }, Step::Fill { value: same, to: start, len: all })
            if value == *same && to == *start + *all =>
        {
            *all += len;
            true
        }
        _ => false,
    });
    steps
}

/// What changes between the stages of an evolution.
#[derive(Clone, Copy)]
pub(super) struct Clock {
    pub time: f64,
    /// Of the integrals that are scaled.
    pub factor: f64,
}
