//! The faces of a mesh: which cells meet, and how.

use std::sync::OnceLock;

use nalgebra::Isometry3;
use rayon::prelude::*;

use super::cells::Cells;
use super::corners::{Corners, Entry, SideIndex};
use super::periodic::Seam;
use super::{CellId, FaceId, SKEW, TransformId};
use crate::ragged::Ragged;
use crate::reference::{Orientation, Point, Shape, Vector};
use crate::{Error, Result};

/// Where two cells meet, or one cell meets the boundary.
///
/// The face has the coordinates of its plus side. A hanging face is the whole face of the finer cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Face {
    /// The side whose outer normal n at the centre has the larger n·(π, ln 2, e).
    pub plus: FaceSide,
    /// The other side, unless the face is on the boundary. Its cell may be that of the plus side.
    pub minus: Option<FaceSide>,
    /// On a periodic face, the motion that takes the minus side to the plus side.
    pub transform: Option<TransformId>,
}

/// The place of a face in a cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub struct FaceSide {
    /// The cell.
    pub cell: CellId,
    /// The number of the face in [`Shape::faces`], or among those of a polytope.
    pub local: u8,
    /// On the coarse side of a hanging face, which part of that face it is.
    pub child: Option<u8>,
    /// The place in [`Mesh::cell_faces`](super::Mesh::cell_faces).
    pub slot: u8,
    /// The map from the face's coordinates to those that the cell gives it.
    pub(crate) orientation: Orientation,
}

impl FaceSide {
    pub(crate) fn aligned(cell: CellId, local: usize) -> Self {
        Self { cell, local: local as u8, child: None, slot: local as u8, orientation: Orientation::ALIGNED }
    }

    /// The reference coordinates of a point of the face, in a cell of this shape that is no polytope.
    pub(crate) fn point(self, cell: Shape, point: Point) -> Point {
        let face = cell.face_shape(self.local.into());
        let point = self.orientation.apply(face, point);
        cell.face_point(self.local.into(), self.child.map_or(point, |child| face.child_point(child, point)))
    }
}

impl Face {
    /// The plus side, and then the minus side if there is one.
    pub fn sides(&self) -> impl Iterator<Item = FaceSide> + use<> {
        std::iter::once(self.plus).chain(self.minus)
    }

    pub(super) fn map_sides(self, map: impl Fn(FaceSide) -> FaceSide) -> Self {
        Self { plus: map(self.plus), minus: self.minus.map(&map), ..self }
    }

    /// The same face, if its sides are given in any common coordinates.
    pub(super) fn in_plus_coordinates(self, shape: Shape) -> Self {
        if self.plus.orientation == Orientation::ALIGNED {
            return self;
        }
        let own = self.plus.orientation.images(shape);
        self.map_sides(|side| {
            let mut images = [0; 4];
            own.iter()
                .zip(side.orientation.images(shape))
                .for_each(|(&vertex, &image)| images[vertex] = image);
            let orientation = Orientation::from_images(shape, &images[..own.len()]);
            FaceSide { orientation: orientation.expect("symmetries form a group"), ..side }
        })
    }

    pub(super) fn reversed(self, shape: Shape) -> Self {
        let Some(minus) = self.minus else { return self };
        let transform = self.transform.map(TransformId::inverse);
        Self { plus: minus, minus: Some(self.plus), transform }.in_plus_coordinates(shape)
    }
}

pub(super) struct Faces {
    pub list: Vec<Face>,
    pub measures: Vec<f64>,
    pub of_cells: Ragged<FaceId>,
    pub transforms: Vec<Isometry3<f64>>,
    pub has_hanging: bool,
    /// The centroid and ∫ n of each plus side, once they are prepared.
    pub moments: OnceLock<Vec<(Point, Vector)>>,
}

impl Faces {
    /// Connects the sides that share their vertices, and those that a joined seam pairs.
    pub fn new(cells: &Cells, index: &SideIndex, seams: &[Seam]) -> Result<Self> {
        let face_counts = (0..cells.list.len()).map(|cell| cells.sides_of(CellId::new(cell)).len());
        let mut partners = Partners(Ragged::filled(face_counts, None));
        for sides in index.faces() {
            match sides {
                [_] => {}
                &[(_, a), (_, b)] => partners.pair(cells, a, b, None)?,
                _ => return Err(crowded(cells, sides)),
            }
        }
        let mut transforms = Vec::new();
        for seam in seams.iter().filter(|seam| seam.joined) {
            let transform = TransformId::new(transforms.len());
            transforms.extend([seam.motion, seam.motion.inverse()]);
            for [from, to] in seam.pairs(cells, index)? {
                partners.pair(cells, to, from, Some(transform))?;
            }
        }

        // Faces are numbered as the cells first reach them, which keeps the cells' locality.
        let mut list = Vec::with_capacity(index.faces().count());
        list.extend(cells.sides().filter_map(|plus| match partners.of(plus) {
            None => Some(Face { plus, minus: None, transform: None }),
            Some((other, transform)) => {
                (plus < other).then_some(Face { plus, minus: Some(other), transform })
            }
        }));
        drop(partners);
        let fault = list.par_iter_mut().find_map_first(|face| {
            let connected = connect(cells, [face.plus, face.minus?], face.transform, &transforms);
            connected.map(|connected| *face = connected).err()
        });
        fault.map_or_else(|| Ok(Self::from_list(cells, list, transforms)), Err)
    }

    /// Keeps the order of the faces. It chooses their plus sides and numbers their slots.
    pub fn from_list(cells: &Cells, mut list: Vec<Face>, transforms: Vec<Isometry3<f64>>) -> Self {
        list.par_iter_mut().for_each(|face| *face = oriented(cells, *face));
        let mut counts = vec![0; cells.list.len()];
        list.iter().flat_map(Face::sides).for_each(|side| counts[side.cell.index()] += 1);
        let mut sides = Ragged::filled(counts.iter().copied(), (0, None, FaceId::new(0), false));
        for (id, face) in list.iter().enumerate() {
            for (side, is_minus) in face.sides().zip([false, true]) {
                let cell = side.cell.index();
                counts[cell] -= 1;
                sides[cell][counts[cell]] = (side.local, side.child, FaceId::new(id), is_minus);
            }
        }
        let mut of_cells = Ragged::default();
        for row in sides.rows_mut() {
            row.sort_unstable();
            for (slot, &(.., id, is_minus)) in row.iter().enumerate() {
                let Face { plus, minus, .. } = &mut list[id.index()];
                minus.as_mut().filter(|_| is_minus).unwrap_or(plus).slot = slot as u8;
            }
            of_cells.push(row.iter().map(|side| side.2));
        }
        let whole = |face: &Face| face.sides().find(|side| side.child.is_none()).unwrap_or(face.plus);
        let measures = list.par_iter().map(|face| cells.face_measure(whole(face))).collect();
        let has_hanging = list.iter().flat_map(Face::sides).any(|side| side.child.is_some());
        Self { list, measures, of_cells, transforms, has_hanging, moments: OnceLock::new() }
    }

    pub fn at(&self, side: FaceSide) -> FaceId {
        self.of_cells[side.cell.index()][usize::from(side.slot)]
    }
}

/// The side across from a side, and the motion that brings it here.
type Partner = (FaceSide, Option<TransformId>);

struct Partners(Ragged<Option<Partner>>);

impl Partners {
    fn of(&self, side: FaceSide) -> Option<Partner> {
        self.0[side.cell.index()][usize::from(side.local)]
    }

    fn pair(&mut self, cells: &Cells, a: FaceSide, b: FaceSide, b_to_a: Option<TransformId>) -> Result<()> {
        for (side, other, transform) in [(a, b, b_to_a), (b, a, b_to_a.map(TransformId::inverse))] {
            let partner = &mut self.0[side.cell.index()][usize::from(side.local)];
            // A pair may be declared twice, but a side has one partner.
            if partner.get_or_insert((other, transform)).0 != other || side == other {
                let place = cells.place(side);
                return Err(Error::Mesh(format!(
                    "the periodic face at {place} is paired with itself, or twice"
                )));
            }
        }
        Ok(())
    }
}

fn crowded(cells: &Cells, sides: &[Entry]) -> Error {
    let [a, b, c] = [0, 1, 2].map(|index| cells.label(sides[index].1));
    let place = cells.place(sides[0].1);
    Error::Mesh(format!("cells {a}, {b} and {c} overlap: the face at {place} has more than two cells"))
}

/// The face between two sides, which have to coincide and to face each other.
fn connect(
    cells: &Cells,
    [a, b]: [FaceSide; 2],
    transform: Option<TransformId>,
    transforms: &[Isometry3<f64>],
) -> Result<Face> {
    let refuse = |fault: &str| {
        let kind = if transform.is_some() { "periodic face" } else { "face" };
        let (place, a, b) = (cells.place(a), cells.label(a), cells.label(b));
        Error::Mesh(format!("cells {a} and {b} {fault} their {kind} at {place}"))
    };
    let motion = transform.map_or(Isometry3::identity(), |transform| transforms[transform.index()]);
    let (shape, corners) = (cells.face_shape(a), Corners::of(cells, a));
    let coincides = |&b: &FaceSide| {
        let slack = || cells.tolerance(a).max(cells.round_off(b.cell));
        if shape == Shape::Polygon {
            // The loops run against each other.
            let (here, there) = (cells.outline(a).0, cells.outline(b).0);
            let (len, slack) = (here.len(), slack());
            let meet = |i: usize, j: usize| (here[i] - motion * there[j % len]).norm() <= slack;
            return len == there.len() && (0..len).any(|turn| (0..len).all(|i| meet(i, turn + len - i)));
        }
        let is_whole = transform.is_none();
        !(is_whole && Corners::of(cells, b) != corners)
            && (is_whole && cells.order == 1 || cells.face(a).gap(cells.face(b), &motion) <= slack())
    };
    let found = Orientation::all(shape).map(|orientation| FaceSide { orientation, ..b }).find(coincides);
    if cells.normal(a).dot(&(motion * cells.normal(b))) > 0.0 && (found.is_some() || shape == Shape::Polygon)
    {
        return Err(refuse("overlap: they lie on the same side of"));
    }
    Ok(Face { plus: a, minus: Some(found.ok_or_else(|| refuse("disagree on the shape of"))?), transform })
}

/// The face with the plus side that the geometry chooses.
fn oriented(cells: &Cells, face: Face) -> Face {
    let Face { plus, minus: Some(minus), transform } = face else { return face };
    let mut lead = (cells.normal(plus) - cells.normal(minus)).dot(&SKEW);
    // Across half a turn both normals are equal, and the places decide.
    if transform.is_some() && lead.abs() < 1e-6 {
        lead = (cells.face_centre(plus) - cells.face_centre(minus)).dot(&SKEW);
    }
    if lead >= 0.0 { face } else { face.reversed(cells.face_shape(plus)) }
}
