//! Wave speeds from the Jacobian of a flux.

use crate::scalar::Real;

/// The powers go up to 2^SQUARINGS. An eigenvalue within 1% of the spread from the extreme one
/// pulls the estimate inward by at most a quarter of a percent, and those further off not at all.
const SQUARINGS: usize = 9;

/// The least and the greatest eigenvalue of a matrix whose eigenvalues are real.
///
/// With the mean μ and the deviation s of the eigenvalues, all lie in μ ± s√(N−1) (Laguerre and
/// Samuelson), and for N ≤ 2 on its ends. Otherwise a shift makes them non-negative, and
/// tr Aᵐ⁺¹/tr Aᵐ tends to the greatest. That has no branches, and multiple eigenvalues do no harm.
#[inline(always)]
pub fn extreme_eigenvalues<T: Real, const N: usize>(matrix: [[T; N]; N]) -> [T; 2] {
    let (zero, mean) = (T::from(0.0), trace(&matrix) / N as f64);
    let centred = affine(&matrix, 1.0.into(), -mean);
    let radius = (trace(&product(&centred, &centred)).abs() * ((N - 1) as f64 / N as f64)).sqrt();
    let mut extents = [T::from(1.0); 2];
    if N > 2 {
        let scale = T::select(radius.equal(zero), zero, radius.recip());
        for (extent, sign) in extents.iter_mut().zip([-1.0, 1.0]) {
            let unit = affine(&centred, scale * sign, zero);
            let mut power = affine(&unit, 1.0.into(), 1.0.into());
            for _ in 0..SQUARINGS {
                let square = product(&power, &power);
                power = affine(&square, trace(&square).recip(), zero);
            }
            *extent = trace(&product(&power, &unit));
        }
    }
    [mean - radius * extents[0], mean + radius * extents[1]]
}

#[inline(always)]
fn trace<T: Real, const N: usize>(a: &[[T; N]; N]) -> T {
    let mut sum = T::from(0.0);
    for (index, row) in a.iter().enumerate() {
        sum = sum + row[index];
    }
    sum
}

/// `factor` A + `shift` I
#[inline(always)]
fn affine<T: Real, const N: usize>(a: &[[T; N]; N], factor: T, shift: T) -> [[T; N]; N] {
    let mut result = *a;
    for (index, row) in result.iter_mut().enumerate() {
        for entry in row.iter_mut() {
            *entry = *entry * factor;
        }
        row[index] = row[index] + shift;
    }
    result
}

#[inline(always)]
fn product<T: Real, const N: usize>(a: &[[T; N]; N], b: &[[T; N]; N]) -> [[T; N]; N] {
    let mut result = [[T::from(0.0); N]; N];
    for (sums, factors) in result.iter_mut().zip(a) {
        for (&factor, row) in factors.iter().zip(b) {
            for (sum, &entry) in sums.iter_mut().zip(row) {
                *sum = factor.mul_add(entry, *sum);
            }
        }
    }
    result
}

#[cfg(test)]
mod tests {
    use nalgebra::{Matrix4, Vector4};

    use super::*;

    #[test]
    fn extremes_of_similar_matrices() {
        let basis = Matrix4::from_fn(|i, j| ((3 * i + j * j) as f64).sin() + 2.0 * f64::from(i == j));
        for (speeds, tolerance) in [
            ([-1.0, 0.5, 0.5, 2.0], 1e-12),
            ([3.0, 3.0, -4.0, -4.0], 1e-12),
            ([0.0; 4], 0.0),
            ([7.0; 4], 1e-7),
            ([0.0, 0.1, 0.997, 1.0], 2.5e-3),
        ] {
            let speeds = Vector4::from(speeds);
            let matrix = basis * Matrix4::from_diagonal(&speeds) * basis.try_inverse().unwrap();
            let [least, greatest] = extreme_eigenvalues::<f64, 4>(matrix.into());
            assert!(
                (least - speeds.min()).abs() <= tolerance && (greatest - speeds.max()).abs() <= tolerance,
                "{speeds}"
            );
        }
        assert_eq!(extreme_eigenvalues([[1.0, 2.0], [2.0, 1.0]]), [-1.0, 3.0]);
        assert_eq!(extreme_eigenvalues([[-2.0]]), [-2.0, -2.0]);
    }
}
