//! Kovasznay's steady flow behind a grid, at a Reynolds number of 40.

mod common;

use dg_core::prelude::*;
use dg_models::hdg::Flow;
use dg_models::prelude::*;

dg_form! {
    let lambda = 20 - sqrt(20^2 + 4 * pi^2);
    let decay = exp(lambda * x[0]);

    expression Velocity<D in 2> {
        value [1 - decay * cos(2 * pi * x[1]), lambda / (2 * pi) * decay * sin(2 * pi * x[1])];
    }
    expression Pressure<D in 2> { value (1 - decay^2) / 2; }
}

fn main() -> std::process::ExitCode {
    common::run::<common::Nothing>(|options| {
        let rectangle =
            |shape, cells| Grid::new(shape, &[cells; 2]).bounds(&[0.0, -0.5], &[1.0, 1.5]).build();
        let mesh = options.mesh_or(Shape::Quadrilateral, 16, rectangle)?;
        let flow = Flow::navier_stokes(&mesh, options.degree.unwrap_or(2), 1.0 / 40.0)?
            .whole_boundary(Dirichlet(Velocity));
        let operator = flow.on(&flow.space()?)?;
        let mut solution = operator.zero();
        let results = options.solve(&operator, &mut solution)?;
        options.write(&solution, "kovasznay.vtu")?;
        let imbalance = flow.momentum_imbalance(&solution)?;
        results
            .with("momentum_imbalance", imbalance.halo().max_norm(imbalance.values()))
            .with_errors(&solution, Velocity, Pressure)
    })
}
