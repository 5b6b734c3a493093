//! Diffusion in a stratigraphic section with a fault and a layer that pinches out.

mod common;

use common::lowest_order::Method;
use dg_core::prelude::*;
use dg_models::lowest_order::Diffusion;
use dg_models::prelude::*;

dg_form! {
    let kappa = [[if i != j { 0 } else if i == 1 { 1 } else { 0.1 } for j in 0..D] for i in 0..D];
    let exact = product(sin(pi * x[i]) for i in 0..D);

    expression Diffusivity<D in 2, 3> { value kappa; }
    expression Exact<D in 2, 3> { value exact; }
    expression Source<D in 2, 3> { value -div(kappa * grad(exact)); }
}

#[derive(clap::Args)]
struct Own {
    #[arg(long, default_value = "g")]
    method: Method,
    /// In 3 dimensions the section is extruded
    #[arg(long, default_value_t = 2, value_parser = clap::value_parser!(u8).range(2..=3))]
    dim: u8,
}

/// Columns of four layers, each of them cut into a quarter as many cells as there are columns.
fn section(columns: usize) -> Result<Mesh> {
    if columns == 0 || !columns.is_multiple_of(4) || columns > 8192 {
        return Err(dg_core::Error::Invalid(format!(
            "--cells is {columns}, not a multiple of 4 from 4 to 8192"
        )));
    }
    let outline = |[column, row, _]: [usize; 3]| {
        let throw = if 2 * column < columns { 0.0 } else { 0.1 };
        let corner = |[right, up]: [usize; 2]| {
            let (x, depth) =
                ((column + right) as f64 / columns as f64, 4.0 * (row + up) as f64 / columns as f64);
            let base = 0.2 + 0.2 * x - throw;
            let horizons = [0.0, base, base + 0.4 * (x - 0.25).max(0.0), base + 0.5, 1.0];
            let layer = 4 * row / columns;
            [x, 0.1 * (horizons[layer] + (depth - layer as f64) * (horizons[layer + 1] - horizons[layer]))]
        };
        [[0, 0], [1, 0], [1, 1], [0, 1]].map(corner)
    };
    Mesh::from_outlines(&Vec::from_iter(Shape::Quadrilateral.lattice(columns - 1).map(outline)))
}

fn main() -> std::process::ExitCode {
    common::run::<Own>(|options| {
        let mesh = options.whole_mesh_or(Shape::Polygon, 16, |_, columns| {
            let (section, slabs) = (section(columns)?, columns / 2);
            let levels = Vec::from_iter((0..=slabs).map(|level| level as f64 / slabs as f64));
            if options.own.dim == 2 { Ok(section) } else { section.extruded(&levels) }
        })?;
        let problem =
            Diffusion::new(options.own.method.into(), Diffusivity, Source).whole_boundary(Dirichlet(Exact));
        let (u, results) = options.diffuse(problem, None, &mesh, "basin.vtu")?;
        results
            .with("cells", mesh.cell_count())
            .with("faces", mesh.face_count())
            .with_relative_error(&u, Exact)
    })
}
