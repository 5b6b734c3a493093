//! −Δu = f by an interior penalty method or one with liftings, with a known solution as Dirichlet data.

mod common;

use dg_core::prelude::*;
use dg_models::Lifting;

dg_form! {
    let g = sin(pi * x[0]) * product(cos(pi * x[i]) for i in 1..D);

    expression Exact { value g; }
    expression Source { value -div(grad(g)); }

    form Poisson<D in 1, 2, 3> {
        unknown u: scalar;
        test v;
        /// θ = 1 makes the form symmetric.
        param theta, penalty: scalar;

        let f = -div(grad(g));
        let sigma = penalty * degree^2 / h;

        residual (dot(grad(u), grad(v)) - f * v) * dx
            + (sigma * jump(u) * jump(v) - dot(avg(grad(u)), n) * jump(v) - theta * jump(u) * dot(avg(grad(v)), n)) * dS
            + (sigma * (u - g) * v - dot(grad(u), n) * v - theta * (u - g) * dot(grad(v), n)) * ds;
    }
}

#[derive(clap::Args)]
struct Own {
    #[arg(long, default_value = "sipg")]
    scheme: Scheme,
    #[arg(long, default_value = "discontinuous")]
    basis: Continuity,
}

#[derive(Clone, clap::ValueEnum)]
enum Continuity {
    Discontinuous,
    Continuous,
}

#[derive(Clone, clap::ValueEnum)]
enum Scheme {
    Sipg,
    Nipg,
    BaumannOden,
    Br1,
    Br2,
    Ldg,
    Cdg,
    Cdg2,
}

fn main() -> std::process::ExitCode {
    common::run::<Own>(|options| {
        let lifted = |scheme| {
            dg_models::Poisson { diffusivity: 1.0.into(), f: Source.into() }.lifted(scheme, Exact.into())
        };
        let form = match options.own.scheme {
            Scheme::Sipg => Box::new(Poisson { theta: 1.0, penalty: 10.0 }),
            Scheme::Nipg => Box::new(Poisson { theta: -1.0, penalty: 10.0 }),
            Scheme::BaumannOden => Box::new(Poisson { theta: -1.0, penalty: 0.0 }),
            Scheme::Br1 => lifted(Lifting::Br1),
            Scheme::Br2 => lifted(Lifting::Br2),
            Scheme::Ldg => lifted(Lifting::Ldg),
            Scheme::Cdg => lifted(Lifting::Cdg),
            Scheme::Cdg2 => lifted(Lifting::Cdg2),
        };
        let (mesh, degree) = (options.mesh()?, options.degree.unwrap_or(3));
        let operator = match options.own.basis {
            Continuity::Discontinuous => form.on(&Space::dg(&mesh, degree)?)?,
            Continuity::Continuous => {
                dg_core::Sum(form, BoundaryValues::new("u", Exact)).on(&Space::continuous(&mesh, degree)?)?
            }
        };
        let mut u = operator.zero();
        let results = options.solve(&operator, &mut u)?;
        options.write(&u, "poisson.vtu")?;
        Ok(results.with("l2_error", u.l2_error(Exact)?).with("h1_error", u.h1_error(Exact)?))
    })
}
