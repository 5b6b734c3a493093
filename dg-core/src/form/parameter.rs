//! The derivative of a definition by a `param`, wherever that occurs: in forms, models and expressions.

use std::sync::Arc;

use super::{Bindings, BoundaryValues, Coefficient, Definition, Expression, Formula, Integral, Source};
use crate::error::require;
use crate::{Error, Result};

/// One component of a parameter, and all the parameters that the search for it has met.
pub(crate) struct Parameter<'a> {
    /// `name` or `Item.name`.
    name: &'a str,
    component: usize,
    dim: usize,
    met: Vec<(&'static str, String, Vec<f64>)>,
}

/// An expression that is known in one dimension.
impl Expression for Formula {
    fn formula(&self, _: usize) -> Result<Formula> {
        Ok(self.clone())
    }
}

impl<'a> Parameter<'a> {
    pub fn new(name: &'a str, component: usize, dim: usize) -> Self {
        Self { name, component, dim, met: Vec::new() }
    }

    fn is(&self, item: &str, name: &str) -> bool {
        self.name.split_once('.').map_or(self.name == name, |qualified| qualified == (item, name))
    }

    /// The number of its components, from what has been met. All its occurrences must have one value.
    pub fn components(&self) -> Result<usize> {
        let mut found = self.met.iter().filter(|(item, name, _)| self.is(item, name));
        let Some((item, name, value)) = found.next() else {
            let mut names: Vec<_> = self.met.iter().map(|(item, name, _)| format!("{item}.{name}")).collect();
            names.sort_unstable();
            names.dedup();
            return Err(Error::Invalid(format!("no `param` is called `{}`; there are {names:?}", self.name)));
        };
        for (other, _, own) in found {
            require!(
                own == value,
                "`{name}` is {value:?} in {item} and {own:?} in {other}, so it is not one parameter; \
                 tell them apart as `Item.{name}`, or by their names"
            );
        }
        Ok(value.len())
    }

    /// The integrals and boundary values of a definition, each replaced by its derivative at a fixed state.
    pub fn vary(&mut self, definition: &Definition) -> Result<Definition> {
        let mut varied = definition.clone();
        for Integral { kernel, bindings, .. } in varied.integrals.iter_mut().chain(&mut varied.defining) {
            (*kernel, *bindings) = (kernel.varied(), Arc::new(self.bindings(bindings, None)?));
        }
        for BoundaryValues { value, .. } in &mut varied.boundary_values {
            *value = self.coefficient(value)?;
        }
        Ok(varied)
    }

    fn bindings(&mut self, bindings: &Bindings, unknown: Option<&Coefficient>) -> Result<Bindings> {
        let (mut varied, mut seeds) = (bindings.clone(), vec![0.0; bindings.parameters.len()]);
        for (item, name, place) in &bindings.names {
            self.met.push((item, name.clone(), bindings.parameters[place.clone()].to_vec()));
            if self.is(item, name) && self.component < place.len() {
                seeds[place.start + self.component] = 1.0;
            }
        }
        varied.parameters.extend(seeds);
        let fixed = Coefficient::from(0.0);
        let unknowns = bindings.unknowns.iter().map(|declaration| (declaration, unknown.unwrap_or(&fixed)));
        let others = bindings.dependents.iter().chain(&bindings.coefficients).map(|pair| (&pair.0, &pair.1));
        for (declaration, value) in unknowns.chain(others) {
            varied.dependents.push((declaration.clone(), self.coefficient(value)?));
        }
        Ok(varied)
    }

    fn coefficient(&mut self, value: &Coefficient) -> Result<Coefficient> {
        Ok(match &value.0 {
            Source::AtTime(time, inner) => self.coefficient(inner)?.at_time(*time),
            Source::Expression(expression, given) => {
                let Formula { bindings, shape, kernels } = expression.formula(self.dim)?;
                let bindings = self.bindings(&bindings, given.as_deref())?;
                let kernels = kernels.iter().map(|kernel| kernel.varied()).collect();
                Coefficient(Source::Expression(Arc::new(Formula { bindings, shape, kernels }), given.clone()))
            }
            _ => 0.0.into(),
        })
    }
}
