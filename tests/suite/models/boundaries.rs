//! Boundary conditions, and the fluxes through them.

use dg_core::prelude::*;
use dg_models::gas::*;
use dg_models::*;

use super::gases::forced;
use super::scalars::poisson;
use super::{assert_near, equation, solve_from};
use crate::support::assert_refused;

fn viscous_gas() -> impl Bounded + Clone {
    let law = Planar { law: forced(0.0) };
    Hyperbolic::new(law.clone()) + Elliptic::new(law)
}

fn square() -> Result<Space> {
    Space::dg(&Mesh::unit_box(Shape::Quadrilateral, 2)?, 2)
}

#[test]
fn each_face_needs_exactly_one_condition() -> Result<()> {
    let (space, left) = (square()?, poisson().boundary("left", Dirichlet(0.0)));
    let rest = ["right", "bottom", "top"];
    for (operator, message) in [
        (left.clone().boundary(["right", "bottom"], Outflow), "no boundary condition on \"top\" (4)"),
        (left.clone().boundary("lid", Outflow), "no boundary \"lid\"; the boundaries are \"left\" (1)"),
        (left.clone().whole_boundary(Outflow), "one on \"left\" and one on the whole boundary"),
        (left.boundary(rest, Outflow).penalty(-1.0), "the penalty must be positive"),
    ] {
        let error = operator.on(&space).unwrap_err().to_string();
        assert!(error.contains(message), "{error}");
    }
    Ok(())
}

#[test]
fn fluxes_through_the_boundary_balance_the_source() -> Result<()> {
    let heated = Elliptic::new(Planar { law: Poisson { diffusivity: 2.0.into(), f: 3.0.into() } })
        .boundary(["left", "top"], Dirichlet(1.0))
        .boundary("bottom", Neumann(0.5))
        .boundary("right", Robin(1.0, 2.0));
    let u = heated.solve(&square()?)?;
    assert_near(heated.flux_through([1, 2, 3, 4], 1.0).evaluate(&u)?, 3.0, 1e-12);
    assert_near(heated.flux_through("bottom", 1.0).evaluate(&u)?, -0.5, 1e-12);
    assert!(heated.flux_through(["left", "right"], 1.0).evaluate(&u).is_err());
    Ok(())
}

#[test]
fn what_would_be_silently_wrong_is_refused() -> Result<()> {
    let law = Planar { law: forced(0.0) };
    let viscous = Elliptic::new(law).whole_boundary(AdiabaticWall);
    assert_refused(viscous.on(&square()?), &["source", "with_source"]);
    assert_refused(viscous.with_source().on(&Space::dg(square()?.mesh(), 0)?), &["degree"]);
    let space = square()?;
    let hybrid = hdg::Poisson::new(&space, 1.0, 0.0).whole_boundary(ConvectiveFlux(1.0));
    assert_refused(hybrid.on(&space), &["ConvectiveFlux"]);
    Ok(())
}

#[test]
fn walls_pass_no_mass_and_an_adiabatic_one_no_heat() -> Result<()> {
    let stirred =
        |x: Point| Euler::AIR.state(1.0 + x.x / 3.0, &[0.2 + x.y / 5.0, 0.3 * x.x - 0.1], 1.0 + x.y);
    let u = Field::project(&square()?, Coefficient::from_fn(stirred))?;
    let gas = viscous_gas()
        .boundary(["left", "right"], SlipWall)
        .boundary("bottom", AdiabaticWall)
        .boundary("top", IsothermalWall(1.0));
    let through = |side: &str, index: usize| gas.flux_through(side, equation(index)).evaluate(&u);
    for side in ["left", "bottom", "top"] {
        assert_near(through(side, 0)?, 0.0, 1e-12);
    }
    assert_near(through("bottom", 3)?, 0.0, 1e-12);
    assert!(through("top", 3)? > 1.0, "a cold wall takes heat");
    // A slip wall takes no shear and no heat either.
    assert_near(through("left", 2)?, 0.0, 1e-12);
    assert_near(through("left", 3)?, 0.0, 1e-12);
    Ok(())
}

#[test]
fn a_gas_at_rest_presses_on_its_walls() -> Result<()> {
    let u = Field::project(&square()?, Euler::AIR.state(2.0, &[0.0; 2], 3.0))?;
    let gas = viscous_gas().boundary([1, 2, 3], AdiabaticWall).boundary("top", IsothermalWall(3.75));
    assert_near(gas.flux_through("bottom", force_along(&[0.0, 1.0], 2.0)).evaluate(&u)?, -1.5, 1e-12);
    assert_near(gas.flux_through("top", equation(3)).evaluate(&u)?, 0.0, 1e-11);
    Ok(())
}

/// The inflow gives the density and the velocity, and the outflow the pressure, unless it is supersonic.
#[test]
fn a_channel_takes_its_state_from_the_right_ends() -> Result<()> {
    let euler = Hyperbolic::new(Planar { law: Euler::AIR }).flux(Roe::default()).boundary([3, 4], SlipWall);
    let state = |rho: f64, speed: f64, p: f64| Euler::AIR.state(rho, &[speed, 0.0], p);
    let (inlet, outlet) = (state(1.0, 0.4, 5.0), state(3.0, 0.1, 1.1));
    let subsonic =
        euler.clone().boundary("left", SubsonicInflow(inlet)).boundary("right", SubsonicOutflow(outlet));
    let supersonic = euler
        .clone()
        .boundary("left", SupersonicInflow(state(1.0, 2.0, 1.1)))
        .boundary("right", SupersonicOutflow);
    let open = euler.boundary([1, 2], FarField(state(1.0, -0.4, 1.1)));
    for (channel, speed) in [(subsonic, 0.4), (supersonic, 2.0), (open, -0.4)] {
        let u = solve_from(&channel, &square()?, state(1.05, 1.1 * speed, 1.0))?;
        assert!(u.l2_error(state(1.0, speed, 1.1))? < 1e-9, "at the speed {speed}");
    }
    Ok(())
}
