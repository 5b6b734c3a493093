//! Riemann problems of the Euler equations, and a shock that runs into a wave of density.

mod common;

use common::time::{Limiting, Method, Stepping, sides};
use dg_core::prelude::*;
use dg_models::gas::{Euler, SlipWall};
use dg_models::prelude::*;

dg_form! {
    /// The density left of the contact on the ray x/t = `ray`, from (ρ, u, p) outside and p at the contact.
    fn density(outside, pressure, ray) {
        let [rho, u, p] = outside;
        let [c, ratio] = [sqrt(1.4 * p / rho), pressure / p];
        let shocked = if ray < u - c * sqrt((6 * ratio + 1) / 7) { 1 } else { (6 * ratio + 1) / (ratio + 6) };
        rho * if ratio > 1 { shocked } else { min(1, max(ratio^(1 / 7), (5 + (u - ray) / c) / 6))^5 }
    }

    expression Initial {
        param left, right: vector(3);
        param jump, ripple: scalar;
        let [rho, u, p] = if x[0] < jump { left } else { right + [ripple * sin(5 * x[0]), 0, 0] };
        value [rho, ..rho * u * I[0], 2.5 * p + rho * u^2 / 2];
    }

    functional DensityError {
        unknown U: (scalar, vector, scalar);
        param left, right: vector(3);
        param speed, pressure, time: scalar;
        let ray = (x[0] - 0.5) / time;
        let exact = if ray < speed { density(left, pressure, ray) } else { density(hadamard([1, -1, 1], right), pressure, -ray) };
        value abs(U[0] - exact) * dx(quadrature = 2 * degree + 7);
    }
}

#[derive(clap::Args)]
struct Own {
    #[command(flatten)]
    stepping: Stepping,
    #[arg(long, default_value = "sod")]
    case: Case,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Case {
    Sod,
    TwoRarefactions,
    ShuOsher,
}

fn main() -> std::process::ExitCode {
    common::run::<Own>(|options| {
        let Own { ref stepping, case } = options.own;
        let (left, right, contact, end) = match case {
            Case::Sod => ([1.0, 0.0, 1.0], [0.125, 0.0, 0.1], Some([0.92745262, 0.3031301781]), 0.2),
            Case::TwoRarefactions => ([1.0, -2.0, 0.4], [1.0, 2.0, 0.4], Some([0.0, 0.0018938734]), 0.15),
            Case::ShuOsher => {
                ([27.0 / 7.0, 4.0 * 35.0_f64.sqrt() / 9.0, 31.0 / 3.0], [1.0, 0.0, 1.0], None, 1.8)
            }
        };
        let strip = |shape: Shape, cells| {
            let (dim, width) = (shape.dim(), 10.0 / cells as f64);
            Grid::new(shape, &[cells, 1, 1][..dim])
                .bounds(&[-5.0, 0.0, 0.0][..dim], &[5.0, width, width][..dim])
                .build()
        };
        let (mesh, initial) = match case {
            Case::ShuOsher => (
                options.mesh_or(Shape::Quadrilateral, 200, strip)?,
                Initial { left, right, jump: -4.0, ripple: 0.2 },
            ),
            _ => (options.mesh()?, Initial { left, right, jump: 0.5, ripple: 0.0 }),
        };
        let euler = match (case, Hyperbolic::new(Euler::AIR)) {
            (Case::Sod, euler) => euler.whole_boundary(SlipWall),
            (_, euler) => sides(&mesh)
                .into_iter()
                .fold(euler.boundary(["left", "right"], Dirichlet(initial)), |euler, side| {
                    euler.boundary(side, SlipWall)
                }),
        };
        let evolution = euler.evolution(&options.space(&mesh, 2)?.with_basis(Basis::Orthonormal))?;
        let mut evolution = stepping.limited(evolution, &Euler::AIR, Limiting::Lp)?;

        let first = evolution.initial(initial)?;
        let mut u = first.clone();
        let results = stepping
            .advance(options, (Method::Ssp3, end), "shock_tube", &mut evolution, &mut u)?
            .with_gas(&first, &u)?;
        // The exact solution holds until the waves reach the ends.
        let Some([speed, pressure]) = contact.filter(|_| evolution.time() <= 1.2 * end) else {
            return Ok(results);
        };
        Ok(results.with(
            "l1_error",
            DensityError { left, right, speed, pressure, time: evolution.time() }.evaluate(&u)?,
        ))
    })
}
