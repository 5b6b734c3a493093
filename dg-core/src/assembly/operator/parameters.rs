//! The derivative of a residual by a parameter.

use super::Operator;
use super::dirichlet::Dirichlet;
use crate::Result;
use crate::algebra::add_scaled;
use crate::assembly::plan::Plan;
use crate::form::Parameter;

impl Operator {
    /// ∂R/∂p at the state u, for each component of the `param` called `name` or `Item.name`.
    ///
    /// It follows the parameter through models, expressions, liftings and boundary values. All that have the
    /// name must have the same value.
    pub fn derivatives_by(&self, name: &str, u: &[f64]) -> Result<Vec<Vec<f64>>> {
        let parameter = |component| Parameter::new(name, component, self.trial.mesh.dim());
        let mut search = parameter(0);
        search.vary(&self.definition)?;
        (0..search.components()?).map(|component| self.derivative_by(&mut parameter(component), u)).collect()
    }

    pub(crate) fn derivative_by(&self, parameter: &mut Parameter, u: &[f64]) -> Result<Vec<f64>> {
        self.require_unknowns(u)?;
        if let Some(lifted) = &self.lifted {
            return lifted.derivative_by(parameter, u);
        }
        let [mut derivative, mut chained] = [(); 2].map(|()| vec![0.0; self.equations()]);
        let varied = parameter.vary(&self.definition)?;
        let plan = Plan::new(&varied, &self.trial, &self.test, 0)?;
        self.apply((&plan, |script| &script.residual), u, None, (self.rows(), &mut derivative));

        // The boundary values g move the state that the form sees, and their own equations are u − g.
        let mut moved = Dirichlet::new(&varied.boundary_values, &self.trial, &self.test)?;
        moved.set_time(self.clock.time)?;
        if self.trial.mesh.world().any(moved.values.iter().any(|&value| value != 0.0)) {
            let mut direction = vec![0.0; u.len()];
            moved.columns.iter().zip(&moved.values).for_each(|(&column, &value)| direction[column] = value);
            let direction = Some(((&*self.trial, &[][..]), &direction[..]));
            self.apply(
                (&self.plan, |script| &script.product),
                u,
                direction,
                ((&self.test, &[]), &mut chained),
            );
            add_scaled(&mut derivative, 1.0, &chained);
        }
        moved.rows.iter().zip(&moved.values).for_each(|(&row, &value)| derivative[row] = -value);
        Ok(derivative)
    }
}
