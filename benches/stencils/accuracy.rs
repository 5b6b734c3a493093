//! The lowest-order methods beside continuous finite elements, on skewed quadrilaterals.

use dg_core::prelude::*;
use dg_models::lowest_order::{Diffusion, Method, Stokes};
use dg_models::prelude::*;

use super::skewed;

dg_form! {
    let g = sin(pi * x[0]) * cos(pi * x[1]);

    expression Exact<D in 2> { value g; }
    expression Source<D in 2> { value -div(grad(g)); }
    expression Velocity<D in 2> { value exp(x[0]) * [-x[1] * cos(x[1]) - sin(x[1]), x[1] * sin(x[1])]; }
    expression Pressure<D in 2> { value 2 * exp(x[0]) * sin(x[1]) - 2 * (exp(1) - 1) * (1 - cos(1)); }

    functional GradientError<D in 2> {
        unknown u: scalar;
        value dot(grad(u - g), grad(u - g)) * dx(quadrature = 0);
    }

    form Laplace<D in 2> {
        unknown u: scalar;
        test v;
        residual (dot(grad(u), grad(v)) + div(grad(g)) * v) * dx;
    }

    form TaylorHood<D in 2> {
        unknown u: vector;
        unknown p: scalar;
        test v, q;
        residual (inner(grad(u), grad(v)) - p * div(v) - q * div(u)) * dx;
    }
}

/// Prints the unknowns, the nonzeros and two errors as a row of a table.
fn row(name: &str, form: impl Form, space: Space, errors: impl Fn(&Field) -> Result<[f64; 2]>) -> Result<()> {
    let (u, cells) = (form.solve(&space)?, space.mesh().cell_count().isqrt());
    let ([first, second], matrix) = (errors(&u)?, form.on(&space)?.jacobian(u.values())?);
    println!(
        "| {name} | {cells} | {} | {} | {first:.2e} | {second:.2e} |",
        matrix.rows(),
        matrix.stored_entries()
    );
    Ok(())
}

/// In L² for finite elements, and at the centroids for the methods with one number in each cell.
fn error(u: &Field, exact: impl Into<Coefficient>) -> Result<f64> {
    match u.space().submesh().is_some() || u.space().degree() == 0 {
        true => Field::at_centroids(u.mesh(), u)?.l2_error(Field::at_centroids(u.mesh(), exact)?),
        false => u.l2_error(exact),
    }
}

pub fn print() -> Result<()> {
    let meshes = [skewed(2, 40)?, skewed(2, 160)?];
    for method in [Method::G, Method::Ccg, Method::SushiHybrid, Method::SushiCellCentred] {
        for mesh in &meshes {
            let problem = Diffusion::new(method, 1.0, Source).whole_boundary(Dirichlet(Exact));
            let errors = |u: &Field| Ok([error(u, Exact)?, GradientError.evaluate(u)?.sqrt()]);
            row(&format!("{method:?}"), &problem, problem.space(mesh)?, errors)?;
        }
    }
    for (degree, mesh) in [1, 2].into_iter().flat_map(|degree| meshes.iter().map(move |mesh| (degree, mesh)))
    {
        let errors = |u: &Field| Ok([error(u, Exact)?, u.h1_error(Exact)?]);
        row(
            &format!("Q{degree}"),
            Laplace + BoundaryValues::new("u", Exact),
            Space::continuous(mesh, degree)?,
            errors,
        )?;
    }
    let errors = |both: &Field| Ok([error(&both.part("u")?, Velocity)?, error(&both.part("p")?, Pressure)?]);
    for mesh in [skewed(2, 20)?, skewed(2, 80)?] {
        let stokes = Stokes::new(1.0).whole_boundary(Dirichlet(Velocity));
        row("ccG", &stokes, stokes.space(&mesh)?, errors)?;
        let form = TaylorHood + BoundaryValues::new("u", Velocity) + NullSpace::constant(["p"]);
        row(
            "Q2/Q1",
            form,
            Space::product([&Space::continuous(&mesh, 2)?, &Space::continuous(&mesh, 1)?])?,
            errors,
        )?;
    }
    Ok(())
}
