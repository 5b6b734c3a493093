//! The first distribution of a mesh that every process has read.

use super::records::share_of;
use crate::Result;
use crate::error::require;
use crate::mesh::{CellId, Mesh};
use crate::parallel::World;

impl Mesh {
    /// This process's share of a mesh that all the processes of [`World::all`] have, cut by METIS.
    ///
    /// Spaces, fields, solves and runs on it are parallel. It is its own [`roots`](Self::roots), and can be
    /// refined, adapted and given groups. On one process, or if it is distributed already, no cell moves.
    pub fn distributed(&self) -> Result<Self> {
        let world = World::all();
        if world.size() == 1 || self.is_distributed() {
            return Ok(if self.0.forest.is_some() { self.replanted() } else { self.clone() });
        }
        Ok(self.shared(None)?.0)
    }

    /// The share of this process, the cell here that has each number, and whether the cut is a new one.
    /// If `offsets` has a run of cells for each process, that is the cut.
    pub(in crate::mesh) fn shared(&self, offsets: Option<&[usize]>) -> Result<(Self, Vec<CellId>, bool)> {
        let world = World::all();
        let own = (self.cell_count(), self.face_count());
        let first = world.first(Some(own)).unwrap_or(own);
        require!(
            first == own,
            "the mesh has {own:?} cells and faces on rank {}, but {first:?} on rank 0",
            world.rank()
        );
        if let Some(offsets) = offsets.filter(|offsets| offsets.len() == world.size() + 1) {
            let numbers = Vec::from_iter(0..self.cell_count());
            return Ok((share_of(self, &numbers, world, offsets.to_vec())?, self.cells().collect(), false));
        }
        let parts = world.first((world.rank() == 0).then(|| self.parts(world.size()))).unwrap_or_default();

        // Each part keeps the spatial order, so that its ends are compact when they move to balance a load.
        let mut cells = self.spatial_order().to_vec();
        cells.sort_by_key(|cell| parts[cell.index()]);
        let mut numbers = vec![0; cells.len()];
        cells.iter().enumerate().for_each(|(number, cell)| numbers[cell.index()] = number);
        let offset = |rank: usize| cells.partition_point(|cell| (parts[cell.index()] as usize) < rank);
        let share = share_of(self, &numbers, world, (0..=world.size()).map(offset).collect())?;
        Ok((share, cells, true))
    }

    /// The part of each cell. METIS leaves parts of a tiny graph empty, so that is cut along the spatial order.
    fn parts(&self, count: usize) -> Vec<i32> {
        let mut parts = vec![0; self.cell_count()];
        #[cfg(feature = "mpi")]
        if parts.len() >= 8 * count {
            let (mut starts, mut edges) = (vec![0], Vec::new());
            for cell in self.cells() {
                let mut own: Vec<_> = self
                    .neighbours(cell)
                    .filter(|&other| other != cell)
                    .map(|other| other.index() as i32)
                    .collect();
                own.sort_unstable();
                own.dedup();
                edges.extend(own);
                starts.push(edges.len() as i32);
            }
            let graph = metis::Graph::new(1, count as i32, &starts, &edges);
            if graph.is_ok_and(|graph| graph.part_recursive(&mut parts).is_ok()) {
                return parts;
            }
        }
        for (place, cell) in self.spatial_order().iter().enumerate() {
            parts[cell.index()] = (place * count / self.cell_count()) as i32;
        }
        parts
    }
}
