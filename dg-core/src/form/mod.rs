//! What `dg_form!` compiles to: point kernels, and the description of where they apply.

mod coefficient;
mod constraints;
#[allow(missing_docs, reason = "only the macro names most of it")]
mod definition;
#[allow(missing_docs, reason = "only the macro names it")]
mod instances;
#[allow(missing_docs, reason = "only the macro names it")]
mod kernel;
#[allow(missing_docs, reason = "only the macro names most of it")]
mod model;
mod parameter;
mod spectrum;
mod trace;
mod value;
mod variation;

pub use coefficient::Coefficient;
pub(crate) use coefficient::{Closure, Source};
pub use constraints::{BoundaryValues, NullSpace};
pub(crate) use definition::Integral;
pub use definition::{Bindings, Definition, Domain, Formula, Measure, wrong_dimension};
pub use instances::Kernel;
pub(crate) use kernel::{Frame, Run, jet_count};
pub use kernel::{PointKernel, Points, Side, Sizes, Uniform, next_jet};
pub use model::{Array, BoundModel, Fixed, Law, Model, NumericalFlux, Width};
pub(crate) use parameter::Parameter;
pub use spectrum::extreme_eigenvalues;
pub(crate) use trace::{Analysis, Input, Row};
pub use value::TensorValue;

use std::sync::Arc;

use definition::Requirement;

use crate::Result;
use crate::mesh::{Mesh, Tags};
use crate::space::Space;

/// A residual R(u; v) that is linear in the test functions v: a `form` of `dg_form!`, or a sum of forms.
///
/// [`Assemble`](crate::Assemble) turns it into an operator, and [`Solve`](crate::Solve) solves it.
#[diagnostic::on_unimplemented(message = "`{Self}` is not a `form` of `dg_form!`")]
pub trait Form {
    /// The integrals on this mesh.
    fn definition(&self, mesh: &Mesh) -> Result<Definition>;
}

/// A number J(u): a `functional` of `dg_form!`, or a sum of them.
///
/// [`Integrate`](crate::Integrate) evaluates it.
#[diagnostic::on_unimplemented(message = "`{Self}` is not a `functional` of `dg_form!`")]
pub trait Functional {
    /// The integrals on this mesh.
    fn definition(&self, mesh: &Mesh) -> Result<Definition>;
}

/// A value at each point: an `expression` of `dg_form!`. It converts into a [`Coefficient`].
pub trait Expression: Send + Sync + 'static {
    /// The kernels for meshes of this dimension.
    fn formula(&self, dim: usize) -> Result<Formula>;

    /// The expression with these values for its unknowns: a field with one part for each, or any
    /// coefficient for the only one.
    fn of(self, unknowns: impl Into<Coefficient>) -> Coefficient
    where
        Self: Sized,
    {
        Coefficient(Source::Expression(Arc::new(self), Some(Box::new(unknowns.into()))))
    }

    /// The expression at a fixed time `t`.
    fn at_time(self, time: f64) -> Coefficient
    where
        Self: Sized,
    {
        Coefficient::from(self).at_time(time)
    }
}

/// The sum of two forms or of two functionals with the same unknowns, which `+` makes.
#[derive(Clone, Copy, Debug)]
pub struct Sum<A, B>(pub A, pub B);

impl<A: Form, B: Form> Form for Sum<A, B> {
    fn definition(&self, mesh: &Mesh) -> Result<Definition> {
        self.0.definition(mesh)?.plus(self.1.definition(mesh)?)
    }
}

impl<A: Functional, B: Functional> Functional for Sum<A, B> {
    fn definition(&self, mesh: &Mesh) -> Result<Definition> {
        self.0.definition(mesh)?.plus(self.1.definition(mesh)?)
    }
}

impl<A, B, C> std::ops::Add<C> for Sum<A, B> {
    type Output = Sum<Self, C>;

    fn add(self, other: C) -> Self::Output {
        Sum(self, other)
    }
}

impl Form for Definition {
    fn definition(&self, _: &Mesh) -> Result<Definition> {
        Ok(self.clone())
    }
}

macro_rules! through_pointers {
    ($($trait:ident for $pointer:ty),*) => {$(
        impl<F: $trait + ?Sized> $trait for $pointer {
            fn definition(&self, mesh: &Mesh) -> Result<Definition> {
                F::definition(self, mesh)
            }
        }
    )*};
}
through_pointers!(Form for &F, Form for Box<F>, Functional for &F, Functional for Box<F>);

impl Definition {
    /// Refuses, with this message, to become an operator unless the test passes. The test sees the whole
    /// sum that this is a term of, and the space of the unknowns.
    pub fn requiring(
        mut self,
        test: impl Fn(&Self, &Space) -> bool + Send + Sync + 'static,
        message: &'static str,
    ) -> Self {
        self.requirements.push(Requirement { test: Arc::new(test), message });
        self
    }

    /// Whether any of the integrals comes from the item of `dg_form!` with this name.
    pub fn has_item(&self, name: &str) -> bool {
        self.integrals.iter().any(|integral| integral.bindings.name == name)
    }

    /// The same integrals and boundary values, each taken over these groups instead of its own.
    pub fn over(mut self, groups: &Tags) -> Self {
        self.integrals
            .iter_mut()
            .chain(&mut self.defining)
            .for_each(|integral| integral.measure.groups = vec![groups.clone()]);
        self.boundary_values.iter_mut().for_each(|values| values.tags = Some(groups.clone()));
        self
    }
}
