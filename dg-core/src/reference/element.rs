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
    pub argument: Argument,
}

/// What the functions of an element are functions of.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Argument {
    /// The coordinates of the reference cell.
    Reference,
    /// Those of the cell's frame, which are affine in x.
    Frame,
    /// The same, but the linear functions give only the gradient. The value is the first coefficient, and
    /// on a face one more at the end.
    Flat,
}

/// The axes along which to differentiate, at most two.
pub(crate) type Derivative<'a> = &'a [usize];

impl Element {
    pub(crate) fn new(shape: Shape, degree: usize, basis: Basis) -> Self {
        let basis = if shape.is_box() { basis } else { Basis::Orthonormal };
        Self { shape, degree, basis, raised: None, argument: Argument::Reference }
    }

    /// P_k in a frame, by Legendre's polynomials on its box.
    pub(crate) fn in_frame(dim: usize, degree: usize) -> Self {
        Self { argument: Argument::Frame, ..Self::new(Shape::unit_box(dim), degree, Basis::Orthonormal) }
    }

    pub(crate) fn is_framed(self) -> bool {
        self.argument != Argument::Reference
    }

    /// Whether a coefficient has a part in the value, in the cell or on a face.
    pub(crate) fn is_in_value(self, function: usize, on_face: bool) -> bool {
        self.argument != Argument::Flat || function == if on_face { self.len() - 1 } else { 0 }
    }

    /// Sets `table` to the values in the cell of a framed element, by function and then by point.
    pub(crate) fn tabulate_in_frame(self, indices: &[[usize; 3]], points: &[Point], table: &mut [f64]) {
        let mut lines = [[1.0; 16]; 3];
        let roots: [f64; 17] = std::array::from_fn(|n| ((2 * n + 1) as f64).sqrt());
        let steps: [f64; 16] = std::array::from_fn(|n| (n + 1) as f64 / (roots[n] * roots[n + 1]));
        for (number, point) in points.iter().enumerate() {
            for (line, xi) in lines.iter_mut().zip(point.iter()).take(self.shape.dim()) {
                for n in 0..self.degree {
                    let before = n.checked_sub(1).map_or(0.0, |n| steps[n] * line[n]);
                    line[n + 1] = ((2.0 * xi - 1.0) * line[n] - before) / steps[n];
                }
            }
            for (function, &[i, j, k]) in indices.iter().enumerate() {
                let value = lines[0][i] * lines[1][j] * lines[2][k];
                table[function * points.len() + number] =
                    if self.is_in_value(function, false) { value } else { 0.0 };
            }
        }
    }

    /// The number of basis functions.
    pub(crate) fn len(self) -> usize {
        let axes = 1..=self.shape.dim();
        match self.basis {
            _ if self.argument == Argument::Flat => self.shape.dim() + 2,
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
            indices.retain(|index| index.iter().sum::<usize>() <= self.degree);
            indices.resize(self.len(), [0; 3]);
        }
        indices
    }

    /// A derivative of every basis function at every point, with the functions fastest.
    pub(crate) fn tabulate(self, points: &[Point], derivative: Derivative) -> Vec<f64> {
        let indices = self.indices();
        if self.is_framed() && derivative.is_empty() {
            let mut table = vec![0.0; indices.len() * points.len()];
            self.tabulate_in_frame(&indices, points, &mut table);
            return (0..points.len())
                .flat_map(|point| table[point..].iter().step_by(points.len()))
                .copied()
                .collect();
        }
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
