//! Cells that stand on their own, so that any of them can be sent, and put together into a mesh.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::Share;
use super::layers::Layers;
use crate::Result;
use crate::mesh::cells::{CellList, Cells};
use crate::mesh::faces::Faces;
use crate::mesh::{CellId, Face, FaceId, FaceSide, Group, Mesh, Parts, TransformId};
use crate::parallel::World;
use crate::reference::{Lagrange, Orientation, Shape};

#[derive(Serialize, Deserialize)]
pub(super) struct Record {
    number: usize,
    label: u64,
    shape: Shape,
    order: usize,
    enrichment: u8,
    nodes: Vec<[f64; 3]>,
    /// The faces of a polytope, by the places of their vertices in `nodes`.
    loops: Vec<Vec<u32>>,
    regions: Vec<usize>,
    /// By slot.
    faces: Vec<Wall>,
}

/// One side of a face.
#[derive(Serialize, Deserialize)]
struct Wall {
    local: u8,
    child: Option<u8>,
    orientation: Orientation,
    beyond: Option<Neighbour>,
    groups: Vec<usize>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
struct Neighbour {
    number: usize,
    slot: u8,
    is_plus: bool,
    transform: Option<usize>,
}

fn groups_with<T: Ord>(groups: &[Group<T>], member: T) -> Vec<usize> {
    (0..groups.len()).filter(|&group| groups[group].members().binary_search(&member).is_ok()).collect()
}

/// The numbers of the cells that a process is to hold the layers round. One that owns none gets one ghost.
pub(super) fn wanted(offsets: &[usize], rank: usize) -> Range<usize> {
    let (start, end, total) = (offsets[rank], offsets[rank + 1], offsets[offsets.len() - 1]);
    if start < end { start..end } else { start.min(total - 1)..total.min(start + 1) }
}

/// The share of this process, from a mesh that holds its cells, their layers and the neighbours of those.
/// `numbers` are those of its cells in the whole mesh.
pub(super) fn share_of(mesh: &Mesh, numbers: &[usize], world: World, offsets: Vec<usize>) -> Result<Mesh> {
    let wanted = wanted(&offsets, world.rank());
    let mut cells = Layers::new(mesh)
        .around(mesh.cells().filter(|cell| wanted.contains(&numbers[cell.index()])).collect());
    cells.sort_unstable_by_key(|cell| numbers[cell.index()]);
    let records = cells.into_iter().map(|cell| Record::new(mesh, numbers, cell)).collect();
    assemble(mesh, records, |numbers, faces, is_cut| Some(Share::new(world, offsets, numbers, faces, is_cut)))
}

impl Mesh {
    /// The whole mesh, on the first process alone.
    pub(in crate::mesh) fn gathered(&self) -> Result<Option<Self>> {
        let Some(Share { world, numbers, .. }) = self.0.share.as_deref() else {
            return Ok(Some(self.clone()));
        };
        let records = world.gather(self.owned_cells().map(|cell| Record::new(self, numbers, cell)).collect());
        world.agree((world.rank() == 0).then(|| assemble(self, records, |_, _, _| None)).transpose())
    }
}

impl Record {
    /// The mesh must hold all the neighbours of the cell.
    pub fn new(mesh: &Mesh, numbers: &[usize], cell: CellId) -> Self {
        let list = &mesh.0.cells.list;
        let place =
            |node: &u32| list.nodes[cell.index()].iter().take_while(|own| *own != node).count() as u32;
        let wall = |(id, own @ FaceSide { local, child, orientation, .. }): (FaceId, FaceSide)| {
            let face = mesh.face(id);
            let beyond = face.sides().find(|&side| side != own).map(|other| Neighbour {
                number: numbers[other.cell.index()],
                slot: other.slot,
                is_plus: other == face.plus,
                transform: face.transform.map(TransformId::index),
            });
            Wall { local, child, orientation, beyond, groups: groups_with(&mesh.0.face_groups, id) }
        };
        let Lagrange { shape, order } = mesh.cell_map(cell);
        Self {
            number: numbers[cell.index()],
            label: mesh.cell_label(cell),
            shape,
            order,
            enrichment: mesh.kind(cell).enrichment,
            nodes: mesh.cell_nodes(cell).map(Into::into).collect(),
            loops: list
                .loops_of(cell.index())
                .map(|face| list.loops[face].iter().map(place).collect())
                .collect(),
            regions: groups_with(&mesh.0.regions, cell),
            faces: mesh.cell_sides(cell).map(wall).collect(),
        }
    }
}

/// The mesh of some records, in the order of their numbers. The names of its groups and its motions are those of another.
pub(super) fn assemble(
    like: &Mesh,
    records: Vec<Record>,
    share: impl FnOnce(Vec<usize>, &Faces, Vec<bool>) -> Option<Share>,
) -> Result<Mesh> {
    let numbers: Vec<_> = records.iter().map(|record| record.number).collect();
    let (mut list, mut regions) = (CellList::default(), vec![Vec::new(); like.regions().len()]);
    let (mut faces, mut is_cut, mut groups) =
        (Vec::new(), Vec::new(), vec![Vec::new(); like.face_groups().len()]);
    for (cell, record) in records.iter().enumerate() {
        let first = list.points.len() as u32;
        list.points.extend(record.nodes.iter().map(|&node| crate::reference::Point::from(node)));
        record.loops.iter().for_each(|face| list.loops.push(face.iter().map(|place| first + place)));
        list.push(
            Lagrange { shape: record.shape, order: record.order },
            first..list.points.len() as u32,
            record.label,
        );
        record.regions.iter().for_each(|&region| regions[region].push(CellId::new(cell)));
        for (slot, wall) in record.faces.iter().enumerate() {
            let Some(face) = face_at(&records, &numbers, cell, slot) else { continue };
            wall.groups.iter().for_each(|&group| groups[group].push(FaceId::new(faces.len())));
            is_cut.push(face.minus.is_none() && wall.beyond.is_some());
            faces.push(face);
        }
    }
    let enrichment: Vec<_> = records.into_iter().map(|record| record.enrichment).collect();
    let cells = Cells::new(list)?;
    let faces = Faces::from_list(&cells, faces, like.0.faces.transforms.clone());
    let regions = like.regions().zip(regions).map(|(region, members)| region.with_members(members)).collect();
    let groups = like.face_groups().zip(groups).map(|(group, members)| group.with_members(members)).collect();
    let share = share(numbers, &faces, is_cut).map(Into::into);
    Ok(Parts { share, enrichment: enrichment.into(), ..Parts::new(cells.into(), faces, regions, groups) }
        .into_mesh())
}

/// The face in one slot of a cell, unless its plus side is another.
fn face_at(records: &[Record], numbers: &[usize], cell: usize, slot: usize) -> Option<Face> {
    let side = |cell: usize, slot: usize| {
        let Wall { local, child, orientation, .. } = records[cell].faces[slot];
        FaceSide { cell: CellId::new(cell), local, child, slot: slot as u8, orientation }
    };
    if let Some(Neighbour { number, slot: other_slot, is_plus, transform }) = records[cell].faces[slot].beyond
        && let Ok(other) = numbers.binary_search(&number)
    {
        let (minus, transform) = (Some(side(other, other_slot.into())), transform.map(TransformId::new));
        return (!is_plus).then_some(Face { plus: side(cell, slot), minus, transform });
    }
    Some(Face {
        plus: FaceSide { orientation: Orientation::ALIGNED, ..side(cell, slot) },
        minus: None,
        transform: None,
    })
}
