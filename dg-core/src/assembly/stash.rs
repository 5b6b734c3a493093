//! Traces of boxes, kept between the batches of a patch.
//!
//! A face needs only the trace of a cell, but taking it reads all the cell's unknowns. So a cell is
//! read once for all its faces, and their results are lifted back into it together.

use super::contraction::MOST_FIXED;
use super::tables::is_dense;
use crate::reference::Element;

/// The vector that a trace belongs to. The residual and the product each have their own stash.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role {
    State,
    Result,
    ProductState,
    Direction,
    ProductResult,
}

impl Role {
    pub fn is_result(self) -> bool {
        matches!(self, Self::Result | Self::ProductResult)
    }
}

/// One normal derivative of one part.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Trace {
    pub role: Role,
    pub part: usize,
    pub order: usize,
}

/// What is kept for each cell, and where. A trace lies by face, component and point.
#[derive(Default)]
pub(super) struct Stash {
    /// Each with its place, and its length on one face.
    pub traces: Vec<(Trace, usize, usize)>,
    lens: [usize; 2],
}

/// Below degree 2 the traces are no smaller than the cell. At high degrees they cost little beside it.
pub(super) fn is_worthwhile(element: Element) -> bool {
    !element.is_framed()
        && !is_dense(element)
        && element.raised.is_none()
        && element.shape.dim() > 1
        && (2..MOST_FIXED).contains(&element.degree)
}

impl Stash {
    pub fn is_empty(&self) -> bool {
        self.traces.is_empty()
    }

    /// The numbers for one cell.
    pub fn block_len(&self) -> usize {
        self.lens[0].max(self.lens[1])
    }

    /// The numbers of one vector for one face.
    pub fn face_len(&self, role: Role) -> usize {
        self.traces.iter().filter(|known| known.0.role == role).map(|known| known.2).sum()
    }

    /// The place of a trace, which is kept from now on.
    pub fn request(&mut self, trace: Trace, len: usize, faces: usize) -> usize {
        self.traces.iter().find(|known| known.0 == trace).map(|known| known.1).unwrap_or_else(|| {
            let end = &mut self.lens[usize::from(!matches!(trace.role, Role::State | Role::Result))];
            self.traces.push((trace, *end, len));
            *end += len * faces;
            *end - len * faces
        })
    }
}
