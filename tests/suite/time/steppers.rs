//! Orders in time, and the control of steps.

use dg_core::prelude::*;
use dg_core::time::{Indicator, Limiter, Reconstruction, StageSolver, Stages, Stepper, Tableau, Terms};
use dg_models::hdg::{Flow, divergence};
use dg_models::prelude::*;

use crate::forms::Diffusion;
use crate::support::{assert_close, assert_refused, mixed_square, warped_box};

dg_form! {
    let exact = 1 + sin(2 * t + 1) * (1 + x[0]) / 3;
    let rate = 2 * cos(2 * t + 1) * (1 + x[0]) / 3;

    expression Exact<D in 1> { value exact; }

    /// With `Decay`, an equation at each point whose solution is `Exact`.
    form Reaction<D in 1> {
        unknown u: scalar;
        test v;
        residual (u^2 - exact^2 - rate - exact) * v * dx;
    }

    form Decay<D in 1> {
        unknown u: scalar;
        test v;
        param stiffness: scalar;
        residual (exact + stiffness * (u^3 - exact^3)) * v * dx;
    }

    functional Misfit<D in 1> {
        unknown u: scalar;
        value (u - exact)^2 * dx;
    }

    form Weighted<D in 1> {
        unknown u: scalar;
        test v;
        param slope: scalar;
        residual (2 + slope * x[0]) * u * v * dx;
    }

    form Drain<D in 1> {
        unknown u: scalar;
        test v;
        residual (1 + 1e-9 * sqrt(u)) * v * dx;
    }

    expression Cooling<D in 2> { value exp(-2 * pi^2 * t) * sin(pi * x[0]) * sin(pi * x[1]); }

    form Laplace<D in 2> {
        unknown u: scalar;
        test v;
        residual dot(grad(u), grad(v)) * dx;
    }

    let swirl = [x[1]^2, x[0]^2];
    expression Swirl<D in 2> { value sin(3 * t) * swirl; }
    expression Stirring<D in 2> { value 3 * cos(3 * t) * swirl + sin(3 * t)^2 * grad(swirl) * swirl - 0.02 * sin(3 * t) * [1, 1]; }
}

fn reaction(stiffness: f64) -> Result<Evolution> {
    let space = Space::dg(&Mesh::unit_box(Shape::Line, 1)?, 1)?;
    Evolution::split(Reaction, Decay { stiffness }, &space)?.stage_solver(StageSolver::Automatic, 1e-14)
}

fn error(run: Run, mut evolution: Evolution) -> Result<f64> {
    let mut u = evolution.initial(Exact)?;
    run.until(1.0, &mut evolution, &mut u)?;
    u.l2_error(Exact.at_time(1.0))
}

/// The implicit midpoint rule, as a user writes it.
struct Midpoint;

impl Stepper for Midpoint {
    fn step(
        &mut self,
        stages: &mut dyn Stages,
        t: f64,
        dt: f64,
        u: &[f64],
        next: &mut Vec<f64>,
    ) -> Result<()> {
        next.copy_from_slice(u);
        stages.solve(Terms::All, t + dt / 2.0, dt / 2.0, u, next)?;
        next.iter_mut().zip(u).for_each(|(middle, start)| *middle = 2.0 * *middle - start);
        stages.limit(t + dt, next)
    }
}

#[test]
fn every_stepper_has_its_order() -> Result<()> {
    let classical = Tableau::new(&[&[], &[0.5], &[0.0, 0.5], &[0.0, 0.0, 1.0]]).weights(&[
        1.0 / 6.0,
        1.0 / 3.0,
        1.0 / 3.0,
        1.0 / 6.0,
    ]);
    let stepper = |kind: usize, order: usize| -> Result<Box<dyn Stepper>> {
        Ok(match kind {
            0 => Box::new(Ssp::of_order(order)?),
            1 => Box::new(RungeKutta::dirk(order)?),
            2 => Box::new(RungeKutta::imex(order)?),
            3 => Box::new(Midpoint),
            5 => Box::new(RungeKutta::new(classical.clone())?),
            stages => Box::new(Ssp::third_order(stages)?),
        })
    };
    let ready = (0..3).flat_map(|kind| (1..=4).map(move |order| (kind, order)));
    for (kind, order) in ready.chain([(3, 2), (5, 4), (4, 3), (9, 3), (16, 3)]) {
        let with = |dt: f64| error(Run::new(stepper(kind, order)?).step(dt), reaction(0.2)?);
        let found = (with(1.0 / 64.0)? / with(1.0 / 128.0)?).log2();
        assert!(found > order as f64 - 0.15, "kind {kind} has the order {found}, not {order}");
    }
    Ok(())
}

#[test]
fn errors_follow_the_tolerance() -> Result<()> {
    for (stepper, stiffness) in [(RungeKutta::dirk(4)?, 1e4), (RungeKutta::imex(4)?, 10.0)] {
        let with =
            |tolerance: f64| error(Run::new(stepper.clone()).tolerance(tolerance), reaction(stiffness)?);
        let (loose, tight) = (with(1e-4)?, with(1e-8)?);
        assert!(loose < 1e-3 && tight < 1e-7 && tight < loose / 100.0, "{loose:e}, {tight:e}");
    }
    assert_refused(error(Run::new(Ssp::of_order(3)?).tolerance(1e-3), reaction(1.0)?), &["no estimate"]);
    Ok(())
}

#[test]
fn diffusion_is_stable_by_default_and_solved_in_every_way() -> Result<()> {
    let mesh = mixed_square(4)?;
    let heat = || {
        Evolution::implicit(
            Diffusion { kappa: 1.0.into(), f: 0.0.into(), g: 0.0.into() },
            &Space::dg(&mesh, 3)?,
        )
    };
    let continuous =
        Evolution::implicit(Laplace + BoundaryValues::new("u", 0.0), &Space::continuous(&mesh, 3)?)?;
    let implicit = || RungeKutta::dirk(3).map(|stepper| Run::new(stepper).step(0.005));
    for (run, mut evolution) in [
        (Run::new(Ssp::of_order(3)?), heat()?),
        (implicit()?, heat()?),
        (implicit()?, heat()?.stage_solver(StageSolver::MatrixFree, 1e-8)?),
        (implicit()?, continuous),
    ] {
        let mut u = evolution.initial(Cooling)?;
        run.until(0.02, &mut evolution, &mut u)?;
        assert!(
            u.l2_error(Cooling.at_time(0.02))? < 5e-4,
            "{evolution:?}: {:e}",
            u.l2_error(Cooling.at_time(0.02))?
        );
    }
    Ok(())
}

#[test]
fn hybrid_flow_runs_in_time_and_stays_free_of_divergence() -> Result<()> {
    let flow = Flow::navier_stokes(&warped_box(Shape::Triangle, 2, 1)?, 2, 0.01)?
        .source(Stirring)
        .whole_boundary(Dirichlet(Swirl));
    let error = |dt: f64| {
        let mut evolution = flow.evolution(&flow.space()?)?;
        let mut u = evolution.zero();
        Run::new(RungeKutta::dirk(2)?).step(dt).until(0.5, &mut evolution, &mut u)?;
        assert!(divergence(&u)? < 1e-11);
        u.part("u")?.l2_error(Swirl.at_time(0.5))
    };
    let order = (error(0.025)? / error(0.0125)?).log2();
    assert!(order > 1.75, "the order is {order}");
    let mut evolution = flow.evolution(&flow.space()?)?;
    let mut u = evolution.zero();
    assert_refused(
        Run::new(Ssp::of_order(3)?).step(0.1).until(0.5, &mut evolution, &mut u),
        &["constraints need"],
    );
    Ok(())
}

#[test]
fn outputs_fall_on_their_times() -> Result<()> {
    let (folder, mut evolution, mut times) = (tempfile::tempdir().unwrap(), reaction(1.0)?, Vec::new());
    let (mut series, mut u) = (Series::new(folder.path().join("a<b.pvd"))?, evolution.initial(Exact)?);
    let run = Run::new(Ssp::of_order(3)?).step(0.07).every(0.25, |t, u| {
        times.push(t);
        series.write(t, u)
    });
    assert_eq!(run.until(0.6, &mut evolution, &mut u)?.steps, 10);
    assert_eq!((times, evolution.time()), (vec![0.0, 0.25, 0.5, 0.6], 0.6));
    let list = std::fs::read_to_string(folder.path().join("a<b.pvd")).unwrap();
    assert!(
        list.contains(r#"timestep="0.6" file="a&#60;b_0003.vtu""#)
            && folder.path().join("a<b_0003.vtu").exists()
    );
    Ok(())
}

#[test]
fn a_failure_leaves_the_last_good_state() -> Result<()> {
    let mut evolution = Evolution::explicit(Drain, &Space::dg(&Mesh::unit_box(Shape::Line, 2)?, 1)?)?;
    let mut u = evolution.initial(0.5)?;
    let outcome = Run::new(Ssp::of_order(3)?).step(0.2).until(1.0, &mut evolution, &mut u);
    assert!(matches!(outcome, Err(Error::NotFinite(_))), "{outcome:?}");
    assert_refused(outcome, &["Drain is NaN in cell", "x = ", "t = 0."]);
    assert_close(evolution.time(), 0.5, 1e-3);
    assert!((u.at(&[0.3])?[0] + evolution.time() - 0.5).abs() < 1e-8);
    Ok(())
}

#[test]
fn wrong_options_are_refused() -> Result<()> {
    let run = || Ssp::of_order(3).map(Run::new);
    assert_refused(error(run()?.step(-1.0), reaction(1.0)?), &["step must be positive"]);
    assert_refused(error(run()?.step(1e-30), reaction(1.0)?), &["too short"]);
    assert_refused(error(Run::new(RungeKutta::dirk(1)?), reaction(1.0)?), &["give the run a `step`"]);
    assert_refused(RungeKutta::new(Tableau::new(&[&[0.0, 1.0], &[0.5, 0.5]])), &["row 1"]);
    assert_refused(RungeKutta::new(Tableau::new(&[&[0.5]])), &["must be 1"]);
    assert_refused(Ssp::third_order(5), &["not 5"]);
    assert_refused(error(Run::new(Growing).step(0.1), reaction(1.0)?), &["stepper", "length"]);
    Ok(())
}

struct Growing;

impl Stepper for Growing {
    fn step(&mut self, _: &mut dyn Stages, _: f64, _: f64, u: &[f64], next: &mut Vec<f64>) -> Result<()> {
        *next = [u, &[0.0]].concat();
        Ok(())
    }
}

#[test]
fn outputs_fall_on_their_times_long_after_zero() -> Result<()> {
    let (mut evolution, mut calls) = (reaction(1.0)?, 0);
    evolution.set_time(1e7);
    let mut u = evolution.initial(Exact)?;
    let run = Run::new(Ssp::of_order(3)?).step(0.02).every(0.1, |t, u| {
        calls += 1;
        assert!(calls < 20 && Misfit.evaluate_at(t, u)? < 1e-9);
        Ok(())
    });
    run.until(1e7 + 1.0, &mut evolution, &mut u)?;
    assert_eq!(calls, 11);
    Ok(())
}

#[test]
fn a_linear_mass_is_inverted_in_each_cell_and_takes_no_limiter() -> Result<()> {
    let mesh = Mesh::unit_box(Shape::Line, 3)?;
    let finite_volumes = Limiter::default().reconstruct(Reconstruction::Minmod, Indicator::everywhere());
    for (degree, slope) in [(0, 1.0), (2, 0.0), (2, 1.0)] {
        let space = Space::dg(&mesh, degree)?.with_basis(Basis::Orthonormal);
        let plain = || Evolution::explicit(Weighted { slope }, &space);
        let mut evolution = plain()?.mass(Weighted { slope })?;
        let mut u = evolution.initial(1.0)?;
        // The step comes from the spectral radius, which needs the inverse.
        Run::new(Ssp::of_order(4)?).cfl(0.01).until(1.0, &mut evolution, &mut u)?;
        assert!(u.l2_error((-1.0_f64).exp())? < 1e-6);
        assert_refused(evolution.limiter(&finite_volumes), &["usual mass"]);
        assert_refused(plain()?.limiter(&finite_volumes)?.mass(Weighted { slope }), &["usual mass"]);
    }
    Ok(())
}
