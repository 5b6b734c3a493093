//! Forms on discontinuous spaces.

mod convergence;
mod derivatives;
mod faults;
mod invariance;
mod language;
mod measures;

use dg_core::prelude::*;

dg_form! {
    pub expression Wave { value sin(1 + 2 * x[0]) * product(cos(x[i] + i) for i in 1..D); }
    pub expression Load { value (3 + D) * sin(1 + 2 * x[0]) * product(cos(x[i] + i) for i in 1..D); }

    /// −div(κ∇u) = f with u = g on the boundary, by weighted interior penalties.
    pub form Diffusion {
        unknown u: scalar;
        test v;
        coefficient kappa, f, g: scalar;

        let sigma = 4 * (degree + 1)^2 / h;
        let flux = dot(avg(kappa * grad(u), 1 / kappa), n);
        let test_flux = dot(avg(kappa * grad(v), 1 / kappa), n);
        residual (kappa * dot(grad(u), grad(v)) - f * v) * dx
            + (sigma * avg(kappa, 1 / kappa) * jump(u) * jump(v) - flux * jump(v) - jump(u) * test_flux) * dF
            - kappa * g * (sigma * v - dot(grad(v), n)) * ds;
    }
}

/// The problem whose solution is `Wave`.
pub fn poisson() -> Diffusion {
    Diffusion { kappa: 1.0.into(), f: Load.into(), g: Wave.into() }
}

#[test]
#[ignore = "it checks all dependencies again, so `.ci/run` runs it on its own"]
fn mistakes_are_compile_errors() {
    trybuild::TestCases::new().compile_fail("tests/refused/*.rs");
}
