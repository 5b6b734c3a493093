//! From the tables to the mesh. No number in them is trusted.

use nalgebra::{Quaternion, Unit, Vector3};

use super::{Archive, Members, Motion, SHAPES, Side};
use crate::mesh::cells::{CellList, Cells};
use crate::mesh::corners::Corners;
use crate::mesh::faces::Faces;
use crate::mesh::periodic::Seam;
use crate::mesh::{CellId, Face, FaceId, FaceSide, Group, Isometry3, Mesh, Parts, TransformId};
use crate::reference::{Lagrange, Orientation, Point, Shape};
use crate::{Error, Result};

/// Everything in a list, or an error with the place of the first entry that is not sound.
fn each<T, U>(list: &[T], what: &str, mut sound: impl FnMut(&T) -> Option<U>) -> Result<Vec<U>> {
    let fault = |index: usize| Error::Mesh(format!("{what} {index} does not fit the rest of the mesh"));
    list.iter().enumerate().map(|(index, entry)| sound(entry).ok_or_else(|| fault(index))).collect()
}

impl Archive {
    /// The whole mesh.
    pub fn mesh(&self) -> Result<Mesh> {
        let roots = self.roots()?;
        if self.offsets.is_none() {
            return self.grown(&roots);
        }
        // The shares had their own nodes, and no record of their seams but the faces.
        let (mut welded, numbers) = (self.clone(), roots.vertices(false));
        for cell in &mut welded.cells {
            let nodes = cell.nodes.iter_mut().chain(cell.loops.iter_mut().flatten());
            nodes.for_each(|node| *node = numbers[*node as usize] as u32);
        }
        let parts = Parts::clone(&welded.roots()?.0);
        self.grown(&Parts { seams: joined_seams(&parts), ..parts }.into_mesh())
    }

    /// This process's share of the [`mesh`](Self::mesh), and which cells of that it owns.
    /// As many processes as wrote the tables get the shares that they had.
    pub fn share(&self, whole: &Mesh) -> Result<(Mesh, Vec<CellId>)> {
        let (roots, originals, is_new) = self.roots()?.shared(self.offsets.as_deref())?;
        let leaves = |roots: &Mesh, root: CellId| whole.leaves_of(originals[roots.number(root)]);
        let held = Vec::from_iter(roots.cells().flat_map(|root| leaves(&roots, root)));
        let pick = |by_leaf: &Vec<u8>| held.iter().map(|leaf| by_leaf[leaf.index()]).collect();
        let mesh = grown(&roots, self.levels.as_ref().map(pick), pick(&self.enrichment))?;
        let mesh = if is_new && self.levels.is_some() { mesh.balanced()? } else { mesh };
        let owned = mesh.roots().owned_cells().flat_map(|root| leaves(mesh.roots(), root)).collect();
        Ok((mesh, owned))
    }

    fn grown(&self, roots: &Mesh) -> Result<Mesh> {
        grown(roots, self.levels.clone(), self.enrichment.clone())
    }

    fn roots(&self) -> Result<Mesh> {
        let cells = self.cells()?;
        let motions = each(&self.motions, "motion", motion)?;
        let faces = each(&self.faces, "face", |face| self.face(&cells, &motions, face))?;
        let faces = Faces::from_list(&cells, covering(&cells, faces)?, motions);
        let regions = each(&self.regions, "region", |region| group(region, self.cells.len(), CellId::new))?;
        let groups = each(&self.face_groups, "group", |faces| group(faces, self.faces.len(), FaceId::new))?;
        let corners = |face: &Vec<u32>| self.are_nodes(face).then(|| Corners::new(face.iter().copied()));
        let seams = each(&self.seams, "seam", |seam| {
            let [from, to] = seam.ends.each_ref().map(|end| end.iter().map(corners).collect::<Option<_>>());
            Some(Seam { from: from?, to: to?, motion: motion(&seam.motion)?, joined: seam.joined })
        })?;
        let is_cut = |ends: &&Vec<usize>| {
            ends.first() == Some(&0) && ends.last() == Some(&self.cells.len()) && ends.is_sorted()
        };
        each(self.offsets.as_slice(), "partition", |ends| is_cut(&ends).then_some(()))?;
        Ok(Parts { seams, ..Parts::new(cells.into(), faces, regions, groups) }.into_mesh())
    }

    fn are_nodes(&self, numbers: &[u32]) -> bool {
        !numbers.is_empty() && numbers.iter().all(|&node| (node as usize) < self.points.len())
    }

    fn cells(&self) -> Result<Cells> {
        let mut list = CellList::default();
        list.points = self.points.iter().map(|&point| Point::from(point)).collect();
        each(&self.cells, "cell", |cell| {
            let map = Lagrange { shape: *SHAPES.get(usize::from(cell.shape))?, order: cell.order.into() };
            let sizes = if map.shape == Shape::Polygon { 2..=2 } else { 3..=Mesh::MAX_FACES };
            let is_face = |face: &Vec<u32>| {
                sizes.contains(&face.len()) && face.iter().all(|node| cell.nodes.contains(node))
            };
            let is_sound = match map.shape.is_polytope() {
                true => map.order == 1 && (3..=Mesh::MAX_FACES).contains(&cell.loops.len()),
                false => {
                    (1..=Mesh::MAX_ORDER).contains(&map.order)
                        && cell.nodes.len() == map.node_count()
                        && cell.loops.is_empty()
                }
            };
            (is_sound && self.are_nodes(&cell.nodes) && cell.loops.iter().all(is_face)).then(|| {
                cell.loops.iter().for_each(|face| list.loops.push(face.iter().copied()));
                list.push(map, cell.nodes.iter().copied(), cell.label);
            })
        })?;
        Cells::new(list)
    }

    fn face(&self, cells: &Cells, motions: &[Isometry3<f64>], face: &super::Face) -> Option<Face> {
        let side = |Side { cell, local, child, orientation }| {
            let cell = self.cells.get(cell as usize).map(|_| CellId::new(cell as usize))?;
            let whole = cells.sides_of(cell).nth(local.into())?;
            let (shape, can_hang) = (cells.face_shape(whole), !cells.shape(cell).is_polytope());
            let orientation = Orientation::all(shape).nth(orientation.into())?;
            let is_sound = child.is_none_or(|child| can_hang && shape.dim() > 0 && child < 1 << shape.dim());
            is_sound.then_some(FaceSide { child, orientation, ..whole })
        };
        let plus = side(face.plus).filter(|plus| plus.orientation == Orientation::ALIGNED)?;
        let Some((minus, transform)) = face.minus else {
            return plus.child.is_none().then_some(Face { plus, minus: None, transform: None });
        };
        // Each motion is beside its inverse.
        let (minus, transform) = (side(minus)?, transform.map(|index| index as usize));
        let motion = transform.map_or(Some(Isometry3::identity()), |index| {
            motions.get(index ^ 1).and(motions.get(index)).copied()
        })?;
        let gap = || (cells.face_centre(plus) - motion * cells.face_centre(minus)).amax();
        let tolerance = |side| cells.tolerance(FaceSide { child: None, ..side });
        let meet = cells.face_shape(plus) == cells.face_shape(minus)
            && plus.child.and(minus.child).is_none()
            && gap() <= 2.0 * tolerance(plus).max(tolerance(minus));
        meet.then_some(Face { plus, minus: Some(minus), transform: transform.map(TransformId::new) })
    }
}

fn grown(roots: &Mesh, levels: Option<Vec<u8>>, enrichment: Vec<u8>) -> Result<Mesh> {
    levels.map_or_else(|| Ok(roots.clone()), |levels| roots.with_levels(levels))?.with_enrichment(enrichment)
}

/// The faces, if they cover each face of each cell once, as a whole or by its children.
fn covering(cells: &Cells, faces: Vec<Face>) -> Result<Vec<Face>> {
    let mut sides =
        Vec::from_iter(faces.iter().flat_map(Face::sides).map(|side| (side.cell, side.local, side.child)));
    sides.sort_unstable();
    let mut parts = sides.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1));
    let mut is_covered = |side: &FaceSide| {
        parts.next().is_some_and(|parts| {
            let children = (0..1 << (cells.dim() - 1)).map(Some);
            (parts[0].0, parts[0].1) == (side.cell, side.local)
                && (matches!(parts, [(.., None)]) || parts.iter().map(|part| part.2).eq(children))
        })
    };
    match cells.sides().find(|side| !is_covered(side)) {
        Some(side) => Err(Error::Mesh(format!("the faces of cell {} are not each listed once", side.cell))),
        None => Ok(faces),
    }
}

fn motion(&(shift, turn): &Motion) -> Option<Isometry3<f64>> {
    let (shift, turn) = (Vector3::from(shift), Quaternion::from(turn));
    let is_sound = shift.norm().is_finite() && (turn.norm() - 1.0).abs() < 1e-6;
    is_sound.then(|| Isometry3::from_parts(shift.into(), Unit::new_unchecked(turn)))
}

fn group<T>(group: &Members, count: usize, id: fn(usize) -> T) -> Option<Group<T>> {
    let members = group.members.iter().map(|&member| member as usize);
    let is_sound = group.members.is_sorted_by(|a, b| a < b) && members.clone().all(|member| member < count);
    is_sound.then(|| Group::new(group.number, group.name.as_deref(), members.map(id).collect()))
}

/// A seam for each motion that joins faces.
fn joined_seams(Parts { cells, faces, .. }: &Parts) -> Vec<Seam> {
    let empty = |&motion| Seam { from: Vec::new(), to: Vec::new(), motion, joined: true };
    let mut seams = Vec::from_iter(faces.transforms.iter().step_by(2).map(empty));
    for face in &faces.list {
        let Some((minus, id)) = face.minus.zip(face.transform) else { continue };
        let [from, to] = if id.index() % 2 == 0 { [minus, face.plus] } else { [face.plus, minus] };
        let seam = &mut seams[id.index() / 2];
        for (end, side) in [(&mut seam.from, from), (&mut seam.to, to)] {
            if side.child.is_none_or(|child| child == 0) {
                end.push(Corners::of(cells, FaceSide::aligned(side.cell, side.local.into())));
            }
        }
    }
    seams
}
