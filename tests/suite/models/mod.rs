//! The operators and equations of `dg-models`. Tests share model types, and so their kernels.

mod boundaries;
mod continuation;
mod fluxes;
mod gases;
mod liftings;
mod own_system;
#[path = "../../../examples/ringleb/flow.rs"]
mod ringleb;
pub mod scalars;
mod solids;

use dg_core::prelude::*;

/// The solution that Newton's method reaches from the projection of a guess.
fn solve_from(residual: &dyn Form, space: &Space, guess: impl Into<Coefficient>) -> Result<Field> {
    let mut u = Field::project(space, guess)?;
    Newton::default().solve(&residual.on(space)?, &mut u)?;
    Ok(u)
}

#[track_caller]
fn assert_near(found: f64, wanted: f64, tolerance: f64) {
    assert!((found - wanted).abs() <= tolerance * wanted.abs().max(1.0), "{found} is not {wanted}");
}

/// The weights that pick one of the four equations of a plane gas.
fn equation(index: usize) -> [f64; 4] {
    std::array::from_fn(|other| f64::from(other == index))
}
