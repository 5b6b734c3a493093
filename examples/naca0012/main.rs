//! Laminar flow past a NACA0012 aerofoil at M = 0.5, Re = 5000 and 2°, from the free stream.

#[path = "../common/mod.rs"]
mod common;
mod grid;

use dg_core::prelude::*;
use dg_models::Mass;
use dg_models::gas::{AdiabaticWall, Euler, FarField, NavierStokes, force_along};
use dg_models::prelude::*;

fn main() -> std::process::ExitCode {
    common::run::<common::adapt::GoalSteps>(|options| {
        let (speed, (sin, cos)) = (0.5 * Euler::AIR.gamma.sqrt(), 2_f64.to_radians().sin_cos());
        let free_stream = Euler::AIR.state(1.0, &[speed * cos, speed * sin], 1.0);
        let law = Planar { law: NavierStokes::air(speed / 5000.0) };
        let residual = (Hyperbolic::new(law) + Elliptic::new(law))
            .boundary("airfoil", AdiabaticWall)
            .boundary("farfield", FarField(free_stream.clone()));

        let coefficient = |direction: [f64; 2]| {
            residual.flux_through("airfoil", force_along(&direction, speed * speed / 2.0))
        };
        let (drag, lift) = (coefficient([cos, sin]), coefficient([-sin, cos]));

        let space = options.space(&options.mesh_or(Shape::Quadrilateral, 36, grid::c_grid)?, 2)?;
        let (mut u, newton) = (Field::project(&space, free_stream)?, options.newton().max_iterations(100));
        let solve = |u: &mut Field| {
            newton.solve_in_pseudo_time(&residual.on(&u.space())?, &Mass { law }.on(&u.space())?, u)
        };
        let (results, _) = options.own.solve(options, (&residual, &drag, 0.2), solve, &mut u)?;
        options.write(&u, "naca0012.vtu")?;
        Ok(results.with("drag", drag.evaluate(&u)?).with("lift", lift.evaluate(&u)?))
    })
}
