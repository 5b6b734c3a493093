//! The transport of a process that has no others.

use super::Reduction;

pub fn start() -> [usize; 2] {
    [0, 1]
}

pub fn reduce(_: Reduction, _: &mut [f64]) {}

pub fn transpose(counts: &[u64]) -> Vec<u64> {
    counts.to_vec()
}

pub fn swap(_: &[(usize, &[u8])], _: Vec<(usize, &mut [u8])>, meanwhile: &mut dyn FnMut()) {
    meanwhile();
}
