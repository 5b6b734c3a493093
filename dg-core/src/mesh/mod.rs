//! Meshes of lines, triangles, quadrilaterals, tetrahedra and hexahedra, straight or curved, and of polytopes.
//!
//! A mesh is faces-first: a [`Face`] knows its cells, its place in each, and the rigid motion
//! between them if it is periodic. Every mesh comes from a [`MeshBuilder`], which checks it.

mod archive;
mod builder;
mod cells;
mod clipping;
mod corners;
mod derived;
mod distribution;
mod dual;
mod enrichment;
mod extrude;
mod faces;
mod forest;
mod frame;
mod glue;
mod grid;
mod groups;
mod ids;
mod locate;
mod loops;
mod moments;
mod ordering;
mod outline;
mod patch;
mod periodic;
mod polytope;
mod refine;
mod renumber;
mod sides;
mod solids;
mod split;
mod survey;
mod tags;
mod template;
#[cfg(test)]
mod tests;
mod voronoi;
mod weld;

use std::f64::consts::{E, LN_2, PI};
use std::fmt;
use std::sync::{Arc, OnceLock};

pub use nalgebra::Isometry3;
use nalgebra::Matrix3;
use rayon::prelude::*;

pub use builder::MeshBuilder;
pub use faces::{Face, FaceSide};
pub use forest::{Change, Mark};
pub use grid::Grid;
pub use groups::Group;
pub use ids::{CellId, FaceId, TransformId};
pub use tags::{Tag, Tags};

use crate::Result;
use crate::reference::{Lagrange, Point, Shape, Vector};
pub(crate) use archive::Archive;
use cells::Cells;
pub(crate) use cells::MAX_COORDINATE;
pub(crate) use derived::{Loop, families};
pub(crate) use distribution::Ghosts;
pub(crate) use enrichment::Kind;
use faces::Faces;
pub(crate) use forest::Overlap;
pub(crate) use outline::Sample;
pub(crate) use patch::cofactors;
pub(crate) use weld::{Weld, without_repeats};

/// A direction that no ordinary mesh is aligned with. It breaks ties by geometry, not by numbering.
pub(crate) const SKEW: Vector = Vector::new(PI, LN_2, E);

/// Cells, the faces between them, and named groups of both. It never changes and is cheap to clone.
///
/// # Panics
///
/// A [`CellId`], a [`FaceId`] or the number of a node is an index into the mesh that gave it. With another mesh,
/// such as an adapted one, it names something else, or panics as an index out of range does.
#[derive(Clone)]
pub struct Mesh(Arc<Parts>);

/// A mesh that differs from another only in its groups or its joins shares the rest with it.
#[derive(Clone)]
struct Parts {
    cells: Arc<Cells>,
    faces: Arc<Faces>,
    regions: Vec<Group<CellId>>,
    face_groups: Vec<Group<FaceId>>,
    seams: Vec<periodic::Seam>,
    /// By cell, or empty.
    enrichment: Arc<[u8]>,
    /// If it was adapted from another.
    forest: Option<Arc<forest::Forest>>,
    /// If it is one process's share of a mesh.
    share: Option<Arc<distribution::Share>>,
    survey: survey::Survey,
    spatial_order: OnceLock<Vec<CellId>>,
    locator: OnceLock<locate::Locator>,
}

impl Parts {
    fn new(
        cells: Arc<Cells>,
        faces: Faces,
        regions: Vec<Group<CellId>>,
        face_groups: Vec<Group<FaceId>>,
    ) -> Self {
        let (seams, enrichment, forest, share, survey, spatial_order, locator) = Default::default();
        let faces = Arc::new(faces);
        Self {
            cells,
            faces,
            regions,
            face_groups,
            seams,
            enrichment,
            forest,
            share,
            survey,
            spatial_order,
            locator,
        }
    }

    fn into_mesh(mut self) -> Mesh {
        self.survey = survey::Survey::new(&self);
        Mesh(Arc::new(self))
    }

    /// Whether a face has one cell, in the whole mesh.
    fn is_boundary(&self, face: FaceId) -> bool {
        self.faces.list[face.index()].minus.is_none()
            && !self.share.as_ref().is_some_and(|share| share.is_cut[face.index()])
    }
}

impl Mesh {
    /// The most cells that a mesh can have.
    pub const MAX_CELLS: usize = 100_000_000;

    /// The most nodes that a mesh can have.
    pub const MAX_NODES: usize = 1_000_000_000;

    /// The most faces of a polytope, and the most vertices of a face.
    pub const MAX_FACES: usize = 255;

    /// The highest geometric order.
    pub const MAX_ORDER: usize = 10;

    /// Whether both are clones of one mesh.
    pub fn same_as(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    /// The dimension of the cells, and of the space that they fill.
    pub fn dim(&self) -> usize {
        self.0.cells.dim()
    }

    /// The highest geometric order of a cell.
    pub fn order(&self) -> usize {
        self.0.survey.order
    }

    /// Whether any cell is a polygon or a polyhedron.
    pub fn has_polytopes(&self) -> bool {
        self.0.survey.has_polytopes
    }

    /// Whether any face is only a part of the face of a reference cell.
    pub fn has_hanging_faces(&self) -> bool {
        self.0.survey.has_hanging
    }

    /// The number of cells. Of a distributed mesh it is those that this process holds, ghosts included.
    pub fn cell_count(&self) -> usize {
        self.0.cells.list.len()
    }

    /// The number of faces. A joined periodic pair counts once.
    pub fn face_count(&self) -> usize {
        self.0.faces.list.len()
    }

    /// The cells, in the order of the file or the builder.
    pub fn cells(&self) -> impl ExactSizeIterator<Item = CellId> + DoubleEndedIterator + Clone + use<> {
        (0..self.cell_count()).map(CellId::new)
    }

    /// The faces.
    pub fn faces(&self) -> impl ExactSizeIterator<Item = FaceId> + DoubleEndedIterator + Clone + use<> {
        (0..self.face_count()).map(FaceId::new)
    }

    /// The faces that have one cell.
    pub fn boundary_faces(&self) -> impl Iterator<Item = FaceId> + Clone {
        self.faces().filter(|&face| self.0.is_boundary(face))
    }

    /// The length, area or volume of the domain.
    pub fn measure(&self) -> f64 {
        self.0.survey.measure
    }

    /// The lowest and highest coordinates of the cells' nodes. A curved wall may bulge past them.
    pub fn bounding_box(&self) -> [Point; 2] {
        self.0.survey.bounds
    }

    /// The shape of a cell.
    pub fn shape(&self, cell: CellId) -> Shape {
        self.cell_map(cell).shape
    }

    /// The polynomials that interpolate [`Mesh::cell_nodes`]: a shape and a geometric order.
    pub(crate) fn cell_map(&self, cell: CellId) -> Lagrange {
        self.0.cells.list.maps[cell.index()]
    }

    /// The degree of the polynomials that interpolate [`Mesh::cell_nodes`].
    pub fn cell_order(&self, cell: CellId) -> usize {
        self.cell_map(cell).order
    }

    /// The place of a node, by a number from [`Mesh::cell_vertices`].
    pub fn node(&self, number: usize) -> Point {
        self.0.cells.list.points[number]
    }

    /// The places of a cell's nodes, in the order of [`Shape::lattice`]. A polygon's run anticlockwise.
    pub fn cell_nodes(&self, cell: CellId) -> impl ExactSizeIterator<Item = Point> + Clone {
        self.0.cells.points(cell)
    }

    /// The numbers of a cell's vertices among the nodes. Joining a periodic pair merges none.
    pub fn cell_vertices(&self, cell: CellId) -> impl ExactSizeIterator<Item = usize> + Clone {
        let (map, nodes) = (self.cell_map(cell), &self.0.cells.list.nodes[cell.index()]);
        let places = (map.order > 1).then(|| &template::Template::of(map).vertices);
        let count = places.map_or(nodes.len(), Vec::len);
        (0..count).map(move |vertex| nodes[places.map_or(vertex, |places| places[vertex])] as usize)
    }

    /// The numbers of the vertices round a whole face. By the right hand its normal points out of the cell.
    pub(crate) fn face_loop(&self, side: FaceSide) -> impl ExactSizeIterator<Item = usize> + Clone + use<> {
        self.0.cells.face_loop(side).into_iter().map(|node| node as usize)
    }

    /// The faces of a cell, each with the cell's side of it.
    pub fn cell_sides(&self, cell: CellId) -> impl ExactSizeIterator<Item = (FaceId, FaceSide)> + Clone {
        self.cell_faces(cell).iter().enumerate().map(move |(slot, &id)| {
            let Face { plus, minus, .. } = *self.face(id);
            (id, minus.filter(|minus| (minus.cell, usize::from(minus.slot)) == (cell, slot)).unwrap_or(plus))
        })
    }

    /// The faces of a cell, in the order of [`Shape::faces`]. One that hangs is replaced by its parts.
    pub fn cell_faces(&self, cell: CellId) -> &[FaceId] {
        &self.0.faces.of_cells[cell.index()]
    }

    /// The number that a cell, or the cell that it was cut from, has in the file or the builder.
    pub fn cell_label(&self, cell: CellId) -> u64 {
        self.0.cells.list.labels[cell.index()]
    }

    /// The length, area or volume of a cell.
    pub fn cell_measure(&self, cell: CellId) -> f64 {
        self.0.cells.measures[cell.index()]
    }

    /// The image of the reference cell's centroid, or the centroid of a polytope.
    pub fn cell_centre(&self, cell: CellId) -> Point {
        self.position(cell, self.shape(cell).centre())
    }

    /// Whether a cell is an affine image of a reference cell to round-off, whatever its order.
    pub fn is_affine(&self, cell: CellId) -> bool {
        self.0.cells.affine[cell.index()]
    }

    /// The image x(ξ) of a point of the reference cell. A polytope has affine coordinates, in which it has the
    /// centroid and the second moments of the unit box.
    pub fn position(&self, cell: CellId, reference: Point) -> Point {
        self.0.cells.position(cell, reference)
    }

    /// The matrix ∂x_i/∂ξ_j, and the identity beyond the dimension. Its determinant is positive.
    pub fn jacobian(&self, cell: CellId, reference: Point) -> Matrix3<f64> {
        match self.shape(cell).is_polytope() {
            true => self.frame(cell).jacobian,
            false => self.0.cells.patch(cell).jacobian(reference),
        }
    }

    /// The cells of a face, and its place in each.
    pub fn face(&self, face: FaceId) -> &Face {
        &self.0.faces.list[face.index()]
    }

    /// A face with its sides exchanged, in the coordinates of the new plus side. A boundary face
    /// has only one side, and stays as it is.
    pub(crate) fn reversed(&self, face: FaceId) -> Face {
        self.face(face).reversed(self.face_shape(face))
    }

    /// The shape of a face.
    pub(crate) fn face_shape(&self, face: FaceId) -> Shape {
        self.0.cells.face_shape(self.face(face).plus)
    }

    /// The length or area of a face, or 1 for a vertex.
    pub fn face_measure(&self, face: FaceId) -> f64 {
        self.0.faces.measures[face.index()]
    }

    /// The image of the reference face's centroid, on the plus side.
    pub fn face_centre(&self, face: FaceId) -> Point {
        self.0.cells.face_centre(self.face(face).plus)
    }

    /// The motion that takes the minus side of a periodic face to its plus side.
    pub fn transform(&self, transform: TransformId) -> &Isometry3<f64> {
        &self.0.faces.transforms[transform.index()]
    }
}

impl fmt::Debug for Mesh {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter
            .debug_struct("Mesh")
            .field("dim", &self.dim())
            .field("order", &self.order())
            .field("cells", &self.cell_count())
            .field("faces", &self.face_count())
            .finish_non_exhaustive()
    }
}

/// Maps `0..count` in parallel. The error is that of the lowest index, on any number of threads.
fn try_map<T: Send>(count: usize, map: impl Fn(usize) -> Result<T> + Sync) -> Result<Vec<T>> {
    let all: Result<_> = (0..count).into_par_iter().map(&map).collect();
    all.map_err(|any| (0..count).into_par_iter().find_map_first(|index| map(index).err()).unwrap_or(any))
}

/// The lowest and highest coordinates of some points.
fn bounds(points: impl Iterator<Item = Point>) -> [Point; 2] {
    let empty = [f64::INFINITY, f64::NEG_INFINITY].map(|limit| Point::from([limit; 3]));
    points.fold(empty, |[low, high], point| [low.inf(&point), high.sup(&point)])
}

/// A point as a message shows it.
fn show(point: Point, dim: usize) -> String {
    let coordinates: Vec<_> = point.iter().take(dim).map(|x| format!("{x:?}")).collect();
    format!("({})", coordinates.join(", "))
}
