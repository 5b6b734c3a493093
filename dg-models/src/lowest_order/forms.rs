//! The forms of the lowest-order methods. Each has one point in each cell, pyramid or face.

use dg_core::prelude::*;

dg_form! {
    fn lambda(diffusivity) { dot(n, diffusivity * n) }
    fn flux(diffusivity, w) { dot(avg(diffusivity * grad(w), 1 / lambda(diffusivity)), n) }
    fn penalty(diffusivity) { (D + 1) * avg(lambda(diffusivity), 1 / lambda(diffusivity)) / face_distance }

    /// The balance of the fluxes of each cell, if the test functions are constants.
    pub form Balance<D in 2, 3> {
        unknown u: scalar;
        test v;
        /// The diffusivity κ.
        coefficient diffusivity(u): matrix;

        residual -dot(avg(diffusivity * grad(u)), n) * jump(v) * dS(quadrature = 0);
    }

    pub(super) form BalanceOnBoundary<D in 2, 3> {
        unknown u: scalar;
        test v;
        coefficient diffusivity(u): matrix;

        residual -dot(diffusivity * grad(u), n) * v * ds(quadrature = 0);
    }

    /// ∫ κ∇u·∇v, which is all of SUSHI on its spaces.
    pub form Stiffness<D in 2, 3> {
        unknown u: scalar;
        test v;
        /// The diffusivity κ.
        coefficient diffusivity(u): matrix;

        residual dot(diffusivity * grad(u), grad(v)) * dx(quadrature = 0);
    }

    /// What ccG adds to [`Stiffness`]: weighted interior penalties at one point of each face.
    pub form WeightedPenalty<D in 2, 3> {
        unknown u: scalar;
        test v;
        /// The diffusivity κ.
        coefficient diffusivity(u): matrix;

        residual ((penalty(diffusivity) * jump(u) - flux(diffusivity, u)) * jump(v) - jump(u) * flux(diffusivity, v)) * dS(quadrature = 0);
    }

    pub(super) form PenaltyOnBoundary<D in 2, 3> {
        unknown u: scalar;
        test v;
        coefficient diffusivity(u): matrix;
        coefficient g: scalar;

        residual (((D + 1) * lambda(diffusivity) / face_distance * (u - g) - dot(diffusivity * grad(u), n)) * v
            - (u - g) * dot(diffusivity * grad(v), n)) * ds(quadrature = 0);
    }

    pub(super) form Load<D in 2, 3> {
        unknown u: scalar;
        test v;
        coefficient f(u): scalar;

        residual -f * v * dx(quadrature = 0);
    }

    pub(super) form Storage<D in 2, 3> {
        unknown u: scalar;
        test v;

        residual u * v * dx(quadrature = 0);
    }

    pub(super) form Exchange<D in 2, 3> {
        unknown u: scalar;
        test v;
        coefficient beta, g: scalar;

        residual (beta * u - g) * v * ds(quadrature = 0);
    }

    pub(super) form Viscous<D in 2, 3> {
        unknown u: vector;
        unknown p: scalar;
        test v, q;
        param viscosity: scalar;
        coefficient f: vector;

        let sigma = (D + 1) / face_distance;
        let traction = viscosity * avg(grad(u)) * n - avg(p) * n;
        let test_traction = viscosity * avg(grad(v)) * n - avg(q) * n;
        residual (viscosity * sum(dot(grad(u[i]), grad(v[i])) for i in 0..D) - p * div(v) - q * div(u) - dot(f, v)) * dx(quadrature = 0)
            + (dot(viscosity * sigma * jump(u) - traction, jump(v)) - dot(jump(u), test_traction)) * dF(quadrature = 0)
            - face_measure^(1 / (D - 1)) / viscosity * jump(p) * jump(q) * dS(quadrature = 0);
    }

    pub(super) form GivenVelocity<D in 2, 3> {
        unknown u: vector;
        unknown p: scalar;
        test v, q;
        param viscosity: scalar;
        coefficient g: vector;

        residual -dot(g, viscosity * ((D + 1) / face_distance * v - grad(v) * n) + q * n) * ds(quadrature = 0);
    }
}
