//! −Δu = f by an interior penalty method, with a known solution as Dirichlet data.

mod common;

use dg_core::prelude::*;

dg_form! {
    let g = sin(pi * x[0]) * product(cos(pi * x[i]) for i in 1..D);

    expression Exact { value g; }

    form Poisson<D in 1, 2, 3> {
        unknown u: scalar;
        test v;
        /// θ = 1 makes the form symmetric.
        param theta, penalty: scalar;

        let f = -div(grad(g));
        let sigma = penalty * max(degree, 1)^2 / h;

        residual (dot(grad(u), grad(v)) - f * v) * dx
            + (sigma * jump(u) * jump(v) - dot(avg(grad(u)), n) * jump(v) - theta * jump(u) * dot(avg(grad(v)), n)) * dS
            + (sigma * (u - g) * v - dot(grad(u), n) * v - theta * (u - g) * dot(grad(v), n)) * ds;
    }
}

#[derive(clap::Args)]
struct Own {
    #[arg(long, default_value = "sipg")]
    scheme: Scheme,
}

#[derive(Clone, clap::ValueEnum)]
enum Scheme {
    Sipg,
    Nipg,
    BaumannOden,
}

fn main() -> std::process::ExitCode {
    common::run::<Own>(|options| {
        let form = match options.own.scheme {
            Scheme::Sipg => Poisson { theta: 1.0, penalty: 10.0 },
            Scheme::Nipg => Poisson { theta: -1.0, penalty: 10.0 },
            Scheme::BaumannOden => Poisson { theta: -1.0, penalty: 0.0 },
        };
        let operator = form.on(&Space::dg(&options.mesh()?, options.degree.unwrap_or(3))?)?;
        let mut u = operator.zero();
        let results = options.solve(&operator, &mut u)?;
        options.write(&u, "poisson.vtu")?;
        Ok(results.with("l2_error", u.l2_error(Exact)?).with("h1_error", u.h1_error(Exact)?))
    })
}
