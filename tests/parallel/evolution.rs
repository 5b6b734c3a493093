//! Runs in time.

use dg_core::prelude::*;
use dg_core::time::{Adaptation, Reconstruction};
use dg_models::hdg::Flow;
use dg_models::prelude::*;
use dg_models::{jump_indicator, limiter, residual_indicator};

use crate::assert_same;
use crate::meshes::Wave;
use crate::steady::{Swirl, Transport};
use crate::support::{assert_refused, warped_box};

crate::tests!(
    a_limited_shock_is_followed,
    implicit_steps_are_controlled_alike,
    hybrid_flow_runs_in_time,
    a_failure_in_one_cell_is_an_error_on_all,
);

dg_form! {
    model Burgers<D in 2> {
        state u: scalar;
        convective [0.5, 0.3] * u^2;
        bounds [0, 1];
    }

    pub expression Bump<D in 2> { value if norm(x - [0.31, 0.27]) < 0.2 { 0.9 } else { 0.1 }; }

    pub expression Balance<D in 2> {
        unknown u: scalar;
        value [u, ..[0.5, 0.3] * u^2, 0];
    }

    form Drain<D in 2> {
        unknown u: scalar;
        test v;
        residual if x[0] + x[1] < 0.1 { sqrt(0.05 - t) } else { u } * v * dx;
    }
}

pub fn equation(mesh: &Mesh) -> Result<Evolution> {
    let limiter =
        limiter(&Burgers, mesh)?.reconstruct(Reconstruction::LinearProgram, jump_indicator(&Burgers, 1.0));
    Hyperbolic::new(Burgers).evolution(&Space::dg(mesh, 2)?.with_basis(Basis::Orthonormal))?.limiter(&limiter)
}

fn a_limited_shock_is_followed() -> Result<()> {
    for (cells, levels) in [(12, 0), (8, 2), (1, 3)] {
        assert_same(
            &Grid::new(Shape::Quadrilateral, &[cells; 2]).periodic(&[0, 1]).build()?,
            1e-7,
            |mesh| {
                let mut evolution = equation(mesh)?;
                let (mut u, adaptation) = (
                    evolution.initial(Bump)?,
                    Adaptation::new(levels, equation, residual_indicator(Balance)),
                );
                let run = Run::new(Ssp::of_order(3)?).adapting(adaptation.initial(Bump));
                let steps = run.until(0.15, &mut evolution, &mut u)?.steps as f64;
                Ok([
                    vec![steps, u.total_unknowns() as f64, u.l2_error(0.0)?],
                    u.integral()?,
                    u.extremes().concat(),
                ]
                .concat())
            },
        )?;
    }
    Ok(())
}

fn implicit_steps_are_controlled_alike() -> Result<()> {
    for kappa in [1e-3, 1.0] {
        assert_same(&warped_box(Shape::Triangle, 6, 1)?, 1e-5, |mesh| {
            let mut evolution =
                Evolution::implicit(Transport { kappa, reaction: 1.0 }, &Space::dg(mesh, 2)?)?;
            let mut u = evolution.initial(Wave)?;
            let report = Run::new(RungeKutta::dirk(4)?).tolerance(1e-3).until(0.1, &mut evolution, &mut u)?;
            Ok(vec![report.steps as f64, u.l2_error(0.0)?])
        })?;
    }
    Ok(())
}

fn hybrid_flow_runs_in_time() -> Result<()> {
    assert_same(&warped_box(Shape::Quadrilateral, 5, 1)?, 1e-6, |mesh| {
        let flow = Flow::navier_stokes(mesh, 2, 0.1)?.whole_boundary(Dirichlet(Swirl));
        let mut evolution = flow.evolution(&flow.space()?)?;
        let mut u = evolution.initial(Swirl)?;
        Run::new(RungeKutta::dirk(2)?).step(0.05).until(0.2, &mut evolution, &mut u)?;
        Ok(vec![u.part("u")?.l2_error(0.0)?, u.part("p")?.l2_error(0.0)?])
    })
}

fn a_failure_in_one_cell_is_an_error_on_all() -> Result<()> {
    let mut evolution =
        Evolution::explicit(Drain, &Space::dg(&Mesh::unit_box(Shape::Triangle, 12)?.distributed()?, 1)?)?;
    let mut u = evolution.initial(1.0)?;
    assert_refused(
        Run::new(Ssp::of_order(2)?).step(0.02).until(0.1, &mut evolution, &mut u),
        &["NaN", "in cell", "x = [0.0"],
    );
    assert!((evolution.time() - 0.05).abs() < 1e-3 && u.l2_error(0.0)? < 1.0);
    Ok(())
}
