//! The forms of Rhebergen and Wells for incompressible flow. n points out of each cell.

use dg_core::prelude::*;

dg_form! {
    /// The flux of momentum out of a cell, without the convection.
    fn traction(u, ubar, pbar, viscosity, penalty) { pbar * n - viscosity * grad(u) * n + viscosity * penalty / h * (u - ubar) }

    fn convected(u, ubar) { dot(u, n) * if dot(u, n) >= 0 { u } else { ubar } }

    fn viscous_faces(u, ubar, v, vbar, viscosity, penalty) {
        dot(traction(u, ubar, 0, viscosity, penalty), v - vbar) - viscosity * dot(u - ubar, grad(v) * n)
    }

    pub(super) form Stokes<D in 2, 3> {
        unknown u: vector;
        unknown p: scalar;
        unknown ubar: vector on facets;
        unknown pbar: scalar on facets;
        test v, q, vbar, qbar;
        param viscosity: scalar;
        coefficient penalty: scalar;
        coefficient f: vector;

        residual (viscosity * inner(grad(u), grad(v)) - p * div(v) - q * div(u)) * dx
            + viscous_faces(u, ubar, v, vbar, viscosity, penalty) * dK
            + (pbar * dot(v, n) + qbar * dot(u, n)) * dK;
        // An error in the gradient part of f would enter the velocity divided by ν.
        residual -dot(f, v) * dx(quadrature = 2 * degree + 7);
    }

    /// The norms in which `Stokes` is stable. Condensed, they are its block-diagonal preconditioner: the viscous
    /// form alone with u eliminated, and a mass matrix for p̄.
    pub(super) form Norms<D in 2, 3> {
        unknown u: vector;
        unknown p: scalar;
        unknown ubar: vector on facets;
        unknown pbar: scalar on facets;
        test v, q, vbar, qbar;
        param viscosity: scalar;
        coefficient penalty: scalar;

        residual (viscosity * inner(grad(u), grad(v)) + p * q / viscosity) * dx
            + (viscous_faces(u, ubar, v, vbar, viscosity, penalty) + h / (viscosity * degree^2) * pbar * qbar) * dK;
    }

    pub(super) form Convection<D in 2, 3> {
        unknown u: vector;
        unknown p: scalar;
        unknown ubar: vector on facets;
        unknown pbar: scalar on facets;
        test v, q, vbar, qbar;

        residual -inner(outer(u, u), grad(v)) * dx(quadrature = 3 * degree + 2)
            + dot(convected(u, ubar), v - vbar) * dK(quadrature = 3 * degree + 2);
    }

    /// u·n = g·n. The tangential part of g enters through the values of ū.
    pub(super) form Wall<D in 2, 3> {
        test v: vector;
        test q: scalar;
        test vbar: vector on facets;
        test qbar: scalar on facets;
        coefficient g: vector;

        residual -dot(g, n) * qbar * ds(quadrature = 2 * degree + 7);
    }

    /// ν∂ₙu − pn + βu = g.
    pub(super) form Opening<D in 2, 3> {
        unknown u: vector;
        unknown p: scalar;
        unknown ubar: vector on facets;
        unknown pbar: scalar on facets;
        test v, q, vbar, qbar;
        coefficient beta: scalar;
        coefficient g: vector;

        residual (dot(beta * ubar - pbar * n - g, vbar) - dot(ubar, n) * qbar) * ds;
    }

    /// Momentum is carried out through an opening and not in, which bounds the energy.
    pub(super) form Discharge<D in 2, 3> {
        unknown u: vector;
        unknown p: scalar;
        unknown ubar: vector on facets;
        unknown pbar: scalar on facets;
        test v, q, vbar, qbar;

        residual max(dot(ubar, n), 0) * dot(ubar, vbar) * ds(quadrature = 3 * degree + 2);
    }

    pub(super) form Inertia<D in 2, 3> {
        unknown u: vector;
        unknown p: scalar;
        unknown ubar: vector on facets;
        unknown pbar: scalar on facets;
        test v, q, vbar, qbar;

        residual dot(u, v) * dx;
    }

    pub(super) functional Force<D in 2, 3> {
        unknown u: vector;
        unknown p: scalar;
        unknown ubar: vector on facets;
        unknown pbar: scalar on facets;
        param viscosity, inertia: scalar;
        coefficient penalty: scalar;
        coefficient direction: vector;

        value dot(traction(u, ubar, pbar, viscosity, penalty) + inertia * convected(u, ubar), direction) * ds;
    }
}
