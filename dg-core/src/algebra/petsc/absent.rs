//! What stands for PETSc without its feature.

use super::{BlockMatrix, LinearReport};
use crate::{Error, Result};

pub(super) enum Petsc {}

impl Petsc {
    pub fn new(_: &BlockMatrix, _: &[String; 2]) -> Result<Self> {
        Err(Error::Invalid(
            "PETSc's solvers, which a distributed mesh needs, come with the cargo feature `petsc`".into(),
        ))
    }

    pub fn solve(&self, _: &[f64], _: &mut [f64], _: impl Fn(&[f64]) -> Result<f64>) -> Result<LinearReport> {
        match *self {}
    }
}
