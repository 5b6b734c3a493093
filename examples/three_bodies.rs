//! A square, a slotted disc and a hump, carried through half a turn.

mod common;

use common::time::{Limiting, Method, Stepping};
use dg_core::prelude::*;
use dg_models::{Bounded, Dirichlet, Evolve, Hyperbolic};

dg_form! {
    model Rotation<D in 2> {
        state u: scalar;
        convective [0.5 - x[1], x[0] - 0.5] * u;
        bounds [0, 1];
    }

    expression Bodies<D in 2> {
        let y = [[cos(t), sin(t)], [-sin(t), cos(t)]] * (x - [0.5, 0.5]) + [0.5, 0.5];
        let in_square = max(abs(y[0] - 0.7), abs(y[1] - 0.3)) < 0.1;
        let in_disc = norm(y - [0.5, 0.75]) < 0.1 && !(abs(y[0] - 0.5) < 0.02 && y[1] < 0.8);
        let r = norm(y - [0.25, 0.5]);
        value if in_square || in_disc { 1 } else if r < 0.1 { 2 / 3 * (0.5 + cos(pi * r / 0.15)) } else { 0 };
    }

    functional Distance<D in 2> {
        unknown u: scalar;
        coefficient exact: scalar;
        value abs(u - exact) * dx(quadrature = 2 * degree + 7);
    }
}

fn main() -> std::process::ExitCode {
    common::run::<Stepping>(|options| {
        let space = options
            .space(&options.mesh_or(Shape::Quadrilateral, 40, Mesh::unit_box)?, 4)?
            .with_basis(Basis::Orthonormal);
        let evolution = Hyperbolic::new(Rotation).whole_boundary(Dirichlet(0.0)).evolution(&space)?;
        let mut evolution = options.own.limited(evolution, &Rotation, Limiting::Scaling)?;

        let mut u = evolution.initial(Bodies)?;
        let results = options.own.advance(
            options,
            (Method::Ssp3, std::f64::consts::PI),
            "three_bodies",
            &mut evolution,
            &mut u,
        )?;
        let ([min, max], error) =
            (u.extremes()[0], Distance { exact: Bodies.at(evolution.time()) }.evaluate(&u)?);
        Ok(results.with("min", min).with("max", max).with("l1_error", error))
    })
}
