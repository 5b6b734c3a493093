//! Estimates of an error, and the share of each cell in it.

use super::goal::unknowns_of;
use super::{Adjoint, Goal};
use crate::Result;
use crate::algebra::{Newton, NonlinearSystem, add_scaled};
use crate::assembly::Assemble;
use crate::form::Form;
use crate::space::Field;

/// What is known about the error of a solution.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Estimate {
    /// The goal J(uₕ), if there is one.
    pub value: Option<f64>,
    /// The estimate of J(u) − J(uₕ), or of a norm of u − uₕ.
    pub error: f64,
    /// One number for each cell. The larger its modulus, the more the cell is to blame.
    pub indicators: Field,
}

impl Estimate {
    /// One of your own. The indicators are a field of degree 0.
    pub fn new(value: Option<f64>, error: f64, indicators: Field) -> Self {
        Self { value, error, indicators }
    }

    /// The root of the sum of η², from the [`by_cell`](crate::Integrate::by_cell) of a functional.
    pub fn of_norm(squares: Field) -> Self {
        Self { value: None, error: squares.sum().sqrt(), indicators: squares }
    }

    /// The dual-weighted residual J(u) − J(uₕ) ≈ −R(uₕ; z), with the adjoint z of one degree more.
    ///
    /// The form is put on the space of that degree. The indicator of a cell is −R(uₕ; z − Πz) with the test
    /// function cut off outside it, where Π projects onto the degree of uₕ.
    pub fn of_goal(
        form: &(impl Form + ?Sized),
        goal: &(impl Goal + ?Sized),
        u: &Field,
        newton: &Newton,
    ) -> Result<Self> {
        let richer = u.with_degree_changed(1)?;
        let (operator, mut residual) = (form.on(&richer.space())?, vec![0.0; richer.values.len()]);
        NonlinearSystem::residual(&operator, &richer.values, &mut residual)?;
        let adjoint = Adjoint::new(&operator, goal, &richer, newton)?;
        // A goal that holds a penalty changes with the degree too.
        let (z, value) = (adjoint.field(), goal.value(u)?);
        let error = goal.value(&richer)? - value - z.layout.halo.dot(&z.values, &residual);

        // Πz tests to zero at the degree of uₕ. With a higher penalty its terms would only cancel between cells.
        let mut weights = z.with_degree_changed(-1)?.with_degree_changed(1)?.values;
        add_scaled(&mut weights, -1.0, &z.values);
        let (mesh, mut owners) = (u.mesh(), vec![0_u32; residual.len()]);
        mesh.cells().flat_map(|cell| unknowns_of(&z.layout, cell)).flatten().for_each(|row| owners[row] += 1);
        let share = |row: usize| weights[row] * residual[row] / f64::from(owners[row]);
        let indicators =
            Field::per_cell(mesh, |cell| unknowns_of(&z.layout, cell).flatten().map(share).sum())?;
        Ok(Self { value: Some(value), error, indicators: indicators.named("indicator") })
    }
}
