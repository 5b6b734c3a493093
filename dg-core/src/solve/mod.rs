//! Solving forms, and the projections and norms that take a solve or an integral.

mod continuation;
mod distance;
mod extremes;
mod steady;

pub use steady::Solve;
