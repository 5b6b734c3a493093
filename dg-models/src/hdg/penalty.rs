//! The penalty τ/h of a hybrid method.
//!
//! A cell is coercive if τ exceeds the largest λ in ∫ h ∂ₙu·∂ₙv dK = λ ∫ ∇u:∇v dx. That depends on the shape,
//! the degree and the map too much for a formula, so by default each cell's λ is bounded from its own matrices.

use std::sync::{Arc, OnceLock};

use dg_core::algebra::BlockJacobi;
use dg_core::prelude::*;

/// Twice the least penalty keeps half of the energy.
const MARGIN: f64 = 2.0;

dg_form! {
    fn energy(u, v) {
        // A trace of mass takes the constants out of the null space.
        let length = if D == 1 { h } else { (cell_measure / h)^(1 / (D - 1)) };
        inner(grad(u), grad(v)) + 1e-4 * inner(u, v) / length^2
    }

    fn traces(u, v) { h * inner(dot(grad(u), n), dot(grad(v), n)) }

    form Scalars {
        unknown u: scalar;
        test v;
        param inside: scalar;
        residual inside * energy(u, v) * dx + (1 - inside) * traces(u, v) * dK;
    }

    form Vectors<D in 2, 3> {
        unknown u: vector;
        test v;
        param inside: scalar;
        residual inside * energy(u, v) * dx + (1 - inside) * traces(u, v) * dK;
    }
}

#[derive(Clone, Debug)]
pub(super) enum Penalty {
    /// The C of τ = Ck².
    Given(f64),
    /// Computed once, for all clones.
    Coercive(Arc<OnceLock<Coefficient>>),
}

impl Default for Penalty {
    fn default() -> Self {
        Self::Coercive(Arc::default())
    }
}

impl Penalty {
    /// The same choice for another space.
    pub fn forgotten(&self) -> Self {
        if let Self::Given(_) = self { self.clone() } else { Self::default() }
    }

    pub fn of_scalars(&self, space: &Space, mesh: &Mesh) -> Result<Coefficient> {
        self.on(space, mesh, [&Scalars { inside: 1.0 }, &Scalars { inside: 0.0 }])
    }

    pub fn of_vectors(&self, space: &Space, mesh: &Mesh) -> Result<Coefficient> {
        self.on(space, mesh, [&Vectors { inside: 1.0 }, &Vectors { inside: 0.0 }])
    }

    fn on(&self, space: &Space, mesh: &Mesh, [energy, traces]: [&dyn Form; 2]) -> Result<Coefficient> {
        if !mesh.same_as(space.mesh()) {
            return Err(Error::Invalid("this hybrid operator was made for another mesh".into()));
        }
        let known = match self {
            &Self::Given(constant) if constant > 0.0 => {
                return Ok((constant * space.degree().max(1).pow(2) as f64).into());
            }
            Self::Given(constant) => {
                return Err(Error::Invalid(format!("the penalty must be positive, but it is {constant}")));
            }
            Self::Coercive(known) => known,
        };
        if let Some(penalty) = known.get() {
            return Ok(penalty.clone());
        }
        let matrix =
            |form: &dyn Form| form.on(space).and_then(|operator| operator.jacobian(operator.zero().values()));
        let bounds = BlockJacobi::new(&matrix(energy)?)?.eigenvalue_bounds(&matrix(traces)?)?;
        let mut penalty = Field::project(&Space::dg(mesh, 0)?, 0.0)?;
        penalty
            .values_mut()
            .iter_mut()
            .zip(bounds)
            .for_each(|(penalty, bound)| *penalty = (MARGIN * bound).max(1.0));
        penalty.halo().update(penalty.values_mut());
        Ok(known.get_or_init(|| penalty.into()).clone())
    }
}
