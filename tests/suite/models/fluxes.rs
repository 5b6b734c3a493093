//! Numerical fluxes of a gas, measured through the sides of one turned square.

use dg_core::NumericalFlux;
use dg_core::prelude::*;
use dg_models::gas::Euler;
use dg_models::*;

use super::{assert_near, equation};

const ANGLE: f64 = 0.7;

/// ρ, the normal and the tangential Mach number, and p.
type State = [f64; 4];

/// At rest, sonic both ways, subsonic, and supersonic both ways.
const STATES: [State; 7] = [
    [1.0, 0.0, 0.0, 1.0],
    [1.4, 1.0, 0.0, 1.0],
    [0.5, -1.0, 0.3, 2.0],
    [0.2, 0.4, -0.9, 0.1],
    [3.0, -2.0, 0.1, 5.0],
    [1.0, 2.0, 0.5, 1.0],
    [2.0, 3.0, -0.2, 1.5],
];

fn conserved([rho, normal, tangential, p]: State) -> Vec<f64> {
    let ((sin, cos), c) = (ANGLE.sin_cos(), (1.4 * p / rho).sqrt());
    Euler::AIR.state(rho, &[c * (normal * cos - tangential * sin), c * (normal * sin + tangential * cos)], p)
}

fn exact_flux(state @ [rho, mach, _, p]: State) -> [f64; 4] {
    let (u, speed) = (conserved(state), mach * (1.4 * p / rho).sqrt());
    std::array::from_fn(|i| u[i] * speed + p * [0.0, ANGLE.cos(), ANGLE.sin(), speed][i])
}

/// H(inner, outer, n) on the `right`, or with −n on the `left`. Its derivatives must be finite.
fn measure(flux: &impl NumericalFlux, inner: State, outer: State, side: &str) -> Result<Vec<f64>> {
    let (sin, cos) = ANGLE.sin_cos();
    let turn = |p: Point| Point::new(p.x * cos - p.y * sin, p.x * sin + p.y * cos, 0.0);
    let space = Space::dg(&Grid::new(Shape::Quadrilateral, &[1, 1]).mapped(1, turn).build()?, 0)?;
    let euler = Hyperbolic::new(Planar { law: Euler::AIR }).flux(flux.clone());
    let (euler, u) =
        (euler.whole_boundary(Dirichlet(conserved(outer))), Field::project(&space, conserved(inner))?);
    let slopes = euler.flux_through(side, [1.0; 4]).gradient(&u)?;
    assert!(slopes.iter().all(|slope| slope.is_finite()), "{flux:?} at {inner:?}, {outer:?}");
    (0..4).map(|index| euler.flux_through(side, equation(index)).evaluate(&u)).collect()
}

#[track_caller]
fn assert_same(found: &[f64], sign: f64, wanted: &[f64]) {
    found.iter().zip(wanted).for_each(|(&found, wanted)| assert_near(found, sign * wanted, 1e-12));
}

fn assert_consistent_and_conservative(flux: impl NumericalFlux) -> Result<()> {
    for (index, &a) in STATES.iter().enumerate() {
        assert_same(&measure(&flux, a, a, "right")?, 1.0, &exact_flux(a));
        for &b in &STATES[..index] {
            assert_same(&measure(&flux, a, b, "right")?, -1.0, &measure(&flux, b, a, "left")?);
        }
    }
    Ok(())
}

#[test]
fn every_flux_is_consistent_and_conservative_with_finite_derivatives() -> Result<()> {
    assert_consistent_and_conservative(LaxFriedrichs)?;
    assert_consistent_and_conservative(Hlle)?;
    assert_consistent_and_conservative(Roe::default())?;
    assert_consistent_and_conservative(Roe { entropy_fix: 0.0 })?;
    assert_consistent_and_conservative(Vijayasundaram)
}

/// For Roe's flux this is the property B(U⁺ − U⁻) = F⁺ − F⁻ of its mean.
#[test]
fn supersonic_flow_takes_the_upwind_flux() -> Result<()> {
    let [.., upwind, downwind] = STATES;
    assert_same(&measure(&Hlle, upwind, downwind, "right")?, 1.0, &exact_flux(upwind));
    assert_same(&measure(&Roe::default(), upwind, downwind, "right")?, 1.0, &exact_flux(upwind));
    Ok(())
}

#[test]
fn the_entropy_fix_opens_an_expansion_shock() -> Result<()> {
    let (slow, fast) = ([8.0 / 3.0, 3_f64.sqrt().recip(), 0.0, 4.5], [1.0, 2.0, 0.0, 1.0]);
    assert_same(&measure(&Roe { entropy_fix: 0.0 }, slow, fast, "right")?, 1.0, &exact_flux(fast));
    assert!(measure(&Roe::default(), slow, fast, "right")?[0] > 1.02 * exact_flux(fast)[0]);
    Ok(())
}
