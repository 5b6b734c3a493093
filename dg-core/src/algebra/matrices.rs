//! The storage of the Jacobians of one solve.

use std::sync::Arc;

use super::{BlockMatrix, LinearMap, NonlinearSystem};
use crate::Result;
use crate::error::require;

/// What stands for a Jacobian. The matrices, and their symbolic analysis, serve one state after another.
#[derive(Default)]
pub(super) struct Matrices {
    /// That of the shared unknowns, if the system is hybrid.
    pub jacobian: Option<Arc<BlockMatrix>>,
    /// The eliminated matrices of the cells.
    pub cells: Option<BlockMatrix>,
    /// The state, if there is no matrix.
    pub state: Vec<f64>,
}

impl Matrices {
    /// The matrix that is solved with. A new one takes no memory for its values until they are written.
    pub fn pattern(&mut self, system: &dyn NonlinearSystem) -> Result<&mut Arc<BlockMatrix>> {
        let matrix = match (self.jacobian.take(), system.hybrid()) {
            (Some(matrix), _) => matrix,
            (None, Some(hybrid)) => hybrid.new_matrix()?.into(),
            (None, None) => system.new_matrix()?.into(),
        };
        Ok(self.jacobian.insert(matrix))
    }

    /// Sets the matrices to those at `u`, and `sums` to Σⱼ|Jᵢⱼ|.
    pub fn assemble(
        &mut self,
        system: &dyn NonlinearSystem,
        u: &[f64],
        sums: &mut [f64],
    ) -> Result<&Arc<BlockMatrix>> {
        if let Some(hybrid) = system.hybrid() {
            let mut cells = self.cells.take().map_or_else(|| system.new_matrix(), Ok)?;
            system.jacobian(u, &mut cells)?;
            hybrid.row_sums(&cells, sums);
            let condensed = hybrid.condense(&mut cells, self.jacobian.take().map(Arc::unwrap_or_clone))?;
            self.cells = Some(cells);
            return Ok(self.jacobian.insert(condensed.into()));
        }
        let jacobian = self.pattern(system)?;
        let (rows, columns, size) = (jacobian.rows(), jacobian.columns(), u.len());
        require!(
            rows == size && columns == size,
            "a system of {size} unknowns has a {rows} × {columns} Jacobian"
        );
        system.jacobian(u, Arc::make_mut(jacobian))?;
        jacobian.sum_rows(u, sums, |entry, _| entry.abs());
        Ok(jacobian)
    }
}
