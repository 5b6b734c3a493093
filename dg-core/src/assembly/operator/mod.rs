//! A form on a space: the loop over batches, with shared unknowns, constraints and liftings around it.

mod centroids;
mod comparison;
mod dirichlet;
mod functional;
mod inverse_mass;
mod lifted;
mod linearized;
mod modes;
mod multilevel;
mod parameters;
mod projection;
mod shared;
mod system;

pub(crate) use centroids::{at_boundary_centroids, at_cell_centroids};
pub(crate) use comparison::{Comparison, difference};
pub use functional::Integrate;
pub(crate) use functional::{ByCell, total, total_derivative};
pub(crate) use inverse_mass::{Integrals, InverseMass, metric_degree};
pub use linearized::Linearized;
pub use system::Condensed;

use std::fmt;
use std::sync::{Arc, Mutex, OnceLock};

use crate::algebra::{BlockMatrix, Prolongation};
use crate::assembly::plan::Plan;
use crate::assembly::run::Finish;
use crate::assembly::script::Script;
use crate::assembly::step::Clock;
use crate::error::require;
use crate::form::{Definition, Form};
use crate::parallel::Halo;
use crate::space::{Declaration, Field, Layout, Space, TensorShape};
use crate::{Error, Result};
use dirichlet::Dirichlet;
use lifted::Lifted;
use modes::Modes;
use shared::prolongations;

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
    definition: Definition,
    pub(crate) trial: Arc<Layout>,
    pub(crate) test: Arc<Layout>,
    plan: Arc<Plan>,
    /// If there are liftings, this does the work, and the plan is empty.
    lifted: Option<Box<Lifted>>,
    /// Built when first needed.
    finer_plan: OnceLock<Plan>,
    prolongations: Option<[Arc<Prolongation>; 2]>,
    /// The Jacobian on the copies, kept if its blocks are so small that making them would take longer than filling them.
    broken: Mutex<Option<BlockMatrix>>,
    dirichlet: Dirichlet,
    modes: Modes,
    /// Whether the integrals on any process are not affine, read the time, and couple cells.
    is_nonlinear: bool,
    is_unsteady: bool,
    couples_cells: bool,
    condenses: bool,
    clock: Clock,
}

impl Operator {
    /// A functional is tested by the indicators of the cells, which span `test`.
    pub(crate) fn new(definition: &Definition, trial: &Space, test: &Space) -> Result<Self> {
        for requirement in &definition.requirements {
            require!((requirement.test)(definition, trial), "{}", requirement.message);
        }
        let (test_space, has_liftings) = (test, !definition.liftings.is_empty());
        let trial = Arc::new(trial.layout(&definition.unknowns)?);
        let indicators = [Declaration::new("", TensorShape::default())];
        let tests = if definition.tests.is_empty() { &indicators[..] } else { &definition.tests };
        let test = Arc::new(trial.with_parts(test.of_tests().parts(tests)?)?);
        let dirichlet = Dirichlet::new(&definition.boundary_values, &trial, &test)?;
        let nothing = Definition::default();
        let null_spaces = if trial.matches(&test) { &definition.null_spaces[..] } else { &[] };
        let mut operator = Self {
            definition: definition.clone(),
            lifted: has_liftings
                .then(|| Lifted::new(definition, &trial, test_space).map(Box::new))
                .transpose()?,
            plan: Plan::new(if has_liftings { &nothing } else { definition }, &trial, &test, 0)?.into(),
            finer_plan: OnceLock::new(),
            broken: Mutex::default(),
            prolongations: prolongations([&test, &trial])?,
            modes: Modes::new(null_spaces, &trial, &dirichlet.columns)?,
            dirichlet,
            trial,
            test,
            is_nonlinear: false,
            is_unsteady: false,
            couples_cells: false,
            condenses: true,
            clock: Clock { time: 0.0, factor: 1.0 },
        };
        let any = |test: fn(&Script) -> bool| operator.trial.mesh.world().any(operator.scripts().any(test));
        [operator.is_nonlinear, operator.is_unsteady, operator.couples_cells] =
            [any(|script| !script.is_affine), any(Script::reads_time), any(|script| !script.is_local())];
        Ok(operator)
    }

    /// How processes share the vectors of unknowns.
    pub fn halo(&self) -> Halo {
        self.trial.halo.clone()
    }

    /// The number of unknowns. On a distributed mesh it is the length of a vector on this process.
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

    fn scripts(&self) -> impl Iterator<Item = &Script> {
        let inner = self.lifted.iter().flat_map(|lifted| [&lifted.form, &lifted.defining]);
        inner.chain([self]).flat_map(|operator| &operator.plan.scripts)
    }

    /// Whether the residual is affine in the unknowns.
    pub fn is_linear(&self) -> bool {
        !self.is_nonlinear
    }

    /// Whether the integrals may change with `t`.
    pub fn is_unsteady(&self) -> bool {
        self.is_unsteady
    }

    /// Sets `t`, which is 0 at first. It fails if boundary values are not finite then.
    pub fn set_time(&mut self, time: f64) -> Result<()> {
        self.set_clock(Clock { time, ..self.clock });
        self.dirichlet.set_time(time)
    }

    /// Sets whether a solve eliminates the cell unknowns of a hybrid form, which it does by default.
    pub fn set_condensation(&mut self, condenses: bool) {
        self.condenses = condenses;
    }

    /// Sets `residual` to R(u). It may be NaN; [`check_finite`](Self::check_finite) says where.
    pub fn residual(&self, u: &[f64], residual: &mut [f64]) -> Result<()> {
        self.require_lengths(&[u], residual)?;
        if let Some(lifted) = &self.lifted {
            return lifted.with_state(u, |state, _| lifted.form.residual(state, residual));
        }
        self.apply((&self.plan, |script| &script.residual), u, None, (self.rows(), residual));
        Ok(())
    }

    /// Sets the factor of the integrals that are scaled.
    pub(crate) fn set_factor(&mut self, factor: f64) {
        self.set_clock(Clock { factor, ..self.clock });
    }

    fn set_clock(&mut self, clock: Clock) {
        self.clock = clock;
        self.lifted.iter_mut().for_each(|lifted| (lifted.form.clock, lifted.defining.clock) = (clock, clock));
    }

    /// The residual on a space that shares nothing, which `finish` may change as each patch is done.
    pub(crate) fn residual_then(&self, u: &[f64], residual: &mut [f64], finish: Finish) -> Result<()> {
        self.require_lengths(&[u], residual)?;
        if let Some(lifted) = &self.lifted {
            return lifted.with_state(u, |state, _| lifted.form.residual_then(state, residual, finish));
        }
        let state = (&*self.trial, u);
        self.plan.apply(|script| &script.residual, self.clock, state, state, (&self.test, residual), finish);
        Ok(())
    }

    /// R(u), with one part for each test function.
    pub fn residual_of(&self, u: &Field) -> Result<Field> {
        self.require_field(u)?;
        let mut residual = Field::zero(self.test.clone());
        self.residual(&u.values, &mut residual.values)?;
        self.check_finite(&u.values, &residual.values)?;
        Ok(residual)
    }

    fn residual_with_finer_rules(&self, by: usize, u: &[f64], residual: &mut [f64]) -> Result<()> {
        if let Some(lifted) = &self.lifted {
            return lifted
                .with_state(u, |state, _| lifted.form.residual_with_finer_rules(by, state, residual));
        }
        let plan = match self.finer_plan.get() {
            Some(plan) => plan,
            None => {
                let plan = Plan::new(&self.definition, &self.trial, &self.test, by)?;
                self.finer_plan.get_or_init(|| plan)
            }
        };
        self.apply((plan, |script| &script.residual), u, None, (self.rows(), residual));
        Ok(())
    }

    /// Sets `product` to J(u) `direction`, without a matrix.
    pub fn jacobian_product(&self, u: &[f64], direction: &[f64], product: &mut [f64]) -> Result<()> {
        self.require_lengths(&[u, direction], product)?;
        if let Some(lifted) = &self.lifted {
            return lifted.jacobian_product(u, direction, product);
        }
        self.apply(
            (&self.plan, |script| &script.product),
            u,
            Some((self.columns(), direction)),
            (self.rows(), product),
        );
        Ok(())
    }

    /// Sets `product` to J(u)ᵀ `weights`, without a matrix.
    pub fn transpose_product(&self, u: &[f64], weights: &[f64], product: &mut [f64]) -> Result<()> {
        self.require_lengths(&[u, product], weights)?;
        if let Some(lifted) = &self.lifted {
            return lifted.transpose_product(u, weights, product);
        }
        self.apply(
            (&self.plan, |script| &script.transposed),
            u,
            Some((self.rows(), weights)),
            (self.columns(), product),
        );
        Ok(())
    }

    /// A matrix of zeros with a block for each pair of cells, facets or nodes that the form couples.
    pub fn new_matrix(&self) -> Result<BlockMatrix> {
        require!(self.unknowns() > 0, "{} has no unknowns, so it has no Jacobian", self.definition.name);
        let halos = [&self.test, &self.trial].map(|layout| layout.widest_halo());
        let Some(galerkin) = self.galerkin() else { return Ok(self.new_broken_matrix()?.shared(halos)) };
        let pattern: Vec<_> = self.plan.pattern().collect();
        Ok(galerkin.new_matrix(|row| pattern[row].iter().copied())?.shared(halos))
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
        let Some(galerkin) = self.galerkin() else { return self.assemble_broken(u, matrix) };
        require!(
            self.dirichlet.rows == self.dirichlet.columns,
            "a matrix with boundary values needs the same trial and test spaces"
        );
        let kept = self.broken.lock().ok().and_then(|mut kept| kept.take());
        let mut broken = kept.map_or_else(|| self.new_broken_matrix(), Ok)?;
        self.assemble_broken(u, &mut broken)?;
        let has_sizes = matrix.row_starts() == self.test.block_starts()
            && matrix.column_starts() == self.trial.block_starts();
        self.require_blocks(has_sizes && galerkin.multiply(&broken, matrix).is_some())?;
        matrix.fix(self.dirichlet.rows.iter().copied());
        if broken.stored_entries() <= 128 * self.trial.mesh.cell_count()
            && let Ok(mut kept) = self.broken.lock()
        {
            *kept = Some(broken);
        }
        Ok(())
    }

    /// Checks a residual that came from `u`. The error names the first point that is at fault.
    pub fn check_finite(&self, u: &[f64], residual: &[f64]) -> Result<()> {
        self.require_lengths(&[u], residual)?;
        let (mesh, name, time) = (&self.test.mesh, &self.definition.name, self.clock.time);
        if !mesh.world().any(!residual.iter().fold(true, |all, value| all & value.is_finite())) {
            return Ok(());
        }
        if let Some(lifted) = &self.lifted {
            return lifted.with_state(u, |state, _| lifted.form.check_finite(state, residual));
        }
        let cause = mesh.world().first(self.first_not_finite(u));
        Err(Error::NotFinite(
            cause.unwrap_or_else(|| format!("the integrals of {name} overflow at t = {time}")),
        ))
    }

    fn first_not_finite(&self, u: &[f64]) -> Option<String> {
        let (mesh, name, time) = (&self.test.mesh, &self.definition.name, self.clock.time);
        let (part, value, cell, reference) =
            self.with_state(u, |state| self.plan.find_non_finite(self.clock, state))?;
        let quantity = match self.test.parts[part].declaration.name.as_str() {
            "" => format!("the integrand of {name}"),
            test => format!("the factor of `{test}` in {name}"),
        };
        let (label, x) = (mesh.cell_label(cell), mesh.position(cell, reference));
        let x = &x.coords.as_slice()[..mesh.dim()];
        let state = Field { layout: self.trial.clone(), values: u.to_vec() }.in_cell(cell, reference);
        let state =
            if state.is_empty() { String::new() } else { format!(", where the unknowns are {state:?}") };
        Some(format!("{quantity} is {value} in cell {label} at x = {x:?}, t = {time}{state}"))
    }

    /// Checks that a field can be the unknowns.
    pub(crate) fn require_field(&self, u: &Field) -> Result<()> {
        let (name, wanted, given) = (&self.definition.name, &self.trial, &u.layout);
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
            self.definition.name,
            self.unknowns(),
            vector.len()
        );
        Ok(())
    }

    fn require_lengths(&self, trial: &[&[f64]], test: &[f64]) -> Result<()> {
        require!(
            test.len() == self.equations(),
            "{} has {} equations, but a vector has {}",
            self.definition.name,
            self.equations(),
            test.len()
        );
        trial.iter().try_for_each(|vector| self.require_unknowns(vector))
    }
}

impl fmt::Debug for Operator {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "Operator({} for {})", self.definition.name, self.trial.describe())
    }
}
