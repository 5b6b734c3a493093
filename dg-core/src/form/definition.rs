//! An item of `dg_form!` in one dimension, with the values of its fields.

use std::ops::Range;
use std::sync::Arc;

use super::value::flatten;
use super::{BoundModel, BoundaryValues, Coefficient, Kernel, NullSpace, TensorValue};
use crate::error::require;
use crate::mesh::Tags;
use crate::space::{Declaration, Space, TensorShape};
use crate::{Error, Result};

/// The inputs of the kernels of one item, in the order of their rows.
#[derive(Clone, Debug)]
pub struct Bindings {
    pub(crate) name: &'static str,
    pub(crate) dim: usize,
    pub unknowns: Vec<Declaration>,
    pub(crate) parameters: Vec<f64>,
    /// The item and the name of each `param`, and its place among them.
    pub(super) names: Vec<(&'static str, String, Range<usize>)>,
    pub(crate) coefficients: Vec<(Declaration, Coefficient)>,
    /// The coefficients that may depend on the unknowns. Their rows follow those of the unknowns.
    pub(crate) dependents: Vec<(Declaration, Coefficient)>,
}

impl Bindings {
    pub fn new(name: &'static str, dim: usize) -> Self {
        Self {
            name,
            dim,
            unknowns: Vec::new(),
            parameters: Vec::new(),
            names: Vec::new(),
            coefficients: Vec::new(),
            dependents: Vec::new(),
        }
    }

    pub fn add_parameter(
        &mut self,
        Declaration { name, shape, .. }: Declaration,
        value: &dyn TensorValue,
    ) -> Result<()> {
        let ((given, components), item, dim) = (flatten(value), self.name, self.dim);
        require!(
            given.extents().eq(shape.extents()),
            "`{name}` of {item} must be {shape} when D = {dim}, but it is {given}"
        );
        require!(!components.iter().any(|component| component.is_nan()), "`{name}` of {item} is NaN");
        self.names.push((item, name, self.parameters.len()..self.parameters.len() + components.len()));
        self.parameters.extend(components);
        Ok(())
    }

    pub fn add_coefficient(&mut self, declaration: Declaration, value: &Coefficient) {
        self.coefficients.push((declaration, value.clone()));
    }

    pub fn add_dependent(&mut self, declaration: Declaration, value: &Coefficient) {
        self.dependents.push((declaration, value.clone()));
    }

    pub fn expect_state(&self, name: &str, model: &BoundModel, shape: &TensorShape) -> Result<()> {
        let (item, other, state) = (self.name, model.bindings.name, &model.state);
        require!(
            state.fits(shape),
            "{item} needs {shape} as the state of `{name}`, but that of {other} is {state}"
        );
        Ok(())
    }

    pub fn add_model(&mut self, model: BoundModel) {
        let first = self.parameters.len();
        let shifted =
            |(item, name, place): (_, _, Range<usize>)| (item, name, first + place.start..first + place.end);
        self.names.extend(model.bindings.names.into_iter().map(shifted));
        self.parameters.extend(model.bindings.parameters);
        self.coefficients.extend(model.bindings.coefficients);
    }
}

pub fn wrong_dimension(name: &str, listed: &[usize], dim: usize) -> Error {
    let listed = listed.iter().map(usize::to_string).collect::<Vec<_>>().join(", ");
    Error::Invalid(format!("{name} is written for D in {listed}, but the mesh has dimension {dim}"))
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Domain {
    Cells,
    Interior,
    Boundary,
    /// The faces of each cell, seen from inside. Groups are regions.
    CellBoundaries,
}

/// Where an integral is taken. No groups means everywhere.
#[derive(Clone, Debug)]
pub struct Measure {
    pub domain: Domain,
    pub groups: Vec<Tags>,
    /// The regions on the '+' and '-' sides of an interface.
    pub sides: [Vec<Tags>; 2],
    /// The rule is exact to degree a·k + b.
    pub quadrature: Option<[i32; 2]>,
}

impl Measure {
    pub(crate) fn is_all_interior(&self) -> bool {
        self.domain == Domain::Interior && self.groups.is_empty() && self.sides.iter().all(Vec::is_empty)
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Integral {
    pub measure: Measure,
    pub kernel: Kernel,
    pub bindings: Arc<Bindings>,
    /// Whether an operator multiplies it by its factor.
    pub is_scaled: bool,
}

/// A check of the whole sum that a form is in, and of the space of its unknowns.
#[derive(Clone)]
pub(crate) struct Requirement {
    pub test: Arc<Test>,
    pub message: &'static str,
}

type Test = dyn Fn(&Definition, &Space) -> bool + Send + Sync;

impl std::fmt::Debug for Requirement {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str(self.message)
    }
}

/// The integrals of a form or a functional in one dimension.
#[derive(Clone, Debug, Default)]
pub struct Definition {
    pub(crate) name: String,
    pub(crate) unknowns: Vec<Declaration>,
    /// None for a functional.
    pub(crate) tests: Vec<Declaration>,
    pub(crate) integrals: Vec<Integral>,
    /// The unknowns that the integrals have beyond those of the form.
    pub(crate) liftings: Vec<Declaration>,
    /// The integrals that define them. Their test functions are like the liftings.
    pub(crate) defining: Vec<Integral>,
    pub(crate) boundary_values: Vec<BoundaryValues>,
    pub(crate) null_spaces: Vec<NullSpace>,
    pub(crate) requirements: Vec<Requirement>,
    /// The form whose multigrid cycle stands in for that of this one.
    pub(crate) preconditioner: Option<Arc<Self>>,
    /// The value of `degree`, if it is not that of the space.
    pub(crate) degree: Option<usize>,
}

impl Definition {
    #[doc(hidden)]
    pub fn new(bindings: Bindings, tests: Vec<Declaration>, integrals: Vec<(Measure, Kernel)>) -> Self {
        let bindings = Arc::new(bindings);
        let integral =
            |(measure, kernel)| Integral { measure, kernel, bindings: bindings.clone(), is_scaled: false };
        let integrals = integrals.into_iter().map(integral).collect();
        Self {
            name: bindings.name.into(),
            unknowns: bindings.unknowns.clone(),
            tests,
            integrals,
            ..Self::default()
        }
    }

    #[doc(hidden)]
    pub fn with_liftings(mut self, defining: Self) -> Self {
        self.liftings = self.unknowns.split_off(defining.unknowns.len());
        Self { defining: defining.integrals, ..self }
    }

    /// Makes each lifting on facets the sum over all the faces of its cell.
    pub fn with_summed_liftings(mut self) -> Self {
        self.liftings.iter_mut().for_each(|lifting| lifting.on_facets = false);
        self
    }

    /// Makes multigrid work on another form, as a saddle point needs. That must have the same unknowns, and be
    /// symmetric and positive definite. It takes the boundary values of this one. In a sum, the last one counts.
    pub fn preconditioned_by(self, form: Self) -> Self {
        Self { preconditioner: Some(form.into()), ..self }
    }

    /// The form with the liftings as further unknowns, and the form that defines them.
    pub(crate) fn without_liftings(&self) -> [Self; 2] {
        let form = |unknowns, tests: &[Declaration], integrals: &[Integral]| Self {
            name: self.name.clone(),
            unknowns,
            tests: tests.to_vec(),
            integrals: integrals.to_vec(),
            ..Self::default()
        };
        [
            form([&self.unknowns[..], &self.liftings].concat(), &self.tests, &self.integrals),
            form(self.unknowns.clone(), &self.liftings, &self.defining),
        ]
    }

    pub(crate) fn scaled(mut self) -> Self {
        self.integrals.iter_mut().for_each(|integral| integral.is_scaled = true);
        self
    }

    /// The sum. Fields are matched by their order, and a term without unknowns fits any.
    pub fn plus(self, other: Self) -> Result<Self> {
        require!(
            self.liftings.is_empty() || other.liftings.is_empty(),
            "{} and {} both have liftings, so they cannot be added; state them in one form",
            self.name,
            other.name
        );
        self.plus_sharing_liftings(other)
    }

    /// The sum, in which the liftings of both are the same ones, and their definitions add up.
    pub fn plus_sharing_liftings(mut self, other: Self) -> Result<Self> {
        let (first, second) = (&self.name, &other.name);
        for (kind, own, others) in [
            ("unknowns", &self.unknowns, &other.unknowns),
            ("test functions", &self.tests, &other.tests),
            ("liftings", &self.liftings, &other.liftings),
        ] {
            let same = own.len() == others.len()
                && own.iter().zip(others).all(|(a, b)| a.shape.fits(&b.shape) && a.on_facets == b.on_facets);
            let list = |fields: &[Declaration]| {
                fields
                    .iter()
                    .map(|field| {
                        format!("{}{}", field.shape, if field.on_facets { " on facets" } else { "" })
                    })
                    .collect::<Vec<_>>()
                    .join(", ")
            };
            require!(
                same || own.is_empty() || others.is_empty(),
                "{first} and {second} cannot be added: their {kind} are ({}) and ({})",
                list(own),
                list(others)
            );
        }
        if self.unknowns.is_empty() {
            self.unknowns = other.unknowns;
        }
        if self.liftings.is_empty() {
            self.liftings = other.liftings;
        }
        self.defining.extend(other.defining);
        if self.integrals.is_empty() && !other.name.is_empty() {
            (self.name, self.tests) = (other.name, other.tests);
        }
        self.integrals.extend(other.integrals);
        self.boundary_values.extend(other.boundary_values);
        self.null_spaces.retain(|earlier| !other.null_spaces.iter().any(|later| later.replaces(earlier)));
        self.null_spaces.extend(other.null_spaces);
        self.requirements.extend(other.requirements);
        self.preconditioner = other.preconditioner.or(self.preconditioner);
        Ok(self)
    }
}

/// The kernels of an expression in one dimension.
#[derive(Clone, Debug)]
pub struct Formula {
    pub(crate) bindings: Bindings,
    pub(crate) shape: TensorShape,
    /// For the value, and for the gradient if it has one.
    pub(crate) kernels: Vec<Kernel>,
}

impl Formula {
    #[doc(hidden)]
    pub fn new(bindings: Bindings, shape: TensorShape, kernels: Vec<Kernel>) -> Self {
        Self { bindings, shape, kernels }
    }
}
