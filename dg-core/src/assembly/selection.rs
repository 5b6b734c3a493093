//! The cells or faces of a measure.

use std::collections::BTreeMap;
use std::ops::Range;

use super::class::{Class, Cut, Member};
use crate::form::{Domain, Measure};
use crate::mesh::{CellId, Face, FaceId, FaceSide, Mesh, Tags};
use crate::reference::Orientation;
use crate::space::Layout;
use crate::{Error, Result};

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
        if (has_plus || has_minus) && !mesh.world().any(members.iter().any(Option::is_some)) {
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
    pub fn classes(&self, layout: &Layout, ranks: &Range<usize>, cut: Cut) -> BTreeMap<Class, Vec<Member>> {
        let (mesh, mut classes) = (&layout.mesh, BTreeMap::<_, Vec<_>>::new());
        let is_outside = |cell: CellId| !ranks.contains(&layout.rank(cell));
        let mut add = |member: Member| {
            member.cut(mesh, cut, &mut |class, piece| classes.entry(class).or_default().push(piece))
        };
        for &cell in &mesh.spatial_order()[ranks.clone()] {
            match self.domain {
                Domain::Cells | Domain::CellBoundaries if self.members[cell.index()].is_none() => {}
                Domain::Cells => add(Member::of_cell(cell)),
                Domain::CellBoundaries => {
                    for (id, side) in mesh.cell_sides(cell) {
                        let plus = FaceSide { orientation: Orientation::ALIGNED, ..side };
                        add(Member::of_face(id, Face { plus, minus: None, transform: None }));
                    }
                }
                Domain::Interior | Domain::Boundary => {
                    for (slot, &id) in mesh.cell_faces(cell).iter().enumerate() {
                        let Some(is_reversed) = self.members[id.index()] else { continue };
                        let face = if is_reversed { mesh.reversed(id) } else { *mesh.face(id) };
                        if (face.plus.cell, usize::from(face.plus.slot)) == (cell, slot)
                            || is_outside(face.plus.cell)
                        {
                            add(Member::of_face(id, face));
                        }
                    }
                }
            }
        }
        classes.values_mut().for_each(|members| members.sort_by_key(|member| member.cells.map(is_outside)));
        classes
    }
}
