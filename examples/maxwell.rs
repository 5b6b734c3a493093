//! curl curl E − 4E = 0 on (−1, 1)², with the tangential part of a known solution on the boundary.

mod common;

use dg_core::prelude::*;
use dg_models::Maxwell;
use dg_models::prelude::*;

dg_form! {
    let g = [sin(2 * x[1]), sin(2 * x[0])];

    expression Exact<D in 2> { value g; }

    functional SquaredCurlError<D in 2> {
        unknown E: vector;
        value curl(E - g)^2 * dx(quadrature = 2 * degree + 7);
    }
}

fn main() -> std::process::ExitCode {
    common::run::<common::Nothing>(|options| {
        let square = |shape, cells| Grid::new(shape, &[cells; 2]).bounds(&[-1.0; 2], &[1.0; 2]).build();
        let space = options.space(&options.mesh_or(Shape::Quadrilateral, 16, square)?, 2)?;

        let model = Planar { law: Maxwell { wave_number: 2.0 } };
        let operator = Elliptic::new(model).whole_boundary(Dirichlet(Exact)).on(&space)?;
        let mut field = operator.zero().named("E");
        let results = options.solve(&operator, &mut field)?;

        options.write(&field, "maxwell.vtu")?;
        let curl_error = SquaredCurlError.evaluate(&field)?.sqrt();
        Ok(results.with("l2_error", field.l2_error(Exact)?).with("curl_error", curl_error))
    })
}
