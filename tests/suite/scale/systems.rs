//! Multigrid for elasticity, for nonlinear forms and for Stokes flow.

use dg_core::adapt::Adjoint;
use dg_core::prelude::*;
use dg_models::hdg::{Flow, divergence};
use dg_models::prelude::*;

use super::{MULTIGRID, assert_flat, solve};
use crate::support::{assert_all_close, warped_box};

dg_form! {
    fn stress(u) { (1 + dot(u, u)) * (2 * sym(grad(u)) + div(u) * I) }

    functional Sag<D in 2> { unknown u: vector; value u[1] * dx; }

    /// A body that stiffens as it moves, and is clamped on the left.
    form Beam<D in 2> {
        unknown u: vector;
        test v;
        param load: scalar;

        let sigma = 12 * (degree + 1)^2 / h;
        residual (inner(stress(u), grad(v)) + load * v[1]) * dx
            + (sigma * dot(jump(u), jump(v)) - dot(avg(stress(u)) * n, jump(v)) - dot(jump(u), avg(2 * sym(grad(v)) + div(v) * I) * n)) * dS
            + (dot(sigma * u - stress(u) * n, v) - dot(u, (2 * sym(grad(v)) + div(v) * I) * n)) * ds("left");
    }
}

#[test]
fn iterations_are_flat_for_a_nonlinear_beam() {
    for (shape, degree, sizes) in [(Shape::Triangle, 1, [6, 24]), (Shape::Quadrilateral, 5, [1, 4])] {
        assert_flat(sizes, 30, |cells| {
            let mesh = Grid::new(shape, &[4 * cells, cells]).bounds(&[0.0; 2], &[4.0, 1.0]).build()?;
            Beam { load: 3e-3 }.on(&Space::dg(&mesh, degree)?)
        });
    }
}

#[test]
fn an_adjoint_takes_the_cycle_of_its_form() -> Result<()> {
    // One has a matrix, and the other none.
    for degree in [2, 5] {
        let operator =
            Beam { load: 0.1 }.on(&Space::dg(&warped_box(Shape::Quadrilateral, 4, 1)?, degree)?)?;
        let u = solve(&operator, LinearSolver::Direct)?.0;
        let [found, wanted] = [MULTIGRID, LinearSolver::Direct]
            .map(|solver| Adjoint::new(&operator, &Sag, &u, &Newton::default().linear_solver(solver)));
        assert_all_close(found?.field().values(), wanted?.field().values(), 1e-7);
    }
    Ok(())
}

#[test]
fn minres_is_flat_for_stokes_flow_whatever_the_viscosity() -> Result<()> {
    let lid = Coefficient::from_fn(|x: Point| [x[1] * x[1], x[0]]);
    for (shape, viscosity) in [(Shape::Triangle, 1.0), (Shape::Quadrilateral, 1e-4)] {
        assert_flat([6, 14], 180, |cells| {
            let flow = Flow::stokes(&warped_box(shape, cells, 2)?, 2, viscosity)?
                .whole_boundary(Dirichlet(lid.clone()));
            flow.on(&flow.space()?)
        });
    }
    let channel = |cells| {
        let flow = Flow::stokes(&warped_box(Shape::Hexahedron, cells, 1)?, 1, 1.0)?.source([1.0, 0.0, 0.0]);
        let flow = flow
            .boundary(["bottom", "top", "back", "front"], Dirichlet(0.0))
            .boundary(["left", "right"], Outflow);
        flow.on(&flow.space()?)
    };
    assert_flat([3, 5], 180, channel);
    // The pressure in the cells is eliminated, so an inexact solve still conserves mass there.
    assert!(divergence(&solve(&channel(3)?, LinearSolver::multigrid(1e-2))?.0)? < 1e-12);
    Ok(())
}
