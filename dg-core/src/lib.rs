//! Discontinuous Galerkin methods from weak forms written inline.

pub mod algebra;
mod error;
mod io;
pub mod mesh;
pub mod reference;

pub use error::{Error, Result};
