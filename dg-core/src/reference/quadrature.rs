//! Quadrature rules with positive weights on the reference cells.

use std::sync::OnceLock;

use fenris_quadrature::polyquad;

use super::polynomials::gauss;
use super::{Orientation, Point, Shape};

/// Points and weights on a reference cell.
///
/// The rule of a shape that can be a face has the symmetries of that shape, so the two cells
/// of a face share its points however they number its vertices.
#[derive(Clone, Debug)]
pub(crate) struct Rule {
    shape: Shape,
    points: Vec<Point>,
    weights: Vec<f64>,
}

impl Rule {
    /// A rule that is exact for P_degree on a simplex, and for Q_degree on a box.
    /// On a box it is the product of Gauss rules, with x fastest. A polytope gets that of the unit box.
    pub fn new(shape: Shape, degree: usize) -> Self {
        // The tabulated rules of degree 16 on triangles and 9 on tetrahedra are not exact.
        let tabulated = match shape {
            Shape::Triangle => Self::tabulated(shape, polyquad::triangle(degree + usize::from(degree == 16))),
            Shape::Tetrahedron => {
                Self::tabulated(shape, polyquad::tetrahedron(degree + usize::from(degree == 9)))
            }
            _ => Some(Self::product(shape, |_| Self::gauss_count(degree))),
        };
        tabulated.unwrap_or_else(|| match shape {
            Shape::Triangle => Self::collapsed(shape, degree).with_rotations(),
            _ => Self::collapsed(shape, degree),
        })
    }

    /// The same rule, made once.
    pub(crate) fn shared(shape: Shape, degree: usize) -> &'static Self {
        static RULES: [[OnceLock<Rule>; Rule::MOST_SHARED]; 8] =
            [const { [const { OnceLock::new() }; _] }; _];
        RULES[shape as usize][degree].get_or_init(|| Self::new(shape, degree))
    }

    /// More than any degree that forms and metrics add up to.
    const MOST_SHARED: usize = 128;

    /// The rule for polynomials of a degree in a cone on this shape. Collapsing a box adds 2 to it.
    pub(crate) fn in_cone(base: Shape, degree: usize) -> &'static Self {
        Self::shared(base.cone(), degree + if base == Shape::Quadrilateral { 2 } else { 0 })
    }

    /// The points.
    pub fn points(&self) -> &[Point] {
        &self.points
    }

    /// The weights, whose sum is the measure of the shape.
    pub fn weights(&self) -> &[f64] {
        &self.weights
    }

    /// The number of points along each axis of a box.
    pub(crate) fn gauss_count(degree: usize) -> usize {
        degree / 2 + 1
    }

    /// For each point of a face, its number in a cell that sees the face in this orientation.
    pub(crate) fn renumbering(&self, orientation: Orientation) -> Vec<usize> {
        let nearest = |target: Point| {
            let distance = |&index: &usize| (self.points[index] - target).norm_squared().to_bits();
            (0..self.points.len()).min_by_key(distance).unwrap_or_default()
        };
        self.points.iter().map(|&point| nearest(orientation.apply(self.shape, point))).collect()
    }

    /// Witherden and Vincent's symmetric rules, moved from the simplex with a corner at (−1, …, −1).
    fn tabulated<const D: usize, E>(
        shape: Shape,
        rule: Result<fenris_quadrature::Rule<D>, E>,
    ) -> Option<Self> {
        let (weights, points) = rule.ok()?;
        let moved =
            |point: [f64; D]| [0, 1, 2].map(|axis| point.get(axis).map_or(0.0, |x| 0.5 * (x + 1.0))).into();
        Some(Self {
            shape,
            points: points.into_iter().map(moved).collect(),
            weights: weights.into_iter().map(|weight| weight / f64::from(1 << D)).collect(),
        })
    }

    /// Gauss rules along the axes of the unit box.
    fn product(shape: Shape, count: impl Fn(usize) -> usize) -> Self {
        let mut rule = vec![(Point::origin(), 1.0)];
        for axis in 0..shape.dim() {
            let (nodes, factors) = gauss(count(axis));
            let mut layers = Vec::new();
            for (node, factor) in nodes.into_iter().zip(factors) {
                layers.extend(rule.iter().map(|&(mut point, weight)| {
                    point[axis] = node;
                    (point, weight * factor)
                }));
            }
            rule = layers;
        }
        let (points, weights) = rule.into_iter().unzip();
        Self { shape, points, weights }
    }

    /// Duffy's map of the box onto the simplex. Its Jacobian has degree a along axis a.
    fn collapsed(shape: Shape, degree: usize) -> Self {
        let mut rule = Self::product(shape, |axis| Self::gauss_count(degree + axis));
        for (point, weight) in rule.points.iter_mut().zip(&mut rule.weights) {
            let mut rest = 1.0;
            for axis in (0..shape.dim()).rev() {
                *weight *= rest;
                point[axis] *= rest;
                rest -= point[axis];
            }
        }
        rule
    }

    /// The mean over the three rotations of a triangle, for a rule that has one reflection already.
    fn with_rotations(self) -> Self {
        let (shape, points) = (self.shape, &self.points);
        let turned = |turn: Orientation| points.iter().map(move |&point| turn.apply(shape, point));
        Self {
            shape,
            points: Orientation::all(shape).take(3).flat_map(turned).collect(),
            weights: self.weights.repeat(3).into_iter().map(|weight| weight / 3.0).collect(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// ∫ ξ^α, by Dirichlet's formula on a simplex.
    fn moment(shape: Shape, powers: [usize; 3]) -> f64 {
        let factorial = |n: usize| (1..=n).map(|i| i as f64).product::<f64>();
        if shape.is_box() {
            powers.iter().map(|&power| 1.0 / (power + 1) as f64).product()
        } else {
            powers.map(factorial).iter().product::<f64>()
                / factorial(powers.iter().sum::<usize>() + shape.dim())
        }
    }

    #[test]
    fn rules_are_exact_positive_and_inside() {
        for shape in Shape::CELLS {
            for degree in 0..=[0, 64, 26, 14][shape.dim()] {
                let rule = Rule::new(shape, degree);
                assert!(rule.weights.iter().all(|&weight| weight > 0.0));
                assert!(
                    rule.points
                        .iter()
                        .all(|p| p.coords.min() >= 0.0 && (shape.is_box() || p.coords.sum() < 1.0))
                );
                for powers in shape.lattice(degree) {
                    let monomial =
                        |point: &Point| (0..3).map(|a| point[a].powi(powers[a] as i32)).product::<f64>();
                    let sum: f64 = rule.points.iter().zip(&rule.weights).map(|(p, w)| w * monomial(p)).sum();
                    let error = sum / moment(shape, powers) - 1.0;
                    assert!(error.abs() < 1e-13, "{shape:?}, degree {degree}, {powers:?}: {error:e}");
                }
            }
        }
    }

    #[test]
    fn rules_of_faces_have_their_symmetries() {
        for shape in [Shape::Vertex, Shape::Line, Shape::Triangle, Shape::Quadrilateral] {
            for rule in (0..=26).map(|degree| Rule::new(shape, degree)) {
                for orientation in Orientation::all(shape) {
                    let mut images = rule.renumbering(orientation);
                    for (index, &image) in images.iter().enumerate() {
                        assert!(
                            (orientation.apply(shape, rule.points[index]) - rule.points[image]).norm()
                                < 1e-14
                        );
                        assert!((rule.weights[index] - rule.weights[image]).abs() < 1e-15);
                    }
                    images.sort_unstable();
                    assert!(images.into_iter().eq(0..rule.points.len()));
                }
            }
        }
    }
}
