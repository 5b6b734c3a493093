//! The V-cycle, over levels that may be assembled or matrix-free.

mod aggregation;
mod algebraic;
mod chebyshev;
mod sparse;

use std::fmt;
use std::sync::Mutex;

pub use chebyshev::Chebyshev;
pub(crate) use sparse::Sparse;

use super::map::{LinearMap, require_lengths};
use super::vector::add_scaled;
use crate::Result;
use crate::error::require;

pub(crate) type Map<'a> = Box<dyn LinearMap + Send + 'a>;

/// One V-cycle from a zero guess, as a preconditioner.
///
/// It is symmetric and positive definite if its operators and its coarsest solver are, and each
/// restriction is the transpose of its prolongation.
pub struct Multigrid<'a> {
    coarsest: Map<'a>,
    /// From coarse to fine.
    levels: Vec<Level<'a>>,
    /// The vectors of each level, kept between cycles.
    spare: Mutex<Vec<Vectors>>,
}

struct Level<'a> {
    smoother: Chebyshev<'a>,
    prolongation: Map<'a>,
    restriction: Map<'a>,
}

struct Vectors {
    fine: [Vec<f64>; 3],
    coarse: [Vec<f64>; 2],
}

impl<'a> Multigrid<'a> {
    /// A cycle of one level, which applies this inverse.
    pub fn new(coarsest: impl LinearMap + Send + 'a) -> Self {
        Self { coarsest: Box::new(coarsest), levels: Vec::new(), spare: Mutex::default() }
    }

    /// Puts a finer level on top. The smoother holds its operator, and the prolongation leads to it
    /// from what was the finest level.
    pub fn with_level(
        mut self,
        smoother: Chebyshev<'a>,
        prolongation: impl LinearMap + Send + 'a,
        restriction: impl LinearMap + Send + 'a,
    ) -> Result<Self> {
        let (fine, coarse) = (smoother.rows(), self.rows());
        let [a, b, c, d] =
            [prolongation.rows(), prolongation.columns(), restriction.rows(), restriction.columns()];
        require!(
            [a, b, c, d] == [fine, coarse, coarse, fine],
            "levels of {fine} and {coarse} unknowns cannot have a {a} × {b} prolongation and a {c} × {d} restriction"
        );
        self.levels.push(Level {
            smoother,
            prolongation: Box::new(prolongation),
            restriction: Box::new(restriction),
        });
        Ok(self)
    }

    /// The unknowns of each level, from fine to coarse.
    pub fn sizes(&self) -> Vec<usize> {
        self.levels.iter().rev().map(|level| level.smoother.rows()).chain([self.coarsest.rows()]).collect()
    }

    fn cycle(&self, vectors: &mut [Vectors], b: &[f64], x: &mut [f64]) -> Result<()> {
        let Some((Vectors { fine, coarse: [coarse_b, coarse_x] }, below)) = vectors.split_last_mut() else {
            return self.coarsest.apply(b, x);
        };
        let Level { smoother, prolongation, restriction } = &self.levels[below.len()];
        smoother.smooth_zero(b, x, fine)?;
        smoother.residual(b, x, &mut fine[0])?;
        restriction.apply(&fine[0], coarse_b)?;
        self.cycle(below, coarse_b, coarse_x)?;
        prolongation.apply(coarse_x, &mut fine[0])?;
        add_scaled(x, 1.0, &fine[0]);
        smoother.smooth(b, x, fine)
    }
}

impl LinearMap for Multigrid<'_> {
    fn rows(&self) -> usize {
        self.levels.last().map_or(self.coarsest.rows(), |level| level.smoother.rows())
    }

    fn columns(&self) -> usize {
        self.rows()
    }

    fn apply(&self, b: &[f64], x: &mut [f64]) -> Result<()> {
        require_lengths(self.rows(), self.columns(), b, x)?;
        // No lock is held during the cycle, in which this thread may take up another.
        let mut vectors = self.spare.lock().map(|mut spare| std::mem::take(&mut *spare)).unwrap_or_default();
        vectors.extend(self.levels[vectors.len()..].iter().map(|level| Vectors {
            fine: std::array::from_fn(|_| vec![0.0; level.prolongation.rows()]),
            coarse: std::array::from_fn(|_| vec![0.0; level.prolongation.columns()]),
        }));
        self.cycle(&mut vectors, b, x)?;
        if let Ok(mut spare) = self.spare.lock() {
            *spare = vectors;
        }
        Ok(())
    }
}

impl fmt::Debug for Multigrid<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "a V-cycle on levels of {:?} unknowns", self.sizes())
    }
}
