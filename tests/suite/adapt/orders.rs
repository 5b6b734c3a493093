//! Order and conservation across hanging faces and between degrees.

use dg_core::prelude::*;
use dg_models::hdg::{divergence, normal_jump};
use dg_models::prelude::*;

use super::{SPLITS, SPLITS_AND_RAISES, scrambled};
use crate::forms::{Diffusion, Wave, poisson};
use crate::hdg::flow::{Velocity, stokes};
use crate::support::{
    assert_all_close, assert_close, assert_derivatives, assert_refused, mixed_square, noise, warped_box,
};
use crate::time::laws::{DRIFT, Smooth, torus};

dg_form! {
    expression Slope { value 1 + sum((i + 1) * x[i] for i in 0..D); }
}

#[test]
fn an_affine_solution_is_exact_on_curved_cells_of_any_level_and_degree() -> Result<()> {
    let meshes = Shape::CELLS.map(|shape| warped_box(shape, 2, 2));
    for roots in meshes.into_iter().chain([mixed_square(3)]) {
        let roots = roots?;
        let mesh = scrambled(&roots, if roots.dim() == 3 { 1 } else { 3 }, SPLITS_AND_RAISES)?;
        assert!(mesh.highest_enrichment() > 0 && mesh.has_hanging_faces() == (mesh.dim() > 1));
        let form = Diffusion { kappa: 1.0.into(), f: 0.0.into(), g: Slope.into() };
        let error = form.solve(&Space::dg(&mesh, 2)?)?.l2_error(Slope)?;
        assert!(error < 1e-10, "{mesh:?}: {error:e}");
    }
    Ok(())
}

#[test]
fn diffusion_keeps_its_order_and_its_derivatives_in_any_numbering() -> Result<()> {
    for shape in Shape::CELLS {
        let (degree, rounds) = if shape.dim() == 3 { (1, 1) } else { (2, 2) };
        let error = |mesh: &Mesh| poisson().solve(&Space::dg(mesh, degree)?)?.l2_error(Wave);
        // The finer mesh has the same pattern, or else chance would decide the order.
        let coarse = scrambled(
            &warped_box(shape, if shape.dim() == 3 { 2 } else { 4 }, 2)?,
            rounds,
            SPLITS_AND_RAISES,
        )?;
        Convergence::refining(&coarse, 2, |mesh| Ok([("L2", error(mesh)?)]))?
            .assert_order("L2", degree as f64 + 1.0);
        assert_close(error(&coarse.renumbered(5))?, error(&coarse)?, 1e-3);
        let operator = poisson().on(&Space::dg(&coarse, degree)?)?;
        assert_derivatives(&operator, &noise(3, operator.unknowns()), 4)?;
    }
    Ok(())
}

#[test]
fn a_wave_keeps_its_mass_and_its_order_across_periodic_pairs() -> Result<()> {
    for shape in Shape::CELLS {
        let (cells, degree, end) = [(12, 2, 0.1), (8, 2, 0.1), (3, 1, 0.05)][shape.dim() - 1];
        let coarse = scrambled(&torus(shape, cells, 2)?, 1, SPLITS_AND_RAISES)?;
        let study = Convergence::refining(&coarse, 2, |mesh| {
            let space = Space::dg(mesh, degree)?;
            let mut evolution = Hyperbolic::new(DRIFT).evolution(&space)?;
            let [mut uniform, mut wave] = [Field::project(&space, 0.7)?, Field::project(&space, Smooth)?];
            let mass = wave.integral()?;
            for (u, end) in [(&mut uniform, 0.005), (&mut wave, end)] {
                evolution.set_time(0.0);
                Run::new(Ssp::of_order(3)?).until(end, &mut evolution, u)?;
            }
            assert!(uniform.l2_error(0.7)? < 1e-13, "{shape:?}");
            assert_all_close(&wave.integral()?, &mass, 1e-13);
            Ok([("L2", wave.l2_error(Smooth.at_time(end))?)])
        })?;
        // Three cells to a wave show only the k + ½ that upwinding guarantees.
        let (order, slack) = if shape.dim() == 3 { (0.5, 0.0) } else { (1.0, 0.25) };
        study.slack(slack).assert_order("L2", degree as f64 + order);
    }
    Ok(())
}

#[test]
fn a_hybrid_flow_stays_free_of_divergence() -> Result<()> {
    for &shape in &Shape::CELLS[1..] {
        let (coarse, degree) =
            (scrambled(&warped_box(shape, 5 - shape.dim(), 2)?, 1, SPLITS)?, 4 - shape.dim());
        let error = |mesh: &Mesh| {
            let flow = stokes(mesh, degree, 1.0)?;
            let solution = flow.solve(&flow.space()?)?;
            assert!(divergence(&solution)? < 1e-11 && normal_jump(&solution)? < 1e-11, "{shape:?}");
            Ok([("L2", solution.part("u")?.l2_error(Velocity)?)])
        };
        match shape.dim() {
            2 => _ = Convergence::refining(&coarse, 3, error)?.assert_order("L2", 3.0),
            _ => assert!(error(&coarse)?[0].1 < 0.05),
        }
    }
    Ok(())
}

#[test]
fn spaces_that_cannot_be_on_an_adapted_mesh_say_so() -> Result<()> {
    let mesh = scrambled(&Mesh::unit_box(Shape::Triangle, 3)?, 1, SPLITS)?;
    assert_refused(poisson().on(&Space::continuous(&mesh, 2)?), &["continuous", "hanging faces"]);
    let flow = stokes(&scrambled(&mesh, 1, SPLITS_AND_RAISES)?, 1, 1.0)?;
    assert_refused(flow.solve(&flow.space()?), &["on facets", "a degree for each cell"]);
    Ok(())
}
