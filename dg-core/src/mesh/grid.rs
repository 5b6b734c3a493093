//! Structured meshes of a box, or of its image under a map.

use super::cells::check_size;
use super::{Mesh, MeshBuilder};
use crate::Result;
use crate::error::require;
use crate::reference::{Lagrange, Point, Shape};

/// The boundaries ξ_a = s, which have the numbers 2a + s + 1.
pub(super) const BOUNDARIES: [&str; 6] = ["left", "right", "bottom", "top", "back", "front"];

/// A box cut into equal boxes, each of them one cell, 2 triangles or 6 tetrahedra. A grid of polygons
/// or polyhedra is the [dual](Mesh::dual) of that of the simplices.
///
/// The boundaries are `left` and `right` in x, `bottom` and `top` in y, and `back` and `front` in
/// z, numbered 1 to 6 in this order.
///
/// ```
/// use dg_core::mesh::Grid;
/// use dg_core::reference::Shape;
///
/// let channel = Grid::new(Shape::Triangle, &[8, 2]).bounds(&[0.0, 0.0], &[4.0, 1.0]).periodic(&[0]);
/// assert_eq!(channel.build()?.boundary_faces().count(), 16);
/// # Ok::<(), dg_core::Error>(())
/// ```
#[must_use]
pub struct Grid<'a> {
    shape: Shape,
    pub(super) is_dual: bool,
    counts: Vec<usize>,
    bounds: [Vec<f64>; 2],
    pub(super) periodic: Vec<usize>,
    order: usize,
    map: Box<dyn Fn(Point) -> Point + 'a>,
}

impl Mesh {
    /// The unit interval, square or cube, with `count` boxes along each axis.
    pub fn unit_box(shape: Shape, count: usize) -> Result<Self> {
        Grid::new(shape, &vec![count; shape.dim()]).build()
    }
}

impl<'a> Grid<'a> {
    /// The unit box, with the given number of boxes along each axis.
    pub fn new(shape: Shape, counts: &[usize]) -> Self {
        let bounds = [0.0, 1.0].map(|bound| vec![bound; shape.dim()]);
        let (is_dual, counts, map) = (shape.is_polytope(), counts.to_vec(), Box::new(|x| x));
        let shape = if is_dual { [Shape::Triangle, Shape::Tetrahedron][shape.dim() - 2] } else { shape };
        Self { shape, is_dual, counts, bounds, periodic: Vec::new(), order: 1, map }
    }

    /// Sets the lowest and the highest corner.
    pub fn bounds(self, low: &[f64], high: &[f64]) -> Self {
        Self { bounds: [low.to_vec(), high.to_vec()], ..self }
    }

    /// Joins the two ends of each of the axes, where x is 0. On a mapped grid, a translation or a
    /// rotation has to take one end to the other.
    pub fn periodic(self, axes: &[usize]) -> Self {
        Self { periodic: axes.to_vec(), ..self }
    }

    /// Moves the points of the box by `map`, which cells of geometric order `order` interpolate.
    pub fn mapped(self, order: usize, map: impl Fn(Point) -> Point + 'a) -> Self {
        Self { order, map: Box::new(map), ..self }
    }

    /// Makes the mesh.
    pub fn build(&self) -> Result<Mesh> {
        self.check(1)?;
        self.build_window(&self.box_counts().map(|count| (0..count).collect()))
    }

    /// The boxes with these indices along each axis, which are in order. Cells have their numbers as labels.
    pub(super) fn build_window(&self, window: &[Vec<usize>; 3]) -> Result<Mesh> {
        let (lattice, counts) = (Lattice::new(self, window), self.box_counts());
        let mut builder = MeshBuilder::new();
        builder.nodes(indices(&lattice.steps).map(|index| self.position(index)));
        let pieces = pieces(self.shape);
        let cells: Vec<_> = pieces.iter().map(|piece| self.node_offsets(&lattice, piece)).collect();
        let mut nodes = Vec::new();
        for index @ [i, j, k] in indices(window) {
            let (first, label) =
                (lattice.first_node(index), (i + counts[0] * (j + counts[1] * k)) * pieces.len());
            for (label, offsets) in (label as u64..).zip(&cells) {
                nodes.clear();
                nodes.extend(offsets.iter().map(|offset| first + offset));
                builder.labelled_cell(label, self.shape, &nodes);
            }
        }
        for (side, name) in BOUNDARIES.into_iter().enumerate().take(2 * self.shape.dim()) {
            let (axis, end, mut layer) = (side / 2, side % 2, window.clone());
            layer[axis].retain(|&index| index == end * (counts[axis] - 1));
            builder.new_face_group(
                Some(side as i64 + 1),
                Some(name),
                self.faces_on(&lattice, &layer, axis, end),
            );
        }
        for &axis in &self.periodic {
            let mut layer = lattice.steps.each_ref().map(|steps| Vec::from_iter(0..steps.len()));
            let across = (std::mem::replace(&mut layer[axis], vec![0]).len() - 1) * lattice.strides()[axis];
            let pairs = indices(&layer).map(|place| lattice.node(place)).map(|node| [node, node + across]);
            builder.periodic(&pairs.collect::<Vec<_>>(), None);
        }
        let mesh = if self.is_dual { builder.build()?.dual()? } else { builder.build()? };
        if self.periodic.is_empty() { Ok(mesh) } else { mesh.join_periodic() }
    }

    /// For a grid that so many processes share.
    pub(super) fn check(&self, processes: usize) -> Result<()> {
        let Self { shape, counts, bounds: [low, high], periodic, order, .. } = self;
        let dim = shape.dim();
        require!(dim > 0, "a grid cannot be made of vertices");
        require!(counts.len() == dim, "a {dim}D grid needs {dim} counts, not {counts:?}");
        require!(!counts.contains(&0), "a grid needs at least 1 cell along each axis, not {counts:?}");
        check_corners(dim, low, high)?;
        require!(
            periodic.iter().all(|&axis| axis < dim),
            "the periodic axes {periodic:?} have to be below the dimension {dim}; x is 0"
        );
        let highest = Mesh::MAX_ORDER;
        require!((1..=highest).contains(order), "the geometric order is {order}, not 1 to {highest}");
        let boxes: f64 = counts.iter().map(|&count| count as f64).product();
        let nodes: f64 = counts.iter().map(|&count| count as f64 * *order as f64 + 1.0).product();
        check_size(boxes / shape.measure() / processes as f64, nodes / processes as f64)
    }

    pub(super) fn box_counts(&self) -> [usize; 3] {
        [0, 1, 2].map(|axis| self.counts.get(axis).copied().unwrap_or(1))
    }

    pub(super) fn cells_per_box(&self) -> usize {
        pieces(self.shape).len()
    }

    fn node_offsets(&self, lattice: &Lattice, piece: &[usize]) -> Vec<usize> {
        let in_box = |node| self.shape.affine_image(|vertex| Shape::Hexahedron.vertex(piece[vertex]), node);
        let nodes = Lagrange { shape: self.shape, order: self.order }.nodes();
        nodes.map(|node| lattice.offset(in_box(node))).collect()
    }

    fn position(&self, index: [usize; 3]) -> Point {
        let [low, high] = &self.bounds;
        let mut point = Point::origin();
        for (axis, count) in self.counts.iter().enumerate() {
            let (step, steps) = (index[axis], count * self.order);
            let inside = low[axis] + (high[axis] - low[axis]) * (step as f64 / steps as f64);
            point[axis] = if step == steps { high[axis] } else { inside };
        }
        (self.map)(point)
    }

    /// The vertices of the faces that some boxes have at their low (0) or high (1) end along an axis.
    fn faces_on(
        &self,
        lattice: &Lattice,
        boxes: &[Vec<usize>; 3],
        axis: usize,
        end: usize,
    ) -> Vec<Vec<usize>> {
        let mut faces = Vec::new();
        for piece in pieces(self.shape) {
            let is_at_end = |face: &&&[usize]| face.iter().all(|&vertex| piece[vertex] >> axis & 1 == end);
            for face in self.shape.faces().iter().filter(is_at_end) {
                let offset = |&vertex: &usize| lattice.offset(Shape::Hexahedron.vertex(piece[vertex]));
                let vertices = |first: usize| face.iter().map(|vertex| first + offset(vertex)).collect();
                faces.extend(indices(boxes).map(|index| lattice.first_node(index)).map(vertices));
            }
        }
        faces
    }
}

/// The nodes of some boxes of a grid.
struct Lattice {
    order: usize,
    /// Along each axis: their indices in the whole grid.
    steps: [Vec<usize>; 3],
}

impl Lattice {
    fn new(grid: &Grid, window: &[Vec<usize>; 3]) -> Self {
        let steps = [0, 1, 2].map(|axis| {
            let order = if axis < grid.shape.dim() { grid.order } else { 0 };
            let mut steps: Vec<_> =
                window[axis].iter().flat_map(|index| index * order..=(index + 1) * order).collect();
            steps.dedup();
            steps
        });
        Self { order: grid.order, steps }
    }

    fn strides(&self) -> [usize; 3] {
        [1, self.steps[0].len(), self.steps[0].len() * self.steps[1].len()]
    }

    fn node(&self, places: [usize; 3]) -> usize {
        places.iter().zip(self.strides()).map(|(place, stride)| place * stride).sum()
    }

    fn first_node(&self, box_index: [usize; 3]) -> usize {
        self.node(
            [0, 1, 2]
                .map(|axis| self.steps[axis].partition_point(|&step| step < box_index[axis] * self.order)),
        )
    }

    /// How many nodes after the first of a box a point of the unit box comes.
    fn offset(&self, point: Point) -> usize {
        self.node([0, 1, 2].map(|axis| (point[axis] * self.order as f64).round() as usize))
    }
}

pub(super) fn check_corners(dim: usize, low: &[f64], high: &[f64]) -> Result<()> {
    require!(
        low.len() == dim && high.len() == dim,
        "the corners of a {dim}D box need {dim} coordinates, not {low:?} and {high:?}"
    );
    require!(
        low.iter().zip(high).all(|(low, high)| low < high && (high - low).is_finite()),
        "the corners of a box have to be finite, with {low:?} below {high:?} along each axis"
    );
    Ok(())
}

/// The cells of one box, by its vertices. Kuhn's simplices are the monotone paths along its edges.
fn pieces(shape: Shape) -> Vec<Vec<usize>> {
    match shape {
        Shape::Triangle => vec![vec![0, 1, 3], vec![0, 2, 3]],
        Shape::Tetrahedron => {
            [[1, 3], [1, 5], [2, 3], [2, 6], [4, 5], [4, 6]].map(|[a, b]| vec![0, a, b, 7]).into()
        }
        _ => vec![(0..shape.vertex_count()).collect()],
    }
}

/// All combinations of the indices along each axis, with x fastest.
fn indices([x, y, z]: &[Vec<usize>; 3]) -> impl Iterator<Item = [usize; 3]> {
    z.iter().flat_map(move |&k| y.iter().flat_map(move |&j| x.iter().map(move |&i| [i, j, k])))
}
