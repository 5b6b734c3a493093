//! The flow around a cylinder in a channel, of Schäfer and Turek.

mod channel;
#[path = "../common/mod.rs"]
mod common;

use dg_core::prelude::*;
use dg_models::hdg::Flow;
use dg_models::{Bounded, Dirichlet, Outflow};

dg_form! {
    expression Inflow<D in 2> { value [0.3 * 4 * x[1] * (0.41 - x[1]) / 0.41^2, 0]; }
}

#[derive(clap::Args)]
struct Own {
    #[arg(long, default_value = "steady")]
    case: Case,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Case {
    Steady,
}

fn main() -> std::process::ExitCode {
    common::run::<Own>(|options| {
        let mesh = options.mesh_or(Shape::Quadrilateral, 6, channel::channel)?;
        let flow = Flow::navier_stokes(&mesh, options.degree.unwrap_or(3), 1e-3)?
            .boundary("inlet", Dirichlet(Inflow))
            .boundary(["walls", "cylinder"], Dirichlet(0.0))
            .boundary("outlet", Outflow);
        let operator = flow.on(&flow.space()?)?;
        let mut solution = operator.zero();
        let results = options.solve(&operator, &mut solution)?;
        options.write(&solution, "cylinder.vtu")?;

        // Forces are divided by half the diameter times the square of the mean speed.
        let force = |direction: [f64; 2]| {
            flow.flux_through("cylinder", direction)
                .evaluate(&solution)
                .map(|force| force / (0.05 * 0.2 * 0.2))
        };
        let pressure = solution.part("p")?;
        let difference = pressure.mean_at(&[0.15, 0.2])?[0] - pressure.mean_at(&[0.25, 0.2])?[0];
        let results = results.with("drag", force([1.0, 0.0])?).with("lift", force([0.0, 1.0])?);
        results.with("pressure_difference", difference).with_flow(&solution)
    })
}
