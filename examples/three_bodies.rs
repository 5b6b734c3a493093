//! A square, a slotted disc and a hump, carried through half a turn.

mod common;

use common::adapt::{Following, Problem};
use common::time::{Limiting, Method};
use dg_core::prelude::*;
use dg_models::prelude::*;

dg_form! {
    let velocity = [0.5 - x[1], x[0] - 0.5];

    model Rotation<D in 2> {
        state u: scalar;
        convective velocity * u;
        bounds [0, 1];
    }

    expression Bodies<D in 2> {
        let y = [[cos(t), sin(t)], [-sin(t), cos(t)]] * (x - [0.5, 0.5]) + [0.5, 0.5];
        let in_square = max(abs(y[0] - 0.7), abs(y[1] - 0.3)) < 0.1;
        let in_disc = norm(y - [0.5, 0.75]) < 0.1 && !(abs(y[0] - 0.5) < 0.02 && y[1] < 0.8);
        let r = norm(y - [0.25, 0.5]);
        value if in_square || in_disc { 1 } else if r < 0.1 { 2 / 3 * (0.5 + cos(pi * r / 0.15)) } else { 0 };
    }

    expression Balance<D in 2> {
        unknown u: scalar;
        value [u, ..velocity * u, 0];
    }

    functional Distance<D in 2> {
        unknown u: scalar;
        coefficient exact: scalar;
        value abs(u - exact) * dx(quadrature = 2 * degree + 7);
    }
}

fn main() -> std::process::ExitCode {
    common::run::<Following>(|options| {
        let operator = Hyperbolic::new(Rotation).whole_boundary(Dirichlet(0.0));
        let problem = Problem {
            name: "three_bodies",
            mesh: options.mesh_or(Shape::Quadrilateral, 40, Mesh::unit_box)?,
            defaults: (4, Method::Ssp3, std::f64::consts::PI),
            equation: |space: &Space| {
                options.own.stepping.limited(operator.evolution(space)?, &Rotation, Limiting::Scaling)
            },
            initial: Bodies.into(),
            balance: Balance,
        };
        let (results, [_, u], end) = options.own.run(options, problem)?;
        let ([min, max], error) = (u.extremes()[0], Distance { exact: Bodies.at_time(end) }.evaluate(&u)?);
        Ok(results.with("min", min).with("max", max).with("l1_error", error))
    })
}
