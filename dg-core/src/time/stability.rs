//! The longest stable step of any stepper, found by stepping the equations y′ = λy.

use std::f64::consts::FRAC_PI_2;

use nalgebra::Complex;

use super::stepper::require_lengths;
use super::{Stages, Stepper, Terms};
use crate::Result;

/// Orders 1 and 2 amplify some waves of high degree at any step. They may, by this much for each cell crossed.
const GROWTH: f64 = 1e-3;

/// A step this long counts as unbounded.
const LONGEST: f64 = 1e3;

/// One equation for each eigenvalue, all in the same terms.
pub(super) struct Spectrum {
    terms: Terms,
    eigenvalues: Vec<Complex<f64>>,
}

impl Spectrum {
    /// The outer edge of the spectrum of upwind DG for uₜ + uₓ = 0 on cells of size 1.
    ///
    /// A cell passes e^(λt) on with the factor R(−λ), the Padé approximant of exp with the degrees k and k + 1.
    /// So the spectrum is the curve |R(−λ)| = 1.
    pub fn of_advection(degree: usize) -> Self {
        let polynomial = |own: usize, z: Complex<f64>| {
            let factor = |j: usize| (own - j) as f64 / ((2 * degree + 1 - j) * (j + 1)) as f64;
            (0..own).rev().fold(Complex::from(1.0), |sum, j| sum * z * factor(j) + 1.0).norm_sqr()
        };
        let on_ray = |ray: usize| {
            let (sine, cosine) = (FRAC_PI_2 * ray as f64 / 200.0).sin_cos();
            let is_inside = |radius: f64| {
                let z = Complex::new(cosine, sine) * radius;
                polynomial(degree, z) >= polynomial(degree + 1, -z)
            };
            let stride = ((degree + 1) * (degree + 2)) as f64 / 99.0;
            let inner = (1..=100)
                .rev()
                .map(|steps| f64::from(steps) * stride)
                .find(|&radius| is_inside(radius))
                .unwrap_or(0.0);
            -Complex::new(cosine, sine)
                * boundary(inner, inner + stride, |radius| Ok(is_inside(radius))).unwrap_or(inner)
        };
        Self { terms: Terms::Explicit, eigenvalues: (0..200).map(on_ray).collect() }
    }

    /// [−1, 0], in the implicit terms.
    pub fn of_diffusion() -> Self {
        Self {
            terms: Terms::Implicit,
            eigenvalues: (1..=100).map(|i| Complex::from(-f64::from(i) / 100.0)).collect(),
        }
    }

    pub fn radius(&self) -> f64 {
        self.eigenvalues.iter().map(|value| value.norm_sqr().sqrt()).fold(0.0, f64::max)
    }

    /// The longest step that amplifies no mode. It may be infinite.
    pub fn longest_step(&mut self, stepper: &mut dyn Stepper) -> Result<f64> {
        let ones = [1.0, 0.0].repeat(self.eigenvalues.len());
        let mut is_stable = |dt: f64| {
            let mut next = ones.clone();
            stepper.step(self, 0.0, dt, &ones, &mut next)?;
            require_lengths(ones.len(), &[&next])?;
            Ok(next.chunks(2).all(|y| y[0].hypot(y[1]) <= 1.0 + GROWTH * dt.min(1.0)))
        };
        let mut unstable = 1e-3;
        while is_stable(unstable)? {
            unstable *= 1.5;
            if unstable > LONGEST {
                return Ok(f64::INFINITY);
            }
        }
        boundary(0.0, unstable, is_stable)
    }

    fn map(
        &self,
        terms: Terms,
        from: &[f64],
        to: &mut [f64],
        factor: impl Fn(Complex<f64>) -> Complex<f64>,
    ) -> Result<()> {
        require_lengths(2 * self.eigenvalues.len(), &[from, to])?;
        for ((&eigenvalue, from), to) in self.eigenvalues.iter().zip(from.chunks(2)).zip(to.chunks_mut(2)) {
            let is_in = terms == Terms::All || terms == self.terms;
            let image = Complex::new(from[0], from[1]) * factor(eigenvalue * f64::from(is_in));
            to.copy_from_slice(&[image.re, image.im]);
        }
        Ok(())
    }
}

/// Where a property ends, by bisection.
fn boundary(mut low: f64, mut high: f64, mut holds: impl FnMut(f64) -> Result<bool>) -> Result<f64> {
    for _ in 0..24 {
        let middle = low.midpoint(high);
        *(if holds(middle)? { &mut low } else { &mut high }) = middle;
    }
    Ok(low)
}

impl super::stepper::Sealed for Spectrum {}

impl Stages for Spectrum {
    fn moments(&mut self, u: &[f64], moments: &mut [f64]) -> Result<()> {
        self.map(Terms::All, u, moments, |_| 1.0.into())
    }

    fn rate(&mut self, terms: Terms, _: f64, u: &[f64], rate: &mut [f64]) -> Result<()> {
        self.map(terms, u, rate, |eigenvalue| eigenvalue)
    }

    fn solve(&mut self, terms: Terms, _: f64, dt: f64, known: &[f64], u: &mut [f64]) -> Result<()> {
        self.map(terms, known, u, |eigenvalue| (1.0 - eigenvalue * dt).inv())
    }

    fn limit(&mut self, _: f64, _: &mut [f64]) -> Result<()> {
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::time::{RungeKutta, Ssp};

    #[test]
    fn cfl_numbers_are_the_published_ones() -> Result<()> {
        let published = [
            (Ssp::of_order(3)?, [1.256, 0.409, 0.209, 0.089, 0.033]),
            (Ssp::third_order(4)?, [2.0, 0.590, 0.306, 0.132, 0.050]),
            (Ssp::of_order(4)?, [6.0, 1.373, 0.706, 0.319, 0.126]),
        ];
        for (mut stepper, limits) in published {
            for (degree, limit) in [0, 1, 2, 4, 8].into_iter().zip(limits) {
                let found = Spectrum::of_advection(degree).longest_step(&mut stepper)?;
                assert!((found - limit).abs() < 1e-3 + 2e-3 * limit, "degree {degree}: {found}, not {limit}");
            }
        }
        assert!((Spectrum::of_diffusion().longest_step(&mut Ssp::of_order(3)?)? - 2.513).abs() < 2e-3);
        assert_eq!(Spectrum::of_diffusion().longest_step(&mut RungeKutta::imex(4)?)?, f64::INFINITY);
        Ok(())
    }
}
