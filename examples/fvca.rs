//! The benchmarks FVCA5 and FVCA6 for anisotropic diffusion, by the lowest-order methods.

mod common;

use common::lowest_order::{Method, skewed};
use dg_core::prelude::*;
use dg_models::lowest_order::Diffusion;
use dg_models::prelude::*;

dg_form! {
    let phi = x[1] - 0.2 * (x[0] - 0.5) - 0.475;
    let is_layer = if phi > 0 && phi < 0.05 { 1 } else { 0 };
    fn turned(angle, along, across) {
        let axis = [cos(angle), sin(angle)];
        across * I + (along - across) * outer(axis, axis)
    }
    fn ramp(from) { min(max((x[0] + x[1] - from) / 0.1, 0), 1) / 2 }

    // The cases are in the order of `Test`.
    fn kappa(case) {
        if D == 3 { if case == 8 { I } else { [[1, 0.5, 0], [0.5, 1, 0.5], [0, 0.5, 1]] } }
        else if case <= 1 { [[1.5, 0.5], [0.5, 1.5]] }
        else if case == 2 { turned(0, 1, 1e5) }
        else if case == 3 { turned(40 * pi / 180, 1, 1e-3) }
        else if case == 4 { I + (1e-3 - 1) * outer(x, x) / dot(x, x) }
        else if case == 5 { (1 + 99 * is_layer) * turned(atan(0.2), 1, 0.1) }
        else if case == 6 { (1 - 0.99 * is_layer) * I }
        else { I }
    }
    fn exact(case) {
        if case == 0 { 16 * x[0] * (1 - x[0]) * x[1] * (1 - x[1]) }
        else if case == 1 { sin((1 - x[0]) * (1 - x[1])) + (1 - x[0])^3 * (1 - x[1])^2 }
        else if case == 2 { sin(2 * pi * x[0]) * exp(-2 * pi * x[1] / sqrt(1e5)) }
        else if case == 3 { 1 - ramp(0.2) - ramp(1.7) }
        else if case == 4 { sin(pi * x[0]) * sin(pi * x[1]) }
        else if case == 5 { -x[0] - 0.2 * x[1] }
        else if case == 6 { -phi - 99 * min(max(phi, 0), 0.05) }
        else if case == 7 { 1 + sin(pi * x[0]) * sin(pi * (x[1] + 1 / 2)) * sin(pi * (x[D - 1] + 1 / 3)) }
        else { sin(pi * x[0]) * cos(pi * x[1]) }
    }

    expression Diffusivity<D in 2, 3> { param case: scalar; value kappa(case); }
    expression Exact<D in 2, 3> { param case: scalar; value exact(case); }
    expression Source<D in 2, 3> { param case: scalar; value -div(kappa(case) * grad(exact(case))); }
    expression Flux<D in 2> { value dot(kappa(2) * grad(exact(2)), n); }
}

#[derive(clap::Args)]
struct Own {
    #[arg(long, default_value = "1.1")]
    test: Test,
    #[arg(long, default_value = "g")]
    method: Method,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Test {
    #[value(name = "1.1")]
    Mild,
    #[value(name = "1.2")]
    MildAgain,
    #[value(name = "2")]
    Locking,
    #[value(name = "3")]
    ObliqueFlow,
    #[value(name = "5")]
    Rotating,
    #[value(name = "6")]
    Drain,
    #[value(name = "7")]
    Barrier,
    #[value(name = "3d")]
    Solid,
    Skewed,
}

fn main() -> std::process::ExitCode {
    common::run::<Own>(|options| {
        let (test, case) = (options.own.test, f64::from(options.own.test as u8));
        let mesh = match test {
            Test::Solid => options.whole_mesh_or(Shape::Hexahedron, 8, Mesh::unit_box)?,
            Test::Skewed => options.whole_mesh_or(Shape::Quadrilateral, 40, skewed)?,
            _ => options.whole_mesh_or(Shape::Quadrilateral, 40, Mesh::unit_box)?,
        };
        if test != Test::Skewed && (test == Test::Solid) != (mesh.dim() == 3) {
            return Err(dg_core::Error::Invalid(format!(
                "this test is not for a mesh of dimension {}",
                mesh.dim()
            )));
        }
        let problem = Diffusion::new(options.own.method.into(), Diffusivity { case }, Source { case });
        let (problem, constraint) = match test {
            Test::Locking => (problem.whole_boundary(Neumann(Flux)), Some(NullSpace::constant(["u"]))),
            _ => (problem.whole_boundary(Dirichlet(Exact { case })), None),
        };
        let (u, results) = options.diffuse(problem, constraint, &mesh, "fvca.vtu")?;
        let [least, greatest] = Field::at_centroids(u.mesh(), &u)?.extremes()[0];
        let results = results.with("min", least).with("max", greatest);
        // Only the boundary values of the oblique flow are known.
        if test == Test::ObliqueFlow { Ok(results) } else { results.with_relative_error(&u, Exact { case }) }
    })
}
