//! Operations on vectors, which allocate nothing and give the same bits on any number of threads.

use rayon::prelude::*;

use super::parallel::GRAIN;
use crate::parallel::Halo;
use crate::scalar::simd::{LANES, Pack, Register, vectorized};
use crate::{Error, Result};

/// Σ term(xᵢ, yᵢ), over a binary tree that depends on the length alone.
fn sum(x: &[f64], y: &[f64], term: &(impl Fn(f64, f64) -> f64 + Sync)) -> f64 {
    if x.len() > GRAIN {
        let half = x.len() / 2;
        let (left, right) =
            rayon::join(|| sum(&x[..half], &y[..half], term), || sum(&x[half..], &y[half..], term));
        return left + right;
    }
    serial_sum(x, y, term)
}

/// Σ term(xᵢ, yᵢ) on this thread. Independent partial sums let the compiler use vector instructions.
#[inline]
pub(super) fn serial_sum(x: &[f64], y: &[f64], term: &impl Fn(f64, f64) -> f64) -> f64 {
    if x.len() < 8 {
        return x.iter().zip(y).map(|(&x, &y)| term(x, y)).sum();
    }
    let ((x_groups, x_rest), (y_groups, y_rest)) = (x.as_chunks::<8>(), y.as_chunks::<8>());
    let mut sums = [0.0; 8];
    for (x, y) in x_groups.iter().zip(y_groups) {
        (0..8).for_each(|k| sums[k] += term(x[k], y[k]));
    }
    let [a, b, c, d] = std::array::from_fn(|k| sums[k] + sums[k + 4]);
    x_rest.iter().zip(y_rest).map(|(&x, &y)| term(x, y)).sum::<f64>() + ((a + c) + (b + d))
}

/// x·y, for the short vectors of an inner loop.
#[inline]
pub(super) fn serial_dot(x: &[f64], y: &[f64]) -> f64 {
    serial_sum(x, y, &|x, y| x * y)
}

/// y ← y + factor x, for the short vectors of an inner loop.
#[inline]
pub(super) fn serial_add_scaled(y: &mut [f64], factor: f64, x: &[f64]) {
    y.iter_mut().zip(x).for_each(|(y, x)| *y += factor * x);
}

/// y ← y + `factor` Ax, for a block A that is stored by columns.
pub(super) fn add_columns(y: &mut [f64], factor: f64, a: &[f64], x: &[f64]) {
    if a.is_empty() {
        return;
    }
    vectorized!(R => {
        let (height, mut first) = (y.len(), 0);
        let (tall, rest) = y.as_chunks_mut::<{ 4 * LANES }>();
        let (short, last) = rest.as_chunks_mut::<LANES>();
        for y in tall {
            add_rows::<R, 4>(y, factor, &a[first..], height, x);
            first += y.len();
        }
        for y in short {
            add_rows::<R, 1>(y, factor, &a[first..], height, x);
            first += y.len();
        }
        for (row, y) in (first..).zip(last) {
            *y += factor * x.iter().enumerate().map(|(column, x)| a[column * height + row] * x).sum::<f64>();
        }
    })
}

/// The same for as many rows as fill N registers.
#[inline(always)]
fn add_rows<R: Register, const N: usize>(y: &mut [f64], factor: f64, a: &[f64], height: usize, x: &[f64]) {
    let mut sums = [R::load(Pack::default()); N];
    for (column, &x) in x.iter().enumerate() {
        let (entries, x) = (a[column * height..][..N * LANES].as_chunks().0, R::load(Pack::splat(x)));
        for k in 0..N {
            sums[k] = sums[k].add(R::load(Pack(entries[k])).mul(x));
        }
    }
    for k in 0..N {
        serial_add_scaled(&mut y[k * LANES..][..LANES], factor, &sums[k].store().0);
    }
}

/// A vector to which no mode of a mesh is orthogonal: 1/2 plus a sawtooth of rising frequency.
pub(crate) fn chirp(length: usize) -> Vec<f64> {
    let phase = |i: u64| i.wrapping_mul(i).wrapping_mul(0x9e37_79b9_7f4a_7c15) as i64;
    (1..=length as u64).map(|i| 0.5 + phase(i) as f64 / i64::MAX as f64).collect()
}

/// x·y.
pub(crate) fn dot(x: &[f64], y: &[f64]) -> f64 {
    sum(x, y, &|x, y| x * y)
}

/// ‖x‖₂ of a vector that one process holds.
pub(crate) fn norm(x: &[f64]) -> f64 {
    Halo::default().norm(x)
}

/// ‖x‖∞ of one. Not finite if an entry is not.
pub(crate) fn max_norm(x: &[f64]) -> f64 {
    x.iter().map(|x| x.abs()).max_by(f64::total_cmp).unwrap_or(0.0)
}

impl Halo {
    /// Σ term(xᵢ, yᵢ), with each entry of the whole vector once.
    pub(crate) fn sum(&self, x: &[f64], y: &[f64], term: impl Fn(f64, f64) -> f64 + Sync) -> f64 {
        self.world().sum(self.owned(x.len()).map(|run| sum(&x[run.clone()], &y[run], &term)).sum())
    }

    /// x·y, over all processes. It panics if the lengths differ.
    pub fn dot(&self, x: &[f64], y: &[f64]) -> f64 {
        assert_eq!(x.len(), y.len(), "the vectors of a dot product differ in length");
        self.sum(x, y, |x, y| x * y)
    }

    /// ‖x‖₂, also where the squares overflow or underflow. Not finite if an entry is not.
    pub fn norm(&self, x: &[f64]) -> f64 {
        let square = self.dot(x, x);
        if (1e-280..1e280).contains(&square) {
            return square.sqrt();
        }
        let scale = self.max_norm(x).max(f64::MIN_POSITIVE);
        scale * self.sum(x, x, |x, _| (x / scale).powi(2)).sqrt()
    }

    /// ‖x‖∞. Not finite if an entry is not.
    pub fn max_norm(&self, x: &[f64]) -> f64 {
        let largest = self.owned(x.len()).map(|run| max_norm(&x[run])).max_by(f64::total_cmp);
        self.world().max(largest.unwrap_or(0.0))
    }

    /// Fails with the first entry that is infinite or not a number.
    pub(super) fn require_finite(&self, name: &str, x: &[f64]) -> Result<()> {
        let found =
            self.owned(x.len()).find_map(|run| Some(run.start + x[run].iter().position(|x| !x.is_finite())?));
        let error = |row: usize| Err(Error::NotFinite(format!("{name} has {} in row {row}", x[row])));
        self.world().agree(found.map_or(Ok(()), error))
    }
}

/// yᵢ ← value(yᵢ, xᵢ).
pub(super) fn update(y: &mut [f64], x: &[f64], value: impl Fn(f64, f64) -> f64 + Sync) {
    let chunk = |(y, x): (&mut [f64], &[f64])| y.iter_mut().zip(x).for_each(|(y, &x)| *y = value(*y, x));
    y.par_chunks_mut(GRAIN).zip(x.par_chunks(GRAIN)).for_each(chunk);
}

/// y ← y + factor x.
pub(crate) fn add_scaled(y: &mut [f64], factor: f64, x: &[f64]) {
    update(y, x, |y, x| y + factor * x);
}

/// y ← x − y.
pub(super) fn subtract_from(y: &mut [f64], x: &[f64]) {
    update(y, x, |y, x| x - y);
}

/// yᵢ ← yᵢ xᵢ.
pub(crate) fn multiply(y: &mut [f64], x: &[f64]) {
    update(y, x, |y, x| y * x);
}

/// y ← y / divisor.
pub(super) fn divide(y: &mut [f64], divisor: f64) {
    y.par_chunks_mut(GRAIN).for_each(|y| y.iter_mut().for_each(|y| *y /= divisor));
}
