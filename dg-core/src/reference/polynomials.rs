//! Polynomials of one variable on [0,1], and their roots.

use std::f64::consts::PI;

use num_dual::{Dual2_64, DualNum};

/// sⁿ P_n^{α,0}(u/s), the Jacobi polynomial made homogeneous so that s may be 0.
pub(super) fn jacobi<T: DualNum<Primitive = f64> + Copy>(n: usize, alpha: usize, u: T, s: T) -> T {
    let alpha = alpha as f64;
    let (mut current, mut next) = (T::from(1.0), (u * (alpha + 2.0) + s * alpha) * 0.5);
    for m in (2..n + 2).map(|m| m as f64) {
        let c = 2.0 * m + alpha;
        let rising = (u * (c * (c - 2.0)) + s * (alpha * alpha)) * next * (c - 1.0);
        let falling = s * s * current * (2.0 * (m + alpha - 1.0) * (m - 1.0) * c);
        (current, next) = (next, (rising - falling) / (2.0 * m * (m + alpha) * (c - 2.0)));
    }
    current
}

/// The Lagrange polynomial that is 1 at `nodes[index]` and 0 at the other nodes.
pub(super) fn cardinal<T: DualNum<Primitive = f64> + Copy>(nodes: &[f64], index: usize, x: T) -> T {
    let others = nodes.iter().enumerate().filter(|&(other, _)| other != index);
    others.map(|(_, &node)| (x - node) / (nodes[index] - node)).product()
}

/// The Legendre polynomial of [0,1], with two derivatives.
fn legendre(n: usize, x: f64) -> Dual2_64 {
    jacobi(n, 0, Dual2_64::new(2.0 * x - 1.0, 2.0, 0.0), 1.0.into())
}

/// Newton's method from (1 − cos θ)/2, with `step` giving f/f′.
fn root(angle: f64, step: impl Fn(f64) -> f64) -> f64 {
    (0..10).fold(0.5 - 0.5 * angle.cos(), |x, _| x - step(x))
}

/// The points and weights of the Gauss rule, which is exact to degree 2 `count` − 1.
pub(crate) fn gauss(count: usize) -> (Vec<f64>, Vec<f64>) {
    let point_and_weight = |index: usize| {
        let x = root(PI * (index as f64 + 0.75) / (count as f64 + 0.5), |x| {
            let p = legendre(count, x);
            p.re / p.v1
        });
        (x, 1.0 / (x * (1.0 - x) * legendre(count, x).v1.powi(2)))
    };
    (0..count).map(point_and_weight).unzip()
}

/// The Gauss-Lobatto points: both ends and the extrema of a Legendre polynomial. One point is the middle.
pub(crate) fn lobatto(count: usize) -> Vec<f64> {
    let degree = count - 1;
    let point = |index: usize| match index {
        _ if degree == 0 => 0.5,
        _ if index.is_multiple_of(degree) => (index / degree) as f64,
        _ => root(PI * (index as f64 + 0.25) / (degree as f64 + 0.5), |x| {
            let p = legendre(degree, x);
            p.v1 / p.v2
        }),
    };
    (0..count).map(point).collect()
}
