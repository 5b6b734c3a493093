//! The flow around a cylinder in a channel, of Schäfer and Turek: steady, or with an inflow that rises and falls.

mod channel;
#[path = "../common/mod.rs"]
mod common;

use common::Results;
use common::time::{Limiting, Method, Stepping};
use dg_core::prelude::*;
use dg_models::hdg::Flow;
use dg_models::prelude::*;

dg_form! {
    expression Inflow<D in 2> {
        param steady, rising: scalar;
        value (steady + rising * sin(pi * t / 8)) * [6 * x[1] * (0.41 - x[1]) / 0.41^2, 0];
    }
}

#[derive(clap::Args)]
struct Own {
    #[command(flatten)]
    stepping: Stepping,
    #[arg(long, default_value = "steady")]
    case: Case,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Case {
    Steady,
    Unsteady,
}

/// Drag and lift: the forces over half the diameter times the square of the mean speed.
fn forces(flow: &Flow, solution: &Field, speed: f64) -> Result<[f64; 2]> {
    let force = |direction: [f64; 2]| flow.flux_through("cylinder", direction).evaluate(solution);
    Ok([force([1.0, 0.0])?, force([0.0, 1.0])?].map(|force| force / (0.05 * speed * speed)))
}

fn main() -> std::process::ExitCode {
    common::run::<Own>(|options| {
        let (stepping, is_steady) = (&options.own.stepping, options.own.case == Case::Steady);
        if !matches!(stepping.limiter, None | Some(Limiting::None)) {
            return Err(dg_core::Error::Invalid("an incompressible flow takes no limiter".into()));
        }
        let mesh = options.mesh_or(Shape::Quadrilateral, 6, channel::channel)?;
        let inflow =
            if is_steady { Inflow { steady: 0.2, rising: 0.0 } } else { Inflow { steady: 0.0, rising: 1.0 } };
        let flow = Flow::navier_stokes(&mesh, options.degree.unwrap_or(3), 1e-3)?
            .boundary("inlet", Dirichlet(inflow))
            .boundary(["walls", "cylinder"], Dirichlet(0.0))
            .boundary("outlet", Outflow);
        let operator = flow.on(&flow.space()?)?;
        let (mut solution, mut largest) = (operator.zero(), [f64::NEG_INFINITY; 2]);
        let results = if is_steady {
            let results = options.solve(&operator, &mut solution)?;
            options.write(&solution, "cylinder.vtu")?;
            largest = forces(&flow, &solution, inflow.steady)?;
            results
        } else {
            let end = stepping.end.unwrap_or(8.0);
            let run = stepping
                .run(options, Method::Dirk3, end, "cylinder")?
                .step(stepping.dt.unwrap_or(0.0125))
                .every(0.0, |_, solution| {
                    let [drag, lift] = forces(&flow, solution, inflow.rising)?;
                    largest = [largest[0].max(drag), largest[1].max(lift)];
                    Ok(())
                });
            let mut evolution = flow.evolution(&flow.space()?)?.stage_solver(Default::default(), 1e-6)?;
            Results::default().with("steps", run.until(end, &mut evolution, &mut solution)?.steps)
        };
        let pressure = solution.part("p")?;
        let difference = pressure.mean_at(&[0.15, 0.2])?[0] - pressure.mean_at(&[0.25, 0.2])?[0];
        results
            .with("drag", largest[0])
            .with("lift", largest[1])
            .with("pressure_difference", difference)
            .with_flow(&solution)
    })
}
