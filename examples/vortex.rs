//! An isentropic vortex that the Euler equations carry along x.

mod common;

use common::time::{Limiting, Method, Stepping};
use dg_core::prelude::*;
use dg_models::gas::Euler;
use dg_models::prelude::*;

dg_form! {
    fn vortex(period) {
        let along = if period > 0 { period / pi * atan(tan(pi * (x[0] - t) / period)) } else { x[0] - t };
        let f = 5 / (2 * pi) * exp((1 - along^2 - x[1]^2) / 2);
        let w = [1 - f * x[1], f * along, 0][..D];
        let temperature = 1 - f^2 / 7;
        temperature^2 * sqrt(temperature) * [1, ..w, 2.5 * temperature + dot(w, w) / 2]
    }

    expression Vortex<D in 2, 3> {
        param period: scalar;
        value vortex(period);
    }

    functional DensityError<D in 2, 3> {
        unknown U: (scalar, vector, scalar);
        coefficient exact: (scalar, vector, scalar);
        value (U[0] - exact[0])^2 * dx(quadrature = 2 * degree + 7);
    }
}

#[derive(clap::Args)]
struct Own {
    #[command(flatten)]
    stepping: Stepping,
    /// The number of steps of `--dt`
    #[arg(long, requires = "dt", conflicts_with = "end")]
    steps: Option<u32>,
    #[arg(long, default_value = "gauss")]
    basis: Functions,
    #[arg(long, default_value_t = false, action = clap::ArgAction::Set)]
    periodic: bool,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Functions {
    Gauss,
    Lobatto,
    Orthonormal,
}

fn main() -> std::process::ExitCode {
    common::run::<Own>(|options| {
        let Own { ref stepping, steps, basis, periodic } = options.own;
        let mesh = options.mesh_or(Shape::Quadrilateral, 32, |shape, cells| {
            let (dim, axes) = (shape.dim(), [0, 1, 2]);
            let grid = Grid::new(shape, &[cells, cells, 1][..dim])
                .bounds(&[-10.0, -10.0, 0.0][..dim], &[10.0, 10.0, 1.0][..dim]);
            options.build(grid.periodic(&axes[if periodic { 0 } else { 2.min(dim) }..dim]))
        })?;
        let space = options
            .space(&mesh, 4)?
            .with_basis([Basis::Gauss, Basis::Lobatto, Basis::Orthonormal][basis as usize]);
        let exact = Vortex { period: if periodic { 20.0 } else { 0.0 } };
        let evolution = Hyperbolic::new(Euler::AIR).whole_boundary(Dirichlet(exact)).evolution(&space)?;
        let mut evolution = stepping.limited(evolution, &Euler::AIR, Limiting::None)?;

        let first = evolution.initial(exact)?;
        let (mut u, end) =
            (first.clone(), steps.zip(stepping.dt).map_or(1.0, |(steps, dt)| f64::from(steps) * dt));
        let results = stepping.advance(options, (Method::Ssp3, end), "vortex", &mut evolution, &mut u)?;
        let error = DensityError { exact: exact.at_time(evolution.time()) }.evaluate(&u)?.sqrt();
        results.with("l2_error", error).with_gas(&first, &u)
    })
}
