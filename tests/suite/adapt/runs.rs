//! Adaptation during a run.

use dg_core::mesh::Mark;
use dg_core::prelude::*;
use dg_core::time::{Adaptation, Reconstruction, Step};
use dg_models::prelude::*;
use dg_models::{jump_indicator, limiter, residual_indicator};

use crate::support::{assert_all_close, assert_close, assert_refused, on_threads};
use crate::time::laws::{Block, DRIFT, Distance, Smooth, torus};

dg_form! {
    expression Balance<D in 1, 2> {
        unknown u: scalar;
        value [..[u for i in 0..D + 1], 0];
    }
}

fn drift(mesh: &Mesh, degree: usize) -> Result<Evolution> {
    let limiter =
        limiter(&DRIFT, mesh)?.reconstruct(Reconstruction::LinearProgram, jump_indicator(&DRIFT, 1.0));
    Evolution::explicit(Hyperbolic::new(DRIFT), &Space::dg(mesh, degree)?)?.limiter(&limiter)
}

/// The block at the end, and its mass and number of unknowns after each step.
fn carried(
    mesh: &Mesh,
    degree: usize,
    end: f64,
    adaptation: Option<Adaptation>,
) -> Result<(Field, Vec<[f64; 2]>)> {
    let (mut evolution, mut history) = (drift(mesh, degree)?, Vec::new());
    let mut u = evolution.initial(Block)?;
    let run = Run::new(Ssp::of_order(3)?).every(0.0, |_, u| {
        let [least, greatest] = u.extremes()[0];
        assert!(least > -1e-13 && greatest < 1.0 + 1e-13, "from {least} to {greatest}");
        history.push([u.integral()?[0], u.values().len() as f64]);
        Ok(())
    });
    adaptation.into_iter().fold(run, Run::adapting).until(end, &mut evolution, &mut u)?;
    assert!(evolution.mesh().same_as(u.mesh()) && evolution.time() == end);
    history.iter().for_each(|now| assert_close(now[0], history[0][0], 1e-12));
    Ok((u, history))
}

fn following<'a>(levels: usize, degree: usize) -> Adaptation<'a> {
    Adaptation::new(levels, move |mesh| drift(mesh, degree), residual_indicator(Balance)).initial(Block)
}

#[test]
fn the_mesh_follows_a_block_with_the_error_of_the_finest() -> Result<()> {
    let (roots, error) = (torus(Shape::Line, 10, 0)?, |u: &Field| Distance { g: Block.into() }.evaluate(u));
    let (uniform, _) = carried(&roots.refined(4)?, 2, 1.0, None)?;
    let strict = Marking::threshold(1e-8).coarsening(0.1).max_level(4).margin(2);
    // The default threshold lets cells merge once the limiter has smeared the jumps.
    for (adaptation, bound, most) in
        [(following(4, 2), 2.0, 60.0), (following(4, 2).marking(strict), 1.05, 120.0)]
    {
        let (adapted, history) = carried(&roots, 2, 1.0, Some(adaptation))?;
        let excess = error(&adapted)? / error(&uniform)?;
        assert!(excess < bound, "{excess}");
        let unknowns = history.iter().map(|now| now[1]).fold(0.0, f64::max);
        assert!(unknowns < 3.0 * most, "{unknowns} unknowns: fine cells are left behind");
    }
    Ok(())
}

#[test]
fn curved_cells_and_changing_degrees_keep_the_mass_and_the_bounds() -> Result<()> {
    for shape in [Shape::Triangle, Shape::Quadrilateral] {
        let roots = torus(shape, 8, 2)?;
        let run = |threads| {
            on_threads(threads, || carried(&roots, 1, 0.07, Some(following(1, 1).hp(3).every_steps(4))))
        };
        let (u, history) = run(1)?;
        assert!(u.mesh().has_hanging_faces() && u.mesh().highest_enrichment() == 2);
        assert!(history.windows(2).any(|pair| pair[0][1] != pair[1][1]));
        assert_eq!(run(3)?.0.values(), u.values());
    }
    Ok(())
}

#[test]
fn the_parts_can_be_replaced_and_the_stepper_may_be_implicit() -> Result<()> {
    let roots = torus(Shape::Line, 8, 0)?;
    let equation = |mesh: &Mesh| Hyperbolic::new(DRIFT).evolution(&Space::dg(mesh, 4)?);
    let place = |step: &Step| {
        let mesh = step.new.mesh();
        Field::per_cell(mesh, |cell| mesh.cell_centre(cell).x - step.time)
    };
    let near = |u: &Field, distance: &Field| {
        let is_near = |cell| distance.cell_values(cell)[0].abs() < 0.15 && u.mesh().level(cell) < 2;
        Ok(u.mesh().cells().map(|cell| if is_near(cell) { Mark::SPLIT } else { Mark::MERGE }).collect())
    };
    let (mut evolution, adaptation) =
        (equation(&roots)?, Adaptation::new(0, equation, place).marking(near).every_steps(2));
    let mut u = evolution.initial(Smooth)?;
    let report =
        Run::new(RungeKutta::dirk(4)?).step(0.01).adapting(adaptation).until(0.5, &mut evolution, &mut u)?;
    assert!(report.adaptations > 10 && u.l2_error(Smooth.at_time(0.5))? < 1e-5, "{report:?}");
    assert_all_close(&u.integral()?, &[0.5], 1e-7);
    assert!(
        u.mesh()
            .cells()
            .all(|cell| u.mesh().level(cell) == 0 || (u.mesh().cell_centre(cell).x - 0.5).abs() < 0.4)
    );

    let stuck = Adaptation::new(1, |_| equation(&roots), place).marking(Marking::threshold(0.0));
    let outcome = Run::new(Ssp::of_order(3)?).adapting(stuck).until(0.6, &mut evolution, &mut u);
    assert_refused(outcome, &["must use the mesh that it is given"]);
    Ok(())
}

#[test]
fn the_indicator_is_that_of_the_paper() -> Result<()> {
    // u = 1 in the left of two cells of length ½, and 3 a step later: R = 20, and ⟦η⟧ = ⟦F⟧ = 2.
    let mesh = Mesh::unit_box(Shape::Line, 2)?;
    let [old, new] =
        [1.0, 3.0].map(|value| Field::per_cell(&mesh, |cell| if cell.index() == 0 { value } else { 0.0 }));
    let squares = residual_indicator(Balance)(&Step::new(&old?, &new?, 0.1, 0.1))?;
    let of_face = (0.5 * 4.0 + 4.0 / 0.5) / 2.0;
    assert_all_close(squares.values(), &[0.25 * 0.5 * 400.0 + of_face, of_face], 1e-13);
    Ok(())
}
