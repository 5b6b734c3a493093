//! The solver that no options give.

use dg_core::prelude::*;

use super::{MULTIGRID, solve};
use crate::forms::{Diffusion, Wave, poisson};
use crate::support::{assert_all_close, assert_refused};

#[test]
fn small_systems_are_factorized_and_large_ones_iterated() -> Result<()> {
    let operator = |shape, cells, degree| poisson().on(&Space::dg(&Mesh::unit_box(shape, cells)?, degree)?);
    assert_eq!(solve(&operator(Shape::Hexahedron, 3, 4)?, LinearSolver::Automatic)?.1, 1);
    assert_eq!(solve(&operator(Shape::Triangle, 30, 2)?, LinearSolver::Automatic)?.1, 1);
    let (u, iterations) = solve(&operator(Shape::Hexahedron, 4, 8)?, LinearSolver::Automatic)?;
    assert!((2..30).contains(&iterations), "{iterations} iterations");
    assert!(u.l2_error(Wave)? < 1e-9);
    Ok(())
}

#[test]
fn another_solver_takes_over_where_multigrid_fails() -> Result<()> {
    let space = Space::dg(&Mesh::unit_box(Shape::Quadrilateral, 6)?, 2)?;
    let negative = Diffusion { kappa: (-1.0).into(), ..poisson() }.on(&space)?;
    assert_refused(solve(&negative, MULTIGRID), &["positive"]);
    let (u, _) = solve(&negative, LinearSolver::iterative(1e-11))?;
    assert_all_close(u.values(), solve(&negative, LinearSolver::Direct)?.0.values(), 1e-7);
    Ok(())
}

#[test]
fn an_error_has_the_cause_of_each_failure() -> Result<()> {
    let torus = Grid::new(Shape::Quadrilateral, &[4; 2]).periodic(&[0, 1]).build()?;
    let singular = poisson().on(&Space::dg(&torus, 1)?)?;
    assert_refused(
        solve(&singular, LinearSolver::iterative(1e-8)),
        &["GMRES", "multigrid failed", "singular"],
    );
    assert_refused(solve(&singular, LinearSolver::multigrid(2.0)), &["tolerance"]);
    Ok(())
}

#[test]
#[cfg(target_os = "linux")]
fn what_cannot_fit_is_refused_with_the_alternative() -> Result<()> {
    // Its matrix takes 470 GB.
    let operator = poisson().on(&Space::dg(&Mesh::unit_box(Shape::Hexahedron, 8)?, 15)?)?;
    assert_refused(solve(&operator, LinearSolver::Direct), &["GB", "LinearSolver::Multigrid"]);
    Ok(())
}
