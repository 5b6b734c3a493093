//! Pseudo-time continuation: implicit Euler steps for ∂m(u)/∂τ + R(u) = 0, of one Newton step each.
//!
//! Each block of unknowns has its own step, Δτ = CFL ‖M‖/‖J‖ with the diagonal blocks of M = ∂m/∂u
//! and of J. So the CFL number has no units, and small cells do not hold back large ones.

use super::line_search::State;
use super::linearization::Linearization;
use super::map::failure;
use super::newton::{Iteration, Progress};
use super::vector::{add_scaled, multiply};
use super::{BlockMatrix, Newton, NewtonReport, NonlinearSystem};
use crate::error::require;
use crate::parallel::Halo;
use crate::{Error, Result};

const FIRST_CFL: f64 = 30.0;
const LEAST_CFL: f64 = 1e-3;
/// The factor on the CFL number after a step that Newton's method found easy, and after a failure.
const GROWTH: f64 = 4.0;
const RETREAT: f64 = 0.1;
/// Newton's method takes over once a step divides the steady residual by this.
const FAST: f64 = 30.0;

impl Newton {
    /// Solves R(u) = 0 from a guess that may be far off, by following ∂m(u)/∂τ + R(u) = 0 with
    /// growing steps. `mass` is m, and couples no two blocks. A failure leaves the last good iterate in `u`.
    pub(crate) fn solve_system_in_pseudo_time(
        &self,
        system: &dyn NonlinearSystem,
        mass: &dyn NonlinearSystem,
        u: &mut [f64],
    ) -> Result<NewtonReport> {
        require!(
            mass.size() == system.size(),
            "the mass has {} unknowns, not {}",
            mass.size(),
            system.size()
        );
        self.drive(system, u, &|iteration| {
            if !system.is_linear() {
                march(iteration, system, mass)?;
            }
            iteration.run(system)
        })
    }
}

/// Steps until Newton's method can finish.
fn march(iteration: &mut Iteration, system: &dyn NonlinearSystem, mass: &dyn NonlinearSystem) -> Result<()> {
    let (rates, mut cfl) = (rates(system, mass, &iteration.state.u)?, FIRST_CFL);
    // Attempts that move nothing are no iterations, so they have a bound of their own.
    for _ in 0..iteration.options.max_iterations.saturating_mul(2) {
        if iteration.halo.norm(&iteration.state.r) == 0.0 {
            break;
        }
        iteration.require_steps_left()?;
        let start = iteration.state.clone();
        let rates = rates.iter().map(|rate| rate / cfl).collect();
        let step = ImplicitEuler { system, mass, rates, start: State::new(mass, start.u.clone())?.r };
        let model = Linearization::solve(
            &step,
            &start.u,
            &start.r,
            &iteration.options.linear_solver,
            iteration.model.take(),
        );
        let progress = model.and_then(|(correction, model)| {
            let progress = iteration.step(&step, &model, correction);
            iteration.model = Some(model);
            progress
        });
        iteration.restate(system)?;
        let residual = iteration.halo.norm(&iteration.state.r);
        log::debug!("pseudo-time step at CFL {cfl:.1e}: residual {residual:.3e}");
        let is_fast = |model: &Linearization| FAST * model.merit(&iteration.state.r) <= model.merit(&start.r);
        cfl *= match progress {
            Ok(_) if iteration.model.as_ref().is_some_and(is_fast) => break,
            // Either u is steady to round-off, or the step is too short to move it.
            Ok(Progress::Converged) if cfl * f64::EPSILON.sqrt() > 1.0 => break,
            Ok(Progress::Converged) => GROWTH / RETREAT.powi(2),
            Ok(Progress::Contracted) => GROWTH,
            Ok(Progress::Damped(length)) => length.max(RETREAT),
            Err(Error::Solve { .. }) if cfl > LEAST_CFL => RETREAT,
            Err(Error::Solve { cause, .. }) => {
                return Err(failure(format!("at a CFL number of {cfl:.0e}, {cause}")));
            }
            Err(other) => return Err(other),
        };
    }
    Ok(())
}

/// 1/Δτ of each unknown at a CFL number of 1.
fn rates(system: &dyn NonlinearSystem, mass: &dyn NonlinearSystem, u: &[f64]) -> Result<Vec<f64>> {
    let (mut stiffness, mut inertia) = (system.new_matrix()?, mass.new_matrix()?);
    require!(stiffness.row_starts() == inertia.row_starts(), "the mass has other blocks than the system");
    system.jacobian(u, &mut stiffness)?;
    mass.jacobian(u, &mut inertia)?;
    let mut rates = Vec::with_capacity(u.len());
    for (block, &end) in stiffness.row_starts()[1..].iter().enumerate() {
        let size = |matrix: &BlockMatrix| matrix.block(block, block).map_or(0.0, |block| block.norm_l2());
        rates.resize(end, if size(&inertia) > 0.0 { size(&stiffness) / size(&inertia) } else { 0.0 });
    }
    system.halo().update(&mut rates);
    Ok(rates)
}

/// (m(u) − m(u₀))/Δτ + R(u).
struct ImplicitEuler<'a> {
    system: &'a dyn NonlinearSystem,
    mass: &'a dyn NonlinearSystem,
    rates: Vec<f64>,
    /// m(u₀).
    start: Vec<f64>,
}

impl NonlinearSystem for ImplicitEuler<'_> {
    fn size(&self) -> usize {
        self.system.size()
    }

    fn is_linear(&self) -> bool {
        false
    }

    fn halo(&self) -> Halo {
        self.system.halo()
    }

    fn residual(&self, u: &[f64], r: &mut [f64]) -> Result<()> {
        let mut change = State::new(self.mass, u.to_vec())?.r;
        add_scaled(&mut change, -1.0, &self.start);
        multiply(&mut change, &self.rates);
        self.system.residual(u, r)?;
        add_scaled(r, 1.0, &change);
        Ok(())
    }

    fn new_matrix(&self) -> Result<BlockMatrix> {
        self.system.new_matrix()
    }

    fn jacobian(&self, u: &[f64], matrix: &mut BlockMatrix) -> Result<()> {
        let mut inertia = self.mass.new_matrix()?;
        self.mass.jacobian(u, &mut inertia)?;
        for (index, rows) in matrix.row_starts().windows(2).enumerate() {
            if let (Some(mut block), Some(&rate)) = (inertia.block_mut(index, index), self.rates.get(rows[0]))
            {
                block *= faer::Scale(rate);
            }
        }
        self.system.jacobian(u, matrix)?;
        matrix.add_scaled(1.0, &inertia)
    }
}
