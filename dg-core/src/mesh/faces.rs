//! The faces of a mesh: which cells meet, and how.

use nalgebra::Isometry3;
use rayon::prelude::*;

use super::cells::Cells;
use super::corners::{Corners, Entry, SideIndex};
use super::periodic::Seam;
use super::{CellId, FaceId, SKEW, TransformId, try_map};
use crate::ragged::Ragged;
use crate::reference::{Orientation, Shape};
use crate::{Error, Result};

/// Where two cells meet, or one cell meets the boundary.
///
/// The face has the coordinates of its plus side. In either cell, its point p is at
/// `shape.face_point(local, orientation.apply(face_shape, p))`.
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
    /// The number of the face in [`Shape::faces`].
    pub local: u8,
    /// The map from the face's coordinates to those that the cell gives it.
    pub orientation: Orientation,
}

impl FaceSide {
    pub(crate) fn aligned(cell: CellId, local: usize) -> Self {
        Self { cell, local: local as u8, orientation: Orientation::ALIGNED }
    }
}

impl Face {
    /// The plus side, and then the minus side if there is one.
    pub fn sides(&self) -> impl Iterator<Item = FaceSide> + use<> {
        std::iter::once(self.plus).chain(self.minus)
    }

    pub(super) fn reversed(self, shape: Shape) -> Self {
        let Some(minus) = self.minus else { return self };
        let images = minus.orientation.images(shape);
        let undoes = |other: &Orientation| images.iter().map(|&image| other.images(shape)[image]).is_sorted();
        let orientation = Orientation::all(shape).find(undoes).expect("symmetries form a group");
        Self {
            plus: FaceSide { orientation: Orientation::ALIGNED, ..minus },
            minus: Some(FaceSide { orientation, ..self.plus }),
            transform: self.transform.map(TransformId::inverse),
        }
    }
}

pub(super) struct Faces {
    pub list: Vec<Face>,
    pub measures: Vec<f64>,
    pub of_cells: Ragged<FaceId>,
    pub transforms: Vec<Isometry3<f64>>,
}

impl Faces {
    /// Connects the sides that share their vertices, and those that a joined seam pairs.
    pub fn new(cells: &Cells, index: &SideIndex, seams: &[Seam]) -> Result<Self> {
        let face_counts = || cells.list.maps.iter().map(|map| map.shape.faces().len());
        let mut partners = Partners(Ragged::filled(face_counts(), None));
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
        let mut of_cells = Ragged::filled(face_counts(), FaceId::new(0));
        let mut firsts = Vec::new();
        for side in cells.sides() {
            let earlier = partners.of(side).filter(|&(other, _)| other < side);
            of_cells[side.cell.index()][usize::from(side.local)] = match earlier {
                Some((other, _)) => of_cells[other.cell.index()][usize::from(other.local)],
                None => {
                    firsts.push(side);
                    FaceId::new(firsts.len() - 1)
                }
            };
        }
        let list = try_map(firsts.len(), |face| match partners.of(firsts[face]) {
            None => Ok(Face { plus: firsts[face], minus: None, transform: None }),
            Some((other, transform)) => connect(cells, [firsts[face], other], transform, &transforms),
        })?;
        let measures = list.par_iter().map(|face| cells.face(face.plus).face_measure()).collect();
        Ok(Self { list, measures, of_cells, transforms })
    }

    pub fn at(&self, side: FaceSide) -> FaceId {
        self.of_cells[side.cell.index()][usize::from(side.local)]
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
    let (cell_a, cell_b, face) = (cells.patch(a.cell), cells.patch(b.cell), cells.face(a));

    let corners = Corners::of(cells, a);
    let coincides = |b: &FaceSide| {
        if transform.is_none() && Corners::of(cells, *b) != corners {
            return false;
        }
        let determined_by_vertices = transform.is_none() && cells.order == 1;
        determined_by_vertices
            || face.gap(cells.face(*b), &motion) <= tolerance(cells, a).max(cell_b.round_off())
    };
    let mut turned = Orientation::all(face.shape()).map(|orientation| FaceSide { orientation, ..b });
    let b = turned.find(coincides).ok_or_else(|| refuse("disagree on the shape of"))?;

    let (normal_a, normal_b) = (cell_a.normal(a.local.into()), cell_b.normal(b.local.into()));
    if normal_a.dot(&(motion * normal_b)) > 0.0 {
        return Err(refuse("overlap: they lie on the same side of"));
    }
    let mut lead = (normal_a - normal_b).dot(&SKEW);
    // Across half a turn both normals are equal, and the places decide.
    if transform.is_some() && lead.abs() < 1e-6 {
        lead = (face.centre() - cells.face(b).centre()).dot(&SKEW);
    }
    let connected = Face { plus: a, minus: Some(b), transform };
    Ok(if lead >= 0.0 { connected } else { connected.reversed(face.shape()) })
}

/// How far a face may be from the face that it meets.
pub(super) fn tolerance(cells: &Cells, side: FaceSide) -> f64 {
    let cell = cells.patch(side.cell);
    let size = if cells.dim() == 1 { cell.size() } else { cells.face(side).size() };
    1e-6 * size + cell.round_off()
}
