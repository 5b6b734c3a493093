//! Adjoints: the estimate of the error of a goal, and its derivatives.

use dg_core::adapt::{Adjoint, Estimate, Goal, PointValue};
use dg_core::prelude::*;
use dg_models::Lifting;
use dg_models::prelude::*;

use super::{SPLITS, SPLITS_AND_RAISES, scrambled};
use crate::forms::{Wave, poisson};
use crate::hdg::constraints::Total;
use crate::hdg::flow::{Velocity, navier_stokes};
use crate::models::scalars::{Exact, advection_diffusion};
use crate::support::{assert_close, assert_refused, warped_box};

dg_form! {
    /// Neither linear nor symmetric, and for any space. With no `exchange` the constants are free.
    form Transport<D in 2> {
        unknown u: scalar;
        test v;
        param kappa, exchange: scalar;
        param b: vector;

        residual (kappa * dot(grad(u), grad(v)) + exchange * (dot(b, grad(u)) + u^3) * v - cos(pi * x[0]) * v) * dx
            + kappa * (20 * degree^2 / h * jump(u) - dot(avg(grad(u)), n)) * jump(v) * dS;
    }

    expression Ridge<D in 2> { param height: scalar; value 1 + sin(height * x[0])^2; }
    expression Squared<D in 2> { unknown u: scalar; value u^2; }

    functional Power<D in 2> {
        unknown u: scalar;
        param kappa: scalar;
        value kappa * (1 + x[1]) * u^2 * dx + u * ds;
    }
}

fn solve(form: &impl Form, space: &Space) -> Result<Field> {
    let mut u = Field::project(space, 1.0)?;
    Newton::default().solve(&form.on(space)?, &mut u).map(|_| u)
}

fn effectivity(form: &impl Form, goal: &dyn Goal, u: &Field, exact: f64) -> Result<f64> {
    let estimate = Estimate::of_goal(form, goal, u, &Newton::default())?;
    assert_eq!(estimate.value, Some(goal.value(u)?));
    Ok(estimate.error / (exact - goal.value(u)?))
}

#[test]
fn the_effectivity_tends_to_1() -> Result<()> {
    let (form, e) = (advection_diffusion(), std::f64::consts::E);
    let goals: [(&dyn Goal, f64, f64); 2] = [
        (&Total, (e - 1.0) * (1.0 - 1.0 / e), 0.01),
        (&PointValue::new(&[0.301, 0.601], 0), (-0.3_f64).exp(), 0.05),
    ];
    for shape in [Shape::Triangle, Shape::Quadrilateral] {
        let coarse = scrambled(&Mesh::unit_box(shape, 3)?, 1, SPLITS_AND_RAISES)?;
        let fields = [0, 2].map(|times| {
            let mut u = Field::project(&Space::dg(&coarse.refined(times)?, 1)?, Exact)?;
            Newton::default().solve(&form.on(&u.space())?, &mut u).map(|_| u)
        });
        let fields = fields.into_iter().collect::<Result<Vec<_>>>()?;
        for (goal, exact, slack) in goals {
            let effectivity = |u| effectivity(&form, goal, u, exact);
            let [coarse, fine] =
                [(effectivity(&fields[0])? - 1.0).abs(), (effectivity(&fields[1])? - 1.0).abs()];
            assert!(fine < slack && fine < coarse, "{shape:?}: off by {coarse}, and then by {fine}");
        }
    }
    Ok(())
}

#[test]
fn the_indicators_add_up_to_the_estimate_if_the_degree_is_not_in_the_form() -> Result<()> {
    let form = Transport { kappa: 0.1, exchange: 1.0, b: [1.0, 0.5] };
    let u = solve(&form, &Space::continuous(&Mesh::unit_box(Shape::Triangle, 8)?, 1)?)?;
    let estimate = Estimate::of_goal(&form, &Total, &u, &Newton::default())?;
    // Only the finer rule of the higher degree keeps Πz from testing to zero.
    assert_close(estimate.indicators.values().iter().sum(), estimate.error, 0.05);
    Ok(())
}

#[test]
fn a_tolerance_gives_the_goal_or_says_why_not() -> Result<()> {
    let (form, goal, exact) = (poisson(), PointValue::new(&[0.3, 0.4], 0), 1.6_f64.sin() * 1.4_f64.cos());
    let first = Field::project(&Space::dg(&Mesh::unit_box(Shape::Quadrilateral, 2)?, 2)?, Wave)?;
    let mut u = first.clone();
    let outcome = Adaptive::for_goal(&form, &goal).tolerance(1e-7).run(&mut u)?;
    assert!((goal.value(&u)? - exact).abs() < 2e-7 && outcome.estimate.error.abs() <= 1e-7);
    assert!(outcome.cycles.len() > 3 && u.mesh().cell_count() < 500, "{:?}", outcome.cycles);

    let mut u = first.clone();
    let limited = Adaptive::for_goal(&form, &goal).tolerance(1e-12).max_unknowns(300).run(&mut u);
    assert_refused(limited, &["estimated error", "more than 300 unknowns"]);
    assert!((100..=300).contains(&u.values().len()));
    assert_refused(Adaptive::for_goal(&form, &goal).run(&mut u), &["nothing ends"]);
    assert_refused(Adaptive::for_goal(&form, &goal).max_unknowns(9).run(&mut u), &["the limit is 9"]);
    assert_refused(PointValue::new(&[0.3, 0.4], 1).value(&u), &["no component 1"]);
    Ok(())
}

/// Compares the derivative from the adjoint with that from two more solves.
fn assert_sensitivity<F: Form, G: Goal>(
    (name, component, p): (&str, usize, f64),
    first: &Field,
    problem: impl Fn(f64) -> Result<(F, G)>,
) -> Result<()> {
    let solved = |p: f64| -> Result<_> {
        let ((form, goal), mut u) = (problem(p)?, first.clone());
        let operator = form.on(&u.space())?;
        Newton::default().solve(&operator, &mut u)?;
        let adjoint = Adjoint::new(&operator, &goal, &u, &Newton::default())?;
        Ok((goal.value(&u)?, adjoint.sensitivity(&operator, &goal, name)?[component]))
    };
    let difference = (solved(p + 1e-5)?.0 - solved(p - 1e-5)?.0) / 2e-5;
    assert!(difference.abs() > 1e-4);
    assert_close(solved(p)?.1, difference, 1e-6);
    Ok(())
}

#[test]
fn sensitivities_agree_with_differences() -> Result<()> {
    let (roots, form) =
        (warped_box(Shape::Triangle, 3, 2)?, Transport { kappa: 0.3, exchange: 1.0, b: [0.0, 0.5] });
    let u = Field::project(&Space::dg(&scrambled(&roots, 2, SPLITS_AND_RAISES)?, 1)?, 1.0)?;
    assert_sensitivity(("kappa", 0, 0.3), &u, |kappa| Ok((Transport { kappa, ..form }, Power { kappa })))?;
    assert_sensitivity(("b", 1, 0.0), &u, |b| {
        Ok((Transport { b: [0.5, b], ..form }, PointValue::new(&[0.3, 0.4], 0)))
    })?;
    let free = |kappa| {
        Transport { kappa, exchange: 0.0, ..form }
            + NullSpace::constant(["u"]).mean(2.0).removing_any_defect()
    };
    let conforming = Field::project(&Space::continuous(&roots, 2)?, 1.0)?;
    assert_sensitivity(("Transport.kappa", 0, 0.3), &conforming, |kappa| {
        Ok((free(kappa), Power { kappa: 1.0 }))
    })?;
    assert_sensitivity(("height", 0, 2.0), &conforming, |height| {
        Ok((form + BoundaryValues::new("u", Ridge { height }), Power { kappa: 1.0 }))
    })
}

#[test]
fn a_parameter_is_followed_through_models_expressions_and_liftings() -> Result<()> {
    let u = Field::project(&Space::dg(&Mesh::unit_box(Shape::Quadrilateral, 3)?, 2)?, 0.0)?;
    for scheme in [Lifting::Br2, Lifting::Ldg] {
        assert_sensitivity(("height", 0, 0.7), &u, |height| {
            let diffusivity = Ridge { height }.into();
            let model = dg_models::Poisson { diffusivity, f: Squared.of(Ridge { height }) };
            Ok((model.lifted(scheme, Ridge { height }.into()), Total))
        })?;
    }
    Ok(())
}

#[test]
fn a_parameter_must_exist_and_have_one_value() -> Result<()> {
    let form = Transport { kappa: 0.3, exchange: 1.0, b: [0.0, 0.5] };
    let u = solve(&form, &Space::dg(&Mesh::unit_box(Shape::Triangle, 2)?, 1)?)?;
    let (operator, goal) = (form.on(&u.space())?, Power { kappa: 1.0 });
    let adjoint = Adjoint::new(&operator, &goal, &u, &Newton::default())?;
    assert_refused(adjoint.sensitivity(&operator, &goal, "kapa"), &["`kapa`", "Transport.kappa"]);
    assert_refused(adjoint.sensitivity(&operator, &goal, "kappa"), &["Transport", "Power", "not one"]);
    assert_eq!(operator.derivatives_by("b", u.values())?.len(), 2);
    Ok(())
}

#[test]
fn every_linear_solver_finds_the_adjoint() -> Result<()> {
    let mesh = scrambled(&Mesh::unit_box(Shape::Quadrilateral, 4)?, 3, SPLITS)?;
    let form = Transport { kappa: 1.0, exchange: 1.0, b: [1.0, 0.5] };
    let u = solve(&form, &Space::dg(&mesh, 2)?)?;
    let adjoint =
        |solver| Adjoint::new(&form.on(&u.space())?, &Total, &u, &Newton::default().linear_solver(solver));
    let direct = adjoint(LinearSolver::Direct)?;
    for solver in [LinearSolver::iterative(1e-11), LinearSolver::multigrid(1e-11)] {
        assert!(adjoint(solver)?.field().l2_error(direct.field())? < 1e-7);
    }
    Ok(())
}

#[test]
fn a_hybrid_flow_has_an_adjoint_too() -> Result<()> {
    let mesh = scrambled(&Mesh::unit_box(Shape::Triangle, 3)?, 1, SPLITS)?;
    let problem = |degree: usize, nu: f64| -> Result<_> {
        let flow = navier_stokes(&mesh, degree, nu)?.penalty(10.0).whole_boundary(Dirichlet(Velocity));
        Ok((flow.clone(), flow.flux_through("top", [1.0, 1.0])))
    };
    let [(flow, _), (richer, force)] = [problem(1, 0.1)?, problem(2, 0.1)?];
    let u = flow.solve(&flow.space()?)?;
    assert_sensitivity(("viscosity", 0, 0.1), &u, |nu| problem(1, nu))?;
    let better = force.value(&richer.solve(&richer.space()?)?)?;
    assert_close(effectivity(&richer, &force, &u, better)?, 1.0, 0.1);
    Ok(())
}
