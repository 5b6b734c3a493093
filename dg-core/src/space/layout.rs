//! The place of each unknown in a vector.
//!
//! Cells follow [`Mesh::spatial_order`], and a cell's place in that order is its *rank*. Assembly works
//! on a *broken* vector with one block for each cell. A block holds its parts, the cell's own first;
//! a part its components, on each face if it lives on facets; and a component its basis functions.
//!
//! If no part is shared, that is the vector of unknowns. Otherwise that vector has the own parts of
//! all cells and then each shared part, by facet or node, and a prolongation makes the broken one.

use std::ops::Range;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{Declaration, Family, Support};
use crate::Result;
use crate::algebra::{Links, Prolongation};
use crate::mesh::{CellId, FaceId, Kind, Mesh};
use crate::parallel::Halo;
use crate::reference::Element;

/// One named field of a vector.
#[derive(Clone, Debug)]
pub(crate) struct Part {
    pub declaration: Declaration,
    pub family: Family,
}

impl Part {
    pub fn components(&self) -> usize {
        self.declaration.shape.components()
    }

    pub fn element(&self, cell: Kind, component: usize) -> Element {
        self.family.element(cell, component)
    }

    pub fn is_shared(&self) -> bool {
        matches!(self.family.support, Support::Facets | Support::Nodes) || self.family.has_stencils()
    }

    pub fn is_on_facets(&self) -> bool {
        matches!(self.family.support, Support::Facets | Support::Traces)
    }

    /// Whether a cell has a copy for each of its faces.
    pub fn is_by_face(&self) -> bool {
        self.is_on_facets() || self.family.support == Support::Pyramids
    }

    /// Of one copy.
    fn len(&self, kind: Kind) -> usize {
        self.components() * self.element(kind, 0).len()
    }

    fn len_in(&self, mesh: &Mesh, cell: CellId) -> usize {
        self.len(mesh.kind(cell)) * if self.is_by_face() { mesh.cell_faces(cell).len() } else { 1 }
    }
}

/// A place in the block of a cell. It may depend on the number of the cell's faces, and on the slot of one.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Offset {
    pub fixed: usize,
    pub by_face: [u32; 2],
}

impl Offset {
    #[inline(always)]
    pub fn at(self, [count, slot]: [u8; 2]) -> usize {
        self.fixed + (self.by_face[0] * u32::from(count) + self.by_face[1] * u32::from(slot)) as usize
    }
}

impl From<usize> for Offset {
    fn from(fixed: usize) -> Self {
        Self { fixed, by_face: [0; 2] }
    }
}

impl std::ops::Add<usize> for Offset {
    type Output = Self;

    fn add(self, more: usize) -> Self {
        Self { fixed: self.fixed + more, ..self }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Layout {
    pub mesh: Mesh,
    pub parts: Vec<Part>,
    /// By cell.
    pub(super) ranks: Vec<u32>,
    /// Of the broken vector: by rank, and then its length.
    pub starts: Vec<usize>,
    /// If a part is shared.
    pub prolongation: Option<Arc<Prolongation>>,
    /// The block columns of the prolongation that each shared part has.
    pub(super) blocks: Vec<Range<usize>>,
    /// Of the vector of unknowns.
    pub halo: Halo,
}

impl Layout {
    pub fn new(mesh: &Mesh, parts: Vec<Part>) -> Result<Self> {
        let mut layout = Self::broken(mesh, parts);
        if layout.parts.iter().any(Part::is_shared) {
            let (prolongation, blocks) = layout.share()?;
            (layout.prolongation, layout.blocks) = (Some(prolongation.into()), blocks);
        }
        Ok(Self { halo: layout.find_halo(), ..layout })
    }

    /// Another layout on this mesh. If only the names differ, it shares the prolongation.
    pub fn with_parts(&self, parts: Vec<Part>) -> Result<Self> {
        let same =
            |(a, b): (&Part, &Part)| a.family == b.family && a.declaration.shape == b.declaration.shape;
        match parts.len() == self.parts.len() && parts.iter().zip(&self.parts).all(same) {
            true => Ok(Self { parts, ..self.clone() }),
            false => Self::new(&self.mesh, parts),
        }
    }

    /// The layout whose unknowns are the broken vector, as this process holds it.
    pub fn broken(mesh: &Mesh, parts: Vec<Part>) -> Self {
        let (mut ranks, mut starts) = (vec![0; mesh.cell_count()], vec![0]);
        for (rank, &cell) in mesh.spatial_order().iter().enumerate() {
            ranks[cell.index()] = rank as u32;
            starts.push(starts[rank] + parts.iter().map(|part| part.len_in(mesh, cell)).sum::<usize>());
        }
        let (prolongation, blocks, halo) = Default::default();
        Self { mesh: mesh.clone(), parts, ranks, starts, prolongation, blocks, halo }
    }

    /// The prolongation, which is the identity if nothing is shared, and the block columns of each part.
    pub fn share(&self) -> Result<(Prolongation, Vec<Range<usize>>)> {
        let (mesh, cells) = (&self.mesh, self.mesh.spatial_order());
        let own = |cell: CellId| {
            self.parts
                .iter()
                .filter(|part| !part.is_shared())
                .map(|part| part.len_in(mesh, cell))
                .sum::<usize>()
        };
        let (mut starts, mut blocks, mut all_sites) = (vec![0], Vec::new(), Vec::new());
        cells.iter().for_each(|&cell| starts.push(starts[starts.len() - 1] + own(cell)));
        for (index, part) in self.parts.iter().enumerate() {
            let first = starts.len() - 1;
            if part.is_shared() {
                let (sites, start, len) =
                    (part.sites(mesh)?, starts[first], part.site_len(mesh.kind(cells[0])));
                starts.extend((1..=sites.count).map(|count| start + count * len));
                all_sites.push((index, sites));
            }
            blocks.push(first..starts.len() - 1);
        }
        let (mut links, mut identities) = (Links::default(), FxHashMap::default());
        let (mut known, mut nodal) = (FxHashMap::default(), FxHashMap::default());
        for (rank, &cell) in cells.iter().enumerate() {
            let shape = mesh.shape(cell);
            let identity = *identities
                .entry(own(cell))
                .or_insert_with_key(|&len| links.intern(&Prolongation::identity_terms(len)));
            links.add(rank, identity);
            for &(index, ref sites) in &all_sites {
                let (part, offset) = (&self.parts[index], self.within_block(index, cell).start);
                if let Some(stencils) = &part.family.stencils {
                    let len = part.element(mesh.kind(cell), 0).len();
                    stencils.link(part, rank, [offset, blocks[index].start, len], &mut links);
                    continue;
                }
                for (site, &number) in sites.of_cells[rank].iter().enumerate() {
                    let terms = *known
                        .entry((index, offset, part.view(mesh, cell, site)))
                        .or_insert_with_key(|&(.., view)| {
                            links.intern(&part.terms(
                                mesh,
                                view,
                                offset,
                                nodal.entry((index, shape)).or_default(),
                            ))
                        });
                    links.add(blocks[index].start + number as usize, terms);
                }
            }
            links.end_row();
        }
        Ok((links.finish(self.starts.clone(), starts), blocks))
    }

    /// Where the blocks of the vector of unknowns start, and then its length.
    pub fn block_starts(&self) -> &[usize] {
        self.prolongation.as_ref().map_or(&self.starts, |prolongation| &prolongation.column_starts)
    }

    /// The number of unknowns.
    pub fn len(&self) -> usize {
        self.block_starts().last().copied().unwrap_or_default()
    }

    pub fn broken_len(&self) -> usize {
        self.starts[self.ranks.len()]
    }

    pub fn rank(&self, cell: CellId) -> usize {
        self.ranks[cell.index()] as usize
    }

    pub fn degree(&self) -> usize {
        self.parts.iter().map(|part| part.family.degree).max().unwrap_or_default()
    }

    /// The copies of a part, within the broken block of a cell.
    pub fn within_block(&self, part: usize, cell: CellId) -> Range<usize> {
        let start = self.offset(part, self.mesh.kind(cell)).at([self.mesh.cell_faces(cell).len() as u8, 0]);
        start..start + self.parts[part].len_in(&self.mesh, cell)
    }

    /// Where the copy of a part starts that serves a cell, or one of its faces.
    pub fn offset(&self, part: usize, kind: Kind) -> Offset {
        let place = |index: usize| (self.parts[index].is_shared(), index);
        let mut offset = Offset::default();
        for (index, other) in self.parts.iter().enumerate().filter(|&(other, _)| place(other) <= place(part))
        {
            match (other.is_by_face(), index == part) {
                (true, is_own) => offset.by_face[usize::from(is_own)] += other.len(kind) as u32,
                (false, false) => offset.fixed += other.len(kind),
                (false, true) => {}
            }
        }
        offset
    }

    /// The copies of a part on a cell, in the broken vector.
    pub fn range(&self, part: usize, cell: CellId) -> Range<usize> {
        let (start, within) = (self.starts[self.rank(cell)], self.within_block(part, cell));
        start + within.start..start + within.end
    }

    /// The unknowns of a part. One after another they make the vector of that part alone.
    pub fn unknowns(&self, part: usize) -> impl Iterator<Item = usize> {
        let starts = self.block_starts();
        let shared = self.blocks.get(part).map_or(0..0, |blocks| starts[blocks.start]..starts[blocks.end]);
        let cells = self.mesh.spatial_order().iter().zip(starts).filter(move |_| shared.is_empty());
        let own = cells
            .flat_map(move |(&cell, start)| self.within_block(part, cell).map(move |index| start + index));
        own.chain(
            self.blocks.get(part).into_iter().flat_map(|blocks| starts[blocks.start]..starts[blocks.end]),
        )
    }

    /// The unknowns of a shared part that make its values on a face.
    pub fn unknowns_on(&self, part: usize, face: FaceId) -> Vec<usize> {
        let (side, starts) = (self.mesh.face(face).plus, self.block_starts());
        if let Some(stencils) = &self.parts[part].family.stencils {
            let block = stencils.on_face(face).map(|site| self.blocks[part].start + site);
            return block.into_iter().flat_map(|block| starts[block]..starts[block + 1]).collect();
        }
        let linked =
            self.prolongation.iter().flat_map(|prolongation| prolongation.blocks_of(self.rank(side.cell)));
        let blocks: Vec<usize> = linked.filter(|block| self.blocks[part].contains(block)).collect();
        let sites = self.parts[part].sites_on(self.mesh.shape(side.cell), side.slot.into());
        sites.into_iter().flat_map(|site| starts[blocks[site]]..starts[blocks[site] + 1]).collect()
    }

    pub fn part_index(&self, name: &str) -> Result<usize> {
        let found = self.parts.iter().position(|part| part.declaration.name == name);
        found
            .ok_or_else(|| crate::Error::Invalid(format!("there is no part `{name}` in {}", self.describe())))
    }

    /// Whether a vector of one layout means the same in the other.
    pub fn matches(&self, other: &Self) -> bool {
        let same = |(a, b): (&Part, &Part)| {
            a.family.matches(&b.family) && a.declaration.shape.fits(&b.declaration.shape)
        };
        self.mesh.same_as(&other.mesh)
            && self.parts.len() == other.parts.len()
            && self.parts.iter().zip(&other.parts).all(same)
    }

    /// The parts in the words of a message.
    pub fn describe(&self) -> String {
        let part = |Part { declaration: Declaration { name, shape, .. }, family }: &Part| {
            format!("`{name}`, {shape} {}", family.describe())
        };
        format!(
            "{} on {} cells",
            self.parts.iter().map(part).collect::<Vec<_>>().join(" and "),
            self.mesh.total_cells()
        )
    }
}
