//! What is integrated over, and what the members of one batch must have in common.

use nalgebra::Matrix3;

use crate::mesh::{CellId, Face, FaceId, FaceSide, Kind, Mesh, Sample};
use crate::reference::{Point, Rule, Shape};

/// A cell, or a face with its sides as the integral sees them, or a piece of either.
#[derive(Clone, Copy)]
pub(super) struct Member {
    pub cells: [CellId; 2],
    pub face: Option<(FaceId, Face)>,
    /// For a piece of a cell, the face that it is a cone on.
    pub base: Option<FaceSide>,
    /// For a piece, its sheet of the face or of the base.
    pub sheet: u8,
}

/// How an integral cuts its cells and faces.
#[derive(Clone, Copy)]
pub(super) struct Cut {
    /// Whether each cell is the sum of its pyramids, the cones from its centroid to its faces.
    pub pyramids: bool,
    /// Whether the rule is the one point at the centroid, which needs no pieces.
    pub one_point: bool,
}

/// Where the points of a member come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Extent {
    /// The reference cell of the plus side.
    Reference,
    Centroid,
    /// One sheet of the face of a polytope.
    Sheet(Shape),
    /// The cone from the centroid of a cell to a sheet.
    Cone(Shape),
}

/// A cell, and the part of its reference boundary that a face is. All faces of a polytope count as its first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Station {
    pub kind: Kind,
    pub face: Option<u8>,
    pub child: Option<u8>,
}

/// What raises the degree of a rule. On a face both cells have their say, even if the integral sees only one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Strain {
    pub enrichment: u8,
    pub curved_box: bool,
    pub curved_simplex: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Class {
    pub sides: [Option<Station>; 2],
    pub extent: Extent,
    pub strain: Strain,
    pub is_affine: bool,
    /// Whether the cells are boxes along the axes, so that their Jacobians are diagonal.
    pub is_aligned: bool,
    /// Whether the minus side is turned by a periodic rotation.
    pub is_rotated: bool,
}

fn is_aligned(mesh: &Mesh, cell: CellId) -> bool {
    let is_diagonal = |jacobian: Matrix3<f64>| {
        (0..9).all(|n| n / 3 == n % 3 || jacobian[n].abs() <= 1e-14 * jacobian[n / 3 * 4].abs())
    };
    mesh.shape(cell).is_box() && is_diagonal(mesh.jacobian(cell, Point::origin()))
}

impl Member {
    pub fn of_cell(cell: CellId) -> Self {
        Self { cells: [cell; 2], face: None, base: None, sheet: 0 }
    }

    pub fn of_face(id: FaceId, face: Face) -> Self {
        let cells = [face.plus.cell, face.minus.unwrap_or(face.plus).cell];
        Self { cells, face: Some((id, face)), base: None, sheet: 0 }
    }

    /// The face on a side, or else the base.
    pub fn side(&self, side: usize) -> Option<FaceSide> {
        self.face.map_or(self.base, |(_, face)| face.sides().nth(side))
    }

    /// Visits this member, or its pieces, with their classes.
    pub fn cut(self, mesh: &Mesh, cut: Cut, visit: &mut impl FnMut(Class, Self)) {
        let is_polytope = mesh.shape(self.cells[0]).is_polytope();
        let mut whole = |extent: Extent, member: Self| visit(member.class(mesh, extent), member);
        match self.side(0) {
            None if cut.pyramids || is_polytope && !cut.one_point => {
                for (_, side) in mesh.cell_sides(self.cells[0]) {
                    Self { base: Some(side), ..self }.cut(mesh, cut, visit);
                }
            }
            _ if cut.one_point && (self.base.is_some() || !mesh.is_affine(self.cells[0])) => {
                whole(Extent::Centroid, self)
            }
            Some(side) if is_polytope || self.base.is_some() => {
                let extent = if self.base.is_some() { Extent::Cone } else { Extent::Sheet };
                for (index, sheet) in mesh.outline(side).sheets().enumerate() {
                    whole(extent(sheet.shape), Self { sheet: index as u8, ..self });
                }
            }
            _ => whole(Extent::Reference, self),
        }
    }

    fn class(&self, mesh: &Mesh, extent: Extent) -> Class {
        let is_affine = extent == Extent::Reference && self.cells.iter().all(|&cell| mesh.is_affine(cell));
        let transform = self.face.and_then(|(_, face)| face.transform);
        let is_rotated = transform.is_some_and(|id| mesh.transform(id).rotation.angle() > 1e-14);
        let is_aligned = is_affine && !is_rotated && self.cells.iter().all(|&cell| is_aligned(mesh, cell));
        let station = |FaceSide { cell, local, child, .. }| {
            let kind = mesh.kind(cell);
            Station { kind, face: Some(if kind.shape.is_polytope() { 0 } else { local }), child }
        };
        let (sides, around) = match self.face {
            Some((id, face)) => (
                [Some(face.plus), face.minus].map(|side| side.map(station)),
                Self::of_face(id, *mesh.face(id)),
            ),
            None => {
                ([Some(Station { kind: mesh.kind(self.cells[0]), face: None, child: None }), None], *self)
            }
        };
        let mut strain = Strain::default();
        for cell in around.cells {
            let Kind { shape, enrichment } = mesh.kind(cell);
            let is_curved = !mesh.is_affine(cell) && !shape.is_polytope();
            strain.enrichment = strain.enrichment.max(enrichment);
            *(if shape.is_box() { &mut strain.curved_box } else { &mut strain.curved_simplex }) |= is_curved;
        }
        Class { sides, extent, strain, is_affine, is_aligned, is_rotated }
    }

    /// The points of a rule in space, unless they are those of a reference cell.
    pub fn samples(&self, mesh: &Mesh, extent: Extent, rule: &Rule) -> Vec<Sample> {
        let (apex, sheet) = (|| mesh.cell_centroid(self.cells[0]), usize::from(self.sheet));
        match (extent, self.side(0)) {
            (Extent::Reference, _) => Vec::new(),
            (Extent::Sheet(_), Some(side)) => mesh.outline(side).samples(sheet, rule).collect(),
            (Extent::Cone(_), Some(side)) => mesh.outline(side).sheet(sheet).cone(apex(), rule).collect(),
            (_, Some(side)) => {
                let (centroid, area) = (mesh.face_centroid(side), mesh.face_vector_area(side));
                let (height, dim) = (centroid - self.base.map_or(centroid, |_| apex()), mesh.dim() as f64);
                let weight = if self.base.is_some() { area.dot(&height) / dim } else { area.norm() };
                vec![Sample { position: centroid - height / (dim + 1.0), weight, normal: area.normalize() }]
            }
            (_, None) => {
                vec![Sample {
                    position: apex(),
                    weight: mesh.cell_measure(self.cells[0]),
                    normal: Default::default(),
                }]
            }
        }
    }
}

impl Class {
    /// Affine cells of one shape, or one of their faces.
    pub fn plain(shape: Shape, face: Option<u8>) -> Self {
        Self {
            sides: [Some(Station { kind: shape.into(), face, child: None }), None],
            extent: Extent::Reference,
            strain: Strain::default(),
            is_affine: true,
            is_aligned: false,
            is_rotated: false,
        }
    }

    /// The axis of the normal, if it has no other components.
    pub fn normal_axis(self) -> Option<usize> {
        self.sides[0]?.face.filter(|_| self.is_aligned).map(|face| usize::from(face / 2))
    }
}

impl Extent {
    /// The rule of a degree, if the shape of the plus side has no say in it.
    pub fn rule(self, degree: usize) -> Option<&'static Rule> {
        match self {
            Self::Reference => None,
            Self::Centroid => Some(Rule::shared(Shape::Vertex, 0)),
            Self::Sheet(shape) => Some(Rule::shared(shape, degree)),
            Self::Cone(shape) => Some(Rule::in_cone(shape, degree)),
        }
    }
}
