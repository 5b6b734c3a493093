//! Meshes and measures that the suites share.

use std::f64::consts::PI;
use std::fmt::Debug;

use dg_core::mesh::MeshBuilder;
use dg_core::prelude::*;
use proptest::test_runner::{Config, RngSeed};

/// The same few cases in every run.
pub fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        max_shrink_iters: 0,
        ..Config::default()
    }
}

/// Numbers in (−1, 1) without a pattern.
pub fn noise(seed: u64, len: usize) -> Vec<f64> {
    let start = (seed % 1000) as f64;
    (0..len).map(|index| ((start + 12.9898 * index as f64).sin() * 43758.5453).fract()).collect()
}

/// A smooth map that keeps the unit box, its sides and their periodicity.
pub fn warp(dim: usize, point: Point) -> Point {
    let bump: f64 = point.iter().take(dim).map(|x| (PI * x).sin()).product();
    point
        + Point::from([0, 1, 2].map(|axis| if axis < dim { [0.06, -0.05, 0.04][axis] * bump } else { 0.0 }))
            .coords
}

/// The unit box with warped cells of a geometric order, in every face orientation.
pub fn warped_box(shape: Shape, cells: usize, order: usize) -> Result<Mesh> {
    let grid = Grid::new(shape, &vec![cells; shape.dim()]).mapped(order, |point| warp(shape.dim(), point));
    Ok(grid.build()?.renumbered(7))
}

/// The unit square as a chequerboard of quadrilaterals and pairs of triangles.
pub fn mixed_square(cells: usize) -> Result<Mesh> {
    let mut builder = MeshBuilder::new();
    let place = |[i, j, _]: [usize; 3]| Point::new(i as f64, j as f64, 0.0) / cells as f64;
    builder.nodes(Shape::Quadrilateral.lattice(cells).map(|index| warp(2, place(index))));
    for [i, j, _] in Shape::Quadrilateral.lattice(cells - 1) {
        let corners = [0, 1, cells + 1, cells + 2].map(|offset| j * (cells + 1) + i + offset);
        if (i + j) % 2 == 0 {
            builder.cell(Shape::Quadrilateral, &corners);
        } else {
            builder.cell(Shape::Triangle, &corners[..3]);
            builder.cell(Shape::Triangle, &corners[1..]);
        }
    }
    Ok(builder.build()?.renumbered(3))
}

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

pub fn largest(values: &[f64]) -> f64 {
    values.iter().map(|value| value.abs()).max_by(f64::total_cmp).unwrap_or(0.0)
}

/// Compares with the largest of the wanted values.
#[track_caller]
pub fn assert_all_close(found: &[f64], wanted: &[f64], tolerance: f64) {
    assert_eq!(found.len(), wanted.len());
    let error = largest(&found.iter().zip(wanted).map(|(a, b)| a - b).collect::<Vec<_>>());
    assert!(error <= tolerance * largest(wanted), "off by {error:e}, in values up to {:e}", largest(wanted));
}

#[track_caller]
pub fn assert_close(found: f64, wanted: f64, tolerance: f64) {
    assert!((found - wanted).abs() <= tolerance * wanted.abs(), "found {found:e}, wanted {wanted:e}");
}

/// Checks that there is an error, and that its message has all these words.
#[track_caller]
pub fn assert_refused<T: Debug>(outcome: Result<T>, words: &[&str]) {
    let message = outcome.expect_err("this should be refused").to_string();
    assert!(words.iter().all(|word| message.contains(word)), "{message:?} lacks one of {words:?}");
}

pub fn residual(operator: &dg_core::Operator, u: &[f64]) -> Result<Vec<f64>> {
    let mut residual = vec![f64::NAN; operator.equations()];
    operator.residual(u, &mut residual)?;
    Ok(residual)
}

/// Checks the four forms of the Jacobian against each other, and against central differences.
pub fn assert_derivatives(operator: &dg_core::Operator, u: &[f64], seed: u64) -> Result<()> {
    let (direction, weights) = (noise(seed + 1, operator.unknowns()), noise(seed + 2, operator.equations()));
    let at = |step: f64| {
        residual(operator, &u.iter().zip(&direction).map(|(u, d)| u + step * d).collect::<Vec<_>>())
    };
    let differences: Vec<_> = at(1e-7)?.iter().zip(at(-1e-7)?).map(|(a, b)| (a - b) / 2e-7).collect();
    let matrix = operator.jacobian(u)?;

    let [mut free, mut assembled] = [(); 2].map(|()| vec![f64::NAN; operator.equations()]);
    operator.jacobian_product(u, &direction, &mut free)?;
    matrix.apply(&direction, &mut assembled)?;
    assert_all_close(&differences, &free, 1e-6);
    assert_all_close(&assembled, &free, 1e-11);

    let [mut free, mut assembled] = [(); 2].map(|()| vec![f64::NAN; operator.unknowns()]);
    operator.transpose_product(u, &weights, &mut free)?;
    matrix.apply_transpose(&weights, &mut assembled)?;
    assert_all_close(&assembled, &free, 1e-11);
    Ok(())
}

pub fn on_threads<T: Send>(count: usize, work: impl FnOnce() -> T + Send) -> T {
    rayon::ThreadPoolBuilder::new().num_threads(count).build().unwrap().install(work)
}
