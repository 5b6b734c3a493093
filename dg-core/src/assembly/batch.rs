//! Cells and faces sorted into batches of like ones, and batches into patches.
//!
//! A patch is a run of cells in spatial order, and is the only one to write their results. A face
//! between two patches is computed by both. So threads need no locks, and as the patches depend on
//! the mesh alone, every sum has the same order on any number of threads.

use std::collections::BTreeMap;
use std::ops::Range;

use nalgebra::Matrix3;

use crate::form::{Domain, Measure, Side};
use crate::mesh::{CellId, Face, FaceId, FaceSide, Mesh, Tags};
use crate::reference::{Orientation, Point, Shape};
use crate::scalar::simd::{LANES, Pack, by_lane};
use crate::space::Layout;
use crate::{Error, Result};

/// What the members of a batch have in common.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Class {
    /// The shape of each cell, with the number that it gives the face.
    pub sides: [Option<(Shape, Option<u8>)>; 2],
    pub is_affine: bool,
    /// Whether the cells are boxes along the axes, so that their Jacobians are diagonal.
    pub is_aligned: bool,
    /// Whether the minus side is turned by a periodic rotation.
    pub is_rotated: bool,
}

/// A cell, or a face with its sides as the integral sees them.
#[derive(Clone, Copy)]
pub(super) struct Member {
    pub cells: [CellId; 2],
    pub face: Option<(FaceId, Face)>,
}

fn is_aligned(mesh: &Mesh, cell: CellId) -> bool {
    let is_diagonal = |jacobian: Matrix3<f64>| {
        (0..9).all(|n| n / 3 == n % 3 || jacobian[n].abs() <= 1e-14 * jacobian[n / 3 * 4].abs())
    };
    mesh.shape(cell).is_box() && is_diagonal(mesh.jacobian(cell, Point::origin()))
}

impl Member {
    fn class(&self, mesh: &Mesh) -> Class {
        let is_affine = self.cells.iter().all(|&cell| mesh.is_affine(cell));
        let is_aligned = is_affine && self.cells.iter().all(|&cell| is_aligned(mesh, cell));
        let Some((_, face)) = self.face else {
            return Class {
                sides: [Some((mesh.shape(self.cells[0]), None)), None],
                is_affine,
                is_aligned,
                is_rotated: false,
            };
        };
        let is_rotated =
            face.transform.is_some_and(|transform| mesh.transform(transform).rotation.angle() > 1e-14);
        let sides = [Some(face.plus), face.minus]
            .map(|side| side.map(|side| (mesh.shape(side.cell), Some(side.local))));
        Class { sides, is_affine, is_aligned: is_aligned && !is_rotated, is_rotated }
    }
}

impl Class {
    /// The axis of the normal, if it has no other components.
    pub fn normal_axis(self) -> Option<usize> {
        self.sides[0]?.1.filter(|_| self.is_aligned).map(|face| usize::from(face / 2))
    }
}

/// What a batch does, in the order of batches with the same reach.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Duty {
    /// Puts traces into the stash.
    Take,
    Integrate,
    /// Adds the results in the stash to their cells.
    Lift,
}

/// Up to [`LANES`] members of one class. Spare lanes repeat the first.
pub(super) struct Batch {
    pub script: usize,
    pub duty: Duty,
    pub filled: usize,
    /// The ranks of the cells on each side.
    pub ranks: [[u32; LANES]; 2],
    /// Of the minus sides.
    pub orientations: [Orientation; LANES],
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
    /// The ranks of the cells in the order of their first use, and whether each is among `ranks`.
    pub visited: Vec<(u32, bool)>,
}

impl Patch {
    /// The rank of each lane's cell on one side, if this patch writes to it.
    pub fn owned(&self, batch: &Batch, side: Side) -> [Option<usize>; LANES] {
        by_lane(|lane| {
            Some(batch.ranks[side as usize][lane] as usize)
                .filter(|rank| lane < batch.filled && self.ranks.contains(rank))
        })
    }
}

/// At least four patches for the threads, and otherwise so large that few faces lie between them.
pub(super) fn patch_ranks(cells: usize) -> Vec<Range<usize>> {
    let size = (cells / 4).next_power_of_two().clamp(32, 2048);
    (0..cells).step_by(size).map(|start| start..cells.min(start + size)).collect()
}

/// The cells or faces of a measure: for each, whether it is in, and then whether it is reversed.
pub(super) struct Selection {
    domain: Domain,
    members: Vec<Option<bool>>,
}

fn union(groups: &[Tags]) -> Option<Tags> {
    (!groups.is_empty()).then(|| groups.iter().flat_map(Tags::iter).cloned().collect())
}

fn flags(count: usize, chosen: Option<impl IntoIterator<Item = usize>>) -> Vec<bool> {
    let mut flags = vec![chosen.is_none(); count];
    chosen.into_iter().flatten().for_each(|index| flags[index] = true);
    flags
}

impl Selection {
    pub fn new(mesh: &Mesh, measure: &Measure) -> Result<Self> {
        let region = |groups: &[Tags]| -> Result<_> {
            let cells = union(groups).map(|tags| mesh.region(&tags)).transpose()?;
            Ok(flags(mesh.cell_count(), cells.map(|cells| cells.into_iter().map(CellId::index))))
        };
        let (domain, named) = (measure.domain, union(&measure.groups));
        let faces = match domain {
            Domain::Cells | Domain::CellBoundaries => {
                let members =
                    region(&measure.groups)?.into_iter().map(|is_in| is_in.then_some(false)).collect();
                return Ok(Self { domain, members });
            }
            Domain::Interior => named.map(|tags| mesh.interface(&tags)).transpose()?,
            Domain::Boundary => named.map(|tags| mesh.boundary(&tags)).transpose()?,
        };
        let is_named = flags(mesh.face_count(), faces.map(|faces| faces.into_iter().map(FaceId::index)));

        // A side without a region is anywhere but in the region of the other side.
        let [has_plus, has_minus] = [0, 1].map(|side| !measure.sides[side].is_empty());
        let (plus, minus) = (region(&measure.sides[0])?, region(&measure.sides[1])?);
        let fits = |inner: usize, outer: usize| {
            plus[inner]
                && minus[outer]
                && !(has_plus && !has_minus && plus[outer])
                && !(has_minus && !has_plus && minus[inner])
        };
        let member = |id: FaceId| match (mesh.face(id), domain) {
            _ if !is_named[id.index()] => None,
            (Face { minus: None, .. }, Domain::Boundary) => Some(false),
            (Face { plus, minus: Some(minus), .. }, Domain::Interior) => {
                let (a, b) = (plus.cell.index(), minus.cell.index());
                if fits(a, b) { Some(false) } else { fits(b, a).then_some(true) }
            }
            _ => None,
        };
        let members: Vec<_> = mesh.faces().map(member).collect();
        if (has_plus || has_minus) && members.iter().all(Option::is_none) {
            let [plus, minus] = [0, 1].map(|side| {
                union(&measure.sides[side]).map_or("the rest".into(), |tags| {
                    tags.iter().map(|tag| tag.to_string()).collect::<Vec<_>>().join(", ")
                })
            });
            return Err(Error::Group(format!("no face of this interface lies between {plus} and {minus}")));
        }
        Ok(Self { domain, members })
    }

    /// The members that write to a patch, by class. Those that write to the same sides are together.
    pub fn classes(&self, layout: &Layout, ranks: &Range<usize>) -> BTreeMap<Class, Vec<Member>> {
        let (mesh, mut classes) = (&layout.mesh, BTreeMap::<_, Vec<_>>::new());
        let is_outside = |cell: CellId| !ranks.contains(&layout.rank(cell));
        let mut add = |member: Member| classes.entry(member.class(mesh)).or_default().push(member);
        for &cell in &mesh.spatial_order()[ranks.clone()] {
            if matches!(self.domain, Domain::Cells | Domain::CellBoundaries) {
                let inside = |(local, &id)| {
                    Some((id, Face { plus: FaceSide::aligned(cell, local), minus: None, transform: None }))
                };
                match (self.members[cell.index()], self.domain) {
                    (None, _) => {}
                    (_, Domain::Cells) => add(Member { cells: [cell; 2], face: None }),
                    _ => mesh
                        .cell_faces(cell)
                        .iter()
                        .enumerate()
                        .map(inside)
                        .for_each(|face| add(Member { cells: [cell; 2], face })),
                }
                continue;
            }
            for (local, &id) in mesh.cell_faces(cell).iter().enumerate() {
                let Some(is_reversed) = self.members[id.index()] else { continue };
                let face = if is_reversed { mesh.reversed(id) } else { *mesh.face(id) };
                if (face.plus.cell, usize::from(face.plus.local)) == (cell, local)
                    || is_outside(face.plus.cell)
                {
                    add(Member {
                        cells: [face.plus.cell, face.minus.unwrap_or(face.plus).cell],
                        face: Some((id, face)),
                    });
                }
            }
        }
        classes.values_mut().for_each(|members| members.sort_by_key(|member| member.cells.map(is_outside)));
        classes
    }
}

impl Batch {
    pub fn of_cells(script: usize, duty: Duty, ranks: &[usize], reach: usize) -> Self {
        let lanes = std::array::from_fn(|lane| *ranks.get(lane).unwrap_or(&ranks[0]) as u32);
        let (orientations, blocks) = Default::default();
        Self {
            script,
            duty,
            filled: ranks.len(),
            ranks: [lanes; 2],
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
            orientations: members
                .map(|member| minus(member).map_or(Orientation::ALIGNED, |side| side.orientation)),
            ..Self::of_cells(script, Duty::Integrate, &ranks[0][..filled], reach)
        }
    }
}
