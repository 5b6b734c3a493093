//! Tables of numbers, and the probes that give them.

use std::fmt;
use std::path::Path;

use super::write_file;
use crate::error::require;
use crate::space::{Field, Part};
use crate::{Convergence, Result};

/// Rows of numbers under named columns. It prints as CSV, at full precision.
///
/// ```
/// let mut history = dg_core::Table::new(["t", "drag"]);
/// history.push([0.5, 3.25])?;
/// assert_eq!(history.to_string(), "t,drag\n0.5,3.25\n");
/// # Ok::<(), dg_core::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Table {
    names: Vec<String>,
    rows: Vec<Vec<f64>>,
}

impl Table {
    /// A table without rows.
    pub fn new(names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { names: names.into_iter().map(Into::into).collect(), rows: Vec::new() }
    }

    /// Adds a row. NaN stands for a missing value, and is written as an empty field.
    pub fn push(&mut self, row: impl IntoIterator<Item = f64>) -> Result<()> {
        let (row, names) = (Vec::from_iter(row), &self.names);
        require!(row.len() == names.len(), "a row has {} numbers, but the columns are {names:?}", row.len());
        self.rows.push(row);
        Ok(())
    }

    /// The names of the columns.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// The numbers under a name.
    pub fn column(&self, name: &str) -> Result<Vec<f64>> {
        let index = self.names.iter().take_while(|own| *own != name).count();
        require!(index < self.names.len(), "there is no column {name:?}; the columns are {:?}", self.names);
        Ok(self.rows.iter().map(|row| row[index]).collect())
    }

    /// Writes a `.csv` file.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<()> {
        write_file(path.as_ref(), "csv", |file| write!(file, "{self}"))
    }
}

impl fmt::Display for Table {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let heading = |name: &String| match name.contains([',', '"', '\n', '\r']) {
            true => format!("\"{}\"", name.replace('"', "\"\"")),
            false => name.clone(),
        };
        let number =
            |x: &f64| if x.is_nan() { String::new() } else { format!("{x:?}").trim_end_matches(".0").into() };
        writeln!(formatter, "{}", Vec::from_iter(self.names.iter().map(heading)).join(","))?;
        self.rows
            .iter()
            .try_for_each(|row| writeln!(formatter, "{}", Vec::from_iter(row.iter().map(number)).join(",")))
    }
}

impl Convergence {
    /// The columns `cells` and `h`, and then each error followed by its order, as in `L2` and `L2 order`.
    pub fn table(&self) -> Table {
        let (errors, rows) = self.rows();
        let errors = errors.iter().flat_map(|name| [name.clone(), format!("{name} order")]);
        Table { names: ["cells".into(), "h".into()].into_iter().chain(errors).collect(), rows }
    }
}

impl Field {
    /// The coordinates `x`, `y` and `z` of some points, and the components there, such as `p` and `u[0]`.
    /// A point outside the mesh is an error.
    pub fn probe(&self, points: impl IntoIterator<Item = impl AsRef<[f64]>>) -> Result<Table> {
        let mut table = Table::new(self.probe_names());
        for point in points {
            let values = self.at(point.as_ref())?;
            table.push(point.as_ref()[..self.mesh().dim()].iter().copied().chain(values))?;
        }
        Ok(table)
    }

    /// The same at `count` evenly spaced points of a line, after their `distance` from its start.
    /// Where the line is outside the mesh, the components are NaN.
    pub fn probe_line(&self, from: &[f64], to: &[f64], count: usize) -> Result<Table> {
        let (start, end, dim) = (self.point(from)?, self.point(to)?, self.mesh().dim());
        require!((2..=1 << 24).contains(&count), "a line has 2 to 2²⁴ points, not {count}");
        let mut table = Table::new(std::iter::once("distance".into()).chain(self.probe_names()));
        let mut hits = 0;
        for point in (0..count).map(|step| start.lerp(&end, step as f64 / (count - 1) as f64)) {
            let mut row = [&[(point - start).norm()], &point.coords.as_slice()[..dim]].concat();
            if let Ok(values) = self.at(point.coords.as_slice()) {
                row.extend(values);
                hits += 1;
            }
            row.resize(table.names.len(), f64::NAN);
            table.push(row)?;
        }
        require!(hits > 0, "the line from {from:?} to {to:?} misses the mesh");
        Ok(table)
    }

    fn probe_names(&self) -> impl Iterator<Item = String> {
        let parts = self.layout.parts.iter().filter(|part| !part.is_on_facets());
        ["x", "y", "z"]
            .map(String::from)
            .into_iter()
            .take(self.mesh().dim())
            .chain(parts.flat_map(component_names))
    }
}

/// The name of a part, with the indices of each of its components.
pub(super) fn component_names(part: &Part) -> Vec<String> {
    part.declaration.shape.extents().fold(vec![part.declaration.name.clone()], |names, extent| {
        names.iter().flat_map(|name| (0..extent).map(move |index| format!("{name}[{index}]"))).collect()
    })
}
