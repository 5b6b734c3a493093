//! Linear solves by PETSc, on one process or on many.

mod calls;

use super::map::failure;
use super::{BlockMatrix, LinearMap, LinearReport};
use crate::error::require;
use crate::parallel::Halo;
use crate::{Error, Result};
use calls::{Ending, Ksp};

/// Flexible GMRES measures the residual of the system itself, and mends what a factorization leaves.
const DEFAULTS: &str = "-ksp_type fgmres -ksp_rtol 1e-10 -pc_type lu -pc_factor_mat_solver_type mumps";
/// Defaults that only some methods read.
const TUNING: &str = "-ksp_gmres_restart 100 -mat_mumps_icntl_14 100";
/// The true residual may exceed the tolerance by this factor, as many methods measure it after the preconditioner.
const SLACK: f64 = 1e3;
/// The relative residual that is accepted in any case, as round-off.
const FLOOR: f64 = 1e-6;

pub(super) struct Petsc {
    ksp: Ksp,
    halo: Halo,
    /// The user's options.
    given: String,
}

impl Petsc {
    /// The options of the environment come between the two that are given.
    pub fn new(matrix: &BlockMatrix, [before, after]: &[String; 2]) -> Result<Self> {
        let (halo, len) = (matrix.halo(), matrix.rows());
        let (world, owned) = (halo.world(), halo.owned(len).map(|run| run.len()).sum());
        world.agree(matrix.require_finite())?;
        let offsets = world.offsets(owned);
        require!(
            offsets[world.size()] <= i32::MAX as usize,
            "PETSc takes 2³¹ unknowns at most, not {}",
            offsets[world.size()]
        );
        let mut numbers = vec![-1.0; len];
        halo.owned(len)
            .flatten()
            .zip(offsets[world.rank()]..)
            .for_each(|(row, number)| numbers[row] = number as f64);
        halo.update(&mut numbers);

        let (mut places, mut values) = ([Vec::new(), Vec::new()], Vec::new());
        matrix.for_each_entry(|row, column, value| {
            // Incomplete factorizations need the whole diagonal.
            if value != 0.0 || row == column && halo.owns(row) {
                places
                    .iter_mut()
                    .zip([row, column])
                    .for_each(|(places, index)| places.push(numbers[index] as i32));
                values.push(value);
            }
        });
        let given = format!("{} {after}", std::env::var("PETSC_OPTIONS").unwrap_or_default());
        let ksp = Ksp::new(world, owned, places, &values, &format!("{DEFAULTS} {TUNING} {before} {given}"))?;
        Ok(Self { ksp, halo, given })
    }

    /// `residual` gives ‖b − Ax‖₂.
    pub fn solve(
        &self,
        b: &[f64],
        x: &mut [f64],
        residual: impl Fn(&[f64]) -> Result<f64>,
    ) -> Result<LinearReport> {
        let rows = || self.halo.owned(b.len()).flatten();
        let [own_b, mut own_x] = [b, x].map(|values| Vec::from_iter(rows().map(|row| values[row])));
        // PETSc cannot notice that a process has left, so all must be here first.
        let size = self.halo.norm(b);
        let Ending { divergence, iterations, tolerance, mut residuals } =
            self.ksp.solve(&own_b, &mut own_x)?;
        if let Some(reason) = divergence {
            return Err(Error::Solve {
                cause: format!("PETSc stopped after {iterations} iterations: {reason}"),
                residuals,
            });
        }
        for option in self.given.split_whitespace().filter_map(|word| word.strip_prefix('-')) {
            if option.starts_with(char::is_alphabetic) && !self.ksp.has_used(option)? {
                log::warn!("PETSc's solver has not used the option -{option}");
            }
        }
        rows().zip(own_x).for_each(|(row, value)| x[row] = value);
        self.halo.update(x);
        let reached = residual(x)?;
        if reached.is_nan() || reached > (SLACK * tolerance).clamp(FLOOR, 0.5) * size {
            return Err(failure(format!(
                "PETSc has left a relative residual of {:.1e}; the matrix may be singular, or the method not iterate",
                reached / size
            )));
        }
        residuals.resize(iterations + 1, reached);
        (residuals[0], residuals[iterations]) = (size, reached);
        Ok(LinearReport { iterations, residuals })
    }
}
