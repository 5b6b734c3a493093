//! HDG Stokes on triangles: to the condensed matrix, and to the solution.

use criterion::Criterion;
use dg_core::Operator;
use dg_core::algebra::{BlockMatrix, NonlinearSystem};
use dg_core::prelude::*;
use dg_models::hdg::{self, Flow};
use dg_models::prelude::*;

use crate::{assert_close, case, dot};

fn stokes() -> Operator {
    let flow = Flow::stokes(&Mesh::unit_box(Shape::Triangle, 64).unwrap(), 3, 1.0).unwrap().penalty(10.0);
    let flow = flow.source(Coefficient::from_fn(|x| [x[1], -x[0]])).whole_boundary(Dirichlet(0.0));
    flow.on(&flow.space().unwrap()).unwrap()
}

fn condense(
    operator: &Operator,
    u: &Field,
    cells: &mut BlockMatrix,
    earlier: Option<BlockMatrix>,
) -> BlockMatrix {
    let system = operator.condensed().unwrap();
    system.jacobian(u.values(), cells).unwrap();
    system.hybrid().unwrap().condense(cells, earlier).unwrap()
}

pub fn hdg_condensation(criterion: &mut Criterion) {
    let set_up = || {
        let operator = stokes();
        let (u, mut cells) = (operator.zero(), operator.condensed().unwrap().new_matrix().unwrap());
        let matrix = condense(&operator, &u, &mut cells, None);
        assert_eq!(matrix.rows(), 148_992);
        let [x, y] =
            [f64::sin, f64::cos].map(|wave| (0..matrix.rows()).map(|i| wave(i as f64)).collect::<Vec<_>>());
        let [ax, ay] = [&x, &y].map(|vector| {
            let mut product = vec![0.0; vector.len()];
            matrix.apply(vector, &mut product).unwrap();
            product
        });
        assert_close(&[dot(&y, &ax) + dot(&x, &ax)], &[dot(&x, &ay) + dot(&x, &ax)], 1e-10);
        let (matrix, mut again) = (condense(&operator, &u, &mut cells, Some(matrix)), vec![0.0; x.len()]);
        matrix.apply(&x, &mut again).unwrap();
        assert_close(&again, &ax, 1e-14);
        (operator, u, cells, Some(matrix))
    };
    case(criterion, "hdg_condensation", set_up, |(operator, u, cells, matrix)| {
        *matrix = Some(condense(operator, u, cells, matrix.take()));
    });
}

pub fn hdg_solve(criterion: &mut Criterion) {
    let solve = |operator: &Operator| {
        let mut u = operator.zero();
        Newton::default().linear_solver(LinearSolver::Direct).solve(operator, &mut u).unwrap();
        u
    };
    let set_up = || {
        let operator = stokes();
        let u = solve(&operator);
        assert!(hdg::divergence(&u).unwrap() < 1e-12);
        // These are NGSolve's, for the same problem.
        let velocity = u.part("u").unwrap();
        assert_close(&[velocity.l2_error(0.0).unwrap()], &[5.176_670_722e-3], 1e-6);
        assert_close(&velocity.at(&[0.3, 0.2]).unwrap(), &[-5.770_123_938e-3, 2.778_409_134e-3], 1e-5);
        operator
    };
    case(criterion, "hdg_solve", set_up, |operator| drop(solve(operator)));
}
