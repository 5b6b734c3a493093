//! Numerical fluxes H(u⁺, u⁻, n). Their dissipation acts on the jump of the conserved state.

use dg_core::prelude::*;

dg_form! {
    fn normal_flux(law, u) { dot(law.convective(u), n) }

    /// ⟦U⟧, less what comes from a jump of the material: it vanishes where the state is continuous.
    fn leap(law, u) { avg(law.conserved(u('+')) - law.conserved(u('-'))) }

    fn fastest(law, u) {
        let [least, greatest] = law.speeds(u);
        max(-least, greatest)
    }

    /// The local Lax-Friedrichs flux {F·n} + ½α⟦U⟧, where α is the fastest speed on either side.
    #[derive(Default)]
    pub flux LaxFriedrichs {
        /// The model.
        model law;
        state u;
        let alpha = max(fastest(law, u)('+'), fastest(law, u)('-'));
        value avg(normal_flux(law, u)) + alpha / 2 * leap(law, u);
    }

    /// The flux of Harten, Lax, van Leer and Einfeldt, with the extreme speeds of the two sides.
    #[derive(Default)]
    pub flux Hlle {
        /// The model.
        model law;
        state u;
        let [least, greatest] = law.speeds(u);
        let left = min(0, least('+'), least('-'));
        let right = max(0, greatest('+'), greatest('-'));
        let F = normal_flux(law, u);
        value if left == right {
            avg(F)
        } else {
            (right * F('+') - left * F('-') - left * right * leap(law, u)) / (right - left)
        };
    }

    /// Roe's flux {F·n} + ½|B|⟦U⟧, with B = ∂(F·n)/∂U at the model's `mean`. It needs `characteristics`.
    pub flux Roe {
        /// The model.
        model law;
        state u;
        /// Harten's δ as a part of the fastest speed: |λ| < δ becomes (λ² + δ²)/2δ. The default is 0.1.
        param entropy_fix: scalar;
        let mean = law.mean(u('+'), u('-'));
        let upwinding = law.dissipation(mean, leap(law, u), entropy_fix * fastest(law, mean));
        value avg(normal_flux(law, u) + upwinding / 2);
    }

    /// Vijayasundaram's flux B⁺U⁺ + B⁻U⁻, with B at {U}. It needs `characteristics`.
    ///
    /// It is computed as F({U})·n + ½|B|⟦U⟧. That is the same for a gas, and consistent for any model.
    #[derive(Default)]
    pub flux Vijayasundaram {
        /// The model.
        model law;
        state u;
        let mean = law.variables((law.conserved(u('+')) + law.conserved(u('-'))) / 2);
        value avg(normal_flux(law, mean) + law.dissipation(mean, leap(law, u), 0) / 2);
    }
}

impl Default for Roe {
    fn default() -> Self {
        Self { entropy_fix: 0.1 }
    }
}
