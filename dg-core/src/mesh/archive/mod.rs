//! A mesh as plain tables, from which it comes back with the same bits and the same numbers.
//!
//! The tables are part of the format of checkpoints. A change to them needs a new version of that.

mod restore;

use serde::{Deserialize, Serialize};

use super::{CellId, FaceId, FaceSide, Group, Isometry3, Mesh, TransformId};
use crate::Result;
use crate::reference::{Lagrange, Shape};

/// In the order of their codes.
const SHAPES: [Shape; 7] = [
    Shape::Line,
    Shape::Triangle,
    Shape::Quadrilateral,
    Shape::Tetrahedron,
    Shape::Hexahedron,
    Shape::Polygon,
    Shape::Polyhedron,
];

/// The roots of a mesh, and how it has grown from them.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Archive {
    points: Vec<[f64; 3]>,
    cells: Vec<Cell>,
    faces: Vec<Face>,
    motions: Vec<Motion>,
    regions: Vec<Members>,
    face_groups: Vec<Members>,
    seams: Vec<Seam>,
    /// By leaf, if it was adapted.
    levels: Option<Vec<u8>>,
    /// By leaf.
    enrichment: Vec<u8>,
    /// If it was distributed: the first root of each process, and then their count. No two cells share a node then.
    offsets: Option<Vec<usize>>,
}

#[derive(Clone, Serialize, Deserialize)]
struct Cell {
    shape: u8,
    order: u8,
    label: u64,
    nodes: Vec<u32>,
    loops: Vec<Vec<u32>>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
struct Face {
    plus: Side,
    /// With its motion, if the face is periodic.
    minus: Option<(Side, Option<u32>)>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
struct Side {
    cell: u32,
    local: u8,
    child: Option<u8>,
    orientation: u8,
}

/// A translation, and a unit quaternion with its real part last.
type Motion = ([f64; 3], [f64; 4]);

#[derive(Clone, Serialize, Deserialize)]
struct Members {
    number: Option<i64>,
    name: Option<String>,
    members: Vec<u32>,
}

#[derive(Clone, Serialize, Deserialize)]
struct Seam {
    /// The vertices of the faces that the motion starts from, and of those that it leads to.
    ends: [Vec<Vec<u32>>; 2],
    motion: Motion,
    joined: bool,
}

impl Archive {
    /// On the first process. The others get `None`.
    pub fn new(mesh: &Mesh) -> Result<Option<Self>> {
        let leaves = mesh.owned_cells().map(|cell| (mesh.level(cell) as u8, mesh.kind(cell).enrichment));
        let (levels, enrichment) = mesh.world().gather(leaves.collect()).into_iter().unzip();
        let Some(roots) = mesh.roots().gathered()? else { return Ok(None) };
        let (parts, list) = (&roots.0, &roots.0.cells.list);
        let cell = |cell: usize| {
            let Lagrange { shape, order } = list.maps[cell];
            Cell {
                shape: SHAPES.iter().take_while(|&&other| other != shape).count() as u8,
                order: order as u8,
                label: list.labels[cell],
                nodes: list.nodes[cell].to_vec(),
                loops: list.loops_of(cell).map(|face| list.loops[face].to_vec()).collect(),
            }
        };
        let side = |FaceSide { cell, local, child, orientation, .. }| Side {
            cell: cell.index() as u32,
            local,
            child,
            orientation: orientation.index() as u8,
        };
        let face = |face: &super::Face| Face {
            plus: side(face.plus),
            minus: face
                .minus
                .map(|minus| (side(minus), face.transform.map(|id| TransformId::index(id) as u32))),
        };
        let seam = |seam: &super::periodic::Seam| Seam {
            ends: [&seam.from, &seam.to].map(|end| end.iter().map(|face| face.vertices().to_vec()).collect()),
            motion: motion(&seam.motion),
            joined: seam.joined,
        };
        Ok(Some(Self {
            points: list.points.iter().map(|&point| point.into()).collect(),
            cells: (0..list.len()).map(cell).collect(),
            faces: parts.faces.list.iter().map(face).collect(),
            motions: parts.faces.transforms.iter().map(motion).collect(),
            regions: roots.regions().map(|group| members(group, CellId::index)).collect(),
            face_groups: roots.face_groups().map(|group| members(group, FaceId::index)).collect(),
            seams: parts.seams.iter().map(seam).collect(),
            levels: mesh.0.forest.is_some().then_some(levels),
            enrichment,
            offsets: mesh.roots().0.share.as_ref().map(|share| share.offsets.clone()),
        }))
    }
}

fn motion(motion: &Isometry3<f64>) -> Motion {
    (motion.translation.vector.into(), motion.rotation.coords.into())
}

fn members<T: Copy>(group: &Group<T>, index: fn(T) -> usize) -> Members {
    let members = group.members().iter().map(|&member| index(member) as u32).collect();
    Members { number: group.number(), name: group.name().map(String::from), members }
}
