//! The Euler and Navier-Stokes equations in conserved variables.

use dg_core::prelude::*;

dg_form! {
    fn velocity(U) { U[1..D + 1] / U[0] }
    fn internal_energy(U) { U[D + 1] - dot(U[1..D + 1], velocity(U)) / 2 }
    fn pressure(U, gamma) { (gamma - 1) * internal_energy(U) }
    fn enthalpy(U, gamma) { (U[D + 1] + pressure(U, gamma)) / U[0] }
    fn sound_speed(U, gamma) { sqrt(gamma * pressure(U, gamma) / U[0]) }

    fn euler_flux(U, gamma) {
        let [rho, ..m, E] = U;
        let w = velocity(U);
        let p = pressure(U, gamma);
        [m, ..outer(m, w) + p * I, (E + p) * w]
    }

    fn acoustic_speeds(U, gamma) {
        let wn = dot(velocity(U), n);
        [wn - sound_speed(U, gamma), wn + sound_speed(U, gamma)]
    }

    /// The state whose w and h are the means weighted by √ρ.
    fn roe_mean(U, gamma) {
        let root = sqrt(U[0]);
        let w = avg(velocity(U), root);
        root('+') * root('-') * [1, ..w, (avg(enthalpy(U, gamma), root) + (gamma - 1) * dot(w, w) / 2) / gamma]
    }

    /// z as two sound waves and the rest, which moves with the gas. P and Q/ρ are its changes of p and w·n.
    fn waves(U, gamma, z) {
        let w = velocity(U);
        let wn = dot(w, n);
        let c = sound_speed(U, gamma);
        let P = (gamma - 1) * dot([dot(w, w) / 2, ..-w, 1], z);
        let Q = dot([-wn, ..n, 0], z);
        let slow = (P - c * Q) / (2 * c^2) * [1, ..w - c * n, enthalpy(U, gamma) - c * wn];
        let fast = (P + c * Q) / (2 * c^2) * [1, ..w + c * n, enthalpy(U, gamma) + c * wn];
        [[wn - c, ..slow], [wn, ..z - slow - fast], [wn + c, ..fast]]
    }

    /// The compressible Euler equations. A state is admissible if its density and pressure are positive.
    pub model Euler {
        state U: (scalar, vector, scalar);
        /// The ratio of the specific heats.
        param gamma: scalar;
        convective euler_flux(U, gamma);
        admissible min(U[0], pressure(U, gamma));
        speeds acoustic_speeds(U, gamma);
        mean roe_mean(U, gamma);
        characteristics(z) waves(U, gamma, z);
        velocity dot(velocity(U), n);
        discontinuity jump(pressure(U, gamma)) / avg(pressure(U, gamma));
    }

    /// The compressible Navier-Stokes equations with a constant viscosity:
    /// F_v = (0, τ, τw + (μγ/Pr)∇e), where τ = μ(∇w + ∇wᵀ − ⅔ div w I) and e = E − ½|w|².
    pub model NavierStokes {
        state U: (scalar, vector, scalar);
        /// The ratio of the specific heats.
        param gamma: scalar;
        /// The dynamic viscosity μ.
        param viscosity: scalar;
        /// The Prandtl number.
        param prandtl: scalar;
        convective euler_flux(U, gamma);
        admissible min(U[0], pressure(U, gamma));
        speeds acoustic_speeds(U, gamma);
        mean roe_mean(U, gamma);
        characteristics(z) waves(U, gamma, z);
        velocity dot(velocity(U), n);
        discontinuity jump(pressure(U, gamma)) / avg(pressure(U, gamma));

        let w = velocity(U);
        let tau = viscosity * (grad(w) + transpose(grad(w)) - 2 / 3 * div(w) * I);
        let heat = viscosity * gamma / prandtl * grad(U[D + 1] / U[0] - dot(w, w) / 2);
        viscous [0 * w, ..tau, tau * w + heat];
    }

    /// `[η, ..ηw, 0]` with η = ρ ln(p/ρ^γ), which a smooth inviscid flow conserves.
    /// It is for [`residual_indicator`](crate::residual_indicator).
    pub expression EntropyBalance {
        unknown U: (scalar, vector, scalar);
        /// The ratio of the specific heats.
        param gamma: scalar;
        // The moduli keep it finite between the points where a limiter has looked.
        let eta = U[0] * (ln(abs(pressure(U, gamma))) - gamma * ln(abs(U[0])));
        value [eta, ..eta * velocity(U), 0];
    }

    /// (ρ, w, p) of a conserved state.
    pub expression Primitive {
        unknown U: (scalar, vector, scalar);
        /// The ratio of the specific heats.
        param gamma: scalar;
        value [U[0], ..velocity(U), pressure(U, gamma)];
    }
}
