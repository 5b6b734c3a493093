//! Discontinuous polynomials on polytopes, with the forms and operators of the other suites.

use dg_core::prelude::*;
use dg_core::time::Reconstruction;
use dg_models::prelude::*;
use dg_models::{Lifting, Poisson, jump_indicator, limiter};

use super::{assorted, voronoi};
use crate::forms::{Diffusion, Load, Wave, poisson};
use crate::support::{
    assert_all_close, assert_close, assert_derivatives, assert_refused, noise, on_threads, residual,
};
use crate::time::laws::{Block, DRIFT, Dam, Smooth, Water, drift, explicit_drift, torus};

#[test]
fn polynomials_are_solved_exactly() -> Result<()> {
    for mesh in assorted()? {
        for degree in if mesh.dim() == 2 { vec![1, 3, 7] } else { vec![2] } {
            // The real part of a power of x + iy is harmonic.
            let g = Coefficient::from_fn(move |x| {
                x.x.hypot(x.y).powi(degree) * (f64::from(degree) * x.y.atan2(x.x)).cos() + x.z
            });
            let form = Diffusion { kappa: 1.0.into(), f: 0.0.into(), g: g.clone() };
            let error = form.solve(&Space::dg(&mesh, degree as usize)?)?.l2_error(g)?;
            assert!(error < 1e-9, "degree {degree} on {mesh:?}: {error:e}");
        }
    }
    Ok(())
}

#[test]
fn diffusion_has_the_full_order() -> Result<()> {
    for (dim, degree, counts) in [(2, 1, [16, 48]), (2, 2, [8, 24]), (2, 4, [6, 18]), (3, 2, [3, 6])] {
        let meshes = [voronoi(dim, counts[0], 1), voronoi(dim, counts[1], 2)];
        let errors = Convergence::on(meshes, |mesh| {
            let u = poisson().solve(&Space::dg(mesh, degree)?)?;
            Ok([("L²", u.l2_error(Wave)?), ("H¹", u.h1_error(Wave)?)])
        })?;
        errors.assert_order("L²", degree as f64 + 1.0).assert_order("H¹", degree as f64);
    }
    Ok(())
}

#[test]
fn liftings_have_the_full_order() -> Result<()> {
    for scheme in [Lifting::Br2, Lifting::Cdg2, Lifting::Ldg] {
        let form = Elliptic::new(Poisson { diffusivity: 1.0.into(), f: Load.into() })
            .scheme(scheme)
            .whole_boundary(Dirichlet(Wave));
        let meshes = [Mesh::unit_box(Shape::Polygon, 6), Mesh::unit_box(Shape::Polygon, 12)];
        Convergence::on(meshes, |mesh| Ok([("L²", form.solve(&Space::dg(mesh, 2)?)?.l2_error(Wave)?)]))?
            .assert_order("L²", 3.0);
    }
    Ok(())
}

#[test]
fn nothing_depends_on_the_numbering_or_the_threads() -> Result<()> {
    for mesh in assorted()? {
        let error = |mesh: &Mesh| poisson().solve(&Space::dg(mesh, 1)?)?.h1_error(Wave);
        // Turning a warped face moves its points, but the rule has its symmetries.
        assert_close(error(&mesh.renumbered(3))?, error(&mesh)?, 1e-4);
        let operator = poisson().on(&Space::dg(&mesh, 2)?)?;
        let u = noise(1, operator.unknowns());
        assert_derivatives(&operator, &u, 2)?;
        assert_eq!(on_threads(1, || residual(&operator, &u))?, on_threads(3, || residual(&operator, &u))?);
    }
    Ok(())
}

#[test]
fn waves_cross_periodic_polytopes_at_the_full_order() -> Result<()> {
    let errors = Convergence::on([torus(Shape::Polygon, 8, 1), torus(Shape::Polygon, 16, 1)], |mesh| {
        let mut evolution = drift(&Space::dg(mesh, 2)?)?;
        let mut u = evolution.initial(Smooth)?;
        Run::new(Ssp::of_order(3)?).until(0.2, &mut evolution, &mut u)?;
        Ok([("L²", u.l2_error(Coefficient::from(Smooth).at_time(0.2))?)])
    })?;
    errors.assert_order("L²", 3.0);
    Ok(())
}

#[test]
fn limiters_keep_bounds_and_mass() -> Result<()> {
    for (shape, cells, degree) in [(Shape::Polygon, 8, 3), (Shape::Polygon, 8, 0), (Shape::Polyhedron, 2, 1)]
    {
        let space = Space::dg(&torus(shape, cells, 1)?, degree)?;
        let scaling = limiter(&DRIFT, space.mesh())?;
        let reconstructing = |kind| scaling.clone().reconstruct(kind, jump_indicator(&DRIFT, 1.0));
        for limiter in
            [reconstructing(Reconstruction::Minmod), reconstructing(Reconstruction::LinearProgram), scaling]
        {
            let mut evolution = explicit_drift(&space, &limiter)?;
            let mut u = evolution.initial(Block)?;
            let mass = u.integral()?;
            Run::new(Ssp::of_order(3)?).until(0.05, &mut evolution, &mut u)?;
            let [least, greatest] = u.extremes()[0];
            assert!(least > -1e-12 && greatest < 1.0 + 1e-12, "{shape:?}: {least} to {greatest}");
            assert_all_close(&u.integral()?, &mass, 1e-12);
        }
    }
    let space = Space::dg(&torus(Shape::Polygon, 10, 0)?, 2)?;
    let positive =
        limiter(&Water, space.mesh())?.reconstruct(Reconstruction::Minmod, jump_indicator(&Water, 1.0));
    let mut evolution = Hyperbolic::new(Water).evolution(&space)?.limiter(&positive)?;
    let mut u = evolution.initial(Dam)?;
    Run::new(Ssp::of_order(3)?).until(0.05, &mut evolution, &mut u)?;
    assert!(u.extremes()[0][0] > 0.0);
    Ok(())
}

#[test]
fn spaces_that_need_a_reference_cell_say_so() -> Result<()> {
    assert_refused(
        poisson().on(&Space::continuous(&voronoi(2, 3, 1)?, 1)?),
        &["`u`", "continuous", "polygons"],
    );
    Ok(())
}
