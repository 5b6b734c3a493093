//! Solving forms, and the projections and norms that take a solve or an integral.

mod distance;
mod steady;

pub use steady::Solve;
