//! Conservation laws in time: stability, conservation and limiters.

use dg_core::mesh::Mark;
use dg_core::prelude::*;
use dg_core::time::{Indicator, Limiter, Reconstruction, Stages, Stepper};
use dg_models::gas::{Euler, Primitive};
use dg_models::prelude::*;
use dg_models::{ConvectiveFlux, jump_indicator, limiter};

use super::laws::*;
use crate::support::{assert_all_close, assert_close, noise, on_threads, warped_box};

#[test]
fn the_cfl_step_is_stable_for_every_degree_and_shape() -> Result<()> {
    for (shape, degree) in
        Shape::CELLS.into_iter().flat_map(|shape| [0, 1, 4, 6].map(|degree| (shape, degree)))
    {
        let mut evolution = drift(&Space::dg(&torus(shape, 2, 0)?, degree)?)?;
        let mut u = evolution.zero();
        let values = noise(1, u.values().len());
        u.values_mut().copy_from_slice(&values);
        let before = u.l2_error(0.0)?;
        let report =
            Run::new(Ssp::of_order(3)?).until(if degree < 4 { 4.0 } else { 0.4 }, &mut evolution, &mut u)?;
        assert!(u.l2_error(0.0)? < before && report.retries == 0, "{shape:?}, degree {degree}");
    }
    Ok(())
}

#[test]
fn curved_cells_keep_a_uniform_flow_the_mass_and_the_order() -> Result<()> {
    for (shape, basis) in [
        (Shape::Triangle, Basis::Gauss),
        (Shape::Quadrilateral, Basis::Gauss),
        (Shape::Quadrilateral, Basis::Lobatto),
    ] {
        let study = Convergence::on([8, 16].map(|cells| torus(shape, cells, 4)), |mesh| {
            let space = Space::dg(mesh, 2)?.with_basis(basis);
            let [mut uniform, mut wave] = [Field::project(&space, 0.7)?, Field::project(&space, Smooth)?];
            let mass = wave.integral()?;
            for u in [&mut uniform, &mut wave] {
                Run::new(Ssp::of_order(4)?).until(0.1, &mut drift(&space)?, u)?;
            }
            assert!(uniform.l2_error(0.7)? < 1e-13);
            assert_all_close(&wave.integral()?, &mass, 1e-13);
            Ok([("L2", wave.l2_error(Smooth.at_time(0.1))?)])
        })?;
        study.assert_order("L2", 3.0);
    }
    Ok(())
}

#[test]
fn every_limiter_conserves_mass_and_keeps_the_bounds() -> Result<()> {
    for shape in Shape::CELLS {
        let space = Space::dg(&torus(shape, [20, 8, 3][shape.dim() - 1], 2)?, 3)?;
        let scaling = limiter(&DRIFT, space.mesh())?;
        for limiter in [
            scaling.clone().reconstruct(Reconstruction::Minmod, jump_indicator(&DRIFT, 1.0)),
            scaling.clone().reconstruct(Reconstruction::LinearProgram, Indicator::modal(1.0)),
            scaling.clone().reconstruct(Reconstruction::LinearProgram, Indicator::above(Steepness, 0.01)),
            scaling,
        ] {
            let mut evolution = explicit_drift(&space, &limiter)?;
            let mut u = evolution.initial(Block)?;
            let mass = u.integral()?;
            Run::new(Ssp::of_order(3)?).until(0.03, &mut evolution, &mut u)?;
            assert_all_close(&u.integral()?, &mass, 1e-13);
            let [least, greatest] = u.extremes()[0];
            assert!(
                least > -1e-12 && greatest < 1.0 + 1e-12 && greatest > 0.1,
                "{shape:?}: {least:e}, {greatest}"
            );
        }
    }
    Ok(())
}

#[test]
fn scaling_keeps_the_order_and_degree_zero_reaches_the_second() -> Result<()> {
    let distance = |mesh: &Mesh, degree: usize, limiter: &Limiter| {
        let mut evolution = drift(&Space::dg(mesh, degree)?)?.limiter(limiter)?;
        let mut u = evolution.initial(Smooth)?;
        Run::new(Ssp::of_order(4)?).until(0.1, &mut evolution, &mut u)?;
        let [least, greatest] = u.extremes()[0];
        assert!(degree == 0 || least > -1e-13 && greatest < 1.0 + 1e-13);
        Distance { g: Smooth.at_time(0.1) }.evaluate(&u)
    };
    for (shape, kind) in
        [(Shape::Line, Reconstruction::Minmod), (Shape::Triangle, Reconstruction::LinearProgram)]
    {
        let study = Convergence::on([32, 64].map(|cells| torus(shape, cells, 0)), |mesh| {
            let slopes = Limiter::default().reconstruct(kind, Indicator::everywhere());
            Ok([
                ("scaled", distance(mesh, 1, &limiter(&DRIFT, mesh)?)?),
                ("finite volumes", distance(mesh, 0, &slopes)?),
            ])
        })?;
        study.assert_order("scaled", 2.0).assert_order("finite volumes", 2.0);
    }
    Ok(())
}

#[test]
fn reconstructions_reproduce_linear_data() -> Result<()> {
    let plane = Coefficient::from_fn(|x| 1.0 + x[0] - 2.0 * x[1] + 0.5 * x[2]);
    for (shape, kind) in Shape::CELLS
        .into_iter()
        .flat_map(|shape| [Reconstruction::Minmod, Reconstruction::LinearProgram].map(|kind| (shape, kind)))
    {
        let mesh = if shape.is_box() { Mesh::unit_box(shape, 3)? } else { warped_box(shape, 3, 1)? };
        let evolution = Hyperbolic::new(DRIFT).whole_boundary(Outflow).evolution(&Space::dg(&mesh, 2)?)?;
        let mut evolution =
            evolution.limiter(&Limiter::default().reconstruct(kind, Indicator::everywhere()))?;
        let (mut u, point) = (evolution.initial(plane.clone())?, &[0.55, 0.42, 0.47][..shape.dim()]);
        let wanted = u.at(point)?;
        evolution.limit(0.0, u.values_mut())?;
        assert_all_close(&u.at(point)?, &wanted, 1e-12);
    }
    Ok(())
}

#[test]
fn a_ripple_along_one_axis_leaves_the_slope_along_another() -> Result<()> {
    let rippled = Coefficient::from_fn(|x| x[0] + 1e-3 * (x[1] - 0.5).powi(2));
    let evolution = Hyperbolic::new(DRIFT)
        .whole_boundary(Outflow)
        .evolution(&Space::dg(&Mesh::unit_box(Shape::Quadrilateral, 3)?, 1)?)?;
    let mut evolution = evolution
        .limiter(&Limiter::default().reconstruct(Reconstruction::Minmod, Indicator::everywhere()))?;
    let mut u = evolution.initial(rippled)?;
    evolution.limit(0.0, u.values_mut())?;
    assert_close(u.at(&[0.6, 0.5])?[0] - u.at(&[0.4, 0.5])?[0], 0.2, 1e-12);
    Ok(())
}

#[test]
fn a_gas_stays_positive_near_vacuum_with_every_limiter() -> Result<()> {
    let (gas, even) = (Planar { law: Euler::AIR }, torus(Shape::Triangle, 6, 2)?);
    let mark = |cell| if even.cell_centre(cell).y < 0.3 { Mark::SPLIT } else { Mark::KEEP };
    let (hanging, scaling) = (even.adapted(&Vec::from_iter(even.cells().map(mark)))?, limiter(&gas, &even)?);
    let with = |kind| scaling.clone().reconstruct(kind, jump_indicator(&gas, 1.0));
    let limiters = [with(Reconstruction::Minmod), with(Reconstruction::LinearProgram), scaling.clone()];
    for (mesh, limiter) in limiters.iter().flat_map(|limiter| [(&even, limiter), (&hanging, limiter)]) {
        let mut evolution = Hyperbolic::new(gas).evolution(&Space::dg(mesh, 2)?)?.limiter(limiter)?;
        let mut u = evolution.initial(Parting)?;
        let totals = u.integral()?;
        Run::new(Ssp::of_order(3)?).until(0.08, &mut evolution, &mut u)?;
        assert_all_close(&u.integral()?, &totals, 1e-13);
        let ranges = u.extremes_of(Primitive { gamma: 1.4 })?;
        assert!(ranges[0][0] > 0.0 && ranges[0][0] < 0.4 && ranges[3][0] > 0.0, "{ranges:?}");
    }
    Ok(())
}

/// They cannot keep the means within the bounds, and must go on all the same.
#[test]
fn implicit_steppers_conserve_mass_under_a_limiter() -> Result<()> {
    let space = Space::dg(&torus(Shape::Quadrilateral, 6, 0)?, 2)?;
    for stepper in [RungeKutta::dirk(2)?, RungeKutta::imex(3)?] {
        let mut evolution = explicit_drift(&space, &limiter(&DRIFT, space.mesh())?)?;
        let mut u = evolution.initial(Block)?;
        let mass = u.integral()?;
        assert_eq!(Run::new(stepper).step(0.02).until(0.2, &mut evolution, &mut u)?.retries, 0);
        assert_all_close(&u.integral()?, &mass, 1e-12);
    }
    Ok(())
}

#[test]
fn curved_solids_keep_a_uniform_flow() -> Result<()> {
    for shape in [Shape::Tetrahedron, Shape::Hexahedron] {
        let space = Space::dg(&torus(shape, 2, 3)?, 2)?;
        let mut u = Field::project(&space, 0.7)?;
        Run::new(Ssp::of_order(3)?).until(0.1, &mut drift(&space)?, &mut u)?;
        assert!(u.l2_error(0.7)? < 1e-13, "{shape:?}");
    }
    Ok(())
}

#[test]
fn a_dam_breaks_over_a_nearly_dry_bed_on_any_threads() -> Result<()> {
    for shape in [Shape::Line, Shape::Triangle, Shape::Quadrilateral] {
        let space = Space::dg(&torus(shape, 12, 0)?, 2)?.with_basis(Basis::Orthonormal);
        let run = || -> Result<_> {
            let limiter = limiter(&Water, space.mesh())?
                .reconstruct(Reconstruction::LinearProgram, jump_indicator(&Water, 1.0));
            let mut evolution = Hyperbolic::new(Water).evolution(&space)?.limiter(&limiter)?;
            let mut u = evolution.initial(Dam)?;
            let totals = u.integral()?;
            Run::new(Ssp::of_order(3)?).until(0.1, &mut evolution, &mut u)?;
            assert_all_close(&u.integral()?, &totals, 1e-13);
            assert!(u.extremes()[0][0] > 0.0 && u.extremes()[0][1] < 1.2, "{shape:?}: {:?}", u.extremes());
            Ok(u.values().to_vec())
        };
        assert!(on_threads(1, run)? == on_threads(3, run)?);
    }
    Ok(())
}

#[test]
fn a_stiff_source_and_a_given_flux_set_the_balance() -> Result<()> {
    let inflow = ConvectiveFlux(Coefficient::from_unsteady_fn(|_, t| -t));
    let operator =
        Hyperbolic::new(Drift { decay: 1e6 }).boundary("left", inflow).boundary("right", ConvectiveFlux(0.0));
    let mut evolution = operator.evolution(&Space::dg(&Mesh::unit_box(Shape::Line, 4)?, 1)?)?;
    let mut u = evolution.initial(1.0)?;
    assert!(Run::new(RungeKutta::dirk(2)?).until(1.0, &mut evolution, &mut u)?.steps < 20);
    assert_close(u.integral()?[0], 1e-6 * (1.0 - 1e-6), 1e-6);
    evolution.set_time(0.0);
    assert!(
        Run::new(RungeKutta::imex(2)?).until(1.0, &mut evolution, &mut u)?.steps < 20
            && u.l2_error(0.0)? < 1e-4
    );
    Ok(())
}

#[test]
fn an_explicit_step_allocates_nothing() -> Result<()> {
    let space = Space::dg(&torus(Shape::Quadrilateral, 8, 2)?, 2)?.with_basis(Basis::Lobatto);
    on_threads(1, || {
        let limiter = Limiter::default()
            .bounds(0.0, 1.0)
            .reconstruct(Reconstruction::Minmod, jump_indicator(&DRIFT, 1.0));
        let (mut evolution, mut stepper) = (drift(&space)?.limiter(&limiter)?, Ssp::of_order(4)?);
        let u = evolution.initial(Block)?;
        let mut next = u.values().to_vec();
        let mut step = || stepper.step(&mut evolution, 0.0, 1e-3, u.values(), &mut next).unwrap();
        step();
        assert_eq!(allocation_counter::measure(step).count_total, 0);
        Ok(())
    })
}
