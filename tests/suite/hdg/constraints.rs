//! Boundary values, null spaces and condensation, on diffusion.

use dg_core::prelude::*;
use dg_models::hdg::Poisson;
use dg_models::prelude::*;

use crate::forms::{Load, Wave};
use crate::support::{assert_all_close, assert_close, assert_refused, mixed_square, warped_box};

dg_form! {
    expression Slope { coefficient g: scalar; param beta: scalar; value dot(grad(g), n) + beta * g; }

    form Laplace {
        unknown u: scalar;
        test v;
        coefficient f: scalar;
        residual (dot(grad(u), grad(v)) - f * v) * dx;
    }

    /// A hybrid form whose facet terms are written on faces, with both their cells.
    form TwoSided<D in 2> {
        unknown u: scalar;
        unknown ubar: scalar on facets;
        test v, vbar;
        residual (dot(grad(u), grad(v)) + u^3 * v - v) * dx + 2 * avg(10 / h * (u - ubar) * (v - vbar)) * dS + u * v * ds;
    }

    form Elasticity<D in 2> {
        unknown w: vector;
        test z;
        residual inner(sym(grad(w)), grad(z)) * dx - dot([n[0], 0], z) * ds;
    }

    pub functional Total { unknown u: scalar; value u * dx; }
}

fn slope(beta: f64) -> Slope {
    Slope { g: Wave.into(), beta }
}

#[test]
fn hybrid_and_continuous_diffusion_converge_on_every_shape() -> Result<()> {
    for (shape, degree) in Shape::CELLS.into_iter().flat_map(|shape| [1, 2, 3].map(|degree| (shape, degree)))
    {
        let sizes = if shape.dim() < 3 { [6, 12] } else { [[6, 9], [4, 6], [3, 4]][degree - 1] };
        let study = Convergence::on(sizes.map(|cells| warped_box(shape, cells, 2)), |mesh| {
            let space = Space::dg(mesh, degree)?;
            let hybrid = Poisson::new(&space, 1.0, Load).whole_boundary(Dirichlet(Wave)).solve(&space)?;
            let nodal = (Laplace { f: Load.into() } + BoundaryValues::new("u", Wave))
                .solve(&Space::continuous(mesh, degree)?)?;
            Ok([("hybrid", hybrid.part("u")?.l2_error(Wave)?), ("continuous", nodal.l2_error(Wave)?)])
        })?;
        study.assert_order("hybrid", degree as f64 + 1.0).assert_order("continuous", degree as f64 + 1.0);
    }
    Ok(())
}

#[test]
fn fluxes_through_mixed_conditions_balance_the_source() -> Result<()> {
    let space = Space::dg(&warped_box(Shape::Triangle, 4, 2)?, 4)?;
    let poisson = Poisson::new(&space, 1.0, Load)
        .boundary(["left", "top"], Dirichlet(Wave))
        .boundary("right", Neumann(slope(0.0)))
        .boundary("bottom", Robin(2.0, slope(2.0)));
    let solution = poisson.solve(&space)?;
    assert!(solution.part("u")?.l2_error(Wave)? < 1e-5);
    let outflow = poisson.flux_through(["left", "top", "right", "bottom"], 1.0).evaluate(&solution)?;
    assert_close(outflow, Total.evaluate(&Field::project(&space, Load)?)?, 1e-8);
    Ok(())
}

#[test]
fn a_mean_picks_one_solution_of_a_neumann_problem() -> Result<()> {
    let space = Space::dg(&mixed_square(4)?, 3)?;
    let neumann = |f: Coefficient| Poisson::new(&space, 1.0, f).whole_boundary(Neumann(slope(0.0)));
    let mean = Total.evaluate(&Field::project(&space, Wave)?)?;
    let constants = NullSpace::constant(["u", "ubar"]).mean(mean);
    assert!((neumann(Load.into()) + constants.clone()).solve(&space)?.part("u")?.l2_error(Wave)? < 1e-4);
    assert_refused(neumann(Load.into()).solve(&space), &["singular"]);
    assert_refused(
        (neumann(1.0.into()) + constants.clone()).solve(&space),
        &["do not fit the null space of `u`"],
    );
    (neumann(1.0.into()) + constants.removing_any_defect()).solve(&space).map(drop)
}

#[test]
fn rigid_motions_are_a_null_space() -> Result<()> {
    let turn = Coefficient::from_fn(|x| [-x[1], x[0]]);
    let [along_x, along_y, turn] =
        [[1.0, 0.0].into(), [1.0, 1.0].into(), turn].map(|mode| NullSpace::mode([("w", mode)]));
    let (free, space) =
        (Elasticity + along_x.clone() + along_y + turn, Space::continuous(&mixed_square(3)?, 1)?);
    assert!(free.solve(&space)?.l2_error(Coefficient::from_fn(|x| [x[0] - 0.5, 0.0]))? < 1e-12);
    assert_refused((free + along_x).on(&space), &["combination of the others"]);
    Ok(())
}

#[test]
fn terms_on_faces_condense_too() -> Result<()> {
    let mut operator = (TwoSided + BoundaryValues::new("ubar", 0.0)).on(&Space::dg(&mixed_square(7)?, 2)?)?;
    let [mut condensed, mut whole] = [operator.zero(), operator.zero()];
    assert!(operator.condensed().is_some());
    Newton::default().solve(&operator, &mut condensed)?;
    operator.set_condensation(false);
    Newton::default().solve(&operator, &mut whole)?;
    assert_all_close(condensed.values(), whole.values(), 1e-11);
    Ok(())
}

#[test]
fn boundary_values_follow_the_time_and_are_checked() -> Result<()> {
    let (mesh, laplace) = (Mesh::unit_box(Shape::Triangle, 2)?, || Laplace { f: 0.0.into() });
    let (space, rising) = (
        Space::continuous(&mesh, 2)?,
        BoundaryValues::new("u", Coefficient::from_unsteady_fn(|x, t| t * x[0])),
    );
    let mut operator = (laplace() + rising.clone()).on(&space)?;
    let mut u = operator.zero();
    operator.set_time(3.0)?;
    Newton::default().solve(&operator, &mut u)?;
    assert_close(u.at(&[0.4, 0.3])?[0], 1.2, 1e-11);

    assert_refused(
        (laplace() + rising.clone()).on(&Space::dg(&mesh, 1)?),
        &["`u` is discontinuous", "weakly"],
    );
    assert_refused((laplace() + BoundaryValues::new("w", 0.0)).on(&space), &["no part `w`", "`u`"]);
    assert_refused(
        (laplace() + rising.clone() + rising.clone().on_boundary("top")).on(&space),
        &["two boundary values"],
    );
    assert_refused(
        (laplace() + rising + NullSpace::constant(["u"])).on(&space),
        &["changes its boundary values"],
    );
    Ok(())
}
