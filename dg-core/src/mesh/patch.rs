//! The geometry of one cell or face: x(ξ) = x₀ + Σ φ_i(ξ) (x_i − x₀).
//!
//! All sums run over offsets from the first node, so a mesh far from the origin loses no digits.

use nalgebra::{Isometry3, Matrix3};

use super::template::{Template, gradients};
use crate::reference::{Lagrange, Orientation, Point, Shape, Vector};

/// A view of the nodes of a cell, or of one of its faces.
#[derive(Clone, Copy)]
pub(super) struct Patch<'a> {
    pub template: &'static Template,
    /// Whether the map is known to be affine, so that the vertices determine it.
    pub affine: bool,
    mesh_points: &'a [Point],
    cell_nodes: &'a [u32],
    selection: &'static [usize],
}

impl<'a> Patch<'a> {
    pub fn new(map: Lagrange, mesh_points: &'a [Point], cell_nodes: &'a [u32]) -> Self {
        let template = Template::of(map);
        Self { template, affine: false, mesh_points, cell_nodes, selection: &template.all }
    }

    /// A face of a polytope that has a reference shape, from its vertices.
    pub fn of_face(mesh_points: &'a [Point], vertices: &'a [u32], orientation: Orientation) -> Self {
        let shape = Shape::of_face(vertices.len());
        Self {
            selection: orientation.images(shape),
            ..Self::new(Lagrange { shape, order: 1 }, mesh_points, vertices)
        }
    }

    pub fn with_affine(self, affine: bool) -> Self {
        Self { affine, ..self }
    }

    /// A face of a cell, in the face's own coordinates.
    pub fn face(self, local: usize, orientation: Orientation) -> Self {
        let map = Lagrange { shape: self.shape().face_shape(local), ..self.template.map };
        Self {
            template: Template::of(map),
            selection: &self.template.faces[local][orientation.index()],
            ..self
        }
    }

    pub fn shape(self) -> Shape {
        self.template.map.shape
    }

    /// The mesh's numbers for the vertices.
    pub fn vertices(self) -> impl ExactSizeIterator<Item = u32> + Clone {
        self.template.vertices.iter().map(move |&node| self.cell_nodes[self.selection[node]])
    }

    pub fn points(self) -> impl ExactSizeIterator<Item = Point> + Clone {
        self.selection.iter().map(move |&node| self.mesh_points[self.cell_nodes[node] as usize])
    }

    pub fn vertex(self, vertex: usize) -> Point {
        self.mesh_points[self.cell_nodes[self.selection[self.template.vertices[vertex]]] as usize]
    }

    fn offsets(self) -> impl Iterator<Item = Vector> {
        let origin = self.vertex(0);
        self.points().map(move |point| point - origin)
    }

    /// The length by which to judge a distance.
    pub fn size(self) -> f64 {
        self.offsets().map(|offset| offset.amax()).fold(0.0, f64::max)
    }

    /// The distance that rounding the coordinates can account for.
    pub fn round_off(self) -> f64 {
        16.0 * f64::EPSILON * self.points().map(|point| point.coords.amax()).fold(0.0, f64::max)
    }

    /// x(ξ) − x₀, given the values φ_i(ξ).
    pub fn combine(self, values: impl Iterator<Item = f64>) -> Vector {
        self.offsets().zip(values).map(|(offset, value)| offset * value).sum()
    }

    /// x(ξ) − x₀.
    pub fn offset(self, reference: Point) -> Vector {
        if self.affine {
            self.edges() * reference.coords
        } else {
            self.combine(self.template.map.values(reference.into()))
        }
    }

    pub fn position(self, reference: Point) -> Point {
        self.vertex(0) + self.offset(reference)
    }

    pub fn centre(self) -> Point {
        self.position(self.shape().centre())
    }

    /// The edges at the first vertex, which are the tangents of an affine map.
    fn edges(self) -> Matrix3<f64> {
        let (shape, origin) = (self.shape(), self.vertex(0));
        let mut edges = Matrix3::zeros();
        for axis in 0..shape.dim() {
            let end = if shape.is_box() { 1 << axis } else { axis + 1 };
            edges.set_column(axis, &(self.vertex(end) - origin));
        }
        edges
    }

    /// The columns ∂x/∂ξ_j, given the gradients ∇φ_i(ξ). They are 0 beyond the dimension.
    fn tangents(self, gradients: impl Iterator<Item = Vector>) -> Matrix3<f64> {
        if self.affine {
            return self.edges();
        }
        self.offsets().zip(gradients).map(|(offset, gradient)| offset * gradient.transpose()).sum()
    }

    /// The Jacobian of a cell, given the gradients ∇φ_i(ξ).
    pub fn jacobian_from(self, gradients: &[Vector]) -> Matrix3<f64> {
        self.complete(self.tangents(gradients.iter().copied()))
    }

    pub fn jacobian(self, reference: Point) -> Matrix3<f64> {
        self.complete(if self.affine {
            self.edges()
        } else {
            self.tangents(gradients(self.template.map, reference))
        })
    }

    fn complete(self, mut tangents: Matrix3<f64>) -> Matrix3<f64> {
        for axis in self.shape().dim()..3 {
            tangents[(axis, axis)] = 1.0;
        }
        tangents
    }

    /// The outer unit normal at the centre of a cell's face.
    pub fn normal(self, local: usize) -> Vector {
        let jacobian = self.jacobian_from(&self.template.face_centres[local]);
        (cofactors(&jacobian) * self.shape().face_normal(local)).normalize()
    }

    /// Whether every node lies on the affine map of the first vertex and its edges.
    pub fn is_nearly_affine(self) -> bool {
        let (edges, tolerance) = (self.edges(), self.round_off());
        let mut nodes = self.offsets().zip(&self.template.nodes);
        nodes.all(|(offset, reference)| (offset - edges * reference.coords).amax() <= tolerance)
    }

    /// The integral of det J over a cell, which is negative if the cell is inside out.
    pub fn signed_measure(self) -> f64 {
        if self.affine {
            return self.complete(self.edges()).determinant() * self.shape().measure();
        }
        let exact_rule = self.template.rules().take(1).flatten();
        exact_rule.map(|(weight, gradients)| weight * self.jacobian_from(gradients).determinant()).sum()
    }

    /// The measure of a face. Its density is a square root, so rules are refined until two agree.
    pub fn face_measure(self) -> f64 {
        let density = |tangents: Matrix3<f64>| match self.shape().dim() {
            0 => 1.0,
            1 => tangents.column(0).norm(),
            _ => tangents.column(0).cross(&tangents.column(1)).norm(),
        };
        if self.affine || self.is_nearly_affine() {
            return density(self.edges()) * self.shape().measure();
        }
        let mut measure = 0.0;
        for rule in self.template.rules() {
            let terms = rule.iter().map(|(weight, at)| weight * density(self.tangents(at.iter().copied())));
            let coarser = std::mem::replace(&mut measure, terms.sum::<f64>());
            if (measure - coarser).abs() <= 1e-12 * measure {
                break;
            }
        }
        measure
    }

    /// How far this face is from `other`, of the same shape, once that has been moved. Two
    /// polynomials are equal if they agree at the nodes of the higher order.
    pub fn gap(self, other: Self, motion: &Isometry3<f64>) -> f64 {
        let (order, other_order) = (self.template.map.order, other.template.map.order);
        if order < other_order {
            return other.gap(self, &motion.inverse());
        }
        let distance = |(here, there): (Point, Point)| (here - motion * there).norm();
        if order == other_order {
            return self.points().zip(other.points()).map(distance).fold(0.0, f64::max);
        }
        let there = self.template.nodes.iter().map(|&node| other.position(node));
        self.points().zip(there).map(distance).fold(0.0, f64::max)
    }
}

/// det(J) J⁻ᵀ, which takes reference normals to normals.
pub(crate) fn cofactors(jacobian: &Matrix3<f64>) -> Matrix3<f64> {
    let [a, b, c] = [0, 1, 2].map(|axis| jacobian.column(axis));
    Matrix3::from_columns(&[b.cross(&c), c.cross(&a), a.cross(&b)])
}
