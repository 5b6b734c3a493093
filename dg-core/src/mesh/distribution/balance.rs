//! Moving roots between processes, by shifting the ends of their runs of numbers.

use std::sync::Arc;

use super::Share;
use super::layers::Layers;
use super::records::{Record, assemble, wanted};
use crate::Result;
use crate::mesh::{CellId, Mesh};
use crate::parallel::Reduction;

/// Roots move only if that divides the largest load by this.
const GAIN: f64 = 1.1;

impl Mesh {
    /// The mesh without the ghosts that it does not need.
    pub(in crate::mesh) fn trimmed(&self) -> Result<Self> {
        self.0
            .share
            .as_ref()
            .map_or_else(|| Ok(self.clone()), |share| self.moved(share, share.offsets.clone()))
    }

    /// The old owner of a cell names the layers round it, and the new one fetches those from their owners.
    fn moved(&self, share: &Share, offsets: Vec<usize>) -> Result<Self> {
        let (world, layers) = (share.world, Layers::new(self));
        let needs = |rank: usize| {
            let (wanted, own) = (wanted(&offsets, rank), &share.numbers[share.owned.clone()]);
            let place = |bound: usize| share.owned.start + own.partition_point(|&number| number < bound);
            let cells = layers.around((place(wanted.start)..place(wanted.end)).map(CellId::new).collect());
            cells.into_iter().map(|cell| self.number(cell)).collect()
        };
        let mut numbers = world.deliver((0..world.size()).map(needs).collect()).concat();
        numbers.sort_unstable();
        numbers.dedup();
        let records = self.fetch(numbers.into_iter(), |cell| Record::new(self, &share.numbers, cell));
        assemble(self, records, |numbers, faces, is_cut| {
            Some(Share {
                identity: share.identity.clone(),
                ..Share::new(world, offsets, numbers, faces, is_cut)
            })
        })
    }

    /// The same mesh with about the same work on each process, or a clone if that gains little.
    pub(in crate::mesh) fn balanced(&self) -> Result<Self> {
        let roots = self.roots();
        let Some(share) = roots.0.share.as_deref() else { return Ok(self.clone()) };
        let (world, work) = (share.world, |cell: CellId| (2 + self.enrichment(cell)).pow(self.dim() as u32));
        let loads: Vec<usize> =
            roots.owned_cells().map(|root| self.leaves_of(root).map(work).sum()).collect();
        let (starts, size) = (world.offsets(loads.iter().sum()), world.size());
        // For each process, the roots and then the load that it would get.
        let (mut shares, mut before) = (vec![0.0; 2 * size], starts[world.rank()]);
        for load in loads {
            let rank = (before + load / 2) * size / starts[size];
            shares[rank] += 1.0;
            shares[size + rank] += load as f64;
            before += load;
        }
        world.reduce(Reduction::Sum, &mut shares);
        let largest = starts.windows(2).map(|ends| ends[1] - ends[0]).max().unwrap_or(0) as f64;
        if shares[size..].iter().any(|load| GAIN * load > largest) {
            return Ok(self.clone());
        }
        let mut offsets = vec![0];
        (0..size).for_each(|rank| offsets.push(offsets[rank] + shares[rank] as usize));
        self.on_roots(&roots.moved(share, offsets)?)
    }

    /// This mesh with the owners that another has, if that has the same roots with other owners.
    pub(crate) fn distributed_like(&self, other: &Self) -> Result<Option<Self>> {
        let shares = self.roots().0.share.as_ref().zip(other.roots().0.share.as_ref());
        let have_moved =
            shares.is_some_and(|(a, b)| Arc::ptr_eq(&a.identity, &b.identity) && !Arc::ptr_eq(a, b));
        have_moved.then(|| self.on_roots(other.roots())).transpose()
    }

    fn on_roots(&self, roots: &Self) -> Result<Self> {
        let leaf = |cell: CellId| (self.level(cell) as u8, self.kind(cell).enrichment);
        let numbers = roots.cells().map(|root| roots.number(root));
        let trees = self.roots().fetch(numbers, |root| self.leaves_of(root).map(leaf).collect::<Vec<_>>());
        let (levels, enrichment) = trees.into_iter().flatten().unzip();
        roots.with_levels(levels)?.with_enrichment(enrichment)
    }
}
