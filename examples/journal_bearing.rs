//! Stokes flow between eccentric cylinders, of which the inner one turns. The exact solution is Wannier's.

mod common;

use std::f64::consts::TAU;

use common::flow::VelocityMap;
use dg_core::prelude::*;
use dg_models::hdg::Flow;
use dg_models::prelude::*;

dg_form! {
    // The outer radius is 1. The inner cylinder has the radius r, the centre (0, −e) and the speed 1.
    let [r, e] = [0.5, 0.2];
    let [d1, d2] = [(1 - r^2) / (2 * e) - e / 2, (1 - r^2) / (2 * e) + e / 2];
    let [s, S] = [sqrt(d1^2 - r^2), 1 + r^2];
    let [l1, l2] = [ln((d1 + s) / (d1 - s)), ln((d2 + s) / (d2 - s))];
    let [a, b] = [r / (S * (l1 - l2) - 4 * s * e), r / (S * e)];
    let c = 2 * a * (d2^2 - d1^2) / S + b / s;

    let Y = x[1] + d2;
    let [above, below] = [x[0]^2 + (s + Y)^2, x[0]^2 + (s - Y)^2];
    let L = ln(above / below);
    let harmonic = c * ((d1 + s) * (d2 + s) * (s + Y) / above + (d1 - s) * (d2 - s) * (s - Y) / below) + a * e * L;
    let stream = -c * (d1 * d2 - s^2) / 2 * L + Y * (harmonic + a * (d1 * l2 - d2 * l1 - 2 * s * (1 - r^2) / S) - b)
        + a * (l1 - l2) / 2 * (x[0]^2 + Y^2);

    expression Velocity<D in 2> { value -curl(stream); }
    expression Pressure<D in 2> { value 2 * grad(harmonic)[0]; }
    expression Spin<D in 2> { value [-x[1] - e, x[0]] / r; }
}

#[derive(clap::Args)]
struct Own {
    /// The map of the velocity from the reference cell
    #[arg(long, default_value = "piola")]
    mapping: VelocityMap,
    /// The geometric order of the built-in mesh
    #[arg(long, default_value_t = 4)]
    order: usize,
}

/// `cells` across the gap, and eight times as many around.
fn ring(shape: Shape, cells: usize, order: usize) -> Result<Mesh> {
    let grid = Grid::new(shape, &[cells, cells.saturating_mul(8)]).mapped(order, |p| {
        let (radius, angle) = (0.5 + 0.5 * p.x, TAU * p.y);
        Point::new(radius * angle.cos(), radius * angle.sin() - 0.2 * (1.0 - p.x), 0.0)
    });
    let mesh = Mesh::glue([&grid.build()?])?;
    Ok(mesh
        .with_boundary("inner", |x| x.coords.norm() < 0.8)
        .with_boundary("outer", |x| x.coords.norm() > 0.8))
}

fn main() -> std::process::ExitCode {
    common::run::<Own>(|options| {
        let mesh =
            options.mesh_or(Shape::Quadrilateral, 4, |shape, cells| ring(shape, cells, options.own.order))?;
        let flow = Flow::stokes(&mesh, options.degree.unwrap_or(3), 1.0)?
            .mapping(options.own.mapping.into())
            .boundary("inner", Dirichlet(Spin))
            .boundary("outer", Dirichlet(0.0));
        let operator = flow.on(&flow.space()?)?;
        let mut solution = operator.zero();
        let results = options.solve(&operator, &mut solution)?;
        options.write(&solution, "journal_bearing.vtu")?;
        let force = flow.flux_through("inner", [1.0, 0.0]).evaluate(&solution)?;
        results.with("force", force).with_errors(&solution, Velocity, Pressure)
    })
}
