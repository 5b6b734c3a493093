//! Continuation, on equations that hold point by point.

use dg_core::prelude::*;

use super::assert_near;

dg_form! {
    /// a u³ + b u = load.
    form Cubic<D in 1> {
        unknown u: scalar;
        test v;
        param a, b, load: scalar;
        residual (a * u^3 + b * u - load) * v * dx;
    }
}

fn space() -> Result<Space> {
    Space::dg(&Mesh::unit_box(Shape::Line, 2)?, 0)
}

/// The residual u³ − 3u − 18 has a hump at u = −1, where Newton's method stalls.
#[test]
fn pseudo_time_passes_where_newton_stalls() -> Result<()> {
    let space = space()?;
    let (cubic, mass) =
        (Cubic { a: 1.0, b: -3.0, load: 18.0 }.on(&space)?, Cubic { a: 0.0, b: 1.0, load: 0.0 });
    let mut u = Field::project(&space, -1.0)?;
    assert!(Newton::default().solve(&cubic, &mut u).is_err());
    for guess in [-1.5, 3.0, 40.0] {
        u.set(guess)?;
        Newton::default().solve_in_pseudo_time(&cubic, &mass.on(&space)?, &mut u)?;
        assert_near(u.at(&[0.3])?[0], 3.0, 1e-10);
    }
    Ok(())
}

/// 3u − u³ = load has a fold at the load 2.
#[test]
fn continuation_follows_a_branch_and_stops_at_its_fold() -> Result<()> {
    let (space, newton) = (space()?, Newton::default().max_iterations(4));
    let follow = |load: f64, u: &mut Field| {
        newton.solve_by_continuation(1, |s| Cubic { a: -1.0, b: 3.0, load: s * load }.on(&space), u)
    };
    let mut u = Field::project(&space, 0.0)?;
    follow(3.0 * 0.9 - 0.729, &mut u)?;
    assert_near(u.at(&[0.3])?[0], 0.9, 1e-10);

    u.set(0.0)?;
    let error = follow(3.0, &mut u).unwrap_err().to_string();
    assert!(error.contains("cannot pass s = 0.66"), "{error}");
    assert_near(u.at(&[0.3])?[0], 1.0, 0.1);
    Ok(())
}
