//! The compressible Navier-Stokes equations on (0, π)², with the source that gives a known solution.

mod common;

use std::f64::consts::PI;

use common::{Options, Results};
use dg_core::prelude::*;
use dg_models::gas::{Entropy, NavierStokes};
use dg_models::prelude::*;
use dg_models::{Conserved, Forced, Variables};

const AIR: NavierStokes = NavierStokes::air(1.0);

dg_form! {
    let s = sin(2 * (x[0] + x[1]));
    let g = [s + 4, s / 5 + 4, s / 5 + 4, (s + 4)^2];

    expression Exact<D in 2> { value g; }

    expression Imbalance<D in 2> {
        model gas: NavierStokes, state (scalar, vector, scalar);
        value div(gas.convective(g) - gas.viscous(g, grad(g)));
    }

    /// The squared error of the values if `order` is 0, and of the gradients if it is 1.
    functional Error<D in 2> {
        coefficient state: (scalar, vector, scalar);
        param order: scalar;
        let e = state - g;
        value if order == 0 { dot(e, e) } else { inner(grad(e), grad(e)) } * dx(quadrature = 2 * degree + 7);
    }
}

#[derive(clap::Args)]
struct Own {
    #[arg(long, default_value = "conserved")]
    variables: Unknown,
}

#[derive(Clone, clap::ValueEnum)]
enum Unknown {
    Conserved,
    Entropy,
}

/// Solves in the variables of a model, and measures the error of the conserved state.
fn solve(options: &Options<Own>, model: impl Model) -> Result<Results> {
    let square = |shape, cells| Grid::new(shape, &[cells; 2]).bounds(&[0.0; 2], &[PI; 2]).build();
    let space = options.space(&options.mesh_or(Shape::Quadrilateral, 16, square)?, 2)?;

    let law = Planar { law: model };
    let exact = Variables { law: law.clone() }.of(Exact);
    let residual = Hyperbolic::new(law.clone()) + Elliptic::new(law.clone());
    let mut u = Field::project(&space, exact.clone())?;
    let results = options.solve(&residual.whole_boundary(Dirichlet(exact)).on(&space)?, &mut u)?;

    let state = Conserved { law }.of(u);
    options.write(&Field::project(&space, state.clone())?, "navier_stokes.vtu")?;
    let error = |order| Error { state: state.clone(), order }.integrate(space.mesh()).map(f64::sqrt);
    Ok(results.with("l2_error", error(0.0)?).with("h1_error", error(1.0)?))
}

fn main() -> std::process::ExitCode {
    common::run::<Own>(|options| {
        let gas = Forced { law: AIR, f: Imbalance { gas: AIR }.into() };
        match options.own.variables {
            Unknown::Conserved => solve(options, gas),
            Unknown::Entropy => solve(options, Entropy { gas, gamma: AIR.gamma }),
        }
    })
}
