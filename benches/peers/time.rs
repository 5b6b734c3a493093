//! The ready Euler operator: on triangles, and through a whole shock tube.

use criterion::Criterion;
use dg_core::prelude::*;
use dg_core::time::Reconstruction;
use dg_models::gas::{Euler, SlipWall};
use dg_models::prelude::*;
use dg_models::{jump_indicator, limiter};

use crate::{assert_close, case, dot};

dg_form! {
    let wave = sin(2 * (x[0] + x[1]));
    let gas = [wave + 4, wave / 5 + 4, wave / 5 + 4, (wave + 4)^2];

    expression Gas<D in 2> { value gas; }

    expression Sod<D in 2> { value if x[0] < 0.5 { [1, 0, 0, 2.5] } else { [0.125, 0, 0, 0.25] }; }

    /// Of the density at t = 0.2.
    functional SodError<D in 2> {
        unknown U: (scalar, vector, scalar);
        let ray = (x[0] - 0.5) / 0.2;
        let fan = max(0.4263194282, min(1, (5 - ray / sqrt(1.4)) / 6)^5);
        value abs(U[0] - if ray < 0.92745262 { fan } else if ray < 1.752155732 { 0.2655737117 } else { 0.125 }) * dx(quadrature = 63);
    }

    /// What the residual gives for the state itself as the test function.
    functional Power<D in 2> {
        model euler: Euler, state (scalar, vector, scalar);
        value dot(div(euler.convective(gas)), gas) * dx(quadrature = 9);
    }
}

pub fn euler_triangles(criterion: &mut Criterion) {
    let set_up = || {
        let space = Space::dg(&Mesh::unit_box(Shape::Triangle, 64).unwrap(), 4).unwrap();
        let operator =
            Hyperbolic::new(Planar { law: Euler::AIR }).whole_boundary(Outflow).on(&space).unwrap();
        let (u, mut residual) = (Field::project(&space, Gas).unwrap(), vec![0.0; operator.equations()]);
        operator.residual(u.values(), &mut residual).unwrap();
        assert_close(
            &[dot(&residual, u.values())],
            &[Power { euler: Euler::AIR }.integrate(space.mesh()).unwrap()],
            1e-9,
        );
        (operator, u, residual)
    };
    case(criterion, "euler_triangles", set_up, |(operator, u, residual)| {
        operator.residual(u.values(), residual).unwrap()
    });
}

pub fn sod(criterion: &mut Criterion) {
    let run = || -> Result<_> {
        let (mesh, gas) = (Mesh::unit_box(Shape::Quadrilateral, 64)?, Planar { law: Euler::AIR });
        let limiter = limiter(&gas, &mesh)?.reconstruct(Reconstruction::Minmod, jump_indicator(&gas, 1.0));
        let space = Space::dg(&mesh, 2)?.with_basis(Basis::Orthonormal);
        let mut evolution =
            Hyperbolic::new(gas).whole_boundary(SlipWall).evolution(&space)?.limiter(&limiter)?;
        let mut u = evolution.initial(Sod)?;
        // As many steps as the peer takes, though fewer would be stable.
        Run::new(Ssp::of_order(3)?).step(0.2 / 305.0).until(0.2, &mut evolution, &mut u)?;
        Ok(u)
    };
    let set_up = || assert!(SodError.evaluate(&run().unwrap()).unwrap() <= 0.01325);
    case(criterion, "sod", set_up, |()| drop(run().unwrap()));
}
