//! Cells and faces sorted into batches of like ones, and batches into patches.
//!
//! A patch is a run of cells in spatial order, and is the only one to write their results. A face
//! between two patches is computed by both. So threads need no locks, and as the patches depend on
//! the mesh alone, every sum has the same order on any number of threads.

use std::ops::Range;

use super::class::Member;
use crate::form::Side;
use crate::mesh::CellId;
use crate::reference::Orientation;
use crate::scalar::simd::{LANES, Pack, by_lane};
use crate::space::Layout;

/// What a batch does, in the order of batches with the same reach.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Duty {
    /// Puts traces into the stash.
    Take,
    Integrate,
    /// Adds the results in the stash to their cells, perhaps with an integral over those.
    Lift,
}

/// Up to [`LANES`] members of one class. Spare lanes repeat the first.
pub(super) struct Batch {
    pub script: usize,
    pub duty: Duty,
    pub filled: usize,
    /// The ranks of the cells on each side.
    pub ranks: [[u32; LANES]; 2],
    /// Whether the patch writes to each of those cells. It does not for a spare lane.
    pub writes: [[bool; LANES]; 2],
    /// Whether its results are the only ones for their places in the stash. Those of a cell then need no clearing.
    pub overwrites: bool,
    /// Of the minus sides.
    pub orientations: [Orientation; LANES],
    /// For the cells on each side: the number of their faces, and the slot of this face or pyramid.
    pub faces: [[[u8; 2]; LANES]; 2],
    /// The blocks of the stash that hold the traces of those cells.
    pub blocks: [[u32; LANES]; 2],
    /// A rank no lower than any that it writes to, which gives its turn.
    pub reach: usize,
    /// How many of the visited cells this batch and those before it have used.
    pub visits: usize,
    /// Where its geometry starts.
    pub geometry: usize,
}

pub(super) struct Patch {
    pub ranks: Range<usize>,
    /// In the order of their reach, so that cells are used again while they are in the cache.
    pub batches: Vec<Batch>,
    pub geometry: Vec<Pack>,
    pub stash_blocks: usize,
    /// Whether another process needs any of its results.
    pub is_sent: bool,
    /// The ranks of the cells in the order of their first use, and whether each is among `ranks`.
    pub visited: Vec<(u32, bool)>,
}

/// At least four patches for the threads, and otherwise so large that few faces lie between them.
pub(super) fn patch_ranks(cells: usize) -> Vec<Range<usize>> {
    let size = (cells / 4).next_power_of_two().clamp(32, 2048);
    (0..cells).step_by(size).map(|start| start..cells.min(start + size)).collect()
}

/// Groups members so that no cell is twice on one side, and fills the spare lanes with the first.
pub(super) fn lanes(members: &[Member]) -> Vec<([Member; LANES], usize)> {
    let (mut groups, mut open) = (Vec::<([Member; LANES], usize)>::new(), Vec::<usize>::new());
    for member in members {
        let clashes = |other: &Member| (0..2).any(|side| other.cells[side] == member.cells[side]);
        let Some(place) = open.iter().position(|&group| !groups[group].0.iter().any(clashes)) else {
            open.push(groups.len());
            groups.push(([*member; LANES], 1));
            continue;
        };
        let (lanes, filled) = &mut groups[open[place]];
        lanes[*filled] = *member;
        *filled += 1;
        if *filled == LANES {
            open.remove(place);
        }
    }
    groups
}

impl Batch {
    /// The rank of each lane's cell on one side, if the patch writes to it.
    #[inline(always)]
    pub fn owned(&self, side: Side) -> [Option<usize>; LANES] {
        by_lane(|lane| self.writes[side as usize][lane].then_some(self.ranks[side as usize][lane] as usize))
    }

    pub fn of_cells(script: usize, duty: Duty, ranks: &[usize], reach: usize, layout: &Layout) -> Self {
        let lanes = std::array::from_fn(|lane| *ranks.get(lane).unwrap_or(&ranks[0]) as u32);
        let (orientations, blocks) = Default::default();
        Self {
            script,
            duty,
            filled: ranks.len(),
            ranks: [lanes; 2],
            writes: [by_lane(|lane| duty != Duty::Take && lane < ranks.len()); 2],
            overwrites: false,
            faces: [lanes.map(|rank| [face_count(layout, layout.mesh.spatial_order()[rank as usize]), 0]); 2],
            orientations,
            blocks,
            reach,
            visits: 0,
            geometry: 0,
        }
    }

    /// `members` has its spare lanes filled already.
    pub fn new(
        script: usize,
        duty: Duty,
        members: &[Member; LANES],
        filled: usize,
        layout: &Layout,
        owned: &Range<usize>,
    ) -> Self {
        let ranks = [0, 1].map(|side| members.map(|member| layout.rank(member.cells[side])));
        let reach = ranks.into_iter().flatten().filter(|rank| owned.contains(rank)).max().unwrap_or_default();
        let minus = |member: Member| member.face.and_then(|(_, face)| face.minus);
        Self {
            ranks: ranks.map(|ranks| ranks.map(|rank| rank as u32)),
            writes: ranks.map(|ranks| by_lane(|lane| lane < filled && owned.contains(&ranks[lane]))),
            orientations: members
                .map(|member| minus(member).map_or(Orientation::ALIGNED, |side| side.orientation)),
            faces: [0, 1].map(|side| {
                members.map(|member| {
                    [face_count(layout, member.cells[side]), member.side(side).map_or(0, |side| side.slot)]
                })
            }),
            ..Self::of_cells(script, duty, &ranks[0][..filled], reach, layout)
        }
    }
}

fn face_count(layout: &Layout, cell: CellId) -> u8 {
    layout.mesh.cell_faces(cell).len() as u8
}
