//! When the traces of a patch are taken and lifted, and where they lie in between.

use std::collections::HashMap;
use std::ops::Range;

use super::batch::{Batch, Duty};
use super::script::Script;
use crate::reference::Shape;
use crate::scalar::simd::LANES;
use crate::space::Layout;

/// The numbers of the scripts that serve the stash.
pub(super) struct Servers {
    pub shape: Shape,
    pub take: usize,
    pub lift: usize,
    /// For each face of a cell of another patch.
    pub borrow: Vec<usize>,
    /// By script: whether it gives all the results of its faces.
    pub fills: Vec<bool>,
}

/// What happens to the traces of a cell.
#[derive(Clone, Copy, Default)]
struct Life {
    /// When they are taken, and when the last face is done.
    taken: usize,
    done: usize,
    /// For each face, the lanes that use it.
    users: [u8; 6],
    /// The faces whose results are overwritten.
    overwritten: usize,
    is_lifted: bool,
}

/// One lane of a batch of faces that reads a trace.
struct Use {
    side: usize,
    lane: usize,
    rank: usize,
    face: u8,
}

fn uses(batch: &Batch, scripts: &[Script]) -> Vec<Use> {
    let faces = scripts[batch.script]
        .stashed_faces
        .into_iter()
        .enumerate()
        .filter_map(|(side, face)| Some((side, face?)));
    faces
        .flat_map(|(side, face)| {
            (0..LANES).map(move |lane| Use { side, lane, rank: batch.ranks[side][lane] as usize, face })
        })
        .collect()
}

impl Servers {
    /// Adds the batches that serve the stash, and delays faces until their traces are there.
    pub fn add_batches(
        &self,
        batches: &mut Vec<Batch>,
        owned: &Range<usize>,
        scripts: &[Script],
        layout: &Layout,
    ) {
        let cells: Vec<usize> = owned
            .clone()
            .filter(|&rank| layout.mesh.kind(layout.mesh.spatial_order()[rank]) == self.shape.into())
            .collect();
        let (first, mut lives) = (owned.start, vec![Life::default(); owned.len()]);
        for group in cells.chunks(LANES) {
            let taken = group[group.len() - 1];
            group
                .iter()
                .for_each(|rank| lives[rank - first] = Life { taken, done: taken, ..Life::default() });
        }
        let mut borrowed = vec![HashMap::new(); self.borrow.len()];
        for batch in batches.iter_mut() {
            let (own, others): (Vec<_>, _) =
                uses(batch, scripts).into_iter().partition(|used| owned.contains(&used.rank));
            batch.reach =
                own.iter().fold(batch.reach, |reach, used| reach.max(lives[used.rank - first].taken));
            for Use { rank, face, .. } in own.into_iter().filter(|used| used.lane < batch.filled) {
                let Life { done, users, .. } = &mut lives[rank - first];
                (*done, users[usize::from(face)]) =
                    (batch.reach.max(*done), users[usize::from(face)].saturating_add(1));
            }
            for Use { rank, face, .. } in others {
                let first = borrowed[usize::from(face)].entry(rank).or_insert(batch.reach);
                *first = batch.reach.min(*first);
            }
        }
        for batch in batches.iter_mut() {
            if batch.duty == Duty::Lift {
                for life in batch.ranks[0].map(|rank| rank as usize - first) {
                    (lives[life].is_lifted, batch.reach) = (true, batch.reach.max(lives[life].done));
                }
            } else if self.fills[batch.script] {
                let mut own = uses(batch, scripts);
                own.retain(|used| batch.writes[used.side][used.lane]);
                batch.overwrites =
                    own.iter().all(|used| lives[used.rank - first].users[usize::from(used.face)] == 1);
                own.iter()
                    .for_each(|used| lives[used.rank - first].overwritten += usize::from(batch.overwrites));
            }
        }
        for group in cells.chunks(LANES) {
            let overwrites = group.iter().all(|rank| lives[rank - first].overwritten == self.borrow.len());
            let taken = lives[group[0] - first].taken;
            batches
                .push(Batch { overwrites, ..Batch::of_cells(self.take, Duty::Take, group, taken, layout) });
        }
        for group in
            Vec::from_iter(cells.into_iter().filter(|rank| !lives[rank - first].is_lifted)).chunks(LANES)
        {
            let done = group.iter().map(|rank| lives[rank - first].done).max().unwrap_or_default();
            batches.push(Batch::of_cells(self.lift, Duty::Lift, group, done, layout));
        }
        for (&script, firsts) in self.borrow.iter().zip(borrowed) {
            let mut ranks: Vec<usize> = firsts.keys().copied().collect();
            ranks.sort_by_key(|rank| (firsts[rank], *rank));
            batches.extend(
                ranks
                    .chunks(LANES)
                    .map(|group| Batch::of_cells(script, Duty::Take, group, firsts[&group[0]], layout)),
            );
        }
    }
}

/// Gives each cell, and each borrowed face, a block of the stash for as long as it needs one.
/// Using blocks again keeps them in the cache. Returns their number.
pub(super) fn assign_blocks(batches: &mut [Batch], owned: &Range<usize>, scripts: &[Script]) -> usize {
    let key = |rank: usize, face: Option<u8>| (rank, face.filter(|_| !owned.contains(&rank)));
    let keys = |batch: &Batch| -> Vec<_> {
        match batch.duty {
            Duty::Integrate => uses(batch, scripts)
                .iter()
                .map(|used| (used.side, used.lane, key(used.rank, Some(used.face))))
                .collect(),
            _ => (0..LANES)
                .map(|lane| {
                    (0, lane, key(batch.ranks[0][lane] as usize, scripts[batch.script].sites[0].face))
                })
                .collect(),
        }
    };
    let last: HashMap<_, _> = batches
        .iter()
        .enumerate()
        .flat_map(|(index, batch)| keys(batch).into_iter().map(move |(.., key)| (key, index)))
        .collect();
    let (mut blocks, mut free, mut fresh) = (HashMap::new(), Vec::new(), 0..);
    for (index, batch) in batches.iter_mut().enumerate() {
        let keys = keys(batch);
        for &(side, lane, key) in &keys {
            batch.blocks[side][lane] =
                *blocks.entry(key).or_insert_with(|| free.pop().or_else(|| fresh.next()).unwrap_or_default());
        }
        free.extend(
            keys.iter().filter(|(.., key)| last[key] == index).filter_map(|(.., key)| blocks.remove(key)),
        );
    }
    fresh.start as usize
}
