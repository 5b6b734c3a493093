//! An operator on shared unknowns: expand them, run the loop on the copies, and sum the results.

use std::cell::Cell;
use std::sync::Arc;

use super::Operator;
use crate::Result;
use crate::algebra::{BlockMatrix, Condensation, Galerkin, Prolongation};
use crate::assembly::plan::Plan;
use crate::assembly::script::{Pass, Script};
use crate::error::require;
use crate::space::Layout;

thread_local! {
    /// Two vectors for each of the state, the direction and the result.
    static BUFFERS: Cell<[[Vec<f64>; 2]; 3]> = Cell::default();
}

/// A layout, with the entries that boundary values replace.
pub(super) type Constrained<'a> = (&'a Layout, &'a [usize]);

/// The broken vector of x, with `values` in the fixed entries, or zeros if there are none.
fn expand<'a>(
    (layout, fixed): Constrained,
    values: &[f64],
    x: &'a [f64],
    [copy, broken]: &'a mut [Vec<f64>; 2],
) -> &'a [f64] {
    let Some(prolongation) = &layout.prolongation else { return x };
    x.clone_into(copy);
    fixed
        .iter()
        .enumerate()
        .for_each(|(index, &entry)| copy[entry] = values.get(index).copied().unwrap_or(0.0));
    broken.resize(layout.broken_len(), 0.0);
    prolongation.apply(copy, broken);
    broken
}

/// The maps of the test and the trial space, if either shares unknowns.
pub(super) fn prolongations(layouts: [&Layout; 2]) -> Result<Option<[Arc<Prolongation>; 2]>> {
    if layouts.iter().all(|layout| layout.prolongation.is_none()) {
        return Ok(None);
    }
    let map = |layout: &Layout| {
        layout.prolongation.clone().map_or_else(|| layout.share().map(|shared| shared.0.into()), Ok)
    };
    Ok(Some([map(layouts[0])?, map(layouts[1])?]))
}

impl Operator {
    pub(super) fn columns(&self) -> Constrained<'_> {
        (&self.trial, &self.dirichlet.columns)
    }

    pub(super) fn rows(&self) -> Constrained<'_> {
        (&self.test, &self.dirichlet.rows)
    }

    /// Calls a function with the state as the form sees it.
    pub(super) fn with_state<T>(&self, u: &[f64], visit: impl FnOnce((&Layout, &[f64])) -> T) -> T {
        let mut buffers = BUFFERS.take();
        let outcome =
            visit((&self.trial, expand(self.columns(), &self.dirichlet.values, u, &mut buffers[0])));
        BUFFERS.set(buffers);
        outcome
    }

    /// Runs a pass. The fixed entries of the result are those of the direction, or u − g without one.
    pub(super) fn apply(
        &self,
        (plan, pass): (&Plan, fn(&Script) -> &Pass),
        u: &[f64],
        direction: Option<(Constrained, &[f64])>,
        ((layout, fixed), result): (Constrained, &mut [f64]),
    ) {
        let mut buffers = BUFFERS.take();
        let ([for_state, for_direction, [broken, _]], values) = (&mut buffers, &self.dirichlet.values);
        let state = (&*self.trial, expand(self.columns(), values, u, for_state));
        let expanded = direction.map_or(state, |(space, x)| (space.0, expand(space, &[], x, for_direction)));
        if let Some(prolongation) = &layout.prolongation {
            broken.resize(layout.broken_len(), 0.0);
            plan.apply(pass, self.clock, state, expanded, (layout, broken), &|_, _| {});
            prolongation.apply_transpose(broken, result);
            layout.halo.accumulate(result);
        } else {
            plan.apply(pass, self.clock, state, expanded, (layout, result), &|_, _| {});
        }
        BUFFERS.set(buffers);
        let ((_, sources), x) = direction.unwrap_or((self.columns(), u));
        for ((&entry, &source), value) in fixed.iter().zip(sources).zip(values) {
            result[entry] = x[source] - if direction.is_some() { 0.0 } else { *value };
        }
    }

    /// The rows that hold a boundary value, or an unknown of a null space.
    pub(crate) fn fixed_rows(&self) -> impl Iterator<Item = usize> {
        self.dirichlet.rows.iter().chain(&self.modes.held).copied()
    }

    pub(super) fn galerkin(&self) -> Option<Galerkin<'_>> {
        self.prolongations.as_ref().map(|[test, trial]| Galerkin { test, trial, first: 0 })
    }

    /// Zeros in the blocks of the Jacobian on the copies.
    pub(crate) fn new_broken_matrix(&self) -> Result<BlockMatrix> {
        let (rows, columns) = (self.test.starts.clone(), self.trial.starts.clone());
        match &self.lifted {
            Some(lifted) => BlockMatrix::new(rows, columns, lifted.pattern()),
            None => BlockMatrix::new(rows, columns, self.plan.pattern()),
        }
    }

    pub(crate) fn assemble_broken(&self, u: &[f64], matrix: &mut BlockMatrix) -> Result<()> {
        let has_sizes =
            matrix.row_starts() == self.test.starts && matrix.column_starts() == self.trial.starts;
        if let Some(lifted) = &self.lifted {
            return self.require_blocks(has_sizes && lifted.assemble(u, matrix)?);
        }
        let fits = has_sizes
            && self
                .with_state(u, |state| self.plan.assemble(self.clock, state, &self.test, matrix))
                .is_some();
        self.require_blocks(fits)
    }

    pub(super) fn require_blocks(&self, fits: bool) -> Result<()> {
        require!(fits, "the matrix does not have the blocks of the Jacobian of {}", self.definition.name);
        Ok(())
    }

    /// How to condense, if there are facet unknowns and no equation couples the own unknowns of two cells.
    pub(crate) fn hybrid(&self) -> Option<Condensation> {
        let (parts, first_shared) =
            (&self.trial.parts, self.trial.block_starts()[self.trial.mesh.cell_count()]);
        let can_condense = self.condenses
            && first_shared > 0
            && parts.iter().any(|part| part.is_on_facets())
            && self.trial.matches(&self.test)
            && !self.modes.holds_in_cells
            && !self.couples_cells;
        let fixed = [&self.dirichlet.columns[..], &self.modes.held].concat();
        Some(Condensation {
            prolongation: self.trial.prolongation.clone().filter(|_| can_condense)?,
            fixed,
            halo: self.halo(),
        })
    }
}
