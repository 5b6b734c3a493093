//! Tables that all cells or faces of one shape and geometric order share.

use std::sync::OnceLock;

use num_dual::Dual64;

use super::Mesh;
use crate::reference::{Lagrange, Orientation, Point, Rule, Shape, Vector};

/// How far the degree of each quadrature rule is above that of det J.
const EXTRA_DEGREES: [usize; 6] = [0, 4, 8, 16, 32, 64];

pub(super) struct Template {
    pub map: Lagrange,
    /// The reference coordinates of the nodes.
    pub nodes: Vec<Point>,
    /// The list 0, 1, 2, … of all nodes.
    pub all: Vec<usize>,
    /// The node at each vertex.
    pub vertices: Vec<usize>,
    /// The nodes of each face in each orientation, in the face's own lattice order.
    pub faces: Vec<Vec<Vec<usize>>>,
    /// The order of nodes that turns a cell inside out.
    pub mirror: Vec<usize>,
    /// The gradients at the centre of each face.
    pub face_centres: Vec<Gradients>,
    probes: OnceLock<Vec<Gradients>>,
    rules: [OnceLock<Vec<(f64, Gradients)>>; EXTRA_DEGREES.len()],
    lebesgue_constant: OnceLock<f64>,
}

/// The gradient of each Lagrange polynomial at one point.
pub(super) type Gradients = Vec<Vector>;

impl Template {
    pub fn of(map: Lagrange) -> &'static Self {
        static TEMPLATES: [[OnceLock<Box<Template>>; Mesh::MAX_ORDER]; Shape::CELLS.len() + 1] =
            [const { [const { OnceLock::new() }; _] }; _];
        TEMPLATES[map.shape as usize][map.order - 1].get_or_init(|| Box::new(Self::new(map)))
    }

    fn new(map: Lagrange) -> Self {
        let shape = map.shape;
        let faces = 0..shape.faces().len();
        let face_nodes = |local: usize| {
            let face = shape.face_shape(local);
            let oriented = |orientation: Orientation| {
                nodes_on(map, face, |vertex| shape.faces()[local][orientation.images(face)[vertex]])
            };
            Orientation::all(face).map(oriented).collect()
        };
        let face_centre = |local| shape.face_point(local, shape.face_shape(local).centre());
        // A line is reversed. Other shapes exchange ξ₀ and ξ₁.
        let mirrored = |vertex: usize| match (shape.dim(), vertex) {
            (1, _) => 1 - vertex,
            (_, 1 | 2) => 3 - vertex,
            _ => vertex,
        };
        Self {
            map,
            nodes: map.nodes().collect(),
            all: (0..map.node_count()).collect(),
            vertices: (0..shape.vertex_count()).flat_map(|v| nodes_on(map, Shape::Vertex, |_| v)).collect(),
            faces: faces.clone().map(face_nodes).collect(),
            mirror: nodes_on(map, shape, mirrored),
            face_centres: faces.map(|local| gradients(map, face_centre(local)).collect()).collect(),
            probes: OnceLock::new(),
            rules: Default::default(),
            lebesgue_constant: OnceLock::new(),
        }
    }

    /// The gradients on a lattice finer than the nodes, where the sign of the Jacobian is checked.
    pub fn probes(&self) -> &[Gradients] {
        self.probes.get_or_init(|| {
            let Lagrange { shape, order } = self.map;
            let order = if shape == Shape::Hexahedron { order + order.min(2) } else { 3 * order };
            Lagrange { shape, order }.nodes().map(|point| gradients(self.map, point).collect()).collect()
        })
    }

    /// The weights and gradients of ever finer quadrature rules. The first is exact for det J.
    pub fn rules(&self) -> impl Iterator<Item = &[(f64, Gradients)]> {
        let Lagrange { shape, order } = self.map;
        let exact = shape.dim() * order - if shape.is_box() { 1 } else { shape.dim() };
        let tabulate = move |rule: Rule| {
            let gradients = rule.points().iter().map(|&point| gradients(self.map, point).collect());
            rule.weights().iter().copied().zip(gradients).collect()
        };
        let rules = self.rules.iter().zip(EXTRA_DEGREES);
        rules.map(move |(rule, extra)| {
            rule.get_or_init(|| tabulate(Rule::new(shape, exact + extra))).as_slice()
        })
    }

    /// A bound on Σ|φ_i|: how far an interpolant can exceed its largest nodal value.
    pub fn lebesgue_constant(&self) -> f64 {
        *self.lebesgue_constant.get_or_init(|| {
            let samples = Lagrange { order: 3 * self.map.order, ..self.map }.nodes();
            let sums = samples.map(|point| self.map.values(point.into()).map(f64::abs).sum());
            // The margin covers the peaks between the samples.
            1.25 * sums.fold(1.0, f64::max)
        })
    }
}

/// The nodes of `map` on the `part` whose vertex i is the cell's `vertex(i)`, in the part's order.
pub(super) fn nodes_on(map: Lagrange, part: Shape, vertex: impl Fn(usize) -> usize) -> Vec<usize> {
    let lattice: Vec<_> = map.shape.lattice(map.order).map(|[i, j, k]| [k, j, i]).collect();
    let node_at = |point: Point| {
        let point = part.affine_image(|index| map.shape.vertex(vertex(index)), point);
        let index = [2, 1, 0].map(|axis| (point[axis] * map.order as f64).round() as usize);
        lattice.partition_point(|&other| other < index)
    };
    Lagrange { shape: part, ..map }.nodes().map(node_at).collect()
}

/// The gradient of each Lagrange polynomial at a point.
pub(super) fn gradients(map: Lagrange, point: Point) -> impl Iterator<Item = Vector> {
    let [x, y, z] = [0, 1, 2]
        .map(|seed| map.values([0, 1, 2].map(|axis| Dual64::new(point[axis], f64::from(axis == seed)))));
    x.zip(y).zip(z).map(|((x, y), z)| Vector::new(x.eps, y.eps, z.eps))
}
