//! Terms without integrals: values that are imposed strongly, and null spaces.

use super::{Coefficient, Definition, Form};
use crate::Result;
use crate::mesh::{Mesh, Tags};

/// Strong Dirichlet values of an unknown on facets, in a continuous space or in one of stencils. Add them to a form.
///
/// The values are the L² projection of the data on the boundary, or for stencils the data at the centroids.
/// They follow the time of the operator.
#[derive(Clone, Debug)]
pub struct BoundaryValues {
    pub(crate) unknown: String,
    pub(crate) value: Coefficient,
    /// None means the whole boundary.
    pub(crate) tags: Option<Tags>,
    pub(crate) is_flux: bool,
}

impl BoundaryValues {
    /// The named unknown has this value on the whole boundary.
    pub fn new(unknown: &str, value: impl Into<Coefficient>) -> Self {
        Self { unknown: unknown.into(), value: value.into(), tags: None, is_flux: false }
    }

    /// The datum q of the [flux conditions](crate::stencil::LConstruction::with_flux_condition) in the space
    /// of the named unknown. The form needs the term −∫ qv besides.
    pub fn flux(unknown: &str, q: impl Into<Coefficient>) -> Self {
        Self { is_flux: true, ..Self::new(unknown, q) }
    }

    /// Only on these boundaries.
    pub fn on_boundary(self, tags: impl Into<Tags>) -> Self {
        Self { tags: Some(tags.into()), ..self }
    }
}

/// Declares a mode z that can be added to any solution, and that tests no equation. Add it to a form.
///
/// The data must fit: R(u; z) = 0. A defect that is no more than the error of quadrature is removed from
/// the boundary flux if the mode has a part on facets, and from the source otherwise. A larger one is an error.
#[derive(Clone, Debug)]
pub struct NullSpace {
    pub(crate) parts: Vec<(String, Coefficient)>,
    /// Whether it came from `constant`.
    is_constant: bool,
    pub(crate) mean: f64,
    pub(crate) removes_any_defect: bool,
}

impl NullSpace {
    /// One constant that is added to all the named scalar unknowns. In a sum, the last one for these unknowns counts.
    pub fn constant<'a>(unknowns: impl IntoIterator<Item = &'a str>) -> Self {
        Self { is_constant: true, ..Self::mode(unknowns.into_iter().map(|name| (name, 1.0))) }
    }

    /// The mode with these values for some unknowns, such as a rigid motion.
    pub fn mode<'a>(parts: impl IntoIterator<Item = (&'a str, impl Into<Coefficient>)>) -> Self {
        let parts = parts.into_iter().map(|(name, value)| (name.into(), value.into())).collect();
        Self { parts, is_constant: false, mean: 0.0, removes_any_defect: false }
    }

    pub(super) fn replaces(&self, other: &Self) -> bool {
        let has = |(name, _): &(String, Coefficient)| other.parts.iter().any(|part| part.0 == *name);
        self.is_constant
            && other.is_constant
            && self.parts.len() == other.parts.len()
            && self.parts.iter().all(has)
    }

    /// Picks the solution whose first named unknown has this mean, ∫u·z/∫z·z. The default is 0.
    pub fn mean(self, mean: f64) -> Self {
        Self { mean, ..self }
    }

    /// Accepts a defect of any size, such as that of data for a domain which the mesh only approximates.
    pub fn removing_any_defect(self) -> Self {
        Self { removes_any_defect: true, ..self }
    }
}

impl Form for BoundaryValues {
    fn definition(&self, _: &Mesh) -> Result<Definition> {
        Ok(Definition { boundary_values: vec![self.clone()], ..Definition::default() })
    }
}

impl Form for NullSpace {
    fn definition(&self, _: &Mesh) -> Result<Definition> {
        Ok(Definition { null_spaces: vec![self.clone()], ..Definition::default() })
    }
}
