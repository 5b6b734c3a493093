//! The two equations of the matrix-free cases.

use dg_core::prelude::*;

dg_form! {
    fn pressure(U) {
        let [rho, ..m, E] = U;
        0.4 * (E - 0.5 * dot(m, m / rho))
    }

    fn flux(U, direction) {
        let [rho, ..m, E] = U;
        let speed = dot(m / rho, direction);
        [dot(m, direction), ..m * speed + pressure(U) * direction, (E + pressure(U)) * speed]
    }

    fn wave_speed(U) {
        let [rho, ..m, E] = U;
        abs(dot(m / rho, n)) + sqrt(1.4 * pressure(U) / rho)
    }

    pub form Euler<D in 2, 3> {
        unknown U: (scalar, vector, scalar);
        test V;

        let alpha = max(wave_speed(U)('+'), wave_speed(U)('-'));
        residual -sum(dot(flux(U, I[i]), grad(V)[.., i]) for i in 0..D) * dx
            + dot(avg(flux(U, n)) + alpha / 2 * jump(U), jump(V)) * dS;
    }

    let wave = sin(2 * pi * sum(x));

    pub expression Wave<D in 2, 3> { value wave; }
    pub expression Gas<D in 2, 3> { value [1 + wave / 10, ..[1 - wave / 5, wave / 4, 1][..D], 5 + wave]; }

    /// What the residual of `Euler` tends to.
    pub form Divergence<D in 3> {
        unknown U: (scalar, vector, scalar);
        test V;
        residual dot(div(transpose([flux(U, I[i]) for i in 0..D])), V) * dx;
    }

    pub form Laplace<D in 2, 3> {
        unknown u: scalar;
        test v;

        let sigma = 10 * degree^2 / h;
        residual dot(grad(u), grad(v)) * dx
            + (sigma * jump(u) * jump(v) - dot(avg(grad(u)), n) * jump(v) - jump(u) * dot(avg(grad(v)), n)) * dF;
    }
}
