//! A dense layer of gas that shears against a light one, with or without viscosity.

mod common;

use common::adapt::{Following, Problem};
use common::time::{Limiting, Method};
use dg_core::prelude::*;
use dg_models::gas::{EntropyBalance, NavierStokes, SlipWall};
use dg_models::prelude::*;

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
    following: Following,
    #[arg(long, default_value_t = 0.0)]
    viscosity: f64,
}

fn main() -> std::process::ExitCode {
    common::run::<Own>(|options| {
        let Own { ref following, viscosity } = options.own;
        if viscosity < 0.0 {
            return Err(dg_core::Error::Invalid(format!("the viscosity {viscosity} is negative")));
        }
        let mesh = options.mesh_or(Shape::Quadrilateral, 32, |shape, cells| {
            Grid::new(shape, &[cells; 2]).periodic(&[0]).build()
        })?;
        let gas = Planar { law: NavierStokes::air(viscosity) };
        let equation = |space: &Space| {
            let evolution = match viscosity == 0.0 {
                true => Hyperbolic::new(gas).whole_boundary(SlipWall).evolution(space)?,
                false => {
                    (Hyperbolic::new(gas) + Elliptic::new(gas)).whole_boundary(SlipWall).evolution(space)?
                }
            };
            following.stepping.limited(evolution, &gas, Limiting::Lp)
        };
        let problem = Problem {
            name: "kelvin_helmholtz",
            mesh,
            defaults: (3, if viscosity == 0.0 { Method::Ssp3 } else { Method::Imex3 }, 1.5),
            equation,
            initial: Layers.into(),
            balance: EntropyBalance { gamma: gas.law.gamma },
        };
        let (results, [first, u], _) = following.run(options, problem)?;
        results.with_gas(&first, &u)
    })
}
