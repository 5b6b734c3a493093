//! The cell that holds a point.

use rstar::RTree;
use rstar::primitives::{GeomWithData, Rectangle};

use super::patch::{Patch, cofactors};
use super::{CellId, Mesh, SKEW, bounds, show};
use crate::error::require;
use crate::reference::{Lagrange, Point, Shape, Vector};
use crate::{Error, Result};

/// How far outside a cell a point may be, in reference coordinates, besides round-off.
const TOLERANCE: f64 = 1e-10;

const NEWTON_STEPS: usize = 40;

/// How often an iterate may leave its cell. In a thin, curved cell the first few all do.
const ESCAPES: usize = 6;

/// Boxes that cover the cells.
pub(super) type Locator = RTree<GeomWithData<Rectangle<[f64; 3]>, CellId>>;

/// A cell that holds the point.
struct Hit {
    cell: CellId,
    reference: Point,
    /// Whether the cell is on the plus side of each of its faces that the point is on.
    is_plus: bool,
}

impl Mesh {
    /// The cell that holds a point, and the point's reference coordinates there.
    ///
    /// A point on a face belongs to the plus side. On an edge or a vertex it belongs to the cell
    /// that a small step along −(π, ln 2, e) enters or, if the step leaves the domain, to the one
    /// whose centre is furthest in that direction.
    pub fn locate(&self, point: impl Into<Point>) -> Result<(CellId, Point)> {
        self.locate_among(point, |_| true)
    }

    /// Like [`Mesh::locate`], among the cells that pass a test.
    pub(crate) fn locate_among(
        &self,
        point: impl Into<Point>,
        test: impl Fn(CellId) -> bool,
    ) -> Result<(CellId, Point)> {
        let point = point.into();
        self.best_hit(point, test)?.map(|(_, hit)| (hit.cell, hit.reference)).ok_or_else(|| self.miss(point))
    }

    /// The same in a distributed mesh: the place on the process that owns the cell, and `None` on the others.
    pub(crate) fn locate_owned(&self, point: Point) -> Result<Option<(CellId, Point)>> {
        let (world, mut best) = (self.world(), self.best_hit(point, |cell| self.owns(cell))?);
        if !world.any(best.is_some()) {
            return Err(self.miss(point));
        }
        for key in 0..3 {
            let own =
                best.as_ref().map_or(f64::NEG_INFINITY, |([a, b], _)| [*a, *b, world.rank() as f64][key]);
            let largest = world.max(own);
            best.take_if(|_| own < largest);
        }
        Ok(best.map(|(_, hit)| (hit.cell, hit.reference)))
    }

    /// With the keys by which it is the best.
    fn best_hit(&self, point: Point, test: impl Fn(CellId) -> bool) -> Result<Option<([f64; 2], Hit)>> {
        require!(point.iter().all(|x| x.is_finite()), "the point {} is not finite", show(point, 3));
        let locator = self.0.locator.get_or_init(|| {
            let boxes = self.cells().map(|cell| GeomWithData::new(self.cover(cell), cell));
            RTree::bulk_load(boxes.collect())
        });
        let candidates = locator.locate_all_at_point(point.into()).map(|found| found.data);
        let hits = candidates.filter(|&cell| test(cell)).filter_map(|cell| self.hit(cell, point));
        let keyed =
            hits.map(|hit| ([hit.is_plus.into(), (point - self.cell_centre(hit.cell)).dot(&SKEW)], hit));
        Ok(keyed.max_by(|(a, _), (b, _)| a[0].total_cmp(&b[0]).then(a[1].total_cmp(&b[1]))))
    }

    fn miss(&self, point: Point) -> Error {
        let shown = if point.iter().skip(self.dim()).all(|&x| x == 0.0) { self.dim() } else { 3 };
        let [low, high] = self.bounding_box().map(|corner| show(corner, shown));
        let point = show(point, shown);
        Error::Invalid(format!("no cell holds the point {point}; the mesh reaches from {low} to {high}"))
    }

    fn cover(&self, cell: CellId) -> Rectangle<[f64; 3]> {
        if !self.shape(cell).is_polytope() {
            return cover(self.0.cells.patch(cell));
        }
        let [low, high] = bounds(self.cell_nodes(cell));
        let margin = Vector::repeat(4.0 * (TOLERANCE * (high - low).amax() + self.0.cells.round_off(cell)));
        Rectangle::from_corners((low - margin).into(), (high + margin).into())
    }

    /// Counts how often a ray from the point leaves and enters the polytope.
    fn hit_polytope(&self, cell: CellId, point: Point) -> Option<Hit> {
        let mut direction = -SKEW.normalize();
        direction.as_mut_slice()[self.dim()..].fill(0.0);
        let near = TOLERANCE * self.frame(cell).width(direction) + self.0.cells.round_off(cell);
        let (mut exits, mut is_touched) = (0.0, false);
        for outline in self.0.cells.sides_of(cell).map(|side| self.outline(side)) {
            for sheet in outline.sheets() {
                let Some((at, distance)) = sheet.meet(point, direction) else { continue };
                let outside = (0..sheet.shape.faces().len()).map(|edge| beyond(sheet.shape, edge, at));
                let outside = outside.fold(f64::NEG_INFINITY, f64::max);
                is_touched |= distance.abs() <= near && outside <= 1e3 * TOLERANCE;
                if distance > near && outside <= 0.0 {
                    exits += sheet.area(at).dot(&direction).signum();
                }
            }
        }
        let mut reference = self.reference(cell, point);
        reference.coords.as_mut_slice()[self.dim()..].fill(0.0);
        (exits > 0.0 || is_touched).then_some(Hit { cell, reference, is_plus: exits > 0.0 })
    }

    fn hit(&self, cell: CellId, point: Point) -> Option<Hit> {
        if self.shape(cell).is_polytope() {
            return self.hit_polytope(cell, point);
        }
        let patch = self.0.cells.patch(cell);
        let shape = patch.shape();
        // In a strongly curved cell Newton's method can stray from the centre, but not from close by.
        let distances = patch.points().map(|node| (node - point).norm()).zip(&patch.template.nodes);
        let nearest_node = || distances.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, &node)| node);
        let (reference, tolerance) = invert(patch, point, shape.centre()).or_else(|| {
            nearest_node().filter(|_| !patch.affine).and_then(|node| invert(patch, point, node))
        })?;
        let normals = cofactors(&patch.jacobian(reference));
        let mut touched =
            (0..shape.faces().len()).filter(|&face| beyond(shape, face, reference) >= -tolerance);
        let is_plus = touched.all(|face| (normals * shape.face_normal(face)).dot(&SKEW) > 0.0);
        Some(Hit { cell, reference, is_plus })
    }
}

/// The solution of x(ξ) = point inside the cell, and its accuracy, by Newton's method.
fn invert(patch: Patch, point: Point, start: Point) -> Option<(Point, f64)> {
    let (shape, round_off) = (patch.shape(), patch.round_off());
    let dim = shape.dim();
    let mut target = point - patch.vertex(0);
    target.as_mut_slice()[dim..].fill(0.0);
    let (mut reference, mut escapes) = (start, 0);
    for _ in 0..NEWTON_STEPS {
        let inverse = patch.jacobian(reference).try_inverse()?;
        let step = inverse * (target - patch.offset(reference));
        reference += step;
        let tolerance = TOLERANCE + round_off * inverse.columns(0, dim).amax();
        if step.amax() <= tolerance {
            let is_inside = (0..shape.faces().len()).all(|face| beyond(shape, face, reference) <= tolerance);
            return is_inside.then_some((reference, tolerance));
        }
        // Far outside its cell a polynomial map means nothing. Iterates that keep leaving are a miss.
        if (0..shape.faces().len()).any(|face| beyond(shape, face, reference) > 0.25) {
            escapes += 1;
            if patch.affine || escapes == ESCAPES {
                break;
            }
            reference = pulled_inside(shape, reference);
        }
    }
    None
}

/// A point of the reference cell near one outside it.
fn pulled_inside(shape: Shape, reference: Point) -> Point {
    let in_box = reference.map(|x| x.clamp(0.0, 1.0));
    if shape.is_box() { in_box } else { in_box / in_box.coords.sum().max(1.0) }
}

/// How far a reference point is on the outer side of a face.
fn beyond(shape: Shape, face: usize, reference: Point) -> f64 {
    shape.face_normal(face).dot(&(reference - shape.vertex(shape.faces()[face][0])))
}

/// A box around a cell. The map of order 1 stays within the box of the vertices, and the true map
/// differs from it by at most the Lebesgue constant times the largest difference at a node.
fn cover(patch: Patch) -> Rectangle<[f64; 3]> {
    let straight = Lagrange { shape: patch.shape(), order: 1 };
    let vertices = || (0..straight.node_count()).map(|vertex| patch.vertex(vertex));
    let mut margin = Vector::repeat(4.0 * (TOLERANCE * patch.size() + patch.round_off()));
    if !patch.affine && patch.template.map != straight {
        let bulge = |(point, &node): (Point, &Point)| {
            let terms = vertices().zip(straight.values::<f64>(node.into()));
            terms.map(|(vertex, value)| (vertex - point) * value).sum::<Vector>().abs()
        };
        let bulges = patch.points().zip(&patch.template.nodes).map(bulge);
        margin += bulges.fold(Vector::zeros(), |a, b| a.sup(&b)) * patch.template.lebesgue_constant();
    }
    let [low, high] = bounds(vertices());
    Rectangle::from_corners((low - margin).into(), (high + margin).into())
}
