//! The unknowns that a process has copies of.
//!
//! A facet, a node or the unknown of a stencil has a *home* in some cells, and belongs to the first process
//! that owns one of those. All of them are within the ghost layers of any process that needs it.

use std::ops::Range;

use super::{Layout, Part, Support};
use crate::mesh::{CellId, FaceSide, Ghosts};
use crate::parallel::Halo;

/// A block of unknowns as any process names it within a cell: a part, and a node or a face with its child.
type Home = (Option<usize>, Option<usize>, Option<u8>);

impl Layout {
    /// The ghosts that a face term reads. One value for each cell goes to them all, as stencils are made of such.
    pub(super) fn find_halo(&self) -> Halo {
        match &self.prolongation {
            Some(_) if self.mesh.is_distributed() => self.halo_of_blocks(),
            _ if self.degree() == 0 => self.widest_halo(),
            _ => self.halo_of_cells(Ghosts::Near),
        }
    }

    /// That of a matrix, whose rows may reach the neighbours of neighbours.
    pub fn widest_halo(&self) -> Halo {
        if self.prolongation.is_some() {
            return self.halo.clone();
        }
        // A cut face may stand for several, so the outermost ghosts have other lengths than their originals.
        self.halo_of_cells(if self.parts.iter().any(Part::is_by_face) { Ghosts::Near } else { Ghosts::All })
    }

    fn halo_of_cells(&self, which: Ghosts) -> Halo {
        self.mesh.halo(which).expanded(|cell| {
            self.starts[self.ranks[cell] as usize]..self.starts[self.ranks[cell] as usize + 1]
        })
    }

    fn halo_of_blocks(&self) -> Halo {
        let (mesh, starts, rank) = (&self.mesh, self.block_starts(), self.mesh.world().rank());
        let mut owners = vec![usize::MAX; starts.len() - 1];
        for cell in mesh.cells() {
            self.homes(cell)
                .into_iter()
                .for_each(|(_, block)| owners[block] = owners[block].min(mesh.owner(cell)));
        }
        let owned_in =
            |cell| Vec::from_iter(self.homes(cell).into_iter().filter(|&(_, block)| owners[block] == rank));
        let mut copies = Vec::new();
        for (cell, originals) in mesh.ask_owners(Ghosts::All, owned_in) {
            let is_near = mesh.neighbours(cell).any(|other| mesh.owns(other));
            for (home, block) in self.homes(cell).into_iter().filter(|(home, _)| is_near || home.0.is_some())
            {
                let original = originals.iter().find(|original| original.0 == home);
                copies.extend(original.map(|original| [block, mesh.owner(cell), original.1]));
            }
        }
        copies.sort_unstable();
        copies.dedup();
        let owned = (0..owners.len()).filter(|&block| owners[block] == rank);
        Halo::new(mesh.world(), owned, copies, |block| block)
            .expanded(|block| starts[block]..starts[block + 1])
    }

    /// The unknowns of a part that are at home in a cell, in an order that only the cell decides.
    pub fn at_home(&self, part: usize, cell: CellId) -> Vec<Range<usize>> {
        let starts = self.block_starts();
        if !self.parts[part].is_shared() {
            let (start, within) = (starts[self.rank(cell)], self.within_block(part, cell));
            return Vec::from_iter(Some(start + within.start..start + within.end));
        }
        let homes = self.homes(cell).into_iter().filter(|(home, _)| home.0 == Some(part));
        homes.map(|(_, block)| starts[block]..starts[block + 1]).collect()
    }

    /// The blocks that are at home in a cell, its own first.
    fn homes(&self, cell: CellId) -> Vec<(Home, usize)> {
        let (rank, mut homes) = (self.rank(cell), Vec::new());
        homes.push(((None, None, None), rank));
        for (index, (part, blocks)) in
            self.parts.iter().zip(&self.blocks).enumerate().filter(|(_, (part, _))| part.is_shared())
        {
            let on_face = |FaceSide { local, child, .. }| (Some(index), Some(local.into()), child);
            let linked = self
                .prolongation
                .iter()
                .flat_map(|map| map.blocks_of(rank))
                .filter(|block| blocks.contains(block));
            let sides = self.mesh.cell_sides(cell);
            match (&part.family.stencils, part.family.support) {
                (Some(stencils), _) => {
                    homes.extend(linked.take(1).map(|block| ((Some(index), None, None), block)));
                    homes.extend(sides.filter_map(|(face, side)| {
                        Some((on_face(side), blocks.start + stencils.on_face(face)?))
                    }));
                }
                (_, Support::Facets) => homes.extend(sides.map(|(_, side)| on_face(side)).zip(linked)),
                _ => homes.extend((0..).map(|node| (Some(index), Some(node), None)).zip(linked)),
            }
        }
        homes
    }
}
