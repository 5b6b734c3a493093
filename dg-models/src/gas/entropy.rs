//! The entropy variables of Hughes, Franca and Mallet.

use dg_core::prelude::*;

dg_form! {
    fn to_conserved(V, gamma) {
        let [first, ..middle, last] = V;
        let b = dot(middle, middle) / (2 * last);
        let s = gamma - first + b;
        exp((ln(gamma - 1) - gamma * ln(-last) - s) / (gamma - 1)) * [-last, ..middle, 1 - b]
    }

    fn to_entropy(U, gamma) {
        let [rho, ..m, E] = U;
        let internal = E - dot(m, m) / (2 * rho);
        let s = ln((gamma - 1) * internal) - gamma * ln(rho);
        [gamma + 1 - s - E / internal, ..m / internal, -rho / internal]
    }

    /// A gas whose unknown is V = ∂(−ρs)/∂U, with s = ln(p/ρ^γ).
    ///
    /// [`Conserved`](crate::Conserved) and [`Variables`](crate::Variables) convert between U and V.
    pub model Entropy {
        /// Any model of a gas in conserved variables.
        model gas;
        state V: (scalar, vector, scalar);
        /// The ratio of its specific heats.
        param gamma: scalar;

        let U = to_conserved(V, gamma);
        conserved U;
        variables to_entropy(V, gamma);
        admissible gas.admissible(U);
        convective gas.convective(U);
        speeds gas.speeds(U);
        mean to_entropy(gas.mean(U('+'), U('-')), gamma);
        dissipation(z, delta) gas.dissipation(U, z, delta);
        viscous gas.viscous(U, grad(U));
        homogeneity(W) gas.homogeneity(U, grad(U), diff(U, V) * W);
        source gas.source(U, grad(U));
        stiff gas.stiff(U, grad(U));
    }
}
