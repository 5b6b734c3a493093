//! Quadrature in any cell, and the affine coordinates that its moments give it.

use rayon::prelude::*;

use super::cells::Cells;
use super::frame::Frame;
use super::outline::{Outline, Sample};
use super::{CellId, Face, FaceSide, Mesh};
use crate::Result;
use crate::error::require;
use crate::reference::{Point, Rule, Vector};

impl Cells {
    pub fn frame(&self, cell: CellId) -> &Frame {
        if self.frames.get().is_none() {
            // Outside the lock, and on one thread unless the caller has prepared them.
            let frames = (0..self.list.len()).map(|cell| self.new_frame(CellId::new(cell)));
            self.frames.get_or_init(|| frames.collect());
        }
        &self.frames.wait()[cell.index()]
    }

    pub fn prepare_frames(&self) {
        if self.frames.get().is_none() {
            let frames = (0..self.list.len()).into_par_iter().map(|cell| self.new_frame(CellId::new(cell)));
            _ = self.frames.set(frames.collect());
        }
    }

    fn new_frame(&self, cell: CellId) -> Frame {
        let (map, dim) = (self.list.maps[cell.index()], self.dim());
        let samples: Vec<_> = if map.order == 1 && dim > 1 {
            let apex = self.list.points[self.list.nodes[cell.index()][0] as usize];
            self.cones(cell, apex, 2).into_iter().map(|sample| (sample.position, sample.weight)).collect()
        } else {
            let (patch, rule) = (self.patch(cell), Rule::shared(map.shape, (dim + 2) * map.order));
            let sample =
                |(&p, weight): (_, &f64)| (patch.position(p), weight * patch.jacobian(p).determinant());
            rule.points().iter().zip(rule.weights()).map(sample).collect()
        };
        Frame::new(&samples, dim)
    }

    /// A rule of some degree on the cones from a point to the faces.
    fn cones(&self, cell: CellId, apex: Point, degree: usize) -> Vec<Sample> {
        let mut samples = Vec::new();
        for outline in self.sides_of(cell).map(|side| self.outline(side)) {
            samples.extend(
                outline.sheets().flat_map(|sheet| sheet.cone(apex, Rule::in_cone(sheet.shape, degree))),
            );
        }
        samples
    }
}

impl Mesh {
    /// The centre of mass of a cell.
    pub fn cell_centroid(&self, cell: CellId) -> Point {
        self.frame(cell).centroid
    }

    /// The centre of mass of a face with straight edges, where one of its cells sees it.
    pub fn face_centroid(&self, side: FaceSide) -> Point {
        self.moments(side).0
    }

    /// ∫ n over a face with straight edges, where n points out of the cell on this side.
    pub fn face_vector_area(&self, side: FaceSide) -> Vector {
        self.moments(side).1
    }

    /// Both sides get them from the plus side, so that they agree.
    fn moments(&self, side: FaceSide) -> (Point, Vector) {
        let id = self.cell_faces(side.cell)[usize::from(side.slot)];
        let Face { plus, transform, .. } = *self.face(id);
        let (centroid, area) =
            self.0.faces.moments.get().map_or_else(|| self.new_moments(plus), |all| all[id.index()]);
        match transform.map(|id| self.transform(id).inverse()) {
            _ if (plus.cell, plus.slot) == (side.cell, side.slot) => (centroid, area),
            Some(back) => (back * centroid, -(back * area)),
            None => (centroid, -area),
        }
    }

    fn new_moments(&self, side: FaceSide) -> (Point, Vector) {
        if self.dim() == 1 {
            return (self.0.cells.face_centre(side), self.0.cells.normal(side));
        }
        let outline = self.outline(side);
        (outline.centroid(), outline.area())
    }

    /// The reference coordinates of a point in a polytope.
    pub(crate) fn reference(&self, cell: CellId, position: Point) -> Point {
        self.frame(cell).reference(self.dim(), position)
    }

    /// The vertices of the triangles or tetrahedra that join the centroid to the faces, the centroid last.
    /// A face with more than three vertices is cut about their mean.
    pub(crate) fn pieces(&self, cell: CellId) -> Vec<Vec<Point>> {
        let (apex, mut pieces) = (self.cell_centroid(cell), Vec::new());
        for face in self.0.cells.sides_of(cell).map(|side| self.outline(side)) {
            match face.0.len() {
                ..=3 => pieces.push([&face.0[..], &[apex]].concat()),
                len => {
                    pieces.extend((0..len).map(|i| vec![face.mean(), face.0[i], face.0[(i + 1) % len], apex]))
                }
            }
        }
        pieces
    }

    pub(crate) fn round_off(&self, cell: CellId) -> f64 {
        self.0.cells.round_off(cell)
    }

    /// Refuses a mesh whose cells are not the sums of their pyramids.
    pub(crate) fn require_straight(&self) -> Result<()> {
        require!(self.dim() > 1, "a space from a gradient needs a mesh of two or three dimensions");
        require!(
            self.order() == 1,
            "a space from a gradient needs straight edges, but the mesh has the order {}",
            self.order()
        );
        Ok(())
    }

    pub(crate) fn frame(&self, cell: CellId) -> &Frame {
        self.0.cells.frame(cell)
    }

    /// Computes the frames and the moments of the faces on all threads, ahead of a loop that asks for them.
    pub(crate) fn prepare_frames(&self) {
        self.0.cells.prepare_frames();
        let faces = &self.0.faces;
        if faces.moments.get().is_none() {
            _ = faces.moments.set(faces.list.par_iter().map(|face| self.new_moments(face.plus)).collect());
        }
    }

    pub(crate) fn outline(&self, side: FaceSide) -> Outline {
        self.0.cells.outline(side)
    }

    /// Reference points and weights that integrate over a cell. The weights sum to its measure.
    pub(crate) fn rule(&self, cell: CellId, degree: usize) -> (Vec<Point>, Vec<f64>) {
        if self.shape(cell).is_polytope() {
            let samples = self.0.cells.cones(cell, self.cell_centroid(cell), degree).into_iter();
            return samples.map(|sample| (self.reference(cell, sample.position), sample.weight)).unzip();
        }
        let rule = Rule::shared(self.shape(cell), degree);
        let weight = |(&point, weight): (_, &f64)| weight * self.jacobian(cell, point).determinant();
        (rule.points().into(), rule.points().iter().zip(rule.weights()).map(weight).collect())
    }
}
