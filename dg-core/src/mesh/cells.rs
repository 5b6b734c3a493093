//! The nodes and cells of a mesh, checked one cell at a time and turned the right way out.

use std::sync::OnceLock;

use nalgebra::Matrix3;

use super::frame::Frame;
use super::patch::{Patch, cofactors};
use super::polytope::{self, Loops};
use super::template::Template;
use super::{CellId, FaceSide, Mesh, bounds, show, try_map};
use crate::ragged::Ragged;
use crate::reference::{Lagrange, Point, Shape};
use crate::{Error, Result};

/// Below this, no measure or squared normal overflows.
pub(crate) const MAX_COORDINATE: f64 = 1e60;

/// Cells as they were given. Their node numbers are in range, but nothing else is known.
#[derive(Clone, Debug, Default)]
pub(super) struct CellList {
    pub points: Vec<Point>,
    pub maps: Vec<Lagrange>,
    pub nodes: Ragged<u32>,
    pub labels: Vec<u64>,
    /// The faces of all polytopes. A quadrilateral's vertices run in a Z.
    pub loops: Ragged<u32>,
    /// By cell, where its rows of `loops` end.
    loop_ends: Vec<usize>,
}

/// Cells of one dimension, each with det J > 0.
pub(super) struct Cells {
    pub list: CellList,
    pub affine: Vec<bool>,
    pub measures: Vec<f64>,
    pub bounds: [Point; 2],
    pub order: usize,
    pub has_polytopes: bool,
    pub frames: OnceLock<Vec<Frame>>,
}

impl CellList {
    pub fn len(&self) -> usize {
        self.maps.len()
    }

    pub fn push(&mut self, map: Lagrange, nodes: impl IntoIterator<Item = u32>, label: u64) {
        self.maps.push(map);
        self.nodes.push(nodes);
        self.labels.push(label);
        self.loop_ends.push(self.loops.len());
    }

    /// Adds a polytope whose faces are turned outwards. A polygon's are in order.
    pub fn push_polytope(&mut self, shape: Shape, faces: Loops, label: u64) {
        let mut vertices: Vec<_> = faces.iter().map(|face| face[0]).collect();
        if shape == Shape::Polyhedron {
            vertices = faces.concat();
            vertices.sort_unstable();
            vertices.dedup();
        }
        faces.into_iter().for_each(|mut face| self.loops.push(zigzag(&mut face).iter().copied()));
        self.push(Lagrange { shape, order: 1 }, vertices, label);
    }

    /// The rows of `loops` that a cell has.
    pub fn loops_of(&self, cell: usize) -> std::ops::Range<usize> {
        cell.checked_sub(1).map_or(0, |before| self.loop_ends[before])..self.loop_ends[cell]
    }

    pub fn stored_loop(&self, side: FaceSide) -> &[u32] {
        &self.loops[self.loops_of(side.cell.index()).start + usize::from(side.local)]
    }

    fn patch(&self, cell: usize) -> Patch<'_> {
        Patch::new(self.maps[cell], &self.points, &self.nodes[cell])
    }

    fn bounds(&self) -> [Point; 2] {
        bounds(self.nodes.items().iter().map(|&node| self.points[node as usize]))
    }

    /// Whether the coordinates beyond `dim` are constant over the cells.
    pub fn is_flat(&self, dim: usize) -> bool {
        let [low, high] = self.bounds();
        let extent = high - low;
        (dim..3).all(|axis| extent[axis] <= 1e-10 * extent.amax() + 16.0 * f64::EPSILON * high[axis].abs())
    }

    /// The dimension that all cells share, with each other and with the space that they span.
    fn dim(&self) -> Result<usize> {
        let Some(first) = self.maps.first() else {
            return Err(Error::Mesh("the mesh has no cells".into()));
        };
        let dim = first.shape.dim();
        if let Some(other) = self.maps.iter().position(|map| map.shape.dim() != dim) {
            return Err(Error::Mesh(format!(
                "cell {} has dimension {dim} but cell {} has dimension {}; a mesh has only one",
                self.labels[0],
                self.labels[other],
                self.maps[other].shape.dim()
            )));
        }
        if !self.is_flat(dim) {
            return Err(Error::Mesh(not_flat(dim).into()));
        }
        Ok(dim)
    }

    /// Whether a cell is affine, and its signed measure.
    fn inspect(&self, cell: usize) -> Result<(bool, f64)> {
        if self.maps[cell].shape.is_polytope() {
            let faces: Vec<_> =
                self.sides_of(CellId::new(cell)).map(|side| self.polytope_outline(side)).collect();
            let place = || show(faces[0].0[0], self.maps[cell].shape.dim());
            let refuse = |fault| Error::Mesh(format!("cell {} at {} {fault}", self.labels[cell], place()));
            return polytope::measure(&faces).map(|measure| (false, measure)).map_err(refuse);
        }
        let patch = self.patch(cell);
        let patch = patch.with_affine(patch.is_nearly_affine());
        let (dim, round_off, measure) = (patch.shape().dim(), patch.round_off(), patch.signed_measure());
        // |det J| / |cof J| is the local thickness, which has to stand out from the round-off.
        let sign = |jacobian: Matrix3<f64>| {
            let noise = round_off * cofactors(&jacobian).columns(0, dim).amax();
            let determinant = jacobian.determinant();
            i8::from(determinant > noise) - i8::from(determinant < -noise)
        };
        let (lowest, highest) = if patch.affine {
            let sign = sign(patch.jacobian(Point::origin()));
            (sign, sign)
        } else {
            let signs = patch.template.probes().iter().map(|gradients| sign(patch.jacobian_from(gradients)));
            signs.fold((1, -1), |(lowest, highest), sign| (sign.min(lowest), sign.max(highest)))
        };
        let fault = match (lowest, highest) {
            (1, 1) if measure > 0.0 => return Ok((patch.affine, measure)),
            (-1, -1) if measure < 0.0 => return Ok((patch.affine, measure)),
            (0, _) | (_, 0) => "is degenerate: its Jacobian vanishes",
            _ => "is tangled: its Jacobian changes sign",
        };
        Err(Error::Mesh(format!("cell {} at {} {fault}", self.labels[cell], show(patch.vertex(0), dim))))
    }
}

impl Cells {
    pub fn new(mut list: CellList) -> Result<Self> {
        check_size(list.len() as f64, list.points.len() as f64)?;
        if let Some(node) =
            list.points.iter().position(|point| !point.iter().all(|x| x.abs() <= MAX_COORDINATE))
        {
            let place = show(list.points[node], 3);
            return Err(Error::Mesh(format!(
                "node {node} is at {place}, which is not finite or is beyond {MAX_COORDINATE:e}"
            )));
        }
        let dim = list.dim()?;
        for point in &mut list.points {
            point.coords.as_mut_slice()[dim..].fill(0.0);
        }
        let found = try_map(list.len(), |cell| list.inspect(cell))?;
        for ((nodes, &map), _) in
            list.nodes.rows_mut().zip(&list.maps).zip(&found).filter(|cell| cell.1.1 < 0.0)
        {
            // The mirror is its own inverse, so it only exchanges pairs.
            let pairs = Template::of(map).mirror.iter().enumerate();
            pairs.filter(|&(a, &b)| a < b).for_each(|(a, &b)| nodes.swap(a, b));
        }
        // Mirrored cells are measured again, so that the stored nodes alone decide every bit.
        let again = |cell: usize| if found[cell].1 < 0.0 { list.inspect(cell) } else { Ok(found[cell]) };
        let (affine, measures) = try_map(list.len(), again)?.into_iter().unzip();
        let order = list.maps.iter().map(|map| map.order).fold(1, usize::max);
        let has_polytopes = list.loops.len() > 0;
        let cells = Self {
            bounds: list.bounds(),
            order,
            list,
            affine,
            measures,
            has_polytopes,
            frames: OnceLock::new(),
        };
        if has_polytopes {
            cells.prepare_frames();
        }
        Ok(cells)
    }

    pub fn dim(&self) -> usize {
        self.list.maps[0].shape.dim()
    }

    pub fn patch(&self, cell: CellId) -> Patch<'_> {
        self.list.patch(cell.index()).with_affine(self.affine[cell.index()])
    }

    pub fn shape(&self, cell: CellId) -> Shape {
        self.list.maps[cell.index()].shape
    }

    pub fn position(&self, cell: CellId, reference: Point) -> Point {
        match self.shape(cell).is_polytope() {
            true => self.frame(cell).position(self.dim(), reference),
            false => self.patch(cell).position(reference),
        }
    }

    pub fn points(&self, cell: CellId) -> impl ExactSizeIterator<Item = Point> + Clone {
        self.list.nodes[cell.index()].iter().map(|&node| self.list.points[node as usize])
    }

    /// The distance that rounding the coordinates of a cell can account for.
    pub fn round_off(&self, cell: CellId) -> f64 {
        16.0 * f64::EPSILON * self.points(cell).map(|point| point.coords.amax()).fold(0.0, f64::max)
    }
}

/// Why cells of dimension 1 or 2 whose other coordinates vary are refused.
pub(super) fn not_flat(dim: usize) -> &'static str {
    match dim {
        1 => "the cells are lines, but y or z varies: a 1D mesh has to be parallel to the x axis",
        _ => "the cells form a surface on which z varies: a 2D mesh has to lie in a plane of constant z",
    }
}

/// Refuses a mesh beyond the limits. The counts are floats so that no product overflows.
pub(super) fn check_size(cells: f64, nodes: f64) -> Result<()> {
    for (count, limit, what) in [(cells, Mesh::MAX_CELLS, "cells"), (nodes, Mesh::MAX_NODES, "nodes")] {
        if count > limit as f64 {
            return Err(Error::Mesh(format!("the mesh would have {count:.3e} {what}; the limit is {limit}")));
        }
    }
    Ok(())
}

/// Turns the vertices of a quadrilateral from a loop into a Z, or back.
pub(super) fn zigzag<T>(vertices: &mut [T]) -> &[T] {
    if let [_, _, c, d] = vertices {
        std::mem::swap(c, d);
    }
    vertices
}
