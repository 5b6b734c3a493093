//! The forms of the lowest-order methods. Each has one point in each cell, pyramid or face.

use dg_core::prelude::*;

dg_form! {
    fn lambda(kappa) { dot(n, kappa * n) }
    fn flux(kappa, w) { dot(avg(kappa * grad(w), 1 / lambda(kappa)), n) }
    fn penalty(kappa) { (D + 1) * avg(lambda(kappa), 1 / lambda(kappa)) / face_distance }

    /// The balance of the fluxes of each cell, if the test functions are constants.
    pub form Balance<D in 2, 3> {
        unknown u: scalar;
        test v;
        /// The diffusivity κ.
        coefficient kappa(u): matrix;

        residual -dot(avg(kappa * grad(u)), n) * jump(v) * dS(quadrature = 0);
    }

    pub(super) form BalanceOnBoundary<D in 2, 3> {
        unknown u: scalar;
        test v;
        coefficient kappa(u): matrix;

        residual -dot(kappa * grad(u), n) * v * ds(quadrature = 0);
    }

    /// ∫ κ∇u·∇v, which is all of SUSHI on its spaces.
    pub form Stiffness<D in 2, 3> {
        unknown u: scalar;
        test v;
        /// The diffusivity κ.
        coefficient kappa(u): matrix;

        residual dot(kappa * grad(u), grad(v)) * dx(quadrature = 0);
    }

    /// What ccG adds to [`Stiffness`]: weighted interior penalties at one point of each face.
    pub form WeightedPenalty<D in 2, 3> {
        unknown u: scalar;
        test v;
        /// The diffusivity κ.
        coefficient kappa(u): matrix;

        residual ((penalty(kappa) * jump(u) - flux(kappa, u)) * jump(v) - jump(u) * flux(kappa, v)) * dS(quadrature = 0);
    }

    pub(super) form PenaltyOnBoundary<D in 2, 3> {
        unknown u: scalar;
        test v;
        coefficient kappa(u): matrix;
        coefficient g: scalar;

        residual (((D + 1) * lambda(kappa) / face_distance * (u - g) - dot(kappa * grad(u), n)) * v
            - (u - g) * dot(kappa * grad(v), n)) * ds(quadrature = 0);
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
        param nu: scalar;
        coefficient f, g: vector;

        let sigma = (D + 1) / face_distance;
        let traction = nu * avg(grad(u)) * n - avg(p) * n;
        let test_traction = nu * avg(grad(v)) * n - avg(q) * n;
        residual (nu * sum(dot(grad(u[i]), grad(v[i])) for i in 0..D) - p * div(v) - q * div(u) - dot(f, v)) * dx(quadrature = 0)
            + (dot(nu * sigma * jump(u) - traction, jump(v)) - dot(jump(u), test_traction)) * dF(quadrature = 0)
            - dot(g, nu * (sigma * v - grad(v) * n) + q * n) * ds(quadrature = 0)
            - face_measure^(1 / (D - 1)) / nu * jump(p) * jump(q) * dS(quadrature = 0);
    }
}
