//! Faces named by their vertices, and the index that finds the cells that have them.

use rayon::prelude::*;
use smallvec::SmallVec;

use super::cells::Cells;
use super::{CellId, FaceSide};
use crate::ragged::Ragged;
use crate::reference::Shape;

/// The node numbers of the vertices of a face.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Corners(SmallVec<[u32; 4]>);

impl Corners {
    pub fn new(vertices: impl IntoIterator<Item = u32>) -> Self {
        Self(vertices.into_iter().collect())
    }

    pub fn of(cells: &Cells, side: FaceSide) -> Self {
        match cells.face_shape(side) {
            Shape::Polygon => Self::new(cells.list.stored_loop(side).iter().copied()),
            _ => Self::new(cells.face(side).vertices()),
        }
    }

    pub fn vertices(&self) -> &[u32] {
        &self.0
    }

    fn sorted(mut self) -> Self {
        self.0.sort_unstable();
        self
    }
}

/// A side of a cell, after its sorted vertices.
pub(super) type Entry = (Corners, FaceSide);

/// The sides of all cells, in one sorted row for each lowest vertex. A counting sort fills the
/// rows, so the work is linear.
pub(super) struct SideIndex(Ragged<Entry>);

impl SideIndex {
    pub fn new(cells: &Cells) -> Self {
        let entries = || cells.sides().map(|side| (Corners::of(cells, side).sorted(), side));
        let mut counts = vec![0; cells.list.points.len()];
        entries().for_each(|(corners, _)| counts[corners.0[0] as usize] += 1);
        let blank = (Corners::new([]), FaceSide::aligned(CellId::new(0), 0));
        let mut rows = Ragged::filled(counts.iter().copied(), blank);
        entries().for_each(|entry| {
            let lowest = entry.0.0[0] as usize;
            counts[lowest] -= 1;
            rows[lowest][counts[lowest]] = entry;
        });
        rows.rows_mut().collect::<Vec<_>>().into_par_iter().for_each(|row| row.sort_unstable());
        Self(rows)
    }

    /// For each face, the sides that have its vertices.
    pub fn faces(&self) -> impl Iterator<Item = &[Entry]> {
        self.0.items().chunk_by(|a, b| a.0 == b.0)
    }

    /// The sides without a neighbour whose lowest vertex is the given one.
    pub fn boundary_from(&self, vertex: u32) -> impl Iterator<Item = &Entry> {
        self.0[vertex as usize].chunk_by(|a, b| a.0 == b.0).filter(|sides| sides.len() == 1).flatten()
    }

    /// A side with the given vertices, in any order.
    pub fn find(&self, corners: &Corners) -> Option<FaceSide> {
        let corners = corners.clone().sorted();
        let row = &self.0[corners.0[0] as usize];
        row.binary_search_by(|entry| entry.0.cmp(&corners)).ok().map(|index| row[index].1)
    }
}
