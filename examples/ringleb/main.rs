//! Ringleb's transonic flow between two curved walls.
//!
//! The supersonic pocket at the right wall amplifies errors of the geometry, which has the order k + 2 here.

#[path = "../common/mod.rs"]
mod common;
mod flow;

use dg_core::prelude::*;
use dg_models::gas::{Euler, SlipWall};
use dg_models::prelude::*;
use dg_models::{Hlle, Roe, Vijayasundaram};

#[derive(clap::Args)]
struct Own {
    #[arg(long, default_value = "llf")]
    flux: Flux,
}

#[derive(Clone, clap::ValueEnum)]
enum Flux {
    Llf,
    Hlle,
    Roe,
    Vijayasundaram,
}

fn main() -> std::process::ExitCode {
    common::run::<Own>(|options| {
        let degree = options.degree.unwrap_or(2);
        let order = degree.saturating_add(2).min(Mesh::MAX_ORDER);
        let mesh =
            options.mesh_or(Shape::Quadrilateral, 16, |shape, cells| flow::channel(shape, cells, order))?;
        let (space, exact) = (Space::dg(&mesh, degree)?, Coefficient::from_fn(flow::state));

        let euler = Hyperbolic::new(Planar { law: Euler::AIR })
            .boundary(["left", "right"], SlipWall)
            .boundary(["bottom", "top"], Dirichlet(exact.clone()));
        let operator = match options.own.flux {
            Flux::Llf => euler.on(&space),
            Flux::Hlle => euler.flux(Hlle).on(&space),
            Flux::Roe => euler.flux(Roe::default()).on(&space),
            Flux::Vijayasundaram => euler.flux(Vijayasundaram).on(&space),
        }?;
        let mut u = Field::project(&space, exact.clone())?;
        let results = options.solve(&operator, &mut u)?;
        options.write(&u, "ringleb.vtu")?;
        Ok(results.with("l2_error", u.l2_error(exact)?))
    })
}
