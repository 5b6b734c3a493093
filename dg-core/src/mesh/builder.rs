//! From arrays of nodes and cells to a checked mesh.

use std::sync::Arc;

use nalgebra::Isometry3;

use super::cells::{CellList, Cells, not_flat};
use super::corners::{Corners, SideIndex};
use super::faces::Faces;
use super::groups::{Group, add_members};
use super::periodic::{NodePairs, Seam};
use super::{CellId, FaceId, Mesh, Parts, Tag, polytope};
use crate::reference::{Lagrange, Point, Shape};
use crate::{Error, Result};

/// Collects nodes, then cells, then groups. Nodes and cells are numbered from 0 as they are added.
///
/// The first mistake is kept, and [`MeshBuilder::build`] reports it.
///
/// ```
/// use dg_core::mesh::MeshBuilder;
/// use dg_core::reference::Shape;
///
/// let mut builder = MeshBuilder::new();
/// builder.nodes([[0.0, 0.0, 0.0], [2.0, 0.0, 0.0], [0.0, 1.0, 0.0]]);
/// builder.cell(Shape::Triangle, &[0, 1, 2]);
/// builder.face_group("wall", [[0, 1]]);
/// assert_eq!(builder.build()?.measure(), 1.0);
/// # Ok::<(), dg_core::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct MeshBuilder {
    pub(super) cells: CellList,
    pub(super) markings: Markings,
    mistake: Option<String>,
}

/// All that a mesh has besides its cells. Faces go by their vertices, as they have no numbers yet.
#[derive(Clone, Debug, Default)]
pub(super) struct Markings {
    pub regions: Vec<Group<CellId>>,
    pub face_groups: Vec<Group<Corners>>,
    pub seams: Vec<Seam>,
    node_pairs: Vec<NodePairs>,
    skip_stray_faces: bool,
}

impl MeshBuilder {
    /// A builder that holds nothing.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a node and returns its number. Coordinates beyond the dimension of the cells have to
    /// be the same for all nodes, and become 0.
    pub fn node(&mut self, point: impl Into<Point>) -> usize {
        self.cells.points.push(point.into());
        self.cells.points.len() - 1
    }

    /// Adds many nodes.
    pub fn nodes(&mut self, points: impl IntoIterator<Item = impl Into<Point>>) {
        self.cells.points.extend(points.into_iter().map(Into::into));
    }

    /// Adds a cell and returns its number. The nodes are in the order of [`Shape::lattice`], so a
    /// quadrilateral's run in a Z, and their count gives the geometric order. Cells are neighbours
    /// where they share the vertices of a face.
    pub fn cell(&mut self, shape: Shape, nodes: &[usize]) -> usize {
        self.labelled_cell(self.cells.len() as u64, shape, nodes)
    }

    /// Adds a cell that messages call by `label`.
    pub(crate) fn labelled_cell(&mut self, label: u64, shape: Shape, nodes: &[usize]) -> usize {
        if shape == Shape::Polygon {
            return self.labelled_polygon(label, nodes);
        }
        let cell = self.cells.len();
        let mut maps = (1..=Mesh::MAX_ORDER).map(|order| Lagrange { shape, order });
        match maps.find(|map| map.node_count() == nodes.len() && Shape::CELLS.contains(&shape)) {
            Some(map) if self.has_nodes(nodes, || format!("cell {label}")) => {
                self.cells.push(map, nodes.iter().map(|&node| node as u32), label);
            }
            Some(_) => {}
            None => self.note(format!(
                "cell {label} has {} nodes, which make no {shape:?} cell of order 1 to {}",
                nodes.len(),
                Mesh::MAX_ORDER
            )),
        }
        cell
    }

    /// Adds a cell in the plane by the loop of its vertices, in either direction, and returns its number.
    /// A hanging node is a vertex too. Triangles and strictly convex quadrilaterals get those shapes.
    pub fn polygon(&mut self, vertices: &[usize]) -> usize {
        self.labelled_polygon(self.cells.len() as u64, vertices)
    }

    /// Adds a polygon that messages call by `label`.
    pub(crate) fn labelled_polygon(&mut self, label: u64, vertices: &[usize]) -> usize {
        let corners = || vertices.iter().filter_map(|&node| self.cells.points.get(node).copied());
        match *vertices {
            [_, _, _] => self.labelled_cell(label, Shape::Triangle, vertices),
            [a, b, c, d] if polytope::is_strictly_convex(&Vec::from_iter(corners())) => {
                self.labelled_cell(label, Shape::Quadrilateral, &[a, b, d, c])
            }
            _ => self.polytope(label, Shape::Polygon, [vertices]),
        }
    }

    /// Adds a solid cell by the loops of its faces, each in either direction, and returns its number.
    /// A face need not be flat.
    pub fn polyhedron(&mut self, faces: impl IntoIterator<Item = impl AsRef<[usize]>>) -> usize {
        self.labelled_polyhedron(self.cells.len() as u64, faces)
    }

    /// Adds a polyhedron that messages call by `label`.
    pub fn labelled_polyhedron(
        &mut self,
        label: u64,
        faces: impl IntoIterator<Item = impl AsRef<[usize]>>,
    ) -> usize {
        self.polytope(label, Shape::Polyhedron, faces)
    }

    fn polytope(
        &mut self,
        label: u64,
        shape: Shape,
        loops: impl IntoIterator<Item = impl AsRef<[usize]>>,
    ) -> usize {
        let (cell, mut given) = (self.cells.len(), Vec::new());
        for nodes in loops {
            if !self.has_nodes(nodes.as_ref(), || format!("cell {label}")) {
                return cell;
            }
            given.push(nodes.as_ref().iter().map(|&node| node as u32).collect::<Vec<_>>());
        }
        let faces = match shape {
            Shape::Polygon => polytope::polygon(&self.cells.points, &given[0]),
            _ => polytope::polyhedron(&self.cells.points, given),
        };
        match faces {
            Ok(faces) => self.cells.push_polytope(shape, faces, label),
            Err(fault) => self.note(format!("cell {label} {fault}")),
        }
        cell
    }

    /// Adds cells to a region.
    pub fn region(&mut self, tag: impl Into<Tag>, cells: impl IntoIterator<Item = usize>) {
        let (tag, cells) = (tag.into(), Vec::from_iter(cells));
        match cells.iter().find(|&&cell| cell >= self.cells.len()) {
            Some(cell) => {
                self.note(format!("region {tag} has cell {cell}, but there are {}", self.cells.len()))
            }
            None => add_members(&mut self.markings.regions, tag, cells.into_iter().map(CellId::new)),
        }
    }

    /// Adds faces to a boundary or an interface. Each is given by its vertices, in any order.
    pub fn face_group(&mut self, tag: impl Into<Tag>, faces: impl IntoIterator<Item = impl AsRef<[usize]>>) {
        let tag = tag.into();
        let faces: Vec<_> = faces.into_iter().filter_map(|face| self.corners(&tag, face.as_ref())).collect();
        add_members(&mut self.markings.face_groups, tag, faces);
    }

    /// Declares that the boundary faces on the first nodes of the pairs are periodic with those on
    /// the second, for [`Mesh::join_periodic`]. `motion` takes the first to the second, and is
    /// derived from the pairs if it is `None`.
    pub fn periodic(&mut self, pairs: &[[usize; 2]], motion: Option<Isometry3<f64>>) {
        if self.has_nodes(pairs.as_flattened(), || "a periodic pair".into()) {
            let pairs = pairs.iter().map(|pair| pair.map(|node| node as u32)).collect();
            self.markings.node_pairs.push(NodePairs { pairs, motion });
        }
    }

    /// Checks the cells, turns those that are inside out, and finds the faces.
    pub fn build(self) -> Result<Mesh> {
        self.check()?;
        self.markings.connect(Arc::new(Cells::new(self.cells)?))
    }

    /// Reports the first mistake so far.
    pub(crate) fn check(&self) -> Result<()> {
        self.mistake.clone().map_or(Ok(()), |mistake| Err(Error::Mesh(mistake)))
    }

    /// Adds a region with a number or a name that is new. The cells have to exist.
    pub(crate) fn new_region(&mut self, number: Option<i64>, name: Option<&str>, cells: Vec<usize>) {
        self.markings.regions.push(Group::new(number, name, cells.into_iter().map(CellId::new).collect()));
    }

    /// Adds a group of faces with a number or a name that is new.
    pub(crate) fn new_face_group(&mut self, number: Option<i64>, name: Option<&str>, faces: Vec<Vec<usize>>) {
        let tag = number.map_or_else(|| name.unwrap_or_default().into(), Tag::Number);
        let faces = faces.iter().filter_map(|face| self.corners(&tag, face)).collect();
        self.markings.face_groups.push(Group::new(number, name, faces));
    }

    /// Leaves out, with a warning, the named faces that no cell has. Files list such faces when
    /// only a part of a model is saved.
    pub(crate) fn skip_stray_faces(&mut self) {
        self.markings.skip_stray_faces = true;
    }

    /// Why the cells, of dimension `dim`, do not lie in a space of that dimension.
    pub(crate) fn why_not_flat(&self, dim: usize) -> Option<&'static str> {
        (!self.cells.is_flat(dim)).then(|| not_flat(dim))
    }

    fn corners(&mut self, tag: &Tag, vertices: &[usize]) -> Option<Corners> {
        if !(1..=Mesh::MAX_FACES).contains(&vertices.len()) {
            self.note(format!(
                "a face of {tag} has {} vertices, not 1 to {}",
                vertices.len(),
                Mesh::MAX_FACES
            ));
            return None;
        }
        let exists = self.has_nodes(vertices, || format!("a face of {tag}"));
        exists.then(|| Corners::new(vertices.iter().map(|&vertex| vertex as u32)))
    }

    fn has_nodes(&mut self, nodes: &[usize], user: impl Fn() -> String) -> bool {
        let count = self.cells.points.len();
        let missing = nodes.iter().find(|&&node| node >= count);
        if let Some(node) = missing {
            self.note(format!("{} uses node {node}, but there are {count}, numbered from 0", user()));
        }
        missing.is_none()
    }

    fn note(&mut self, mistake: String) {
        self.mistake.get_or_insert(mistake);
    }
}

impl Markings {
    pub fn connect(mut self, cells: Arc<Cells>) -> Result<Mesh> {
        let index = SideIndex::new(&cells);
        self.seams.extend(self.node_pairs.iter().filter_map(|pairs| pairs.seam(&cells, &index)));
        let faces = Faces::new(&cells, &index, &self.seams)?;
        let find = |corners: Corners| index.find(&corners).map(|side| faces.at(side));
        let number_faces = |group: &Group<Corners>| -> Result<Group<FaceId>> {
            if let Some(stray) = group.members().iter().find(|corners| index.find(corners).is_none()) {
                let cause =
                    format!("{group} has a face with the vertices {:?}, but no cell does", stray.vertices());
                if !self.skip_stray_faces {
                    return Err(Error::Mesh(cause));
                }
                log::warn!("the faces of {group} that belong to no cell are left out");
            }
            Ok(group.map(find))
        };
        let regions = self.regions.iter().map(|region| region.map(Some)).collect();
        let face_groups = self.face_groups.iter().map(number_faces).collect::<Result<_>>()?;
        Ok(Parts { seams: self.seams, ..Parts::new(cells, faces, regions, face_groups) }.into_mesh())
    }
}

impl Mesh {
    /// The groups and seams for a mesh made from this one, given what becomes of cells and faces.
    pub(super) fn markings<C: IntoIterator<Item = CellId>, F: IntoIterator<Item = Corners>>(
        &self,
        cells: impl Fn(CellId) -> C,
        faces: impl Fn(Corners) -> F,
    ) -> Markings {
        let by_corners = |face| faces(Corners::of(&self.0.cells, self.face(face).plus));
        let carry = |part: &[Corners]| part.iter().flat_map(|face| faces(face.clone())).collect();
        let carry_seam = |seam: &Seam| Seam { from: carry(&seam.from), to: carry(&seam.to), ..*seam };
        Markings {
            regions: self.regions().map(|region| region.map(&cells)).collect(),
            face_groups: self.face_groups().map(|group| group.map(by_corners)).collect(),
            seams: self.0.seams.iter().map(carry_seam).collect(),
            ..Markings::default()
        }
    }
}
