//! Discontinuous Galerkin methods from weak forms written inline.

mod error;
pub mod reference;

pub use error::{Error, Result};
