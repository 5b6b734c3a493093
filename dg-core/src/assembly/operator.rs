//! A form on a space.

use std::fmt;
use std::sync::Arc;

use super::plan::Plan;
use crate::algebra::{BlockMatrix, LinearMap};
use crate::error::require;
use crate::form::{Definition, Form};
use crate::space::{Declaration, Field, Layout, Space, TensorShape};
use crate::{Error, Result};

/// The ways to put a [`Form`] on a space.
pub trait Assemble: Form {
    /// The operator whose unknowns and test functions are in one space.
    fn on(&self, space: &Space) -> Result<Operator> {
        self.between(space, space)
    }

    /// The operator of a Petrov-Galerkin method.
    fn between(&self, trial: &Space, test: &Space) -> Result<Operator> {
        require!(trial.mesh().same_as(test.mesh()), "the trial and test spaces are on different meshes");
        Operator::new(&self.definition(trial.mesh())?, trial, test)
    }
}

impl<F: Form + ?Sized> Assemble for F {}

/// The residual Rᵢ(u) = R(u; φᵢ) of a form, and its exact Jacobian J = ∂R/∂u.
///
/// Vectors are the [`values`](Field::values) of fields. Results are the same bit for bit on any
/// number of threads, and only [`new_matrix`](Operator::new_matrix) and [`jacobian`](Operator::jacobian)
/// allocate much.
pub struct Operator {
    name: String,
    pub(crate) trial: Arc<Layout>,
    pub(crate) test: Arc<Layout>,
    plan: Plan,
    time: f64,
}

impl Operator {
    /// A functional is tested by the indicators of the cells, which span `test`.
    pub(crate) fn new(definition: &Definition, trial: &Space, test: &Space) -> Result<Self> {
        let indicators = [Declaration::new("", TensorShape::default())];
        let test = Arc::new(test.layout(if definition.tests.is_empty() {
            &indicators
        } else {
            &definition.tests
        })?);
        let trial = Arc::new(trial.layout(&definition.unknowns)?);
        Ok(Self {
            name: definition.name.clone(),
            plan: Plan::new(definition, &trial, &test)?,
            trial,
            test,
            time: 0.0,
        })
    }

    /// The number of unknowns.
    pub fn unknowns(&self) -> usize {
        self.trial.len()
    }

    /// The number of test functions.
    pub fn equations(&self) -> usize {
        self.test.len()
    }

    /// The field whose parts are the unknowns of the form, all zero.
    pub fn zero(&self) -> Field {
        Field::zero(self.trial.clone())
    }

    /// Whether the residual is affine in the unknowns.
    pub fn is_linear(&self) -> bool {
        self.plan.scripts.iter().all(|script| script.is_affine)
    }

    /// Sets `t`, which is 0 at first.
    pub fn set_time(&mut self, time: f64) {
        self.time = time;
    }

    /// Sets `residual` to R(u). It may be NaN; [`check_finite`](Self::check_finite) says where.
    pub fn residual(&self, u: &[f64], residual: &mut [f64]) -> Result<()> {
        self.require_lengths(&[u], residual)?;
        self.plan.apply(
            |script| &script.residual,
            self.time,
            (&self.trial, u),
            (&self.trial, u),
            (&self.test, residual),
        );
        Ok(())
    }

    /// Sets `product` to J(u) `direction`, without a matrix.
    pub fn jacobian_product(&self, u: &[f64], direction: &[f64], product: &mut [f64]) -> Result<()> {
        self.require_lengths(&[u, direction], product)?;
        self.plan.apply(
            |script| &script.product,
            self.time,
            (&self.trial, u),
            (&self.trial, direction),
            (&self.test, product),
        );
        Ok(())
    }

    /// Sets `product` to J(u)ᵀ `weights`, without a matrix.
    pub fn transposed_product(&self, u: &[f64], weights: &[f64], product: &mut [f64]) -> Result<()> {
        self.require_lengths(&[u, product], weights)?;
        self.plan.apply(
            |script| &script.transposed,
            self.time,
            (&self.trial, u),
            (&self.test, weights),
            (&self.trial, product),
        );
        Ok(())
    }

    /// J(u) as a matrix-free map, for [`Cg`](crate::algebra::Cg) and [`Gmres`](crate::algebra::Gmres).
    pub fn linearized<'a>(&'a self, u: &'a [f64]) -> Linearized<'a> {
        Linearized { operator: self, u, is_transposed: false }
    }

    /// A matrix of zeros with a block for each pair of cells that the form couples.
    pub fn new_matrix(&self) -> Result<BlockMatrix> {
        require!(self.unknowns() > 0, "{} has no unknowns, so it has no Jacobian", self.name);
        BlockMatrix::new(self.test.starts.clone(), self.trial.starts.clone(), self.plan.pattern())
    }

    /// The matrix J(u).
    pub fn jacobian(&self, u: &[f64]) -> Result<BlockMatrix> {
        let mut matrix = self.new_matrix()?;
        self.assemble_jacobian(u, &mut matrix)?;
        Ok(matrix)
    }

    /// Overwrites a matrix with J(u). It needs at least the blocks of [`new_matrix`](Self::new_matrix).
    pub fn assemble_jacobian(&self, u: &[f64], matrix: &mut BlockMatrix) -> Result<()> {
        self.require_unknowns(u)?;
        let has_sizes =
            matrix.row_starts() == self.test.starts && matrix.column_starts() == self.trial.starts;
        let fits = has_sizes && self.plan.assemble(self.time, (&self.trial, u), &self.test, matrix).is_some();
        require!(fits, "the matrix does not have the blocks of the Jacobian of {}", self.name);
        Ok(())
    }

    /// Checks a residual that came from `u`. The error names the first point that is at fault.
    pub fn check_finite(&self, u: &[f64], residual: &[f64]) -> Result<()> {
        self.require_lengths(&[u], residual)?;
        if residual.iter().fold(true, |all, value| all & value.is_finite()) {
            return Ok(());
        }
        let (name, mesh, time) = (&self.name, &self.test.mesh, self.time);
        let Some((part, value, cell, reference)) = self.plan.find_non_finite(time, (&self.trial, u)) else {
            return Err(Error::NotFinite(format!("the integrals of {name} overflow at t = {time}")));
        };
        let quantity = match self.test.parts[part].declaration.name.as_str() {
            "" => format!("the integrand of {name}"),
            test => format!("the factor of `{test}` in {name}"),
        };
        let (label, x) = (mesh.cell_label(cell), mesh.position(cell, reference));
        let x = &x.coords.as_slice()[..mesh.dim()];
        Err(Error::NotFinite(format!("{quantity} is {value} in cell {label} at x = {x:?}, t = {time}")))
    }

    /// Checks that a field can be the unknowns.
    pub(crate) fn require_field(&self, u: &Field) -> Result<()> {
        let (name, wanted, given) = (&self.name, &self.trial, &u.layout);
        require!(wanted.mesh.same_as(&given.mesh), "the field is on another mesh than {name}");
        require!(
            wanted.matches(given),
            "{name} needs {}, but the field is {}",
            wanted.describe(),
            given.describe()
        );
        Ok(())
    }

    fn require_unknowns(&self, vector: &[f64]) -> Result<()> {
        require!(
            vector.len() == self.unknowns(),
            "{} has {} unknowns, but a vector has {}",
            self.name,
            self.unknowns(),
            vector.len()
        );
        Ok(())
    }

    fn require_lengths(&self, trial: &[&[f64]], test: &[f64]) -> Result<()> {
        require!(
            test.len() == self.equations(),
            "{} has {} equations, but a vector has {}",
            self.name,
            self.equations(),
            test.len()
        );
        trial.iter().try_for_each(|vector| self.require_unknowns(vector))
    }
}

impl fmt::Debug for Operator {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "Operator({} for {})", self.name, self.trial.describe())
    }
}

/// The Jacobian of an [`Operator`] at a state, applied without a matrix.
#[derive(Clone, Copy, Debug)]
pub struct Linearized<'a> {
    operator: &'a Operator,
    u: &'a [f64],
    is_transposed: bool,
}

impl Linearized<'_> {
    /// The transposed map.
    pub fn transpose(self) -> Self {
        Self { is_transposed: !self.is_transposed, ..self }
    }
}

impl LinearMap for Linearized<'_> {
    fn rows(&self) -> usize {
        self.transpose().columns()
    }

    fn columns(&self) -> usize {
        if self.is_transposed { self.operator.equations() } else { self.operator.unknowns() }
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) -> Result<()> {
        if self.is_transposed {
            self.operator.transposed_product(self.u, x, y)
        } else {
            self.operator.jacobian_product(self.u, x, y)
        }
    }
}
