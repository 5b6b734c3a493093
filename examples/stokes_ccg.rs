//! Stokes flow with one velocity and one pressure in each cell, on skewed quadrilaterals.

mod common;

use common::lowest_order::{error_at_centroids, skewed};
use dg_core::prelude::*;
use dg_models::lowest_order::Stokes;
use dg_models::prelude::*;

dg_form! {
    let [a, b] = [x[0], x[1]];

    expression Velocity<D in 2> { value exp(a) * [-b * cos(b) - sin(b), b * sin(b)]; }
    expression Pressure<D in 2> { param mean: scalar; value 2 * exp(a) * sin(b) - mean; }
}

fn main() -> std::process::ExitCode {
    common::run::<common::Nothing>(|options| {
        options.refuse_degree()?;
        let mesh = options.mesh_or(Shape::Quadrilateral, 40, skewed)?;
        let stokes = Stokes::new(1.0).whole_boundary(Dirichlet(Velocity));
        let operator = stokes.on(&stokes.space(&mesh)?)?;
        let mut solution = operator.zero();
        let results = options.solve(&operator, &mut solution)?;
        options.write(&solution, "stokes_ccg.vtu")?;
        let mean = Field::at_centroids(&mesh, Pressure { mean: 0.0 })?.integral()?[0] / mesh.measure();
        Ok(results
            .with_nonzeros(&operator)?
            .with("velocity_error", error_at_centroids(&solution.part("u")?, Velocity)?)
            .with("pressure_error", error_at_centroids(&solution.part("p")?, Pressure { mean })?))
    })
}
