//! A shock at Mach 2.1 that hits a bubble of light gas: in the plane, about an axis, or in space.

mod common;

use common::adapt::{Following, Problem};
use common::time::{Limiting, Method, sides};
use dg_core::prelude::*;
use dg_models::gas::{Euler, SlipWall};
use dg_models::prelude::*;

dg_form! {
    /// If `axial` is 1, y is the distance from an axis of symmetry.
    model Gas<D in 2, 3> {
        model euler: Euler;
        state U: (scalar, vector, scalar);
        param axial: scalar;
        extends euler;
        source if axial > 0 { -(euler.convective(U)[.., 1] - [0, ..pressure(U) * I[1], 0]) / x[1] } else { 0 * U };
    }

    fn pressure(U) { 0.4 * (U[D + 1] - dot(U[1..D + 1], U[1..D + 1]) / (2 * U[0])) }

    expression Initial<D in 2, 3> {
        let [rho, u, p] = if x[0] < -0.25 { [31 / 11, 1.6064386578, 5] } else if norm(x) < 0.2 { [0.1, 0, 1] } else { [1, 0, 1] };
        value [rho, ..rho * u * I[0], 2.5 * p + rho * u^2 / 2];
    }

    /// The entropy η = ρ ln(p/ρ^γ), its flux and its source.
    expression Balance<D in 2, 3> {
        unknown U: (scalar, vector, scalar);
        param axial: scalar;
        let s = ln(abs(pressure(U))) - 1.4 * ln(abs(U[0]));
        value s * [..U[..D + 1], if axial > 0 { -U[2] / x[1] } else { 0 }];
    }

    functional Mass<D in 2, 3> {
        unknown U: (scalar, vector, scalar);
        param axial: scalar;
        value U[0] * (1 + axial * (x[1] - 1)) * dx;
    }
}

#[derive(clap::Args)]
struct Own {
    #[command(flatten)]
    following: Following,
    #[arg(long, default_value = "planar")]
    geometry: Geometry,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Geometry {
    Planar,
    Cylindrical,
}

fn main() -> std::process::ExitCode {
    common::run::<Own>(|options| {
        let (following, is_axial) = (&options.own.following, options.own.geometry == Geometry::Cylindrical);
        let mesh = options.mesh_or(Shape::Quadrilateral, 48, |shape, cells| {
            let (dim, low, across) = (
                shape.dim(),
                if is_axial { 0.0 } else { -0.4 },
                cells.div_ceil(if is_axial { 4 } else { 2 }),
            );
            Grid::new(shape, &[cells, across, across][..dim])
                .bounds(&[-0.4, low, low][..dim], &[1.2, 0.4, 0.4][..dim])
                .build()
        })?;
        if is_axial && mesh.dim() != 2 {
            return Err(dg_core::Error::Invalid("the cylindrical geometry needs a mesh in the plane".into()));
        }
        let gas = Gas { euler: Euler::AIR, axial: is_axial.into() };
        let ends = Hyperbolic::new(gas.clone()).boundary(["left", "right"], Dirichlet(Initial));
        let operator = ends.boundary(sides(&mesh), SlipWall);
        let problem = Problem {
            name: "shock_bubble",
            mesh,
            defaults: (2, Method::Ssp3, 0.5),
            equation: |space: &Space| {
                following.stepping.limited(operator.evolution(space)?, &gas, Limiting::Lp)
            },
            initial: Initial.into(),
            balance: Balance { axial: gas.axial },
        };
        let (results, [first, u], _) = following.run(options, problem)?;
        results.with("mass", Mass { axial: gas.axial }.evaluate(&u)?).with_gas(&first, &u)
    })
}
