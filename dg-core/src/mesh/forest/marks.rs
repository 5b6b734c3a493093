//! From what is wished for each cell to a mesh whose levels differ by at most 1 across a face.

use std::cmp::Ordering;

use serde::{Deserialize, Serialize};

use crate::Result;
use crate::error::require;
use crate::mesh::{CellId, Mesh};

/// A step of the level or of the degree.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Change {
    /// One less.
    Down = -1,
    /// The same.
    #[default]
    Keep = 0,
    /// One more.
    Up = 1,
}

/// What is to become of a cell in [`Mesh::adapted`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Mark {
    /// The change of its level.
    pub level: Change,
    /// The change of its [`enrichment`](Mesh::enrichment).
    pub degree: Change,
}

impl Mark {
    /// Leaves it as it is.
    pub const KEEP: Self = Self { level: Change::Keep, degree: Change::Keep };
    /// Cuts it into 2, 4 or 8.
    pub const SPLIT: Self = Self { level: Change::Up, ..Self::KEEP };
    /// Puts its parent in its place, if its siblings agree.
    pub const MERGE: Self = Self { level: Change::Down, ..Self::KEEP };
    /// Raises its degree.
    pub const RAISE: Self = Self { degree: Change::Up, ..Self::KEEP };
    /// Lowers its degree, but not below that of the space.
    pub const LOWER: Self = Self { degree: Change::Down, ..Self::KEEP };

    /// Changes both.
    pub const fn new(level: Change, degree: Change) -> Self {
        Self { level, degree }
    }
}

impl Mesh {
    /// The mesh that the marks of the cells ask for, or a clone if they change nothing.
    ///
    /// Levels differ by at most 1 across a face. To keep it so, further cells are split, and some are not
    /// merged. Children inherit the groups, the periodic pairs and the degree of their parent. A parent
    /// takes the highest degree of its children.
    ///
    /// On a distributed mesh the mark of a cell's owner counts, and roots move between processes to even out the work.
    pub fn adapted(&self, marks: &[Mark]) -> Result<Self> {
        let (given, count) = (marks.len(), self.cell_count());
        require!(given == count, "there are {given} marks, but the mesh has {count} cells");
        let marks = &mut marks.to_vec()[..];
        self.update_ghosts(marks);
        let degree = |cell: CellId| {
            (self.enrichment(cell) as u8).saturating_add_signed(marks[cell.index()].degree as i8)
        };
        let (changes, family) = (self.graded(marks), 1 << self.dim());
        let (mut levels, mut enrichment, mut cells) = (Vec::new(), Vec::new(), self.cells());
        while let Some(cell) = cells.next() {
            let change = changes[cell.index()];
            let siblings = cells.by_ref().take(if change == Change::Down { family - 1 } else { 0 });
            let len = levels.len() + if change == Change::Up { family } else { 1 };
            enrichment.resize(len, siblings.map(degree).fold(degree(cell), u8::max));
            levels.resize(len, (self.level(cell) as u8).saturating_add_signed(change as i8));
        }
        if self.world().any(changes.iter().any(|&change| change != Change::Keep)) {
            self.with_levels(levels)?.with_enrichment(enrichment)?.balanced()
        } else if self
            .world()
            .any(self.cells().any(|cell| usize::from(degree(cell)) != self.enrichment(cell)))
        {
            self.with_enrichment(enrichment)?.balanced()
        } else {
            Ok(self.clone())
        }
    }

    /// The changes of level that can be made.
    fn graded(&self, marks: &[Mark]) -> Vec<Change> {
        let is_split =
            |cell: CellId| marks[cell.index()].level == Change::Up && self.level(cell) < Self::MAX_LEVEL;
        let mut changes: Vec<_> =
            self.cells().map(|cell| if is_split(cell) { Change::Up } else { Change::Keep }).collect();
        while self.world().any(self.split_coarser(&mut changes)) {
            self.update_ghosts(&mut changes);
        }
        let families = self.0.forest.iter().flat_map(|forest| forest.families());
        let mut families: Vec<_> = families
            .filter(|family| {
                self.owns(CellId::new(family.start))
                    && marks[family.clone()].iter().all(|mark| mark.level == Change::Down)
            })
            .collect();
        // A family that merges makes way for its coarser neighbours.
        loop {
            let before = families.len();
            families.retain(|family| {
                let stays_near =
                    |(other, step): (CellId, Ordering)| step as i8 + changes[other.index()] as i8 <= 0;
                let merges = family.clone().all(|cell| self.steps(CellId::new(cell)).all(stays_near));
                if merges {
                    changes[family.clone()].fill(Change::Down);
                }
                !merges
            });
            if !self.world().any(families.len() < before) {
                return changes;
            }
            self.update_ghosts(&mut changes);
        }
    }

    /// Splits the coarser neighbours of cells that are split, and tells whether this process owns any of them.
    fn split_coarser(&self, changes: &mut [Change]) -> bool {
        let mut pending: Vec<_> = self.cells().filter(|cell| changes[cell.index()] == Change::Up).collect();
        let mut has_spread = false;
        while let Some(cell) = pending.pop() {
            for (coarser, _) in self.steps(cell).filter(|(_, step)| step.is_lt()) {
                if std::mem::replace(&mut changes[coarser.index()], Change::Up) != Change::Up {
                    pending.push(coarser);
                    has_spread |= self.owns(coarser);
                }
            }
        }
        has_spread
    }

    /// The cells across the faces of a cell. One that meets it more than once is repeated.
    pub fn neighbours(&self, cell: CellId) -> impl Iterator<Item = CellId> {
        self.steps(cell).map(|(other, _)| other)
    }

    /// The neighbours, and whether each is of a higher level. Roots that hang on each other are not of one.
    fn steps(&self, cell: CellId) -> impl Iterator<Item = (CellId, Ordering)> {
        self.cell_sides(cell).filter_map(move |(face, own)| {
            let other = self.face(face).sides().find(|&side| side != own)?;
            let step = match self.dim() {
                1 => self.level(other.cell).cmp(&self.level(cell)),
                _ => own.child.is_some().cmp(&other.child.is_some()),
            };
            Some((other.cell, step))
        })
    }
}
