//! The numbers that point kernels compute with: `f64`, SIMD lanes, and dual numbers over either.

mod dual;
mod lanes;
mod outlined;
mod real;
pub(crate) mod simd;
#[cfg(test)]
mod tests;

pub(crate) use lanes::Lanes;
pub(crate) use outlined::Outlined;
pub use real::{Active, Real};
pub(crate) use real::{Sealed, with_smooth_functions};
