//! The values and derivatives of functionals.

use std::collections::{BTreeMap, BTreeSet};

use super::Operator;
use crate::Result;
use crate::assembly::script::Script;
use crate::assembly::tables::Site;
use crate::error::require;
use crate::form::{Definition, Functional, Parameter};
use crate::mesh::{Kind, Mesh};
use crate::reference::Point;
use crate::space::{Field, Space};

/// The ways to evaluate a [`Functional`]. All but [`evaluate_at`](Self::evaluate_at) take t = 0.
pub trait Integrate: Functional {
    /// J(u), where the parts of `u` are the unknowns of the functional.
    fn evaluate(&self, u: &Field) -> Result<f64> {
        total(&self.definition(u.mesh())?, u)
    }

    /// The same at a time, which `t` and unsteady coefficients read.
    fn evaluate_at(&self, time: f64, u: &Field) -> Result<f64> {
        Ok(shares(&self.definition(u.mesh())?, time, u)?.sum())
    }

    /// The value of a functional that has no unknowns.
    fn integrate(&self, mesh: &Mesh) -> Result<f64> {
        let definition = self.definition(mesh)?;
        require!(
            definition.unknowns.is_empty(),
            "{} has unknowns; give their values to `evaluate`",
            definition.name
        );
        total(&definition, &Field::zero(Space::dg(mesh, 0)?.layout(&[])?.into()))
    }

    /// The share of each cell in J(u), as a field of degree 0. `dS` gives half of a face to each cell.
    fn by_cell(&self, u: &Field) -> Result<Field> {
        Ok(shares(&self.definition(u.mesh())?, 0.0, u)?.named("share"))
    }

    /// The derivative of J(u) by each of the values of `u`.
    fn gradient(&self, u: &Field) -> Result<Vec<f64>> {
        let (operator, mut gradient) = (operator(&self.definition(u.mesh())?, u)?, vec![0.0; u.values.len()]);
        if operator.unknowns() > 0 {
            operator.transpose_product(&u.values, &vec![1.0; operator.equations()], &mut gradient)?;
        }
        Ok(gradient)
    }
}

impl<F: Functional + ?Sized> Integrate for F {}

fn operator(definition: &Definition, u: &Field) -> Result<Operator> {
    let names = Vec::from_iter(definition.unknowns.iter().map(|unknown| format!("`{}`", unknown.name)));
    require!(
        names.is_empty() || names.len() == u.parts().len(),
        "{} has the unknowns {}, but the field is {}; `part` and `Field::join` give other fields",
        definition.name,
        names.join(", "),
        u.layout.describe()
    );
    let operator = Operator::new(definition, &u.space(), &Space::dg(u.mesh(), 0)?)?;
    if !definition.unknowns.is_empty() {
        operator.require_field(u)?;
    }
    Ok(operator)
}

fn shares(definition: &Definition, time: f64, u: &Field) -> Result<Field> {
    let mut shares = ByCell::new(definition, u)?;
    shares.evaluate(time, &u.values)?;
    Ok(Field { layout: shares.operator.test, values: shares.values })
}

/// The integrals of a form or a functional against the constants on each cell, for one state after another.
pub(crate) struct ByCell {
    operator: Operator,
    values: Vec<f64>,
}

impl ByCell {
    pub fn new(definition: &Definition, like: &Field) -> Result<Self> {
        let operator = operator(definition, like)?;
        Ok(Self { values: vec![0.0; operator.equations()], operator })
    }

    pub fn definition(&self) -> &Definition {
        &self.operator.definition
    }

    /// By rank, and then by component of the test functions.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    pub fn update(&mut self, t: f64, u: &[f64]) -> Result<()> {
        self.operator.set_time(t)?;
        self.operator.residual(&u[..self.operator.unknowns()], &mut self.values)
    }

    /// The new values, which must be finite.
    pub fn evaluate(&mut self, t: f64, u: &[f64]) -> Result<&[f64]> {
        self.update(t, u)?;
        self.operator.check_finite(&u[..self.operator.unknowns()], &self.values)?;
        Ok(&self.values)
    }

    /// All the points that the integrals use in reference cells of each kind, on any process.
    pub fn points(&self) -> BTreeMap<Kind, Vec<Point>> {
        let (scripts, world) = (&self.operator.plan.scripts, self.operator.test.mesh.world());
        let place = |script: &Script| {
            let Site { face, child, degree, .. } = script.sites[0];
            script.class.sides[0].map(|own| (own.kind.shape, own.kind.enrichment, face, child, degree))
        };
        let own = Vec::from_iter(scripts.iter().filter_map(place).filter(|place| !place.0.is_polytope()));
        let mut points = BTreeMap::<_, Vec<_>>::new();
        for (shape, enrichment, face, child, degree) in
            BTreeSet::from_iter(world.deliver(vec![own; world.size()]).concat())
        {
            points
                .entry(Kind { shape, enrichment })
                .or_default()
                .extend(Site { shape, face, child, degree }.points());
        }
        points
    }

    /// The same in each polytope, by rank.
    pub fn points_in_frames(&self) -> Vec<Vec<Point>> {
        let (plan, mut points) =
            (&self.operator.plan, vec![Vec::new(); self.operator.test.mesh.cell_count()]);
        for (patch, batch) in
            plan.patches.iter().flat_map(|patch| patch.batches.iter().map(move |batch| (patch, batch)))
        {
            let geometry = &plan.scripts[batch.script].geometry;
            for lane in 0..batch.filled {
                points[batch.ranks[0][lane] as usize]
                    .extend(geometry.coordinates(&patch.geometry[batch.geometry..], lane));
            }
        }
        points
    }
}

/// ∂J/∂p at a fixed state.
pub(crate) fn total_derivative(definition: &Definition, parameter: &mut Parameter, u: &Field) -> Result<f64> {
    let operator = operator(definition, u)?;
    let values = operator.derivative_by(parameter, &u.values[..operator.unknowns()])?;
    Ok(Field { layout: operator.test, values }.sum())
}

pub(crate) fn total(definition: &Definition, u: &Field) -> Result<f64> {
    Ok(shares(definition, 0.0, u)?.sum())
}

impl Field {
    /// The sum of all its values.
    pub(crate) fn sum(&self) -> f64 {
        self.layout.halo.sum(&self.values, &self.values, |value, _| value)
    }
}
