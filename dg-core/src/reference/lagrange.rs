//! Lagrange polynomials on equally spaced nodes, which map a reference cell into space.

use num_dual::DualNum;

use super::{Point, Shape};

/// P_m on a simplex or Q_m on a box, with nodes at the points of [`Shape::lattice`] over m.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Lagrange {
    /// The reference cell.
    pub shape: Shape,
    /// The degree m, at least 1.
    pub order: usize,
}

impl Lagrange {
    /// The number of nodes.
    pub fn node_count(self) -> usize {
        let factor =
            |axis: usize| if self.shape.is_box() { (self.order + 1, 1) } else { (self.order + axis, axis) };
        (1..=self.shape.dim()).map(factor).fold(1, |count, (above, below)| count * above / below)
    }

    /// The nodes in reference coordinates. At order 1 they are the vertices.
    pub fn nodes(self) -> impl Iterator<Item = Point> {
        self.shape.lattice(self.order).map(move |index| index.map(|i| i as f64 / self.order as f64).into())
    }

    /// The value of each polynomial at a point. Dual numbers give the derivatives.
    pub fn values<T: DualNum<Primitive = f64> + Copy>(self, point: [T; 3]) -> impl Iterator<Item = T> {
        let (order, dim) = (self.order, self.shape.dim());
        // Silvester's factor is 1 at λ = i/m, and 0 at the lattice planes below it.
        let factor = move |i: usize, lambda: T| -> T {
            (0..i).map(|j| (lambda * order as f64 - j as f64) / (j + 1) as f64).product()
        };
        self.shape.lattice(order).map(move |index| {
            let rising: T = (0..dim).map(|axis| factor(index[axis], point[axis])).product();
            let falling = if self.shape.is_box() {
                (0..dim).map(|axis| factor(order - index[axis], -point[axis] + 1.0)).product()
            } else {
                factor(order - index.iter().sum::<usize>(), -point[..dim].iter().copied().sum::<T>() + 1.0)
            };
            rising * falling
        })
    }
}
