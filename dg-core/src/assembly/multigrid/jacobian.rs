//! The Jacobian of a form on the copies of a level, at a state and a time that stay as they are.

use std::sync::Arc;

use super::Level;
use super::cellwise::{Cellwise, Coefficients};
use crate::Result;
use crate::algebra::{BlockMatrix, LinearMap, require_lengths};
use crate::assembly::plan::Plan;
use crate::assembly::step::Clock;
use crate::form::Definition;
use crate::space::Layout;

pub(in crate::assembly) struct Jacobian {
    pub definition: Definition,
    pub plan: Arc<Plan>,
    pub layout: Arc<Layout>,
    pub clock: Clock,
    /// On the copies. A linear form has none.
    pub state: Option<Vec<f64>>,
}

impl Jacobian {
    /// The same form on another level, at the projection of the state. Its penalties keep their size.
    pub fn on(&self, level: &Level) -> Result<Self> {
        let (mut definition, layout) = (self.definition.clone(), level.layout.clone());
        definition.degree.get_or_insert(self.layout.degree());
        if level.nodes.is_some() {
            // Each term of a consistent method on the interior faces has a jump as a factor.
            definition.integrals.retain(|integral| !integral.measure.is_all_interior());
        }
        let state = self.state.as_ref().map(|state| {
            let change = Cellwise::new(Coefficients::of(&self.layout), Coefficients::of(&layout));
            let mut projected = vec![0.0; change.lens()[1]];
            change.apply(false, state, &mut projected);
            projected
        });
        Ok(Self {
            plan: Plan::new(&definition, &layout, &layout, 0)?.into(),
            definition,
            layout,
            clock: self.clock,
            state,
        })
    }

    pub(super) fn matrix(&self) -> Result<BlockMatrix> {
        self.blocks(self.plan.pattern())
    }

    pub(super) fn diagonal_blocks(&self) -> Result<BlockMatrix> {
        self.blocks((0..self.layout.mesh.cell_count()).map(|cell| vec![cell]))
    }

    fn blocks(&self, pattern: impl Iterator<Item = Vec<usize>>) -> Result<BlockMatrix> {
        let mut matrix = BlockMatrix::new(self.layout.starts.clone(), self.layout.starts.clone(), pattern)?;
        let zero = vec![0.0; self.rows()];
        self.plan.assemble(
            self.clock,
            (&self.layout, self.state.as_ref().unwrap_or(&zero)),
            &self.layout,
            &mut matrix,
        );
        Ok(matrix)
    }
}

impl LinearMap for Jacobian {
    fn rows(&self) -> usize {
        self.layout.broken_len()
    }

    fn columns(&self) -> usize {
        self.rows()
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) -> Result<()> {
        require_lengths(self.rows(), self.columns(), x, y)?;
        let (layout, state) = (&*self.layout, self.state.as_deref().unwrap_or(x));
        self.plan.apply(
            |script| &script.product,
            self.clock,
            (layout, state),
            (layout, x),
            (layout, y),
            &|_, _| {},
        );
        Ok(())
    }
}
