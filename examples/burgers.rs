//! Burgers' equation in space and time, with y as the time: div(u²/2, u) = f.

mod common;

use dg_core::adapt::{Goal, PointValue};
use dg_core::prelude::*;
use dg_models::prelude::*;
use dg_models::{Burgers, Forced, Mass};

dg_form! {
    let g = exp(x[0] - x[1]);

    expression Exact<D in 2> { value g; }
    expression Imbalance<D in 2> { value g^2 - g; }
    expression Humps<D in 2> { value 2 * sin(pi * x[0])^2 / (1 + x[0]^3); }
}

#[derive(clap::Args)]
struct Own {
    #[arg(long, default_value = "smooth")]
    case: Case,
    #[command(flatten)]
    steps: common::adapt::GoalSteps,
}

#[derive(Clone, clap::ValueEnum)]
enum Case {
    Smooth,
    /// Three humps steepen into shocks. The exact value of the goal is 0.451408
    Shocks,
}

fn main() -> std::process::ExitCode {
    let forced = |f: Coefficient| Planar { law: Forced { law: Burgers, f } };
    common::run::<Own>(|options| match options.own.case {
        Case::Smooth => {
            let residual = Hyperbolic::new(forced(Imbalance.into())).whole_boundary(Dirichlet(Exact));
            let mut u = Field::project(&options.space(&options.mesh()?, 2)?, Exact)?;
            let solve = |u: &mut Field| options.newton().solve(&residual.on(&u.space())?, u);
            let goal = PointValue::new(&[0.7, 0.9], 0);
            let (results, _) = options.own.steps.solve(options, (&residual, &goal, 0.1), solve, &mut u)?;
            options.write(&u, "burgers.vtu")?;
            Ok(results.with("l2_error", u.l2_error(Exact)?))
        }
        Case::Shocks => {
            let slab = |shape, cells: usize| {
                Grid::new(shape, &[cells, cells - cells / 3]).bounds(&[0.0; 2], &[3.0, 2.0]).build()
            };
            let (mesh, law) = (options.mesh_or(Shape::Quadrilateral, 8, slab)?, forced(0.0.into()));
            let residual = Hyperbolic::new(law.clone())
                .boundary("bottom", Dirichlet(Humps))
                .boundary("left", Dirichlet(0.0))
                .boundary(["right", "top"], Outflow);
            let (mass, newton) = (Mass { law }, options.newton().max_iterations(200));
            let solve = |u: &mut Field| {
                newton.solve_in_pseudo_time(&residual.on(&u.space())?, &mass.on(&u.space())?, u)
            };

            let (mut u, goal) =
                (Field::project(&options.space(&mesh, 1)?, 0.0)?, PointValue::new(&[1.95, 1.35], 0));
            let (results, _) = options.own.steps.solve(options, (&residual, &goal, 0.1), solve, &mut u)?;
            options.write(&u, "burgers.vtu")?;
            Ok(results.with("goal", goal.value(&u)?))
        }
    })
}
