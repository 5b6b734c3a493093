//! A dense layer of gas that shears against a light one, with or without viscosity.

mod common;

use common::time::{Limiting, Method, Stepping};
use dg_core::prelude::*;
use dg_models::gas::{NavierStokes, SlipWall};
use dg_models::{Bounded, Elliptic, Evolve, Hyperbolic, Planar};

dg_form! {
    expression Layers<D in 2> {
        let [rho, u] = if abs(x[1] - 0.5) < 0.25 { [2, 0.5] } else { [1, -0.5] };
        let v = 0.1 * sin(4 * pi * x[0]) * (exp(-((x[1] - 0.25) / 0.05)^2) + exp(-((x[1] - 0.75) / 0.05)^2));
        value [rho, rho * u, rho * v, 2.5 / 0.4 + rho * (u^2 + v^2) / 2];
    }
}

#[derive(clap::Args)]
struct Own {
    #[command(flatten)]
    stepping: Stepping,
    #[arg(long, default_value_t = 0.0)]
    viscosity: f64,
}

fn main() -> std::process::ExitCode {
    common::run::<Own>(|options| {
        let Own { ref stepping, viscosity } = options.own;
        if viscosity < 0.0 {
            return Err(dg_core::Error::Invalid(format!("the viscosity {viscosity} is negative")));
        }
        let mesh = options.mesh_or(Shape::Quadrilateral, 32, |shape, cells| {
            Grid::new(shape, &[cells; 2]).periodic(&[0]).build()
        })?;
        let (space, gas) = (
            options.space(&mesh, 3)?.with_basis(Basis::Orthonormal),
            Planar { law: NavierStokes::air(viscosity) },
        );
        let (evolution, method) = match viscosity == 0.0 {
            true => (Hyperbolic::new(gas).whole_boundary(SlipWall).evolution(&space)?, Method::Ssp3),
            false => (
                (Hyperbolic::new(gas) + Elliptic::new(gas)).whole_boundary(SlipWall).evolution(&space)?,
                Method::Imex3,
            ),
        };
        let mut evolution = stepping.limited(evolution, &gas, Limiting::Lp)?;

        let first = evolution.initial(Layers)?;
        let mut u = first.clone();
        stepping
            .advance(options, (method, 1.5), "kelvin_helmholtz", &mut evolution, &mut u)?
            .with_gas(&first, &u)
    })
}
