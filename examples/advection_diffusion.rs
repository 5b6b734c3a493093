//! div(b u² − (1 + u)∇u) = f, by local Lax-Friedrichs fluxes, interior penalties and Newton's method.

mod common;

use dg_core::prelude::*;

dg_form! {
    let g = exp(x[0] - x[1]);
    let b = [1, 1];

    fn convective(u) { b * u^2 }
    fn viscous(u, gradient) { (1 + u) * gradient }
    fn lax_friedrichs(inner, outer) {
        let speed = 2 * max(abs(inner), abs(outer)) * abs(dot(b, n));
        (dot(convective(inner) + convective(outer), n) + speed * (inner - outer)) / 2
    }

    expression Exact<D in 2> { value g; }

    form AdvectionDiffusion<D in 2> {
        unknown u: scalar;
        test v;

        let f = div(convective(g) - viscous(g, grad(g)));
        let sigma = 10 * max(degree, 1)^2 / h;
        let inside = viscous(u, jump(u) * n);
        let outside = viscous(g, (u - g) * n);

        residual (dot(viscous(u, grad(u)) - convective(u), grad(v)) - f * v) * dx;
        residual (lax_friedrichs(u('+'), u('-')) + dot(sigma * avg(inside) - avg(viscous(u, grad(u))), n)) * jump(v) * dS
            - avg(dot(inside, grad(v))) * dS;
        residual (lax_friedrichs(u, g) + dot(sigma * outside - viscous(g, grad(u)), n)) * v * ds
            - dot(outside, grad(v)) * ds;
    }
}

fn main() -> std::process::ExitCode {
    common::run::<common::Nothing>(|options| {
        let operator = AdvectionDiffusion.on(&Space::dg(&options.mesh()?, options.degree.unwrap_or(2))?)?;
        let mut u = operator.zero();
        u.set(1.0)?;
        let results = options.solve(&operator, &mut u)?;
        options.write(&u, "advection_diffusion.vtu")?;
        Ok(results.with("l2_error", u.l2_error(Exact)?).with("h1_error", u.h1_error(Exact)?))
    })
}
