//! A run that resumes agrees with the unbroken one in every bit.

use std::path::Path;

use dg_core::Checkpoint;
use dg_core::prelude::*;
use dg_core::time::{Adaptation, Reconstruction, RunReport, StageSolver};
use dg_models::hdg::Flow;
use dg_models::prelude::*;
use dg_models::{jump_indicator, limiter, residual_indicator};

use crate::support::{assert_refused, on_threads, warped_box};
use crate::time::laws::{Block, DRIFT, Dam, Drift, Smooth, Water, torus};

dg_form! {
    expression Balance<D in 2> { unknown u: scalar; value [u, u, u, 0]; }
    expression Lid<D in 2> { value [sin(9 * t) * x[1]^2, 0]; }
}

/// Resumes from each of four checkpoints, on another number of threads.
fn assert_resumes<'a>(
    mesh: &Mesh,
    equation: impl Fn(&Mesh) -> Result<Evolution> + Sync,
    first: impl Into<Coefficient>,
    run: impl Fn() -> Result<Run<'a>> + Sync,
) -> Result<RunReport> {
    let (folder, mut evolution) = (tempfile::tempdir().unwrap(), equation(mesh)?);
    let (mut u, home) = (evolution.initial(first)?, folder.path().to_path_buf());
    let save =
        move |saved: Checkpoint| saved.write(home.join(format!("{}.chk", (saved.time() / 0.05).round())));
    let report = run()?.saving(0.05, save).until(0.2, &mut evolution, &mut u)?;
    for frame in 1..=4 {
        let saved = Checkpoint::read(folder.path().join(format!("{frame}.chk")))?;
        let (resumed, again) = on_threads(3, || -> Result<_> {
            let mut evolution = equation(saved.mesh())?;
            let mut u = evolution.zero();
            let report = run()?.saving(0.05, |_| Ok(())).resume(&saved, 0.2, &mut evolution, &mut u)?;
            Ok((u, report))
        })?;
        assert!(resumed.values() == u.values(), "from checkpoint {frame}");
        let counts = |report: RunReport| [report.steps, report.retries, report.adaptations];
        assert_eq!(counts(again), counts(report));
    }
    Ok(report)
}

fn limited<M: Model + Copy>(model: M, mesh: &Mesh) -> Result<Evolution> {
    let limiter =
        limiter(&model, mesh)?.reconstruct(Reconstruction::LinearProgram, jump_indicator(&model, 1.0));
    Hyperbolic::new(model).evolution(&Space::dg(mesh, 2)?)?.limiter(&limiter)
}

#[test]
fn with_a_limiter_and_retries() -> Result<()> {
    let run = || Ok(Run::new(Ssp::of_order(3)?).cfl(4.0));
    assert!(
        assert_resumes(&torus(Shape::Triangle, 12, 0)?, |mesh| limited(Water, mesh), Dam, run)?.retries > 0
    );
    Ok(())
}

#[test]
fn with_adaptation() -> Result<()> {
    let equation = |mesh: &Mesh| limited(DRIFT, mesh);
    let adaptation = || Adaptation::new(2, equation, residual_indicator(Balance)).initial(Block).hp(3);
    let run = || Ok(Run::new(Ssp::of_order(3)?).adapting(adaptation()));
    assert!(assert_resumes(&torus(Shape::Quadrilateral, 8, 0)?, equation, Block, run)?.adaptations > 1);
    Ok(())
}

#[test]
fn with_error_control_and_kept_matrices() -> Result<()> {
    for solver in [StageSolver::Automatic, StageSolver::Assembled(LinearSolver::Direct)] {
        let equation = |mesh: &Mesh| {
            let evolution = Hyperbolic::new(Drift { decay: 3.0 }).evolution(&Space::dg(mesh, 2)?)?;
            evolution.stage_solver(solver.clone(), 1e-6)
        };
        let run = || Ok(Run::new(RungeKutta::dirk(4)?).tolerance(1e-6).cfl(10.0));
        assert!(assert_resumes(&torus(Shape::Triangle, 3, 2)?, equation, Smooth, run)?.steps > 6);
    }
    Ok(())
}

#[test]
fn with_facet_unknowns() -> Result<()> {
    let equation = |mesh: &Mesh| {
        let flow = Flow::navier_stokes(mesh, 2, 0.01)?.whole_boundary(Dirichlet(Lid));
        flow.evolution(&flow.space()?)
    };
    let run = || Ok(Run::new(RungeKutta::dirk(2)?).step(0.025));
    assert_resumes(&warped_box(Shape::Triangle, 2, 1)?, equation, Lid, run).map(drop)
}

#[test]
fn a_run_of_version_1_goes_on() -> Result<()> {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/suite/files/version_1/run.chk");
    let equation = |mesh: &Mesh| limited(DRIFT, mesh);
    let adaptation = || Adaptation::new(1, equation, residual_indicator(Balance)).every_steps(3);
    let run = || Ssp::of_order(3).map(|stepper| Run::new(stepper).step(0.01).adapting(adaptation()));
    let saved = Checkpoint::read(&path)?;
    let mut evolution = equation(saved.mesh())?;
    let mut u = evolution.zero();
    assert_eq!(run()?.resume(&saved, 0.1, &mut evolution, &mut u)?.steps, 10);
    let errors = [u.l2_error(Smooth.at_time(0.1))?, u.l2_error(Smooth.at_time(0.0))?];
    assert!((u.integral()?[0] - 0.5).abs() < 1e-12 && errors[0] < 0.5 * errors[1], "{errors:?}");
    Ok(())
}

#[test]
fn a_series_keeps_its_earlier_frames() -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    let (path, u) =
        (folder.path().join("a&b.pvd"), Field::project(&Space::dg(&torus(Shape::Line, 2, 0)?, 1)?, 1.0)?);
    assert_refused(Series::resume(&path, 0.0), &["a&b.pvd"]);
    let mut series = Series::new(&path)?;
    [0.0, 0.1, 0.2].into_iter().try_for_each(|time| series.write(time, &u))?;
    let unbroken = std::fs::read(&path).unwrap();
    Series::resume(&path, 0.1)?.write(0.2, &u)?;
    assert_eq!(std::fs::read(&path).unwrap(), unbroken);
    std::fs::write(&path, &unbroken[..unbroken.len() - 30]).unwrap();
    assert_refused(Series::resume(&path, 0.1), &["a&b.pvd"]);
    Ok(())
}
