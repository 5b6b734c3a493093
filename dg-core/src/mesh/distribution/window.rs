//! Grids of which each process makes only its own block, and a margin round it.

use std::ops::Range;

use super::records::{share_of, wanted};
use crate::Result;
use crate::mesh::{Grid, Mesh};
use crate::parallel::World;

/// The layers of ghosts, and their neighbours.
const MARGIN: usize = super::layers::DEPTH + 1;

/// The boxes of a process, along each axis.
type Block = [Range<usize>; 3];

fn volume(block: &Block) -> usize {
    block.iter().map(Range::len).product()
}

/// Cuts a block across its longest axis, until there is one for each process.
fn bisect(block: Block, count: usize, blocks: &mut Vec<Block>) {
    if count == 1 {
        return blocks.push(block);
    }
    let axis = (0..3).max_by_key(|&axis| block[axis].len()).unwrap_or(0);
    let (mut low, mut high) = (block.clone(), block);
    low[axis].end = low[axis].start + low[axis].len() * (count / 2) / count;
    high[axis].start = low[axis].end;
    bisect(low, count / 2, blocks);
    bisect(high, count - count / 2, blocks);
}

impl Grid<'_> {
    /// The same as [`build`](Self::build) and [`Mesh::distributed`], but no process makes the whole of it.
    /// Each gets a block of boxes. A grid of polygons or polyhedra is made whole first.
    pub fn distributed(&self) -> Result<Mesh> {
        let world = World::all();
        if world.size() == 1 || self.is_dual {
            return self.build()?.distributed();
        }
        self.check(world.size())?;
        let (counts, pieces, mut blocks, mut offsets) =
            (self.box_counts(), self.cells_per_box(), Vec::new(), vec![0]);
        bisect(counts.map(|count| 0..count), world.size(), &mut blocks);
        (0..world.size()).for_each(|rank| offsets.push(offsets[rank] + pieces * volume(&blocks[rank])));

        // Both ends of a periodic axis are kept, so that every process knows the same motions.
        let block = &blocks[super::owner(&offsets, wanted(&offsets, world.rank()).start)];
        let window = [0, 1, 2].map(|axis| {
            let (Range { start, end }, count) = (block[axis].clone(), counts[axis]);
            let is_kept = |&index: &usize| match self.periodic.contains(&axis) {
                true => {
                    index == 0
                        || index == count - 1
                        || (index + MARGIN + count - start) % count < end - start + 2 * MARGIN
                }
                false => (start..end + 2 * MARGIN).contains(&(index + MARGIN)),
            };
            (0..count).filter(is_kept).collect()
        });
        let mesh = self.build_window(&window)?;
        let holds = |block: &Block, index: [usize; 3]| (0..3).all(|axis| block[axis].contains(&index[axis]));
        let near: Vec<_> = (0..world.size())
            .filter(|&rank| {
                (0..3).all(|axis| window[axis].iter().any(|index| blocks[rank][axis].contains(index)))
            })
            .collect();
        let number = |cell| {
            let (label, [width, depth, _]) = (mesh.cell_label(cell) as usize, counts);
            let index =
                [label / pieces % width, label / pieces / width % depth, label / pieces / width / depth];
            let rank = near.iter().copied().find(|&rank| holds(&blocks[rank], index)).unwrap_or_default();
            let place = blocks[rank]
                .iter()
                .zip(index)
                .rfold(0, |place, (run, index)| place * run.len() + index - run.start);
            offsets[rank] + pieces * place + label % pieces
        };
        let numbers: Vec<_> = mesh.cells().map(number).collect();
        share_of(&mesh, &numbers, world, offsets)
    }
}
