//! Vectors and matrices for other libraries and programs.

use std::path::Path;

use nalgebra::{DVectorView, DVectorViewMut};

use super::write_file;
use crate::Result;
use crate::algebra::{BlockMatrix, LinearMap};
use crate::error::require;
use crate::space::Field;

impl Field {
    /// [`Field::values`] as a vector of `nalgebra`, without a copy.
    pub fn vector(&self) -> DVectorView<'_, f64> {
        self.values().into()
    }

    /// The same, to change them.
    pub fn vector_mut(&mut self) -> DVectorViewMut<'_, f64> {
        self.values_mut().into()
    }

    /// Writes [`Field::values`] to a Matrix Market `.mtx` file, as one dense column.
    pub fn write_values(&self, path: impl AsRef<Path>) -> Result<()> {
        require!(
            !self.mesh().is_distributed(),
            "a Matrix Market file cannot hold a vector that processes share"
        );
        write_file(path.as_ref(), "mtx", |file| {
            writeln!(file, "%%MatrixMarket matrix array real general\n{} 1", self.values().len())?;
            self.values().iter().try_for_each(|value| writeln!(file, "{value:e}"))
        })
    }
}

impl BlockMatrix {
    /// Writes the entries that are not zero to a Matrix Market `.mtx` file, at full precision.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<()> {
        require!(!self.halo().is_shared(), "a Matrix Market file cannot hold a matrix that processes share");
        write_file(path.as_ref(), "mtx", |file| {
            let count = self.values().iter().filter(|&&value| value != 0.0).count();
            writeln!(file, "%%MatrixMarket matrix coordinate real general")?;
            writeln!(file, "{} {} {count}", self.rows(), self.columns())?;
            for (i, first_row) in self.row_starts().windows(2).map(|starts| starts[0]).enumerate() {
                for (j, block) in self.blocks_of(i) {
                    for (column, values) in (self.column_starts()[j]..).zip(block.col_iter()) {
                        let mut entries =
                            (first_row..).zip(values.iter()).filter(|(_, value)| **value != 0.0);
                        entries.try_for_each(|(row, value)| {
                            writeln!(file, "{} {} {value:e}", row + 1, column + 1)
                        })?;
                    }
                }
            }
            Ok(())
        })
    }
}
