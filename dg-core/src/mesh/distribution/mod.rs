//! A mesh that processes share.
//!
//! The cells have numbers in the whole mesh, and each process owns a run of those. It holds these cells and
//! two layers of *ghosts* round them, in the order of their numbers, as an ordinary mesh. A face of the
//! outermost ghosts that leads to no cell here is *cut*. The leaves of a forest stay with their root.

mod balance;
mod layers;
mod partition;
mod records;
mod window;

use std::ops::Range;
use std::sync::Arc;

use super::faces::Faces;
use super::{CellId, FaceId, Mesh};
use crate::Result;
use crate::error::require;
use crate::parallel::{Halo, Message, World};

/// Some of the cells that a process holds but does not own.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Ghosts {
    /// Those that share a face with a cell that it owns.
    Near,
    All,
}

pub(super) struct Share {
    pub world: World,
    /// The first number of each process, and then the count of all cells.
    pub offsets: Vec<usize>,
    /// By cell.
    numbers: Vec<usize>,
    pub owned: Range<usize>,
    /// By face.
    pub is_cut: Vec<bool>,
    /// By [`Ghosts`]: those cells, and the halo of a vector with one entry for each cell.
    ghosts: [(Vec<CellId>, Halo); 2],
    /// Meshes that differ only in who owns what have the same one.
    identity: Arc<()>,
}

fn owner(offsets: &[usize], number: usize) -> usize {
    offsets.partition_point(|&offset| offset <= number) - 1
}

impl Share {
    fn new(world: World, offsets: Vec<usize>, numbers: Vec<usize>, faces: &Faces, is_cut: Vec<bool>) -> Self {
        let [first, end] =
            [0, 1].map(|end| numbers.partition_point(|&number| number < offsets[world.rank() + end]));
        let (owned, mut is_near) = (first..end, vec![false; numbers.len()]);
        for face in
            faces.list.iter().filter(|face| face.sides().any(|side| owned.contains(&side.cell.index())))
        {
            face.sides().for_each(|side| is_near[side.cell.index()] = true);
        }
        let ghosts = [Ghosts::Near, Ghosts::All].map(|which| {
            let cells =
                (0..first).chain(end..numbers.len()).filter(|&cell| which == Ghosts::All || is_near[cell]);
            let copies = cells.clone().map(|cell| [cell, owner(&offsets, numbers[cell]), numbers[cell]]);
            let halo =
                Halo::new(world, owned.clone(), copies, |number| first + number - offsets[world.rank()]);
            (cells.map(CellId::new).collect(), halo)
        });
        Self { world, offsets, numbers, owned, is_cut, ghosts, identity: Arc::default() }
    }
}

impl Mesh {
    /// The processes that share this mesh. That is this one alone, unless it is [`distributed`](Self::distributed).
    pub fn world(&self) -> World {
        self.0.share.as_ref().map_or_else(World::default, |share| share.world)
    }

    /// Whether several processes share it.
    pub fn is_distributed(&self) -> bool {
        self.0.share.is_some()
    }

    /// The number of cells on all processes together.
    pub fn total_cells(&self) -> usize {
        self.0.share.as_ref().map_or(self.cell_count(), |share| share.offsets[share.world.size()])
    }

    /// The cells that this process computes. The others that it holds are ghosts: copies of those nearby.
    pub fn owned_cells(&self) -> impl ExactSizeIterator<Item = CellId> + Clone + use<> {
        self.owned_range().map(CellId::new)
    }

    /// Whether a cell is one of those.
    pub fn owns(&self, cell: CellId) -> bool {
        self.owned_range().contains(&cell.index())
    }

    pub(super) fn owned_range(&self) -> Range<usize> {
        self.0.share.as_ref().map_or(0..self.cell_count(), |share| share.owned.clone())
    }

    pub(crate) fn require_whole(&self, deed: &str) -> Result<()> {
        require!(
            !self.is_distributed(),
            "a distributed mesh cannot {deed}; do that before it is distributed"
        );
        Ok(())
    }

    /// The number of a cell in the whole mesh.
    pub(crate) fn number(&self, cell: CellId) -> usize {
        self.0.share.as_ref().map_or(cell.index(), |share| share.numbers[cell.index()])
    }

    /// The cell with such a number, if this process holds it.
    pub(crate) fn numbered(&self, number: usize) -> Option<CellId> {
        self.0
            .share
            .as_ref()
            .map_or(Some(number), |share| share.numbers.binary_search(&number).ok())
            .map(CellId::new)
    }

    pub(crate) fn owner(&self, cell: CellId) -> usize {
        self.0.share.as_ref().map_or(0, |share| owner(&share.offsets, share.numbers[cell.index()]))
    }

    /// The halo of a vector with one entry for each cell.
    pub(crate) fn halo(&self, which: Ghosts) -> Halo {
        self.0.share.as_ref().map_or_else(Halo::default, |share| share.ghosts[which as usize].1.clone())
    }

    /// What their owners answer about the cells with some numbers, which must be in order.
    pub(crate) fn fetch<T: Message>(
        &self,
        numbers: impl Iterator<Item = usize>,
        answer: impl Fn(CellId) -> T,
    ) -> Vec<T> {
        let Some(Share { world, offsets, owned, .. }) = self.0.share.as_deref() else {
            return numbers.map(CellId::new).map(answer).collect();
        };
        let mut questions = vec![Vec::new(); world.size()];
        numbers.for_each(|number| questions[owner(offsets, number)].push(number));
        let answer = |number: usize| answer(CellId::new(owned.start + number - offsets[world.rank()]));
        let answers =
            world.deliver(questions).into_iter().map(|asked| asked.into_iter().map(answer).collect());
        world.deliver(answers.collect()).into_iter().flatten().collect()
    }

    /// The same for some ghosts.
    pub(crate) fn ask_owners<T: Message>(
        &self,
        which: Ghosts,
        answer: impl Fn(CellId) -> T,
    ) -> Vec<(CellId, T)> {
        let cells = self.0.share.iter().flat_map(|share| &share.ghosts[which as usize].0).copied();
        cells.clone().zip(self.fetch(cells.map(|cell| self.number(cell)), answer)).collect()
    }

    /// Gives the ghosts in a list by cell the values that their owners have.
    pub(crate) fn update_ghosts<T: Message + Clone>(&self, values: &mut [T]) {
        for (cell, value) in self.ask_owners(Ghosts::All, |cell| values[cell.index()].clone()) {
            values[cell.index()] = value;
        }
    }

    /// The share of a forest on these roots, given the leaves of each root and the parts of each face.
    pub(super) fn share_of_leaves<Parts: Iterator<Item = FaceId>>(
        &self,
        faces: &Faces,
        count: impl Fn(CellId) -> usize,
        parts_of: impl Fn(FaceId) -> Parts,
    ) -> Option<Arc<Share>> {
        let share = self.0.share.as_ref()?;
        let offsets = share.world.offsets(self.owned_cells().map(&count).sum());
        let (mut firsts, mut next) = (vec![0; self.cell_count()], offsets[share.world.rank()]);
        for root in self.owned_cells() {
            firsts[root.index()] = next;
            next += count(root);
        }
        self.update_ghosts(&mut firsts);
        let numbers = self.cells().zip(firsts).flat_map(|(root, first)| first..first + count(root)).collect();
        let mut is_cut = vec![false; faces.list.len()];
        let cut = self.faces().filter(|face| share.is_cut[face.index()]);
        cut.flat_map(parts_of).for_each(|face| is_cut[face.index()] = true);
        Some(Share::new(share.world, offsets, numbers, faces, is_cut).into())
    }
}
