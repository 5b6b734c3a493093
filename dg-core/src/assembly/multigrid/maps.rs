//! The linear maps of a level that pass through the copies in its cells.

use std::sync::{Arc, Mutex};

use super::cellwise::Cellwise;
use super::{Jacobian, Level};
use crate::Result;
use crate::algebra::{LinearMap, chirp, require_lengths};

/// Vectors of copies, which all the levels of a cycle borrow in turn.
#[derive(Clone, Default)]
pub(super) struct Pool(Arc<Mutex<Vec<Vec<f64>>>>);

impl Pool {
    pub fn with<T>(&self, len: usize, work: impl FnOnce(&mut [f64]) -> T) -> T {
        let spare = self.0.lock().ok().and_then(|mut spare| spare.pop());
        let mut vector = spare.filter(|vector| vector.len() >= len).unwrap_or_else(|| vec![0.0; len]);
        let outcome = work(&mut vector[..len]);
        self.0.lock().into_iter().for_each(|mut spare| spare.push(std::mem::take(&mut vector)));
        outcome
    }

    /// Expands x on one level, applies a map of the copies, and sums on another. A level that is marked
    /// shares its values out, or takes means.
    fn through<T>(
        &self,
        (from, is_shared): (&Level, bool),
        (to, is_mean): (&Level, bool),
        (x, y): (&[f64], &mut [f64]),
        map: impl Fn(&[f64], &mut [f64]) -> T,
    ) -> T {
        let mut finish = |x: &[f64]| match &to.nodes {
            None => map(x, y),
            Some(nodes) => self.with(to.layout.len(), |copies| {
                let outcome = map(x, copies);
                nodes.sum(copies, y, is_mean);
                outcome
            }),
        };
        match &from.nodes {
            None => finish(x),
            Some(nodes) => self.with(from.layout.len(), |copies| {
                nodes.expand(x, copies, is_shared);
                finish(copies)
            }),
        }
    }
}

/// The Jacobian of a continuous level.
pub(super) struct Summed {
    pub level: Arc<Level>,
    pub jacobian: Jacobian,
    pub pool: Pool,
}

impl LinearMap for Summed {
    fn rows(&self) -> usize {
        self.level.len()
    }

    fn columns(&self) -> usize {
        self.rows()
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) -> Result<()> {
        require_lengths(self.rows(), self.columns(), x, y)?;
        self.pool
            .through((&self.level, false), (&self.level, false), (x, y), |x, y| self.jacobian.apply(x, y))?;
        self.level.nodes.iter().flat_map(|nodes| &nodes.fixed).for_each(|&unknown| y[unknown] = x[unknown]);
        Ok(())
    }
}

/// The embedding of a level in the next finer one.
pub(super) struct Transfer {
    fine: Arc<Level>,
    pub coarse: Arc<Level>,
    pub cellwise: Cellwise,
    pool: Pool,
}

impl Transfer {
    /// Fixes the coarse unknowns that would change a fixed fine one.
    pub fn new(fine: Arc<Level>, mut coarse: Level, pool: Pool) -> Self {
        let cellwise = Cellwise::new(coarse.coefficients(), fine.coefficients());
        if let (Some(above), Some(nodes)) =
            (fine.nodes.as_ref().filter(|nodes| !nodes.fixed.is_empty()), &mut coarse.nodes)
        {
            let weights = above.fixed_copies().zip(chirp(fine.layout.len()));
            let weights: Vec<f64> =
                weights.map(|(is_fixed, noise)| f64::from(is_fixed) * (2.0 + noise)).collect();
            let (mut copies, mut reach) = (vec![0.0; coarse.layout.len()], vec![0.0; nodes.len()]);
            cellwise.apply(true, &weights, &mut copies);
            nodes.sum(&copies, &mut reach, false);
            nodes.fix((0..reach.len()).filter(|&unknown| reach[unknown].abs() > 1e-9).collect());
        }
        Self { fine, coarse: coarse.into(), cellwise, pool }
    }

    pub fn prolongation(self: &Arc<Self>) -> impl LinearMap + Send + use<> {
        Directed { transfer: self.clone(), is_transposed: false }
    }

    pub fn restriction(self: &Arc<Self>) -> impl LinearMap + Send + use<> {
        Directed { transfer: self.clone(), is_transposed: true }
    }
}

struct Directed {
    transfer: Arc<Transfer>,
    is_transposed: bool,
}

impl Directed {
    /// The levels that it leads from and to, and whether each is the fine one.
    fn ends(&self) -> [(&Level, bool); 2] {
        let Transfer { fine, coarse, .. } = &*self.transfer;
        [self.is_transposed, !self.is_transposed]
            .map(|is_fine| (&**if is_fine { fine } else { coarse }, is_fine))
    }
}

impl LinearMap for Directed {
    fn rows(&self) -> usize {
        self.ends()[1].0.len()
    }

    fn columns(&self) -> usize {
        self.ends()[0].0.len()
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) -> Result<()> {
        require_lengths(self.rows(), self.columns(), x, y)?;
        let ([from, to], Transfer { cellwise, pool, .. }) = (self.ends(), &*self.transfer);
        pool.through(from, to, (x, y), |x, y| cellwise.apply(self.is_transposed, x, y));
        Ok(())
    }
}
