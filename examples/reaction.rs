//! Two species that a flow stirs together, and the third that they make. The flow comes from a stream
//! function in continuous elements.

mod common;

use std::f64::consts::TAU;

use common::time::{Limiting, Method, Stepping};
use dg_core::prelude::*;
use dg_models::prelude::*;

dg_form! {
    form Stream<D in 2> {
        unknown psi: scalar;
        test v;
        residual (dot(grad(psi), grad(v)) - 5 * sin(x[0]) * sin(x[1]) * v) * dx;
    }

    fn feed(place) { if t < 5 && norm(x - [place, place])^2 < 0.2 { 1 } else { 0 } }

    model Reaction<D in 2> {
        state u: vector(3);
        coefficient psi: scalar;

        let w = -curl(psi);
        convective outer(u, w);
        speeds [dot(w, n), dot(w, n)];
        viscous 0.02 * grad(u);
        source [feed(0.2 * pi), feed(1.8 * pi), 0] - 10 * u[0] * u[1] * [1, 1, -2];
        bounds [0, 1 / 0];
    }
}

fn main() -> std::process::ExitCode {
    common::run::<Stepping>(|options| {
        let square = |shape, cells| Grid::new(shape, &[cells; 2]).bounds(&[0.0; 2], &[TAU; 2]).build();
        let space = options
            .space(&options.mesh_or(Shape::Quadrilateral, 25, square)?, 2)?
            .with_basis(Basis::Orthonormal);
        let psi = (Stream + BoundaryValues::new("psi", 0.0))
            .solve(&Space::continuous(space.mesh(), space.degree().max(1))?)?;

        let model = Reaction { psi: psi.into() };
        let operators =
            (Hyperbolic::new(model.clone()) + Elliptic::new(model.clone())).whole_boundary(Dirichlet(0.0));
        let mut evolution = options.own.limited(operators.evolution(&space)?, &model, Limiting::Scaling)?;
        let mut u = evolution.zero();
        let results =
            options.own.advance(options, (Method::Imex3, 10.0), "reaction", &mut evolution, &mut u)?;
        let min = u.extremes().iter().map(|range| range[0]).fold(f64::INFINITY, f64::min);
        Ok(results.with("min", min).with("total", u.integral()?.iter().sum::<f64>()))
    })
}
