//! Solvers whose iterations do not grow with the mesh, and the choice between solvers.

mod choice;
mod multigrid;
mod systems;

use dg_core::Operator;
use dg_core::prelude::*;

use crate::support::assert_all_close;

const MULTIGRID: LinearSolver = LinearSolver::multigrid(1e-10);

/// The solution from zero, and the iterations of the linear solver for each of Newton's steps.
fn solve(operator: &Operator, solver: LinearSolver) -> Result<(Field, usize)> {
    let mut u = operator.zero();
    let report = Newton::default().linear_solver(solver).solve(operator, &mut u)?;
    Ok((u, report.linear_iterations / report.iterations))
}

/// Checks that multigrid gives the direct solver's answer on a coarse mesh, and takes few iterations there
/// and hardly more on a fine one.
#[track_caller]
fn assert_flat(sizes: [usize; 2], most: usize, operator: impl Fn(usize) -> Result<Operator>) {
    let (coarse, fine) = (operator(sizes[0]).unwrap(), operator(sizes[1]).unwrap());
    let [(u, before), (_, after)] = [&coarse, &fine].map(|operator| solve(operator, MULTIGRID).unwrap());
    assert_all_close(u.values(), solve(&coarse, LinearSolver::Direct).unwrap().0.values(), 1e-5);
    assert!(
        before.max(after) <= most && 3 * after <= 4 * before,
        "{fine:?}: {before}, then {after} iterations"
    );
}
