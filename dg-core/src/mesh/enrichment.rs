//! A degree for each cell.
//!
//! It belongs to the mesh, so that all the fields in one integral vary alike, and a batch of like cells suits them all.

use std::sync::Arc;

use super::{CellId, Mesh, Parts};
use crate::Result;
use crate::error::require;
use crate::reference::Shape;

/// All that the element of a space depends on in a cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Kind {
    pub shape: Shape,
    pub enrichment: u8,
}

impl From<Shape> for Kind {
    fn from(shape: Shape) -> Self {
        Self { shape, enrichment: 0 }
    }
}

impl Mesh {
    /// The mesh on which every space has this much more degree in each cell. Degree 0 stays 0.
    pub fn with_enrichment(&self, mut enrichment: Vec<u8>) -> Result<Self> {
        let (given, cells) = (enrichment.len(), self.cell_count());
        require!(given == cells, "the enrichment has {given} entries, but the mesh has {cells} cells");
        self.update_ghosts(&mut enrichment);
        Ok(self.enriched(if enrichment.iter().all(|&more| more == 0) {
            Arc::default()
        } else {
            enrichment.into()
        }))
    }

    /// What a cell adds to the degree of a space.
    pub fn enrichment(&self, cell: CellId) -> usize {
        self.kind(cell).enrichment.into()
    }

    /// The most that any cell adds.
    pub fn highest_enrichment(&self) -> usize {
        self.0.survey.highest_enrichment
    }

    pub(super) fn enriched(&self, enrichment: Arc<[u8]>) -> Self {
        Parts { enrichment, ..Parts::clone(&self.0) }.into_mesh()
    }

    pub(crate) fn kind(&self, cell: CellId) -> Kind {
        Kind {
            shape: self.shape(cell),
            enrichment: self.0.enrichment.get(cell.index()).copied().unwrap_or(0),
        }
    }

    /// The kinds that occur, in order.
    pub(crate) fn kinds(&self) -> Vec<Kind> {
        let mut kinds = Vec::new();
        for kind in self.cells().map(|cell| self.kind(cell)) {
            if let Err(place) = kinds.binary_search(&kind) {
                kinds.insert(place, kind);
            }
        }
        kinds
    }
}
