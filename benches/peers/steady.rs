//! The operators of `dg-models`.

use std::f64::consts::PI;

use criterion::Criterion;
use dg_core::prelude::*;
use dg_models::gas::NavierStokes;
use dg_models::prelude::*;

use crate::{assert_close, case};

dg_form! {
    let s = sin(2 * (x[0] + x[1]));

    expression Exact<D in 2> { value [s + 4, s / 5 + 4, s / 5 + 4, (s + 4)^2]; }
}

/// The source of the example does not depend on the state, so it has no part in the Jacobian.
pub fn navier_stokes_jacobian(criterion: &mut Criterion) {
    let set_up = || {
        let mesh = Grid::new(Shape::Triangle, &[32; 2]).bounds(&[0.0; 2], &[PI; 2]).build().unwrap();
        let (space, law) = (Space::dg(&mesh, 3).unwrap(), Planar { law: NavierStokes::air(1.0) });
        let form = (Hyperbolic::new(law) + Elliptic::new(law)).whole_boundary(Dirichlet(Exact));
        let (operator, u) = (form.on(&space).unwrap(), Field::project(&space, Exact).unwrap());
        let matrix = operator.jacobian(u.values()).unwrap();

        let direction: Vec<f64> = (0..operator.unknowns()).map(|index| (index as f64).sin()).collect();
        let [ahead, behind] = [1e-6, -1e-6].map(|step| {
            let moved: Vec<f64> = u.values().iter().zip(&direction).map(|(u, v)| u + step * v).collect();
            let mut residual = vec![0.0; moved.len()];
            operator.residual(&moved, &mut residual).unwrap();
            residual
        });
        let difference: Vec<f64> = ahead.iter().zip(behind).map(|(a, b)| (a - b) / 2e-6).collect();
        let mut product = vec![0.0; direction.len()];
        matrix.apply(&direction, &mut product).unwrap();
        assert_close(&product, &difference, 1e-6);
        (operator, u, matrix)
    };
    case(criterion, "navier_stokes_jacobian", set_up, |(operator, u, matrix)| {
        operator.assemble_jacobian(u.values(), matrix).unwrap()
    });
}
