//! Describes a mesh, saves it as VTU, and checks it with a patch test: a solve that must give an affine
//! function exactly.

mod common;

use common::Results;
use dg_core::prelude::*;

dg_form! {
    form Laplace {
        unknown u: scalar;
        test v;
        coefficient g: scalar;

        let sigma = 10 * (degree + 1)^2 / h;
        let flux = dot(avg(grad(v)), n);

        residual dot(grad(u), grad(v)) * dx
            + (sigma * jump(u) * jump(v) - dot(avg(grad(u)), n) * jump(v) - jump(u) * flux) * dF
            - g * (sigma * v - dot(grad(v), n)) * ds;
    }
}

#[derive(clap::Args)]
struct Own {
    /// Join the periodic pairs that the file declares
    #[arg(long, default_value_t = false, action = clap::ArgAction::Set)]
    periodic: bool,
}

fn main() -> std::process::ExitCode {
    common::run::<Own>(|options| {
        let mesh = options.whole_mesh_or(Shape::Quadrilateral, options.unit_cells(), Mesh::unit_box)?;
        let mesh = if options.own.periodic { mesh.join_periodic()? } else { mesh };
        for region in mesh.regions() {
            println!("region {region}: {} cells", region.members().len());
        }
        for group in mesh.face_groups() {
            println!("faces {group}: {}", group.members().len());
        }
        mesh.write(options.path("mesh.vtu")?)?;
        let results = Results::default()
            .with("dim", mesh.dim())
            .with("order", mesh.order())
            .with("cells", mesh.cell_count())
            .with("measure", mesh.measure())
            .with("boundary_faces", mesh.boundary_faces().count());
        if options.own.periodic {
            return Ok(results);
        }

        // A mapped space holds the affine functions if its degree is at least that of the map.
        let space = Space::dg(&mesh, options.degree.unwrap_or(1).max(mesh.order()))?;
        let [low, high] = mesh.bounding_box();
        let affine = Coefficient::from_fn(move |x| {
            1.0 + (x - low).dot(&Point::new(0.5, -0.4, 0.3).coords) / (high - low).norm()
        });
        let operator = Laplace { g: affine.clone() }.on(&space)?;
        let mut u = operator.zero();
        options.newton().solve(&operator, &mut u)?;
        options.write(&u, "mesh_info.vtu")?;
        Ok(results.with("patch_error", u.l2_error(affine)? / u.l2_error(0.0)?))
    })
}
