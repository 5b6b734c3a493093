//! Polynomial bases on the reference cells.

use num_dual::{DualNum, HyperDual64};

use super::polynomials::{cardinal, gauss, jacobi, lobatto};
use super::{Point, Rule, Shape};

/// The basis of a discontinuous space. On a simplex every choice gives the orthonormal basis of P_k.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Basis {
    /// Q_k on a box, by its values at the Gauss points. The default quadrature needs no interpolation.
    #[default]
    Gauss,
    /// Q_k on a box, by its values at the Gauss-Lobatto points.
    Lobatto,
    /// P_k, by Legendre and Dubiner polynomials in order of degree. The mean of φᵢφⱼ over the
    /// reference cell is δᵢⱼ, so the first function is 1.
    Orthonormal,
}

/// The polynomials of one degree on one shape.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Element {
    pub shape: Shape,
    pub degree: usize,
    pub basis: Basis,
    /// The axis of a box along which the degree is one higher.
    pub raised: Option<usize>,
}

/// The axes along which to differentiate, at most two.
pub(crate) type Derivative<'a> = &'a [usize];

impl Element {
    pub(crate) fn new(shape: Shape, degree: usize, basis: Basis) -> Self {
        Self { shape, degree, basis: if shape.is_box() { basis } else { Basis::Orthonormal }, raised: None }
    }

    /// The number of basis functions.
    pub(crate) fn len(self) -> usize {
        let axes = 1..=self.shape.dim();
        match self.basis {
            Basis::Orthonormal => axes.fold(1, |count, axis| count * (self.degree + axis) / axis),
            _ => self.extents().iter().product(),
        }
    }

    /// The elements on lines whose products make this one on a box.
    pub(crate) fn factor(self, axis: usize) -> Self {
        Self::new(Shape::Line, self.degree + usize::from(self.raised == Some(axis)), self.basis)
    }

    /// The number of functions in each of those.
    pub(crate) fn extents(self) -> [usize; 3] {
        [0, 1, 2].map(|axis| if axis < self.shape.dim() { self.factor(axis).degree + 1 } else { 1 })
    }

    /// For each basis function, its node or its degree along each axis.
    pub(crate) fn indices(self) -> Vec<[usize; 3]> {
        let is_inside = |index: &[usize; 3]| index.iter().zip(self.extents()).all(|(&i, extent)| i < extent);
        let mut indices: Vec<_> =
            self.shape.lattice(self.degree + usize::from(self.raised.is_some())).filter(is_inside).collect();
        if self.basis == Basis::Orthonormal {
            indices.sort_by_key(|index| index.iter().sum::<usize>());
            indices.truncate(self.len());
        }
        indices
    }

    /// A derivative of every basis function at every point, with the functions fastest.
    pub(crate) fn tabulate(self, points: &[Point], derivative: Derivative) -> Vec<f64> {
        let indices = self.indices();
        let nodes = self
            .extents()
            .map(|count| if self.basis == Basis::Gauss { gauss(count).0 } else { lobatto(count) });
        differentiate(points, derivative, |point| {
            let value = |&index: &[usize; 3]| match self.basis {
                Basis::Orthonormal => self.orthonormal(index, point),
                _ => (0..self.shape.dim())
                    .map(|axis| cardinal(&nodes[axis], index[axis], point[axis]))
                    .product(),
            };
            indices.iter().map(value).collect()
        })
    }

    /// The mean of the square of each basis function over the reference cell.
    pub(crate) fn mean_squares(self) -> Vec<f64> {
        let on_line = |line: Self| -> Vec<f64> {
            let rule = Rule::new(Shape::Line, 2 * line.degree);
            let table = line.tabulate(rule.points(), &[]);
            let square = |i: usize| {
                table.chunks(line.len()).zip(rule.weights()).map(|(row, w)| w * row[i] * row[i]).sum()
            };
            (0..line.len()).map(square).collect()
        };
        let lines: Vec<_> = (0..self.shape.dim()).map(|axis| on_line(self.factor(axis))).collect();
        self.indices()
            .iter()
            .map(|index| lines.iter().zip(index).map(|(line, &i)| line[i]).product())
            .collect()
    }

    /// Dubiner's product of Jacobi polynomials in collapsed coordinates, without the division
    /// that makes them singular. A box has no collapse, and gets Legendre's.
    fn orthonormal<T: DualNum<Primitive = f64> + Copy>(self, index: [usize; 3], point: [T; 3]) -> T {
        let (mut product, mut squared_scale) = (T::one(), self.shape.measure());
        for axis in 0..self.shape.dim() {
            let (alpha, width) = match self.shape.is_box() {
                true => (0, T::one()),
                false => (
                    2 * index[..axis].iter().sum::<usize>() + axis,
                    T::one() - point[axis + 1..].iter().copied().sum::<T>(),
                ),
            };
            product *= jacobi(index[axis], alpha, point[axis] * 2.0 - width, width);
            squared_scale *= (2 * index[axis] + alpha + 1) as f64;
        }
        product * squared_scale.sqrt()
    }
}

/// A point of the lattice of a simplex, moved so that those on an edge are the Gauss-Lobatto points.
/// Its barycentric coordinates are those points, shifted alike to sum to 1 (after Blyth and Pozrikidis).
pub(crate) fn lobatto_node(degree: usize, index: [usize; 3]) -> Point {
    let (points, all) =
        (lobatto(degree + 1), [index[0], index[1], index[2], degree - index.iter().sum::<usize>()]);
    let shift =
        (1.0 - all.iter().map(|&i| points[i]).sum::<f64>()) / all.iter().filter(|&&i| i > 0).count() as f64;

    index.map(|i| if i > 0 { points[i] + shift } else { 0.0 }).into()
}

/// A derivative of several functions at every point, with the functions fastest.
pub(crate) fn differentiate(
    points: &[Point],
    derivative: Derivative,
    functions: impl Fn([HyperDual64; 3]) -> Vec<HyperDual64>,
) -> Vec<f64> {
    let seed = |turn: usize, axis: usize| f64::from(derivative.get(turn) == Some(&axis));
    let seeded = |point: &Point| [0, 1, 2].map(|a| HyperDual64::new(point[a], seed(0, a), seed(1, a), 0.0));
    let part = |value: HyperDual64| [value.re, value.eps1, value.eps1eps2][derivative.len()];
    points.iter().flat_map(|point| functions(seeded(point))).map(part).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn orthonormal_bases_are_orthonormal() {
        for shape in Shape::CELLS {
            let element = Element::new(shape, [0, 15, 11, 6][shape.dim()], Basis::Orthonormal);
            let (rule, n) = (Rule::new(shape, 2 * element.degree), element.len());
            let table = element.tabulate(rule.points(), &[]);
            for (i, j) in (0..n).flat_map(|i| (0..=i).map(move |j| (i, j))) {
                let integral: f64 =
                    table.chunks(n).zip(rule.weights()).map(|(row, w)| w * row[i] * row[j]).sum();
                assert!((integral / shape.measure() - f64::from(i == j)).abs() < 1e-12, "{shape:?} {i} {j}");
            }
        }
    }

    #[test]
    fn lobatto_points_are_the_published_ones() {
        let inner = 0.5 * (3.0_f64 / 7.0).sqrt();
        for (found, wanted) in lobatto(5).into_iter().zip([0.0, 0.5 - inner, 0.5, 0.5 + inner, 1.0]) {
            assert!((found - wanted).abs() < 1e-15);
        }
        assert!((1..=20).all(|count| lobatto(count).is_sorted_by(|a, b| a + 1e-3 < *b)));
    }
}
