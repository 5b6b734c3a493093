//! −Δu = 0 about a re-entrant corner, where u = r^(2/3) sin(2θ/3), on meshes that a residual indicator makes.

mod common;

use dg_core::adapt::Estimate;
use dg_core::prelude::*;

dg_form! {
    let theta = 3 * pi / 4 + atan2(-x[0] - x[1], x[1] - x[0]);
    let g = (x[0]^2 + x[1]^2)^(1 / 3) * sin(2 * theta / 3);

    expression Exact<D in 2, 3> { value g; }

    form Laplace<D in 2, 3> {
        unknown u: scalar;
        test v;

        let sigma = 10 * degree^2 / h;
        residual dot(grad(u), grad(v)) * dx
            + (sigma * jump(u) * jump(v) - dot(avg(grad(u)), n) * jump(v) - jump(u) * dot(avg(grad(v)), n)) * dF
            - g * (sigma * v - dot(grad(v), n)) * ds;
    }

    /// The squared indicator of Houston, Schötzau and Wihler.
    functional Residuals<D in 2, 3> {
        unknown u: scalar;
        value (h / degree * div(grad(u)))^2 * dx
            + (h / degree * dot(jump(grad(u)), n)^2 + degree^3 / h * jump(u)^2) * dS
            + degree^3 / h * (u - g)^2 * ds;
    }
}

#[derive(clap::Args)]
struct Own {
    #[arg(long, default_value = "uniform")]
    adapt: Refinement,
    /// The results are those of the last mesh with no more unknowns
    #[arg(long, default_value_t = 20_000)]
    max_unknowns: usize,
}

#[derive(Clone, clap::ValueEnum)]
enum Refinement {
    Uniform,
    H,
    Hp,
}

fn main() -> std::process::ExitCode {
    common::run::<Own>(|options| {
        let mesh = options.mesh_or(Shape::Quadrilateral, 1, |shape, cells| {
            let block = |[x, y]: [f64; 2]| {
                let (grid, dim) = (Grid::new(shape, &vec![cells; shape.dim()]), shape.dim());
                grid.bounds(&[x, y, 0.0][..dim], &[x + 1.0, y + 1.0, 1.0][..dim]).build()
            };
            Mesh::glue(&[block([0.0, 0.0])?, block([-1.0, 0.0])?, block([-1.0, -1.0])?])
        })?;
        let marking = match options.own.adapt {
            Refinement::Uniform => Marking::threshold(0.0),
            Refinement::H => Marking::bulk(0.5),
            Refinement::Hp => Marking::bulk(0.5).hp(Space::MAX_DEGREE),
        };

        let (mut u, mut results) = (Field::project(&options.space(&mesh, 2)?, 0.0)?, Default::default());
        let adaptive = Adaptive::new(
            |u| options.solve(&Laplace.on(&u.space())?, u).map(|last| results = last),
            |u| Ok(Estimate::of_norm(Residuals.by_cell(u)?)),
        );
        let outcome = adaptive.marking(marking).max_unknowns(options.own.max_unknowns).run(&mut u)?;

        common::adapt::print_cycles(&outcome);
        options.write(&u, "corner.vtu")?;
        Ok(common::Results::with(results, "cells", u.mesh().total_cells())
            .with("h1_error", u.h1_error(Exact)?))
    })
}
