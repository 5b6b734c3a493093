//! Hyperelastic materials under a uniform strain.

use dg_core::prelude::*;
use dg_models::solid::*;

use super::assert_near;

dg_form! {
    /// Ψ at F = I + sA, plus P:A times `slope`.
    functional Response<D in 2, 3> {
        model solid, state vector;
        param s, slope: scalar;
        let A = [[0.9, 0.3, -0.2], [0.1, -0.4, 0.5], [0, 0.2, 0.3]][..D, ..D];
        value (solid.energy(x, s * A) + slope * inner(solid.viscous(x, s * A), A)) * dx;
    }
}

const MU: f64 = 2.0;
const LAMBDA: f64 = 3.0;

/// Checks Hooke's law and P = ∂Ψ/∂F, and returns the energies of a large strain in 2D and 3D.
fn check(solid: impl Model) -> Result<Vec<f64>> {
    // μ |sym A|² + ½λ (tr A)²
    let hooke = [MU * 1.05 + LAMBDA / 2.0 * 0.25, MU * 1.405 + LAMBDA / 2.0 * 0.64];
    let in_dimension = |(shape, hooke)| {
        let mesh = Mesh::unit_box(shape, 1)?;
        let response = |s: f64, slope: f64| Response { solid: solid.clone(), s, slope }.integrate(&mesh);
        let (energy, step) = (|s: f64| response(s, 0.0), 1e-4);
        assert_near(response(0.0, 1.0)?, 0.0, 1e-14);
        assert_near((energy(step)? + energy(-step)?) / (2.0 * step * step), hooke, 1e-6);
        let slope = (energy(0.8 + step)? - energy(0.8 - step)?) / (2.0 * step);
        assert_near(response(0.8, 1.0)? - energy(0.8)?, slope, 1e-7);
        energy(0.8)
    };
    [Shape::Quadrilateral, Shape::Hexahedron].into_iter().zip(hooke).map(in_dimension).collect()
}

#[test]
fn materials_linearize_to_hooke_and_agree_in_their_common_cases() -> Result<()> {
    let lambda = LAMBDA;
    check(StVenantKirchhoff { mu: MU, lambda })?;
    check(MooneyRivlin { c1: 0.7, c2: 0.3, lambda })?;
    check(Ogden { moduli: [2.5, 0.03, -0.3], exponents: [1.3, 5.0, -2.0], lambda })?;
    let neo_hookean = check(NeoHookean { mu: MU, lambda })?;
    let ogden = check(Ogden { moduli: [MU, 0.0, 0.0], exponents: [2.0; 3], lambda })?;
    for energies in [ogden, check(MooneyRivlin { c1: MU / 2.0, c2: 0.0, lambda })?] {
        energies.iter().zip(&neo_hookean).for_each(|(&found, &wanted)| assert_near(found, wanted, 1e-12));
    }
    Ok(())
}
