//! Matrices with known properties, and the tests that use them.

mod direct;
mod fronts;
mod krylov;
mod matrix;
mod newton;
mod preconditioners;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::vector::max_norm;
use super::*;
use crate::{Error, Result};

fn seeded() -> ProptestConfig {
    ProptestConfig { cases: 64, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() }
}

/// A number in [−1, 1] that looks random.
fn noise(seed: usize) -> f64 {
    (1e4 * (seed as f64 + 0.5).sin()).fract()
}

fn noisy_vector(length: usize) -> Vec<f64> {
    (0..length).map(noise).collect()
}

fn starts(sizes: &[usize]) -> Vec<usize> {
    (0..=sizes.len()).map(|i| sizes[..i].iter().sum()).collect()
}

/// Blocks of 0 to 4 rows and columns, about half of them stored, with entries in [−1, 1].
/// A square matrix stores its diagonal blocks.
fn any_matrix(square: bool) -> impl Strategy<Value = BlockMatrix> {
    let sizes = || prop::collection::vec(0..5usize, 0..9);
    (sizes(), sizes(), 0..1_000_000usize).prop_map(move |(heights, widths, seed)| {
        let widths = if square { heights.clone() } else { widths };
        let stored = |i, j| (square && i == j) || noise(seed + 10 * i + j) > 0.0;
        let pattern = (0..heights.len()).map(|i| (0..widths.len()).rev().filter(|&j| stored(i, j)).collect());
        let zeros = BlockMatrix::new(starts(&heights), starts(&widths), pattern).unwrap();
        zeros.map(|row, column, _| noise(seed + 100 * row + column))
    })
}

/// A matrix of one block.
fn dense(size: usize, entry: impl Fn(usize, usize) -> f64) -> BlockMatrix {
    BlockMatrix::new(vec![0, size], vec![0, size], [vec![0]]).unwrap().map(|i, j, _| entry(i, j))
}

/// A tridiagonal matrix in blocks of two rows.
fn tridiagonal(size: usize, entry: impl Fn(usize, usize) -> f64) -> BlockMatrix {
    let starts: Vec<usize> = (0..size).step_by(2).chain([size]).collect();
    let last = starts.len() - 2;
    let pattern = (0..=last).map(|i| vec![i.saturating_sub(1), i, last.min(i + 1)]);
    let zeros = BlockMatrix::new(starts.clone(), starts, pattern).unwrap();
    zeros.map(|i, j, _| if i.abs_diff(j) <= 1 { entry(i, j) } else { 0.0 })
}

/// −u″ + 2 `wind` u′ + `shift` u by central differences, with zero beyond both ends.
fn dirichlet(size: usize, wind: f64, shift: f64) -> BlockMatrix {
    tridiagonal(size, |i, j| if i == j { 2.0 + shift } else { wind * (j as f64 - i as f64) - 1.0 })
}

/// −∇·(κ∇u) + `shift` u on a periodic grid, with a κ that makes every sum round. Constants are
/// the null space of the first term.
fn periodic(side: usize, shift: f64) -> BlockMatrix {
    let size = side * side;
    let neighbours = |i: usize| [1, size - 1, side, size - side].map(|step| (i + step) % size);
    let kappa = |i: usize, j: usize| 1.0 + 0.5 * noise(i + j);
    let pattern = (0..size).map(|i| neighbours(i).into_iter().chain([i]).collect());
    let zeros = BlockMatrix::new((0..=size).collect(), (0..=size).collect(), pattern).unwrap();
    zeros.map(|i, j, _| match i == j {
        true => shift + neighbours(i).iter().map(|&k| kappa(i, k)).sum::<f64>(),
        false => -kappa(i, j),
    })
}

/// Makes a square matrix diagonally dominant.
fn dominant(a: &BlockMatrix) -> BlockMatrix {
    a.map(|i, j, value| if i == j { 1.0 + a.rows() as f64 } else { value })
}

/// Makes a square matrix symmetric and positive definite.
fn definite(a: &BlockMatrix) -> BlockMatrix {
    dominant(&a.map(|i, j, value| value * a.entry(j, i)))
}

fn product(a: &dyn LinearMap, x: &[f64]) -> Vec<f64> {
    let mut y = vec![f64::NAN; a.rows()];
    a.apply(x, &mut y).unwrap();
    y
}

fn distance(x: &[f64], y: &[f64]) -> f64 {
    assert_eq!(x.len(), y.len());
    max_norm(&x.iter().zip(y).map(|(x, y)| x - y).collect::<Vec<_>>())
}

#[track_caller]
fn assert_fails<T: std::fmt::Debug>(outcome: Result<T>, words: &str) -> Error {
    let error = outcome.unwrap_err();
    assert!(error.to_string().contains(words), "expected \"{words}\" in: {error}");
    error
}
