//! Mistakes that only show at run time.

use dg_core::prelude::*;

use super::derivatives::tangle;
use super::{Diffusion, Wave, poisson};
use crate::support::assert_refused;

dg_form! {
    form Root<D in 2> {
        unknown u: scalar;
        test v;
        param shift: scalar;
        residual (u^2 + 1 + sqrt(shift - x[0])) * v * dx;
    }
}

fn square() -> Result<Space> {
    Space::dg(&Mesh::unit_box(Shape::Quadrilateral, 4)?, 2)
}

#[test]
fn a_singular_system_is_an_error() -> Result<()> {
    let torus = Grid::new(Shape::Triangle, &[4, 4]).periodic(&[0, 1]).build()?;
    assert_refused(poisson().solve(&Space::dg(&torus, 2)?), &["singular", "NullSpace"]);
    Ok(())
}

#[test]
fn a_value_that_is_not_finite_is_located() -> Result<()> {
    assert_refused(
        Root { shift: 0.95 }.solve(&square()?),
        &["`v` in Root is NaN", "cell", "x = [0.97", "t = 0"],
    );
    assert_refused(Root { shift: f64::NAN }.on(&square()?), &["`shift` of Root is NaN"]);
    Ok(())
}

#[test]
fn a_failed_solve_keeps_its_history_and_its_last_iterate() -> Result<()> {
    let operator = Root { shift: 1.0 }.on(&square()?)?;
    let mut u = operator.zero();
    u.set(5.0)?;
    let Err(Error::Solve { residuals, .. }) = Newton::default().solve(&operator, &mut u) else {
        panic!("there is no root")
    };
    assert!(residuals.len() > 2 && u.l2_error(0.0)? < 2.0);
    Ok(())
}

#[test]
fn data_that_do_not_fit_are_named() -> Result<()> {
    let (space, with) = (square()?, |kappa| Diffusion { kappa, ..poisson() });
    let line = Space::dg(&Mesh::unit_box(Shape::Line, 4)?, 1)?;
    assert_refused(Root { shift: 1.0 }.on(&line), &["Root", "D in 2", "dimension 1"]);
    assert_refused(tangle(3).on(&space), &["`drift` of Tangle", "length 2", "length 3"]);
    assert_refused(with([1.0, 2.0].into()).on(&space), &["`kappa` of Diffusion", "scalar"]);
    assert_refused(with(Field::project(&square()?, 1.0)?.into()).on(&space), &["`kappa`", "another mesh"]);
    assert_refused((poisson() + tangle(2)).on(&space), &["Diffusion and Tangle cannot be added"]);
    assert_refused(poisson().on(&Space::product([&space, &space])?), &["2 factors", "`u`"]);
    assert_refused(Space::dg(space.mesh(), 1000), &["degree 1000"]);

    let part = Space::dg(&space.mesh().with_region("west", |x| x[0] < 0.5), 1)?;
    assert_refused(with(Coefficient::by_region([("west", 1.0)])).on(&part), &["`kappa`", "has no value"]);

    let (operator, mut u) = (poisson().on(&space)?, Field::project(&Space::dg(space.mesh(), 1)?, Wave)?);
    assert_refused(Newton::default().solve(&operator, &mut u), &["degree 2", "degree 1"]);
    assert_refused(operator.jacobian(u.values()), &["144 unknowns", "64"]);
    assert_refused(u.h1_error(Coefficient::from_fn(|x| x[0])), &["closure", "no gradient"]);
    assert_refused(u.at(&[2.0, 0.5]), &["no cell holds the point (2.0, 0.5)"]);
    assert_refused(u.write("no such folder/u.vtu"), &["no such folder"]);
    Ok(())
}
