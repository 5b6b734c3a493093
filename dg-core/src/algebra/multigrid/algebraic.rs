//! Smoothed aggregation.
//!
//! The modes B of low energy are cut into aggregates and made orthonormal there: B = TBᶜ. One damped
//! Jacobi step lowers the energy of the pieces, P = (I − ωD⁻¹A)T, and the next level is PᵀAP with Bᶜ.

use std::sync::Arc;

use super::aggregation::{Aggregates, NONE};
use super::sparse::{Sparse, owners};
use super::{Chebyshev, Multigrid};
use crate::algebra::vector::{divide, norm, serial_add_scaled, serial_dot};
use crate::algebra::{BlockMatrix, Factorization, LinearMap};
use crate::error::require;
use crate::parallel::Halo;
use crate::{Error, Result};

/// A level with no more unknowns than this is factorized.
const COARSEST: usize = 500;
/// The relative increase of the coarsest diagonal, which lets the matrix have a null space.
const SHIFT: f64 = 1e-10;
const SMOOTHER_DEGREE: usize = 2;
/// A mode depends on the earlier ones, within an aggregate, if less than this share of it is new.
const DEPENDENT: f64 = 1e-8;

impl Multigrid<'static> {
    /// Algebraic multigrid for a symmetric matrix that is positive definite or semidefinite, from a
    /// method of lowest order. Each block must hold the unknowns of one vertex or cell.
    ///
    /// The `modes` span the null space that the matrix would have without boundary conditions, such as
    /// the rigid motions in elasticity. If there are none, each unknown of a block gives a constant mode.
    pub fn algebraic(matrix: &BlockMatrix, modes: &[Vec<f64>]) -> Result<Self> {
        crate::algebra::require_whole(matrix, "this multigrid")?;
        let size = matrix.rows();
        require!(matrix.row_starts() == matrix.column_starts(), "multigrid needs square diagonal blocks");
        require!(size < u32::MAX as usize, "algebraic multigrid takes at most 2³² unknowns");
        matrix.require_finite()?;
        if let Some((row, entry)) = matrix.diagonal().enumerate().find(|&(_, entry)| entry <= 0.0) {
            return Err(Error::Invalid(format!(
                "multigrid needs a positive diagonal, and row {row} has {entry}"
            )));
        }
        for mode in modes {
            require!(mode.len() == size, "a mode has {} values for {size} unknowns", mode.len());
            require!(size == 0 || norm(mode) != 0.0, "a mode of multigrid is zero");
            Halo::default().require_finite("a mode", mode)?;
        }
        let starts = matrix.row_starts();
        let modes = if modes.is_empty() { &constants(starts) } else { modes };
        hierarchy(
            Sparse::from_blocks(matrix),
            starts,
            modes,
            Options { coarsest: COARSEST, factorize: Factorization::cholesky, smoothing: SMOOTHER_DEGREE },
        )
    }

    /// The same for a matrix that need only be close to such a one, and which is factorized once it has no
    /// more than `coarsest` unknowns.
    pub(crate) fn aggregating(
        a: Sparse,
        starts: &[usize],
        modes: &[Vec<f64>],
        coarsest: usize,
        smoothing: usize,
    ) -> Result<Self> {
        let modes = if modes.is_empty() { &constants(starts) } else { modes };
        hierarchy(
            a,
            starts,
            modes,
            Options { coarsest: coarsest.max(COARSEST), factorize: Factorization::new, smoothing },
        )
    }
}

/// For each place in a block, the vector that is one there.
fn constants(starts: &[usize]) -> Vec<Vec<f64>> {
    let places = || starts.windows(2).flat_map(|ends| 0..ends[1] - ends[0]);
    (0..=places().max().unwrap_or(0)).map(|k| places().map(|place| f64::from(place == k)).collect()).collect()
}

#[derive(Clone, Copy)]
struct Options {
    /// The most unknowns of the last level.
    coarsest: usize,
    factorize: fn(&BlockMatrix) -> Result<Factorization>,
    /// The degree of the smoothers.
    smoothing: usize,
}

/// Each call at least halves the number of nodes.
fn hierarchy(
    a: Sparse,
    starts: &[usize],
    modes: &[Vec<f64>],
    options: Options,
) -> Result<Multigrid<'static>> {
    if a.rows() <= options.coarsest {
        let matrix = a.to_blocks(starts, |_, _| true)?;
        let shifted = matrix.map(|i, j, value| if i == j { (1.0 + SHIFT) * value } else { value });
        return Ok(Multigrid::new((options.factorize)(&shifted)?));
    }
    let jacobi = a.block_jacobi(starts)?;
    let (a, jacobi) = (Arc::new(a), Arc::new(jacobi));
    let smoother = Chebyshev::new(a.clone(), jacobi.clone(), options.smoothing)?;
    let aggregates = Aggregates::new(&a, starts, modes);
    let coarse = CoarseSpace::new(&aggregates, starts, modes);
    let step = jacobi.times(&a.times(&coarse.tentative));
    let prolongation = coarse.smoothed(&aggregates, starts, &step, 1.5 / smoother.bound);
    drop((step, aggregates));
    let restriction = prolongation.transpose();
    let galerkin = restriction.times(&a.times(&prolongation));
    hierarchy(galerkin, &coarse.starts, &coarse.modes, options)?.with_level(
        smoother,
        prolongation,
        restriction,
    )
}

/// The factors T and Bᶜ of the modes.
struct CoarseSpace {
    tentative: Sparse,
    modes: Vec<Vec<f64>>,
    /// The first unknown of each aggregate, and the mode from which each unknown came.
    starts: Vec<usize>,
    sources: Vec<usize>,
}

impl CoarseSpace {
    /// Gram and Schmidt's process in each aggregate, run twice to withstand round-off.
    fn new(aggregates: &Aggregates, fine_starts: &[usize], fine_modes: &[Vec<f64>]) -> Self {
        let (mut starts, mut sources, mut modes) = (vec![0], Vec::new(), vec![Vec::new(); fine_modes.len()]);
        let rows_of = |aggregate: usize| {
            aggregates.members[aggregate].iter().flat_map(|&node| fine_starts[node]..fine_starts[node + 1])
        };
        let mut basis: Vec<Vec<f64>> = Vec::new();
        for aggregate in 0..aggregates.members.len() {
            for (source, mode) in fine_modes.iter().enumerate() {
                let mut piece: Vec<f64> = rows_of(aggregate).map(|row| mode[row]).collect();
                let (whole, earlier) = (norm(&piece), starts[aggregate]..basis.len());
                for k in earlier.clone().chain(earlier) {
                    let share = serial_dot(&basis[k], &piece);
                    serial_add_scaled(&mut piece, -share, &basis[k]);
                    modes[source][k] += share;
                }
                let new = norm(&piece);
                if new > DEPENDENT * whole {
                    divide(&mut piece, new);
                    modes
                        .iter_mut()
                        .enumerate()
                        .for_each(|(m, mode)| mode.push(if m == source { new } else { 0.0 }));
                    basis.push(piece);
                    sources.push(source);
                }
            }
            starts.push(basis.len());
        }
        let owners = owners(&starts);
        let transpose = Sparse::from_rows(basis.len(), fine_modes[0].len(), &|k, row| {
            rows_of(owners[k]).zip(&basis[k]).for_each(|(column, &value)| row.add(column, value));
        });
        Self { tentative: transpose.transpose(), modes, starts, sources }
    }

    /// T − `damping` `step`, kept to the aggregates that a node is strongly coupled to. What the other
    /// entries gave the modes moves to its own aggregate, so the modes are still reproduced.
    fn smoothed(
        &self,
        aggregates: &Aggregates,
        fine_starts: &[usize],
        step: &Sparse,
        damping: f64,
    ) -> Sparse {
        let (nodes, coarse_nodes) = (owners(fine_starts), owners(&self.starts));
        Sparse::from_rows(step.rows(), step.columns(), &|i, row| {
            let own = aggregates.of_node[nodes[i]];
            if own == NONE {
                return;
            }
            let is_near = |j: usize| {
                let mut strong = aggregates.strong.row(nodes[i]).map(|(node, _)| aggregates.of_node[node]);
                coarse_nodes[j] == own || strong.any(|aggregate| aggregate == coarse_nodes[j])
            };
            let mut lost = Vec::new();
            for (j, value) in self.tentative.row(i).chain(step.row(i).map(|(j, value)| (j, -damping * value)))
            {
                if is_near(j) {
                    row.add(j, value);
                } else {
                    lost.resize(self.modes.len(), 0.0);
                    lost.iter_mut().zip(&self.modes).for_each(|(lost, mode)| *lost += value * mode[j]);
                }
            }
            for k in self.starts[own]..self.starts[own + 1] {
                let Some(amount) = lost.get(self.sources[k]) else { return };
                let value = amount / self.modes[self.sources[k]][k];
                row.add(k, value);
                lost.iter_mut().zip(&self.modes).for_each(|(lost, mode)| *lost -= value * mode[k]);
            }
        })
    }
}
