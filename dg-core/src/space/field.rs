//! Discrete functions.

use std::fmt;
use std::sync::Arc;

use super::{Layout, Part, Space, TensorShape};
use crate::error::require;
use crate::mesh::{CellId, Mesh};
use crate::reference::Point;
use crate::{Error, Result};

/// A function in a [`Space`]: one named part for each unknown of the form that made it.
#[derive(Clone)]
pub struct Field {
    pub(crate) layout: Arc<Layout>,
    pub(crate) values: Vec<f64>,
}

impl Field {
    pub(crate) fn zero(layout: Arc<Layout>) -> Self {
        Self { values: vec![0.0; layout.len()], layout }
    }

    /// The mesh.
    pub fn mesh(&self) -> &Mesh {
        &self.layout.mesh
    }

    /// The space, with one factor for each part.
    pub fn space(&self) -> Space {
        Space {
            mesh: self.mesh().clone(),
            factors: self.layout.parts.iter().map(|part| part.family).collect(),
        }
    }

    /// The coefficients of the basis functions. Those of one cell are together.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// The coefficients, to change them.
    pub fn values_mut(&mut self) -> &mut [f64] {
        &mut self.values
    }

    /// The coefficients on one cell: by part, then by component, then by basis function.
    pub fn cell_values(&self, cell: CellId) -> &[f64] {
        let rank = self.layout.rank(cell);
        &self.values[self.layout.starts[rank]..self.layout.starts[rank + 1]]
    }

    /// The name and the shape of each part.
    pub fn parts(&self) -> impl ExactSizeIterator<Item = (&str, &TensorShape)> {
        self.layout.parts.iter().map(|part| (part.declaration.name.as_str(), &part.declaration.shape))
    }

    /// A copy of one part, as a field of its own.
    pub fn part(&self, name: &str) -> Result<Self> {
        let index = self.part_index(name)?;
        let cells = self.mesh().spatial_order().iter();
        Ok(Self {
            layout: Arc::new(Layout::new(self.mesh(), vec![self.layout.parts[index].clone()])),
            values: cells.flat_map(|&cell| &self.values[self.layout.range(index, cell)]).copied().collect(),
        })
    }

    /// One field with the parts of several, which must have different names.
    pub fn join<'a>(fields: impl IntoIterator<Item = &'a Field>) -> Result<Self> {
        let fields: Vec<_> = fields.into_iter().collect();
        let mesh = Space::product(&fields.iter().map(|field| field.space()).collect::<Vec<_>>())?.mesh;
        let parts: Vec<Part> = fields.iter().flat_map(|field| field.layout.parts.clone()).collect();
        for (index, name) in parts.iter().map(|part| &part.declaration.name).enumerate() {
            let is_new = parts[..index].iter().all(|part| part.declaration.name != *name);
            require!(is_new, "two parts are called `{name}`; give one another name with `named`");
        }
        let on_cell = |&cell: &CellId| fields.iter().flat_map(move |field| field.cell_values(cell));
        let values = mesh.spatial_order().iter().flat_map(on_cell).copied().collect();
        Ok(Self { layout: Arc::new(Layout::new(&mesh, parts)), values })
    }

    /// The same field with its only part, or its first, under another name.
    pub fn named(self, name: &str) -> Self {
        let mut parts = self.layout.parts.clone();
        parts.iter_mut().take(1).for_each(|part| part.declaration.name = name.into());
        Self { layout: Arc::new(Layout::new(self.mesh(), parts)), values: self.values }
    }

    /// The components of all parts at a point. On a face, the cell is that of [`Mesh::locate`].
    pub fn at(&self, point: &[f64]) -> Result<Vec<f64>> {
        let dim = self.mesh().dim();
        require!((dim..=3).contains(&point.len()), "the point {point:?} is not one of {dim} dimensions");
        let (cell, reference) =
            self.mesh().locate([0, 1, 2].map(|axis| point.get(axis).copied().unwrap_or(0.0)))?;
        Ok(self.in_cell(cell, reference))
    }

    /// The components of all parts at a point of a cell, given in reference coordinates.
    pub fn in_cell(&self, cell: CellId, reference: Point) -> Vec<f64> {
        let components = |(index, part): (usize, &Part)| {
            let basis = part.family.element(self.mesh().shape(cell)).tabulate(&[reference], &[]);
            let coefficients = self.values[self.layout.range(index, cell)].chunks(basis.len());
            coefficients
                .map(move |component| component.iter().zip(&basis).map(|(c, phi)| c * phi).sum::<f64>())
        };
        self.layout.parts.iter().enumerate().flat_map(components).collect()
    }

    pub(crate) fn part_index(&self, name: &str) -> Result<usize> {
        self.parts().position(|part| part.0 == name).ok_or_else(|| {
            Error::Invalid(format!("the field has no part `{name}`; it is {}", self.layout.describe()))
        })
    }
}

impl fmt::Debug for Field {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "Field({})", self.layout.describe())
    }
}
