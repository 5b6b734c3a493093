//! A system and a numerical flux that the library does not ship.

use dg_core::prelude::*;
use dg_models::*;

use super::{assert_near, solve_from};
use crate::support::{largest, residual};

dg_form! {
    let exact = [2 + sin(x[0] + 2 * x[1]) / 4, 1 + cos(2 * x[0]) / 3, 1 + x[0] * x[1] / 2];

    fn shallow_water(U) {
        let [depth, ..q] = U;
        [q, ..outer(q, q) / depth + depth^2 / 2 * I]
    }

    /// It gives no wave speeds, so they come from the Jacobian of its flux.
    model ShallowWater<D in 2> {
        state U: (scalar, vector);
        convective shallow_water(U);
        admissible U[0];
        source div(shallow_water(exact));
    }

    flux GlobalLaxFriedrichs {
        model law;
        state u;
        param speed: scalar;
        value dot(avg(law.convective(u)), n) + speed / 2 * jump(u);
    }

    /// Its pressure and velocity are continuous between materials, and its conserved state is not.
    model Sound<D in 1> {
        state U: vector(2);
        coefficient density: scalar;
        convective [[U[1]], [U[0]]];
        conserved [U[0] / density, density * U[1]];
        speed 1;
    }

    expression Exact<D in 2> { value exact; }

    functional Speed<D in 2> {
        model water: ShallowWater, state (scalar, vector);
        param fastest: scalar;
        let speeds = water.speeds([4, 2, 1]);
        value (fastest * speeds[1] + (1 - fastest) * speeds[0]) * ds("right");
    }
}

#[test]
fn shallow_water_has_full_order() -> Result<()> {
    let water = Hyperbolic::new(ShallowWater).whole_boundary(Dirichlet(Exact));
    let own_flux = water.clone().flux(GlobalLaxFriedrichs { speed: 2.5 });
    for (form, k) in [(&water as &dyn Form, 1), (&water, 3), (&own_flux, 3)] {
        let study = Convergence::refining(&Mesh::unit_box(Shape::Triangle, 6)?, 2, |mesh| {
            Ok([("L2", solve_from(form, &Space::dg(mesh, k)?, Exact)?.l2_error(Exact)?)])
        })?;
        study.assert_order("L2", k as f64 + 1.0);
    }
    Ok(())
}

#[test]
fn wave_speeds_come_from_the_flux() -> Result<()> {
    for (fastest, speed) in [(0.0, 0.5 - 2.0), (1.0, 0.5 + 2.0)] {
        let found = Speed { water: ShallowWater, fastest }.integrate(&Mesh::unit_box(Shape::Triangle, 1)?)?;
        assert_near(found, speed, 1e-12);
    }
    Ok(())
}

#[test]
fn an_inadmissible_state_and_a_missing_clause_are_errors() -> Result<()> {
    let water = Hyperbolic::new(ShallowWater).whole_boundary(Outflow);
    let space = Space::dg(&Mesh::unit_box(Shape::Triangle, 1)?, 1)?;
    let error = solve_from(&water, &space, [-1.0, 0.0, 0.0]).unwrap_err();
    assert!(matches!(&error, dg_core::Error::NotFinite(place) if place.contains("in cell")), "{error}");
    let error = water.flux(Vijayasundaram).on(&space).unwrap_err().to_string();
    assert!(error.contains("ShallowWater does not state `dissipation` or `characteristics`"), "{error}");
    Ok(())
}

#[test]
fn a_uniform_state_stays_across_a_jump_of_the_material() -> Result<()> {
    let ring = Grid::new(Shape::Line, &[4]).periodic(&[0]).build()?;
    let space = Space::dg(&ring.with_region(1, |x| x.x < 0.5).with_region(2, |x| x.x > 0.5), 2)?;
    let sound = Hyperbolic::new(Sound { density: Coefficient::by_region([(1, 1.0), (2, 6.0)]) });
    let u = Field::project(&space, [1.5, 0.5])?;
    for operator in [sound.on(&space)?, sound.flux(Hlle).on(&space)?] {
        assert!(largest(&residual(&operator, u.values())?) < 1e-13);
    }
    Ok(())
}
