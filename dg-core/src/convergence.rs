//! Orders of convergence, for tests.

use std::fmt;

use crate::Result;
use crate::error::require;
use crate::mesh::Mesh;

/// Errors on finer and finer meshes. It prints as a table with the observed orders.
///
/// ```
/// use dg_core::prelude::*;
///
/// let wave = Coefficient::from_fn(|x| (3.0 * x[0]).sin());
/// let study = Convergence::refining(&Mesh::unit_box(Shape::Triangle, 4)?, 3, |mesh| {
///     let u = Field::project(&Space::dg(mesh, 2)?, wave.clone())?;
///     Ok([("L2", u.l2_error(wave.clone())?)])
/// })?;
/// study.assert_order("L2", 3.0);
/// # Ok::<(), dg_core::Error>(())
/// ```
#[derive(Clone)]
pub struct Convergence {
    names: Vec<String>,
    levels: Vec<Level>,
    slack: f64,
}

#[derive(Clone)]
struct Level {
    cells: usize,
    /// The edge of a cube with the mean measure of a cell.
    size: f64,
    errors: Vec<f64>,
}

impl Convergence {
    /// Measures named errors on a mesh and its uniform refinements, `levels` meshes in all.
    pub fn refining<'a, Errors: IntoIterator<Item = (&'a str, f64)>>(
        coarsest: &Mesh,
        levels: usize,
        errors: impl FnMut(&Mesh) -> Result<Errors>,
    ) -> Result<Self> {
        Self::on((0..levels).map(|level| coarsest.refined(level)), errors)
    }

    /// Measures named errors on each of two or more meshes, from coarse to fine.
    pub fn on<'a, Errors: IntoIterator<Item = (&'a str, f64)>>(
        meshes: impl IntoIterator<Item = Result<Mesh>>,
        mut errors: impl FnMut(&Mesh) -> Result<Errors>,
    ) -> Result<Self> {
        let mut study = Self { names: Vec::new(), levels: Vec::new(), slack: 0.25 };
        for mesh in meshes {
            let mesh = mesh?;
            let (names, errors): (Vec<_>, _) =
                errors(&mesh)?.into_iter().map(|(name, error)| (name.to_string(), error)).unzip();
            let (cells, number) = (mesh.total_cells(), study.levels.len() + 1);
            let size = (mesh.measure() / cells as f64).powf(1.0 / mesh.dim() as f64);
            if let Some(previous) = study.levels.last() {
                require!(
                    names == study.names,
                    "mesh {number} has the errors {names:?}, but the first has {:?}",
                    study.names
                );
                require!(size < previous.size, "mesh {number} is no finer than the one before it");
            }
            study.names = names;
            study.levels.push(Level { cells, size, errors });
        }
        require!(study.levels.len() >= 2, "an order of convergence needs two meshes");
        Ok(study)
    }

    /// Sets how far an order may fall short in [`assert_order`](Self::assert_order). The default is 0.25.
    pub fn slack(self, slack: f64) -> Self {
        Self { slack, ..self }
    }

    /// The order of an error between the two finest meshes, if it has been measured.
    pub fn order(&self, name: &str) -> Option<f64> {
        Some(self.order_at(self.levels.len() - 1, self.names.iter().position(|known| known == name)?))
    }

    /// The names of the errors, and for each mesh its cells, its h, and each error with its order.
    pub(crate) fn rows(&self) -> (&[String], Vec<Vec<f64>>) {
        let row = |(index, level): (usize, &Level)| {
            let order = |error| if index == 0 { f64::NAN } else { self.order_at(index, error) };
            let errors = level.errors.iter().enumerate().flat_map(|(column, &error)| [error, order(column)]);
            [level.cells as f64, level.size].into_iter().chain(errors).collect()
        };
        (&self.names, self.levels.iter().enumerate().map(row).collect())
    }

    /// Panics with the table unless an error falls at this order, less the slack, or faster.
    #[track_caller]
    pub fn assert_order(&self, name: &str, expected: f64) -> &Self {
        let Some(order) = self.order(name) else { panic!("no error is called `{name}`\n{self}") };
        assert!(order >= expected - self.slack, "`{name}` has the order {order:.2}, not {expected}\n{self}");
        self
    }

    fn order_at(&self, level: usize, error: usize) -> f64 {
        let (coarse, fine) = (&self.levels[level - 1], &self.levels[level]);
        (coarse.errors[error] / fine.errors[error]).ln() / (coarse.size / fine.size).ln()
    }
}

impl fmt::Display for Convergence {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{:>9} {:>10}", "cells", "h")?;
        self.names.iter().try_for_each(|name| write!(formatter, " {name:>12} {:>6}", "order"))?;
        for (index, level) in self.levels.iter().enumerate() {
            write!(formatter, "\n{:>9} {:>10.3e}", level.cells, level.size)?;
            for (column, error) in level.errors.iter().enumerate() {
                let order =
                    if index == 0 { String::new() } else { format!("{:.2}", self.order_at(index, column)) };
                write!(formatter, " {error:>12.4e} {order:>6}")?;
            }
        }
        Ok(())
    }
}

impl fmt::Debug for Convergence {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}
