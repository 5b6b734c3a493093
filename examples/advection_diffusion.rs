//! div(b u² − (1 + u)∇u) = f. The model states the fluxes, and the operators supply the face terms.

mod common;

use dg_core::prelude::*;
use dg_models::prelude::*;

dg_form! {
    let g = exp(x[0] - x[1]);

    fn F_c(u) { [1, 1] * u^2 }
    fn F_v(u) { (1 + u) * grad(u) }

    model AdvectionDiffusion<D in 2> {
        state u: scalar;
        convective F_c(u);
        viscous F_v(u);
        source div(F_c(g) - F_v(g));
    }

    expression Exact<D in 2> { value g; }

    functional Total<D in 2> {
        unknown u: scalar;
        value u * dx;
    }

    functional ExactTotal<D in 2> { value g * dx(quadrature = 20); }

    expression RobinData<D in 2> {
        param beta: scalar;
        value dot(F_v(g), n) + beta * g;
    }
}

#[derive(clap::Args)]
struct Own {
    #[arg(long, default_value = "dirichlet")]
    boundary: Boundary,
    #[command(flatten)]
    steps: common::adapt::GoalSteps,
}

#[derive(Clone, clap::ValueEnum)]
enum Boundary {
    Dirichlet,
    /// Neumann on the right, and Robin on the top
    Mixed,
}

fn main() -> std::process::ExitCode {
    common::run::<Own>(|options| {
        let operators = Hyperbolic::new(AdvectionDiffusion) + Elliptic::new(AdvectionDiffusion);
        let residual = match options.own.boundary {
            Boundary::Dirichlet => operators.whole_boundary(Dirichlet(Exact)),
            Boundary::Mixed => operators
                .boundary(["left", "bottom"], Dirichlet(Exact))
                .boundary("right", Neumann(RobinData { beta: 0.0 }))
                .boundary("top", Robin(1.0, RobinData { beta: 1.0 })),
        };
        let mut u = Field::project(&options.space(&options.mesh()?, 2)?, 1.0)?;
        let solve = |u: &mut Field| options.newton().solve(&residual.on(&u.space())?, u);
        let (mut results, estimate) =
            options.own.steps.solve(options, (&residual, &Total, 0.3), solve, &mut u)?;
        if let Some(estimate) = estimate {
            results = results
                .with("effectivity", estimate / (ExactTotal.integrate(u.mesh())? - Total.evaluate(&u)?));
        }
        options.write(&u, "advection_diffusion.vtu")?;
        Ok(results.with("l2_error", u.l2_error(Exact)?).with("h1_error", u.h1_error(Exact)?))
    })
}
