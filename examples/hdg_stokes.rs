//! Stokes flow with a known solution, by a hybrid method whose velocity is free of divergence.

mod common;

use common::flow::VelocityMap;
use dg_core::prelude::*;
use dg_models::hdg::Flow;
use dg_models::prelude::*;

dg_form! {
    let velocity = if D == 2 {
        exp(x[0]) * [-x[1] * cos(x[1]) - sin(x[1]), x[1] * sin(x[1])]
    } else {
        [sin(pi * x[1]) + cos(pi * x[2]), sin(pi * x[2]) + cos(pi * x[0]), sin(pi * x[0]) + cos(pi * x[1])]
    };
    let pressure = if D == 2 { 2 * exp(x[0]) * sin(x[1]) } else { product(sin(pi * x[i]) for i in 0..D) };

    expression Velocity<D in 2, 3> { value velocity; }
    expression Pressure<D in 2, 3> { value pressure; }
    expression Force<D in 2, 3> {
        param nu: scalar;
        value -nu * div(grad(velocity)) + grad(pressure);
    }
}

#[derive(clap::Args)]
struct Own {
    #[arg(long, default_value_t = 1.0)]
    viscosity: f64,
    /// The map of the velocity from the reference cell
    #[arg(long, default_value = "piola")]
    mapping: VelocityMap,
    /// The C of the penalty νCk²/h. Degree 1 on distorted hexahedra needs 40.
    #[arg(long, default_value_t = 10.0)]
    penalty: f64,
}

fn main() -> std::process::ExitCode {
    common::run::<Own>(|options| {
        let Own { viscosity, mapping, penalty } = options.own;
        let flow = Flow::stokes(&options.mesh()?, options.degree.unwrap_or(2), viscosity)?
            .mapping(mapping.into())
            .penalty(penalty)
            .source(Force { nu: viscosity })
            .whole_boundary(Dirichlet(Velocity));
        let operator = flow.on(&flow.space()?)?;
        let mut solution = operator.zero();
        let results = options.solve(&operator, &mut solution)?;
        options.write(&solution, "hdg_stokes.vtu")?;
        results.with_errors(&solution, Velocity, Pressure)
    })
}
