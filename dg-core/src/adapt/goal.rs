//! The quantities that an adjoint is for.

use std::ops::Range;

use crate::Result;
use crate::assembly::Integrate;
use crate::error::require;
use crate::form::{Definition, Functional};
use crate::mesh::{CellId, Mesh};
use crate::space::{Field, Layout};

/// A number J(u) with its derivative: any [`Functional`], or a [`PointValue`].
#[diagnostic::on_unimplemented(message = "`{Self}` is not a `functional` of `dg_form!`, nor another `Goal`")]
pub trait Goal {
    /// J(u).
    fn value(&self, u: &Field) -> Result<f64>;

    /// The derivative of J(u) by each of the values of `u`.
    fn derivative(&self, u: &Field) -> Result<Vec<f64>>;

    /// The integrals of a goal that is a functional. Only such a goal can depend on a `param`.
    fn integrals(&self, _mesh: &Mesh) -> Result<Option<Definition>> {
        Ok(None)
    }
}

impl<F: Functional + ?Sized> Goal for F {
    fn value(&self, u: &Field) -> Result<f64> {
        self.evaluate(u)
    }

    fn derivative(&self, u: &Field) -> Result<Vec<f64>> {
        self.gradient(u)
    }

    fn integrals(&self, mesh: &Mesh) -> Result<Option<Definition>> {
        self.definition(mesh).map(Some)
    }
}

/// One component of [`Field::at`].
#[derive(Clone, Debug, PartialEq)]
pub struct PointValue {
    point: Vec<f64>,
    component: usize,
}

impl PointValue {
    /// This component at this point.
    pub fn new(point: &[f64], component: usize) -> Self {
        Self { point: point.to_vec(), component }
    }
}

impl Goal for PointValue {
    fn value(&self, u: &Field) -> Result<f64> {
        let (values, component) = (u.at(&self.point)?, self.component);
        require!(
            component < values.len(),
            "there is no component {component} among the {} of the field",
            values.len()
        );
        Ok(values[component])
    }

    fn derivative(&self, u: &Field) -> Result<Vec<f64>> {
        self.value(u)?;
        let own = u.mesh().locate_owned(u.point(&self.point)?)?;
        let (mut function, mut derivative) = (Field::zero(u.layout.clone()), vec![0.0; u.values.len()]);
        if let Some((cell, reference)) = own {
            for unknown in unknowns_of(&u.layout, cell).flatten() {
                function.values[unknown] = 1.0;
                derivative[unknown] = function.in_cell(cell, reference)[self.component];
                function.values[unknown] = 0.0;
            }
        }
        u.layout.halo.accumulate(&mut derivative);
        Ok(derivative)
    }
}

/// The blocks of unknowns that a cell has, or shares with others.
pub(super) fn unknowns_of(layout: &Layout, cell: CellId) -> impl Iterator<Item = Range<usize>> {
    let (rank, starts) = (layout.rank(cell), layout.block_starts());
    let linked = layout.prolongation.iter().flat_map(move |prolongation| prolongation.blocks_of(rank));
    linked.chain(layout.prolongation.is_none().then_some(rank)).map(|block| starts[block]..starts[block + 1])
}
