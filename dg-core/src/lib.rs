//! Discontinuous Galerkin methods from weak forms written inline.
//!
//! Write a form in [`dg_form!`], put it on a [`Space`], and [`solve`](Solve::solve) it.
//! The manual is in the `docs` folder of the repository.

// The modules are layers, and each imports only from those above it.
mod error;
mod ragged;
mod sets;

pub mod parallel;

pub mod scalar;

pub mod reference;

pub mod mesh;

pub mod algebra;

mod space;

mod form;

mod assembly;

mod solve;

pub mod stencil;

pub mod adapt;

mod convergence;
mod io;

pub mod time;

pub use assembly::{Assemble, AtState, Condensed, Integrate, Linearized, Operator};
pub use convergence::Convergence;
pub use error::{Error, Result};
pub use form::{
    BoundaryValues, Coefficient, Definition, Expression, Form, Formula, Functional, Model, NullSpace,
    NumericalFlux, Sum, TensorValue,
};
pub use io::{Checkpoint, Series, Table};
#[cfg(feature = "pictures")]
pub use io::{Picture, Plot};
pub use solve::Solve;
pub use space::{Field, Mapping, Space, TensorShape};
/// The versions of these crates whose types are in the interface.
pub use {faer, nalgebra};

/// What most programs need.
pub mod prelude {
    pub use crate::adapt::{Adaptive, Marking};
    pub use crate::algebra::{LinearSolver, Newton};
    pub use crate::mesh::{Grid, Mesh};
    pub use crate::reference::{Basis, Point, Shape};
    pub use crate::scalar::Real;
    pub use crate::time::{Evolution, Run, RungeKutta, Ssp};
    pub use crate::{
        Assemble, BoundaryValues, Coefficient, Convergence, Error, Expression, Field, Form, Functional,
        Integrate, Model, NullSpace, Result, Series, Solve, Space, Table, dg_form,
    };
}

/// Compiles forms, functionals, expressions, models and fluxes into structs with SIMD kernels.
///
/// ```
/// use dg_core::prelude::*;
///
/// dg_form! {
///     /// The L² projection of a wave.
///     form Projection<D in 2, 3> {
///         unknown u: scalar;
///         test v;
///         param frequency: scalar;
///         residual (u - sin(frequency * x[0])) * v * dx;
///     }
/// }
///
/// let mesh = Mesh::unit_box(Shape::Triangle, 4)?;
/// let u = Projection { frequency: 2.0 }.solve(&Space::dg(&mesh, 4)?)?;
/// assert!((u.at(&[0.3, 0.6])?[0] - 0.6_f64.sin()).abs() < 1e-5);
/// # Ok::<(), dg_core::Error>(())
/// ```
///
/// `docs/language.md` in the repository describes the language.
#[macro_export]
macro_rules! dg_form {
    ($($items:tt)*) => {
        $crate::__private::compile! { $crate $($items)* }
    };
}

/// What the code from `dg_form!` names. It changes with the macro, and is no part of the interface.
#[doc(hidden)]
pub mod __private {
    pub use std::vec;

    pub use dg_macros::compile;

    pub use crate::Result;
    pub use crate::form::*;
    pub use crate::mesh::{Mesh, Tags};
    pub use crate::scalar::{Active, Real};
    pub use crate::space::{Declaration, TensorShape};
}
