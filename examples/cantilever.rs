//! A steel beam of 0.1 × 0.1 × 1, clamped at one end and loaded by 10⁴ at the other.
//! Beam theory gives a deflection of 0.002 and a strain energy of 10.

mod common;

use common::{Options, Results};
use dg_core::prelude::*;
use dg_models::prelude::*;
use dg_models::solid::{MooneyRivlin, NeoHookean, Ogden, StVenantKirchhoff, StrainEnergy, lame};

dg_form! {
    functional TipArea<D in 3> { value 1 * ds("front"); }

    functional TipLift<D in 3> {
        unknown u: vector;
        value u[1] * ds("front");
    }
}

#[derive(clap::Args)]
struct Own {
    #[arg(long, default_value = "neo-hookean")]
    material: Material,
}

#[derive(Clone, clap::ValueEnum)]
enum Material {
    NeoHookean,
    Svk,
    MooneyRivlin,
    Ogden,
}

fn bend(options: &Options<Own>, material: impl Model) -> Result<Results> {
    let beam = |shape, cells: usize| {
        Grid::new(shape, &[cells, cells, cells.saturating_mul(10)])
            .bounds(&[0.0; 3], &[0.1, 0.1, 1.0])
            .build()
    };
    let (mesh, solid) = (options.mesh_or(Shape::Tetrahedron, 2, beam)?, Spatial { law: material });
    let operator = Elliptic::new(solid.clone())
        .boundary("back", Dirichlet(0.0))
        .boundary("front", Neumann([0.0, 1e6, 0.0]))
        .boundary(["left", "right", "bottom", "top"], Neumann(0.0))
        .on(&options.space(&mesh, 2)?)?;
    let mut u = operator.zero();
    let results = options.solve(&operator, &mut u)?;
    options.write(&u, "cantilever.vtu")?;
    let deflection = TipLift.evaluate(&u)? / TipArea.integrate(&mesh)?;
    Ok(results.with("tip_deflection", deflection).with("strain_energy", StrainEnergy { solid }.evaluate(&u)?))
}

fn main() -> std::process::ExitCode {
    let (mu, lambda) = lame(200e9, 0.3);
    common::run::<Own>(|options| match options.own.material {
        Material::NeoHookean => bend(options, NeoHookean { mu, lambda }),
        Material::Svk => bend(options, StVenantKirchhoff { mu, lambda }),
        Material::MooneyRivlin => bend(options, MooneyRivlin { c1: 0.4 * mu, c2: 0.1 * mu, lambda }),
        Material::Ogden => {
            let moduli = [1.25, 0.015, -0.15].map(|share| share * mu);
            bend(options, Ogden { moduli, exponents: [1.3, 5.0, -2.0], lambda })
        }
    })
}
