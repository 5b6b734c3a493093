//! Hyperelastic solids: −div P = 0 for the displacement u, with F = I + ∇u and P = ∂Ψ/∂F.
//!
//! [`Elliptic`](crate::Elliptic) is their operator, and [`Neumann`](crate::Neumann) a dead traction.
//! Each material linearizes to Hooke's law with the Lamé constants μ and λ. In 2D the strain is plane.

mod powers;

use dg_core::prelude::*;

/// The Lamé constants (μ, λ) for Young's modulus and Poisson's ratio.
pub fn lame(young: f64, poisson: f64) -> (f64, f64) {
    let mu = young / (2.0 * (1.0 + poisson));
    (mu, 2.0 * mu * poisson / (1.0 - 2.0 * poisson))
}

dg_form! {
    extern fn powers::sum_of_powers(matrix(3, 3), vector(3), vector(3)) -> matrix(3, 3);

    /// FᵀF in three dimensions.
    fn cauchy_green(F) {
        let C = transpose(F) * F;
        [[if i < D && j < D { C[i, j] } else if i == j { 1 } else { 0 } for j in 0..3] for i in 0..3]
    }

    /// Ψ = ½μ(F:F − 3) − μ ln J + ½λ(ln J)², with J = det F.
    pub model NeoHookean<D in 2, 3> {
        state u: vector;
        /// The shear modulus.
        param mu: scalar;
        /// The first Lamé constant.
        param lambda: scalar;
        let F = I + grad(u);
        let psi = mu / 2 * (inner(F, F) - D) - mu * ln(det(F)) + lambda / 2 * ln(det(F))^2;
        energy psi;
        viscous diff(psi, F);
    }

    /// Ψ = ½λ(tr A)² + μ A:A, with A = ½(FᵀF − I). It softens in strong compression.
    pub model StVenantKirchhoff<D in 2, 3> {
        state u: vector;
        /// The shear modulus.
        param mu: scalar;
        /// The first Lamé constant.
        param lambda: scalar;
        let F = I + grad(u);
        let A = (transpose(F) * F - I) / 2;
        let psi = lambda / 2 * trace(A)^2 + mu * inner(A, A);
        energy psi;
        viscous diff(psi, F);
    }

    /// Ψ = c₁(I₁ − 3) + c₂(I₂ − 3) − (2c₁ + 4c₂) ln J + ½(λ − 4c₂)(ln J)², where μ = 2(c₁ + c₂).
    pub model MooneyRivlin<D in 2, 3> {
        state u: vector;
        /// The factor of the first invariant of FᵀF.
        param c1: scalar;
        /// The factor of the second.
        param c2: scalar;
        /// The first Lamé constant.
        param lambda: scalar;
        let F = I + grad(u);
        let C = cauchy_green(F);
        let psi = c1 * (trace(C) - 3) + c2 * ((trace(C)^2 - inner(C, C)) / 2 - 3)
            - (2 * c1 + 4 * c2) * ln(det(F)) + (lambda - 4 * c2) / 2 * ln(det(F))^2;
        energy psi;
        viscous diff(psi, F);
    }

    /// Ψ = Σ μᵢ((tr C^(aᵢ/2) − 3)/aᵢ − ln J) + ½λ(ln J)², with C = FᵀF and 2μ = Σ μᵢaᵢ.
    ///
    /// The powers are matrix functions, so they are smooth where stretches coincide. They are good to
    /// about 10⁻¹⁰ for stretches from ¼ to 4, and to 10⁻⁵ from ⅐ to 7.
    pub model Ogden<D in 2, 3> {
        state u: vector;
        /// The μᵢ. Set those of unused terms to 0.
        param moduli: vector(3);
        /// The aᵢ: any real numbers but 0.
        param exponents: vector(3);
        /// The first Lamé constant.
        param lambda: scalar;
        let F = I + grad(u);
        let C = cauchy_green(F);
        let weights = [moduli[i] / exponents[i] for i in 0..3];
        let volumetric = lambda / 2 * ln(det(F))^2 - sum(moduli) * ln(det(F));
        energy trace(sum_of_powers(C, weights, exponents / 2)) - 3 * sum(weights) + volumetric;
        viscous F * sum_of_powers(C, moduli, exponents / 2 - [1, 1, 1])[..D, ..D] + diff(volumetric, F);
    }

    /// ∫ Ψ over the cells, for any model that states its `energy`.
    pub functional StrainEnergy {
        /// The model.
        model solid;
        unknown u;
        value solid.energy(u, grad(u)) * dx;
    }
}
