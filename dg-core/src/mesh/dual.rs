//! The dual mesh, which has a cell round each vertex.
//!
//! Call a *hinge* a vertex in 2D and an edge in 3D. The centres of the cells round a hinge make a
//! polygon: in 2D a dual cell, and in 3D the face between the dual cells of the hinge's ends.
//! A *wall* is a face that no dual cell crosses. Where the cells round a hinge end in walls, the
//! polygon closes through the centres of these walls and of the hinge.

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::derived::{Loop, families};
use super::weld::edges;
use super::{CellId, FaceSide, Mesh, MeshBuilder};
use crate::Result;
use crate::error::require;
use crate::reference::Point;

impl Mesh {
    /// The mesh with a polygon or polyhedron round each vertex, whose corners are the centres of
    /// the cells there.
    ///
    /// No dual cell crosses the boundary, a periodic face or the border of a region. So boundaries,
    /// periodic pairs and regions carry over, and so does an interface where it borders a region.
    pub fn dual(&self) -> Result<Self> {
        require!(self.dim() > 1, "only a 2D or 3D mesh has a dual of polygons or polyhedra");
        self.require_conforming("have a dual")?;
        let regions = self.regions().map(|region| region.members().iter().map(|cell| cell.index()));
        let primal = Primal { mesh: self, families: families(self.cell_count(), regions) };
        let (owners, count) = primal.owners();
        let (mut builder, mut nodes) = (MeshBuilder::new(), FxHashMap::default());
        let mut place = |sites: Vec<Site>| -> Loop {
            let node = |site| *nodes.entry(site).or_insert_with(|| builder.node(primal.position(site)));
            sites.into_iter().map(node).collect()
        };

        let mut polygons = vec![Vec::new(); count];
        for (hinge, cell, sites) in primal.rings()? {
            let ring = place(sites);
            for &vertex in &hinge[..self.dim() - 1] {
                polygons[owners[&(vertex, cell)]].push(ring.clone());
            }
        }
        for side in self.0.cells.sides().filter(|&side| self.dim() == 3 && primal.across(side).is_none()) {
            for sites in primal.quarters(side) {
                let Site::Between([vertex, _]) = sites[0] else { continue };
                polygons[owners[&(vertex, side.cell)]].push(place(sites));
            }
        }
        // Round a vertex in the middle of a face or an edge, there may be too few cells to span anything.
        let add = |polygons: Vec<Loop>| match (self.dim(), polygons.len()) {
            (2, 1) => Some(builder.polygon(&polygons[0])),
            (3, 4..) => Some(builder.polyhedron(polygons)),
            _ => None,
        };
        let cells: Vec<_> = polygons.into_iter().map(add).collect();

        let (cells, owners) = (&cells, &owners);
        let at_corners =
            |cell| self.cell_vertices(cell).filter_map(move |vertex| cells[owners[&(vertex, cell)]]);
        builder.inherit(self, at_corners, |side| {
            let on_wall = primal.quarters(side).into_iter().filter(|_| primal.across(side).is_none());
            on_wall.map(|sites| sites.iter().map(|site| nodes[site]).collect()).collect()
        });
        builder.build()
    }
}

/// The sorted ends of an edge, or one vertex twice.
type Hinge = [usize; 2];

/// What a node of the dual is the centre of.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Site {
    Cell(CellId),
    Face(FaceSide),
    Between(Hinge),
}

struct Primal<'a> {
    mesh: &'a Mesh,
    /// Equal for cells that are in the same regions.
    families: Vec<usize>,
}

impl Primal<'_> {
    /// The other side of a face that is no wall.
    fn across(&self, side: FaceSide) -> Option<FaceSide> {
        let face = self.mesh.face(self.mesh.face_at(side));
        let other = face.sides().find(|other| other.cell != side.cell && face.transform.is_none())?;
        let is_open = self.families[other.cell.index()] == self.families[side.cell.index()];
        is_open.then(|| FaceSide::aligned(other.cell, other.local.into()))
    }

    /// Both sides of a face have one centre, unless it is periodic.
    fn centre(&self, side: FaceSide) -> Site {
        let face = self.mesh.face(self.mesh.face_at(side));
        Site::Face(if face.transform.is_some() { side } else { face.plus })
    }

    fn position(&self, site: Site) -> Point {
        let mesh = self.mesh;
        match site {
            Site::Cell(cell) => mesh.cell_centre(cell),
            Site::Between(ends) => mesh.mean(&ends),
            Site::Face(side) => {
                let id = mesh.face_at(side);
                let moved = mesh.face(id).transform.filter(|_| side != mesh.face(id).plus);
                let centre = mesh.face_centre(id);
                moved.map_or(centre, |transform| mesh.transform(transform.inverse()) * centre)
            }
        }
    }

    /// The dual cell that holds each vertex of each cell, and how many there are.
    fn owners(&self) -> (FxHashMap<(usize, CellId), usize>, usize) {
        let (mesh, mut owners, mut count) = (self.mesh, FxHashMap::default(), 0);
        for (vertex, cell) in mesh.cells().flat_map(|cell| mesh.cell_vertices(cell).map(move |at| (at, cell)))
        {
            if owners.contains_key(&(vertex, cell)) {
                continue;
            }
            let mut reached = vec![cell];
            while let Some(cell) = reached.pop() {
                if owners.insert((vertex, cell), count).is_none() {
                    let sides = mesh.sides_of(cell).filter(|&side| mesh.loop_of(side).contains(&vertex));
                    reached.extend(sides.filter_map(|side| self.across(side)).map(|side| side.cell));
                }
            }
            count += 1;
        }
        (owners, count)
    }

    /// The polygons round all hinges, each with one of its cells.
    fn rings(&self) -> Result<Vec<(Hinge, CellId, Vec<Site>)>> {
        let mut flags = Vec::new();
        for side in self.mesh.0.cells.sides() {
            let hinge = |[a, b]: [usize; 2]| if self.mesh.dim() == 2 { [a, a] } else { [a.min(b), a.max(b)] };
            flags.extend(edges(&self.mesh.loop_of(side)).map(|edge| (hinge(edge), side)));
        }
        flags.par_sort_unstable();
        for sides in flags.chunk_by(|a, b| (a.0, a.1.cell) == (b.0, b.1.cell)) {
            let label = self.mesh.cell_label(sides[0].1.cell);
            require!(
                sides.len() == 2,
                "cell {label} has an edge that is not in two of its faces, so there is no dual"
            );
        }
        Ok(flags.chunk_by(|a, b| a.0 == b.0).flat_map(|flags| self.rings_round(flags)).collect())
    }

    /// A cell has two sides at a hinge, which are neighbours in `flags`. A walk enters by one of
    /// them and leaves by the other, from wall to wall or until it is back.
    fn rings_round(&self, flags: &[(Hinge, FaceSide)]) -> Vec<(Hinge, CellId, Vec<Site>)> {
        let (hinge, mut seen, mut rings) = (flags[0].0, vec![false; flags.len() / 2], Vec::new());
        let across = |flag: usize| flags.binary_search(&(hinge, self.across(flags[flag].1)?)).ok();
        for first in (0..flags.len()).filter(|&flag| across(flag).is_none()).chain(0..flags.len()) {
            let (mut ring, mut next) = (Vec::new(), Some(first));
            while let Some(entry) = next.filter(|entry| !std::mem::replace(&mut seen[entry / 2], true)) {
                ring.push(Site::Cell(flags[entry].1.cell));
                next = across(entry ^ 1);
                if next.is_none() {
                    let [end, start] = [entry ^ 1, first].map(|flag| self.centre(flags[flag].1));
                    ring.extend([end, Site::Between(hinge), start]);
                }
            }
            if ring.len() > 2 {
                rings.push((hinge, flags[first].1.cell, ring));
            }
        }
        rings
    }

    /// The part of a wall at each of its vertices, which comes first.
    fn quarters(&self, side: FaceSide) -> Vec<Vec<Site>> {
        let (vertices, centre) = (self.mesh.loop_of(side), self.centre(side));
        let between = |[a, b]: [usize; 2]| Site::Between([a.min(b), a.max(b)]);
        let quarter = |[before, after]: [[usize; 2]; 2]| match between([after[0]; 2]) {
            vertex if self.mesh.dim() == 2 => vec![vertex, centre],
            vertex => vec![vertex, between(after), centre, between(before)],
        };
        edges(&edges(&vertices).collect::<Vec<_>>()).map(quarter).collect()
    }
}
