//! Fields from one mesh to another.

use dg_core::Mapping;
use dg_core::mesh::{Change, Mark};
use dg_core::prelude::*;
use dg_models::hdg::divergence;
use dg_models::limiter;

use super::{SPLITS, SPLITS_AND_RAISES, scrambled};
use crate::forms::Wave;
use crate::hdg::flow::{Velocity, stokes};
use crate::support::{
    assert_all_close, assert_close, assert_refused, mixed_square, noise, on_threads, warped_box,
};
use crate::time::laws::{Block, DRIFT, Dam, Water};

const COARSEN: Mark = Mark::new(Change::Down, Change::Down);

fn noisy(space: &Space, like: impl Into<Coefficient>) -> Result<Field> {
    let mut u = Field::project(space, like)?;
    let values = noise(1, u.values().len());
    u.values_mut().iter_mut().zip(values).for_each(|(value, noise)| *value += noise);
    Ok(u)
}

#[test]
fn refining_and_then_coarsening_returns_the_field() -> Result<()> {
    for roots in Shape::CELLS.map(|shape| warped_box(shape, 2, 2)).into_iter().chain([mixed_square(2)]) {
        let roots = roots?;
        let fine = scrambled(&roots, if roots.dim() == 3 { 1 } else { 3 }, SPLITS_AND_RAISES)?;
        let mut spaces = [Basis::Gauss, Basis::Lobatto, Basis::Orthonormal]
            .map(|basis| Ok(Space::dg(&roots, 2)?.with_basis(basis)))
            .into_iter()
            .collect::<Result<Vec<_>>>()?;
        spaces.extend([
            Space::dg(&roots, 0)?,
            Space::hdiv(&roots, 1)?,
            Space::dg(&roots, 1)?.with_mapping(Mapping::Covariant),
        ]);
        for space in spaces {
            let u = noisy(&space, vec![1.0; roots.dim()])?;
            let refined = u.transferred(&fine)?;
            for cell in fine.cells().step_by(7) {
                let point = fine.position(cell, Point::from(fine.shape(cell).centre().coords * 0.7));
                assert_all_close(
                    &refined.at(point.coords.as_slice())?,
                    &u.at(point.coords.as_slice())?,
                    1e-9,
                );
            }
            let coarse = scrambled(&fine, 3, &[COARSEN])?;
            assert_all_close(refined.transferred(&coarse)?.values(), u.values(), 1e-11);
        }
    }
    Ok(())
}

#[test]
fn any_transfer_keeps_the_integral_on_any_number_of_threads() -> Result<()> {
    for shape in Shape::CELLS {
        let one = scrambled(&warped_box(shape, 2, 2)?, 4 - shape.dim() as u64, SPLITS_AND_RAISES)?;
        let split_and_lower = Mark::new(Change::Up, Change::Down);
        let other =
            scrambled(&scrambled(&one, 1, &[COARSEN])?, 1, &[split_and_lower, Mark::KEEP, Mark::LOWER])?;
        for basis in [Basis::Gauss, Basis::Orthonormal] {
            let u = noisy(&Space::dg(&one, 1)?.with_basis(basis), [2.0, 3.0])?;
            let moved = on_threads(1, || u.transferred(&other))?;
            assert_all_close(&moved.integral()?, &u.integral()?, 1e-13);
            assert_eq!(on_threads(3, || u.transferred(&other))?.values(), moved.values());
        }
    }
    Ok(())
}

#[test]
fn a_limited_transfer_keeps_bounds_positivity_and_mass_together() -> Result<()> {
    for shape in Shape::CELLS {
        let roots = warped_box(shape, [9, 5, 2][shape.dim() - 1], 2)?;
        let mut cases = vec![(limiter(&DRIFT, &roots)?, Coefficient::from(Block), 1.0)];
        if shape.dim() < 3 {
            cases.push((limiter(&Water, &roots)?, Dam.into(), f64::INFINITY));
        }
        for (limiter, value, greatest) in cases {
            let mut u = Field::project(&Space::dg(&roots, 2)?, value)?;
            let (mass, fine) = (u.integral()?, scrambled(&roots, 2, &[Mark::SPLIT, Mark::KEEP])?);
            assert!(u.transferred(&fine)?.extremes()[0][0] < -0.01, "this needs no limiter");
            for mesh in [&fine, &scrambled(&fine, 1, &[COARSEN])?, &roots] {
                u = limiter.transfer(&u, mesh)?;
                let [low, high] = u.extremes()[0];
                assert!(low > -1e-14 && high < greatest + 1e-14, "{shape:?}: from {low} to {high}");
                assert_all_close(&u.integral()?, &mass, 1e-13);
            }
        }
    }
    Ok(())
}

#[test]
fn shared_unknowns_follow_those_in_the_cells() -> Result<()> {
    let roots = warped_box(Shape::Triangle, 3, 2)?;
    let u = Field::project(&Space::continuous(&roots, 2)?, Wave)?;
    let uniform = scrambled(&roots, 1, &[Mark::SPLIT])?;
    assert_close(u.transferred(&uniform)?.l2_error(Wave)?, u.l2_error(Wave)?, 1e-6);

    let (flow, fine) = (stokes(&roots, 2, 1.0)?, scrambled(&roots, 2, SPLITS)?);
    let moved = flow.solve(&flow.space()?)?.transferred(&fine)?;
    assert!(moved.space().same_as(&stokes(&fine, 2, 1.0)?.space()?) && divergence(&moved)? < 1e-11);
    let traces = Field::project(&Space::facets(&fine, 2)?, Velocity)?;
    assert_all_close(moved.part("ubar")?.values(), traces.values(), 0.02);

    assert_refused(u.transferred(&fine), &["hanging faces"]);
    assert_refused(traces.transferred(&roots), &["`u` is on facets"]);
    assert_refused(u.transferred(&roots.refined(1)?), &["different roots"]);
    Ok(())
}
