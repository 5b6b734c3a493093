//! Real powers of a symmetric positive definite matrix, without its eigenvalues.
//!
//! With y = (z − 1)/(z + 1), Laguerre's continued fraction is zᵖ = (K + py)/(K − py), where
//! K = 1 + (p² − 1)y²/(3 + (p² − 4)y²/(5 + …)). It is rational, so it has all derivatives everywhere.

use dg_core::prelude::Real;

/// Each level gains a factor ((s − 1)/(s + 1))², where s = √z is the stretch.
const LEVELS: usize = 24;

type Matrix<T> = [[T; 3]; 3];

/// Σ wᵢ C^pᵢ.
#[inline(always)]
pub fn sum_of_powers<T: Real>(c: Matrix<T>, weights: [T; 3], powers: [T; 3]) -> Matrix<T> {
    let (zero, one) = (T::from(0.0), T::from(1.0));
    let identity = [[one, zero, zero], [zero, one, zero], [zero, zero, one]];
    let y = add_scaled(&identity, (-2.0).into(), &inverse(&add_scaled(&c, one, &identity)));
    let (square, mut sum) = (product(&y, &y), [[zero; 3]; 3]);
    for term in 0..3 {
        let (p, mut numerator, mut denominator) = (powers[term], identity, identity);
        for level in (1..=LEVELS).rev() {
            let k = level as f64;
            let factor = times(p.mul_add(p, (-k * k).into()), (4.0 * k * k - 1.0).recip().into());
            (numerator, denominator) =
                (add_scaled(&numerator, factor, &product(&square, &denominator)), numerator);
        }
        let odd = product(&y, &denominator);
        let power = product(&add_scaled(&numerator, p, &odd), &inverse(&add_scaled(&numerator, -p, &odd)));
        sum = add_scaled(&sum, weights[term], &power);
    }
    sum
}

/// Unlike `*`, `mul_add` is inlined for the nested dual numbers of the exact Jacobian.
#[inline(always)]
fn times<T: Real>(a: T, b: T) -> T {
    a.mul_add(b, 0.0.into())
}

#[inline(always)]
fn dot<T: Real>(a: &[T; 3], b: &[T; 3]) -> T {
    a[0].mul_add(b[0], a[1].mul_add(b[1], times(a[2], b[2])))
}

/// The symmetric matrix with this upper triangle.
#[inline(always)]
fn symmetric<T: Real>(entry: impl Fn(usize, usize) -> T) -> Matrix<T> {
    let mut matrix = [[T::from(0.0); 3]; 3];
    for &(i, j) in &[(0, 0), (0, 1), (0, 2), (1, 1), (1, 2), (2, 2)] {
        matrix[i][j] = entry(i, j);
        matrix[j][i] = matrix[i][j];
    }
    matrix
}

#[inline(always)]
fn add_scaled<T: Real>(a: &Matrix<T>, factor: T, b: &Matrix<T>) -> Matrix<T> {
    symmetric(
        #[inline(always)]
        |i, j| factor.mul_add(b[i][j], a[i][j]),
    )
}

/// Functions of one symmetric matrix commute, so their product is symmetric.
#[inline(always)]
fn product<T: Real>(a: &Matrix<T>, b: &Matrix<T>) -> Matrix<T> {
    symmetric(
        #[inline(always)]
        |i, j| dot(&a[i], &b[j]),
    )
}

#[inline(always)]
fn inverse<T: Real>(a: &Matrix<T>) -> Matrix<T> {
    let cofactors = symmetric(
        #[inline(always)]
        |i, j| {
            let (i1, i2, j1, j2) = ((i + 1) % 3, (i + 2) % 3, (j + 1) % 3, (j + 2) % 3);
            a[i1][j1].mul_add(a[i2][j2], -times(a[i1][j2], a[i2][j1]))
        },
    );
    let scale = dot(&a[0], &cofactors[0]).recip();
    symmetric(
        #[inline(always)]
        |i, j| times(scale, cofactors[i][j]),
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn powers_act_on_the_eigenvalues() {
        let axis = [2.0 / 7.0, 3.0 / 7.0, 6.0 / 7.0];
        let reflection = symmetric(|i, j| f64::from(i == j) - 2.0 * axis[i] * axis[j]);
        let with = |values: [f64; 3]| {
            symmetric(|i, j| (0..3).map(|k| reflection[i][k] * values[k] * reflection[j][k]).sum::<f64>())
        };
        let (weights, powers) = ([1.0, 0.01, -0.1], [0.65, 2.5, -1.3]);
        for (stretches, tolerance) in [
            ([1.0; 3], 1e-15),
            ([2.0, 0.7, 0.7], 1e-13),
            ([4.0, 1.0, 0.25], 1e-10),
            ([7.0, 1.0, 1.0 / 7.0], 1e-5),
        ] {
            let values = stretches.map(|stretch: f64| stretch * stretch);
            let images = values.map(|z| (0..3).map(|i| weights[i] * z.powf(powers[i])).sum::<f64>());
            let (found, size) = (sum_of_powers(with(values), weights, powers), images[0].abs());
            for (found, wanted) in found.as_flattened().iter().zip(with(images).as_flattened()) {
                assert!((found - wanted).abs() <= tolerance * size, "{stretches:?}: {found} for {wanted}");
            }
        }
    }
}
