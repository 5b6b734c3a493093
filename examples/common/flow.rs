//! What the examples of incompressible flow share.

use dg_core::Mapping;
use dg_core::prelude::*;
use dg_models::hdg;

use super::Results;

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum VelocityMap {
    Piola,
    Pullback,
}

impl From<VelocityMap> for Mapping {
    fn from(map: VelocityMap) -> Self {
        [Self::Contravariant, Self::Pullback][map as usize]
    }
}

impl Results {
    /// Adds the size of the condensed system, and the defects in the conservation of mass.
    pub fn with_flow(self, solution: &Field) -> Result<Self> {
        let facet_unknowns =
            solution.part("ubar")?.total_unknowns() + solution.part("pbar")?.total_unknowns();
        let results =
            self.with("facet_unknowns", facet_unknowns).with("divergence", hdg::divergence(solution)?);
        Ok(results.with("normal_jump", hdg::normal_jump(solution)?))
    }

    /// Adds those, and the errors.
    pub fn with_errors(
        self,
        solution: &Field,
        velocity: impl Expression,
        pressure: impl Expression,
    ) -> Result<Self> {
        let results =
            self.with_flow(solution)?.with("velocity_error", solution.part("u")?.l2_error(velocity)?);
        Ok(results.with("pressure_error", hdg::pressure_error(solution, pressure)?))
    }
}
