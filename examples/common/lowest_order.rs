//! What the examples of the lowest-order methods share.

use std::f64::consts::TAU;

use dg_core::prelude::*;
use dg_models::lowest_order::Diffusion;

use super::{Options, Results};

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Method {
    G,
    Ccg,
    SushiHybrid,
    SushiCc,
}

impl From<Method> for dg_models::lowest_order::Method {
    fn from(method: Method) -> Self {
        [Self::G, Self::Ccg, Self::SushiHybrid, Self::SushiCellCentred][method as usize]
    }
}

/// The unit box, with the same wave added to each coordinate.
pub fn skewed(shape: Shape, cells: usize) -> Result<Mesh> {
    let wave = |x: Point| 0.1 * (TAU * x[0]).sin() * (TAU * x[1]).sin();
    Grid::new(shape, &vec![cells; shape.dim()])
        .mapped(1, |x| Point::new(x[0] + wave(x), x[1] + wave(x), x[2]))
        .build()
}

/// √(Σ |T| (u_T − exact(x_T))²).
pub fn error_at_centroids(u: &Field, exact: impl Into<Coefficient>) -> Result<f64> {
    Field::at_centroids(u.mesh(), u)?.l2_error(Field::at_centroids(u.mesh(), exact)?)
}

impl<Own: clap::Args> Options<Own> {
    pub fn refuse_degree(&self) -> Result<()> {
        self.degree
            .map_or(Ok(()), |_| Err(dg_core::Error::Invalid("a lowest-order method has no --degree".into())))
    }

    /// Solves with the space of a method and writes the solution. `constraint` is added to the form.
    pub fn diffuse(
        &self,
        problem: Diffusion,
        constraint: Option<NullSpace>,
        mesh: &Mesh,
        file: &str,
    ) -> Result<(Field, Results)> {
        self.refuse_degree()?;
        let space = problem.space(&mesh.with_flat_faces()?.distributed()?)?;
        let operator = match constraint {
            Some(constraint) => dg_core::Sum(problem, constraint).on(&space)?,
            None => problem.on(&space)?,
        };
        let mut u = operator.zero();
        let results = self.solve(&operator, &mut u)?.with_nonzeros(&operator)?;
        self.write(&u, file)?;
        Ok((u, results))
    }
}

impl Results {
    /// The terms that several processes hold overlap, so their entries are not counted.
    pub fn with_nonzeros(self, operator: &dg_core::Operator) -> Result<Self> {
        let is_shared = operator.halo().world().size() > 1;
        Ok(if is_shared { self } else { self.with("nonzeros", operator.new_matrix()?.stored_entries()) })
    }

    pub fn with_relative_error(self, u: &Field, exact: impl Into<Coefficient>) -> Result<Self> {
        let exact = Field::at_centroids(u.mesh(), exact)?;
        Ok(self.with("relative_l2_error", error_at_centroids(u, &exact)? / exact.l2_error(0.0)?))
    }
}
