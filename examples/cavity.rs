//! The lid-driven cavity at a Reynolds number of 1000, which is reached through lower ones.

mod common;

use dg_core::prelude::*;
use dg_models::hdg::Flow;
use dg_models::prelude::*;

/// The least and the greatest value of a component of the velocity, on the centre line across it.
fn extremes(velocity: &Field, component: usize) -> Result<[f64; 2]> {
    (0..=4000).try_fold([f64::INFINITY, f64::NEG_INFINITY], |[least, greatest], step| {
        let mut point = [f64::from(step) / 4000.0; 2];
        point[component] = 0.5;
        let value = velocity.at(&point)?[component];
        Ok([least.min(value), greatest.max(value)])
    })
}

fn main() -> std::process::ExitCode {
    common::run::<common::Nothing>(|options| {
        let flow = Flow::navier_stokes(&options.mesh()?, options.degree.unwrap_or(3), 1e-3)?
            .boundary("top", Dirichlet([1.0, 0.0]))
            .boundary(["left", "right", "bottom"], Dirichlet(0.0));
        let space = flow.space()?;
        let mut solution = flow.on(&space)?.zero();
        let at_reynolds = |share: f64| flow.clone().viscosity(1e-3 / share.powi(2)).on(&space);
        let report = options.newton().solve_by_continuation(3, at_reynolds, &mut solution)?;
        options.write(&solution, "cavity.vtu")?;

        let velocity = solution.part("u")?;
        let ([u_min, _], [v_min, v_max]) = (extremes(&velocity, 0)?, extremes(&velocity, 1)?);
        options
            .summary(&report, &solution)
            .with("u_min", u_min)
            .with("v_max", v_max)
            .with("v_min", v_min)
            .with_flow(&solution)
    })
}
