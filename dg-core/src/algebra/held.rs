//! A preconditioner for a singular matrix with one unknown held for each of its null vectors.
//!
//! Let the null vectors zᵢ be 1 in their own held unknown and 0 in the others. Then Ex = x − Σ x[heldᵢ] zᵢ
//! is zero in all of those, and AE = A. So if B approximates the inverse of A on its range, EBEᵀ
//! approximates that of the rest of A just as well, and no level of B need know what is held.

use faer::Mat;

use super::inverse::invert;
use super::map::{LinearMap, require_lengths};
use super::multigrid::Map;
use super::vector::{add_scaled, dot};
use crate::Result;

pub(crate) struct Held {
    inner: Map<'static>,
    /// Each held unknown with its zᵢ.
    modes: Vec<(usize, Vec<f64>)>,
}

impl Held {
    /// The vectors must be independent in the held unknowns.
    pub fn around(inner: Map<'static>, held: &[usize], vectors: &[&[f64]]) -> Map<'static> {
        if held.is_empty() {
            return inner;
        }
        let mut mixing = Mat::zeros(held.len(), held.len());
        invert(Mat::from_fn(held.len(), held.len(), |i, j| vectors[j][held[i]]).as_ref(), mixing.as_mut());
        let mode = |(i, &unknown): (usize, &usize)| {
            let mut mode = vec![0.0; inner.rows()];
            vectors.iter().enumerate().for_each(|(j, vector)| add_scaled(&mut mode, mixing[(j, i)], vector));
            (unknown, mode)
        };
        Box::new(Self { modes: held.iter().enumerate().map(mode).collect(), inner })
    }
}

impl LinearMap for Held {
    fn rows(&self) -> usize {
        self.inner.rows()
    }

    fn columns(&self) -> usize {
        self.rows()
    }

    fn apply(&self, b: &[f64], x: &mut [f64]) -> Result<()> {
        require_lengths(self.rows(), self.columns(), b, x)?;
        let mut compatible = b.to_vec();
        self.modes.iter().for_each(|(held, mode)| compatible[*held] -= dot(mode, b));
        self.inner.apply(&compatible, x)?;
        self.modes.iter().for_each(|(held, mode)| add_scaled(x, -x[*held], mode));
        self.modes.iter().for_each(|&(held, _)| x[held] = b[held]);
        Ok(())
    }
}
