//! The conservation laws that the suites run in time.

use dg_core::prelude::*;
use dg_core::time::Limiter;
use dg_models::prelude::*;

use crate::support::warp;

dg_form! {
    pub model Drift {
        state u: scalar;
        param decay: scalar;
        convective [1 for i in 0..D] * u;
        stiff -decay * u;
        bounds [0, 1];
    }

    pub model Water<D in 1, 2> {
        state U: (scalar, vector);
        let [depth, ..m] = U;
        convective [m, ..outer(m, m) / depth + depth^2 / 2 * I];
        speeds [dot(m, n) / depth - sqrt(depth), dot(m, n) / depth + sqrt(depth)];
        admissible depth;
        primitive [depth, ..m / depth];
    }

    pub expression Block { value if max(abs(x[i] - 0.45) for i in 0..D) < 0.2 { 1 } else { 0 }; }
    pub expression Smooth { value (1 + product(sin(2 * pi * (x[i] - t)) for i in 0..D)) / 2; }
    pub expression Dam<D in 1, 2> { value [if norm(x - [0.5 for i in 0..D]) < 0.23 { 1 } else { 1e-3 }, ..0 * x]; }

    pub expression Parting<D in 2> { value [1, if x[0] < 0.5 { -3 } else { 3 }, 0, 5.5]; }

    pub functional Steepness { unknown u: scalar; value abs(jump(u)) / face_measure * dS; }
    pub functional Distance { unknown u: scalar; coefficient g: scalar; value abs(u - g) * dx; }
}

pub const DRIFT: Drift = Drift { decay: 0.0 };

pub fn torus(shape: Shape, cells: usize, order: usize) -> Result<Mesh> {
    let (dim, axes) = (shape.dim(), [0, 1, 2]);
    let grid = Grid::new(shape, &vec![cells; dim]).periodic(&axes[..dim]);
    Ok(if order > 0 { grid.mapped(order, |point| warp(dim, point)) } else { grid }.build()?.renumbered(1))
}

pub fn drift(space: &Space) -> Result<Evolution> {
    Hyperbolic::new(DRIFT).evolution(space)
}

/// The model without its stiff source, so that a step is all explicit.
pub fn explicit_drift(space: &Space, limiter: &Limiter) -> Result<Evolution> {
    Evolution::explicit(Hyperbolic::new(DRIFT), space)?.limiter(limiter)
}
