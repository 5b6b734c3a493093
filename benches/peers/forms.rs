//! Forms written inline: matrix-free on hexahedra, and assembled on tetrahedra.

use criterion::Criterion;
use dg_core::Operator;
use dg_core::prelude::*;

use super::by_hand::EulerByHand;
use super::equations::{Divergence, Euler, Gas, Laplace, Wave};
use crate::{assert_close, case, dot};

dg_form! {
    let g = sin(pi * x[0]) * cos(pi * x[1]) * cos(pi * x[2]);

    /// The data that give `Laplace` the solution g.
    form Load<D in 3> {
        test v: scalar;
        residual -3 * pi^2 * g * v * dx + g * (dot(grad(v), n) - 10 * degree^2 / h * v) * ds;
    }

    expression Solution<D in 3> { value g; }
    expression Bump<D in 3> { value product(sin(pi * x[i]) for i in 0..D); }
}

fn periodic_cubes() -> Space {
    Space::dg(&Grid::new(Shape::Hexahedron, &[16; 3]).periodic(&[0, 1, 2]).build().unwrap(), 4).unwrap()
}

/// Values without a pattern, so that jumps count.
fn rough(len: usize) -> Vec<f64> {
    (0..len).map(|index| (index as f64).sin()).collect()
}

pub fn euler_hex(criterion: &mut Criterion) {
    let set_up = || -> (Operator, Field, Field, Vec<f64>) {
        let space = periodic_cubes();
        let (operator, u) = (Euler.on(&space).unwrap(), Field::project(&space, Gas).unwrap());
        let (strong, direction) = (Divergence.on(&space).unwrap(), u.clone());
        let [mut residual, mut wanted] = [(); 2].map(|()| vec![0.0; operator.unknowns()]);
        operator.residual(u.values(), &mut residual).unwrap();
        strong.residual(u.values(), &mut wanted).unwrap();
        assert_close(&residual, &wanted, 1e-4);
        // The fluxes are homogeneous of degree 1, so J(u) u = R(u).
        operator.jacobian_product(u.values(), direction.values(), &mut wanted).unwrap();
        assert_close(&residual, &wanted, 1e-10);
        let jumpy =
            Vec::from_iter(u.values().iter().zip(rough(2_560_000)).map(|(u, noise)| u + 0.05 * noise));
        operator.residual(&jumpy, &mut residual).unwrap();
        EulerByHand.on(&space).unwrap().residual(&jumpy, &mut wanted).unwrap();
        assert_close(&residual, &wanted, 1e-10);
        (operator, u, direction, residual)
    };
    case(criterion, "euler_hex", set_up, |(operator, u, _, result)| {
        operator.residual(u.values(), result).unwrap()
    });
    let by_hand = || {
        let (_, u, _, residual) = set_up();
        (EulerByHand.on(&u.space()).unwrap(), u, residual)
    };
    case(criterion, "euler_hex_by_hand", by_hand, |(operator, u, result)| {
        operator.residual(u.values(), result).unwrap()
    });
    case(criterion, "euler_hex_jacobian_product", set_up, |(operator, u, direction, result)| {
        operator.jacobian_product(u.values(), direction.values(), result).unwrap();
    });
}

pub fn laplace_hex(criterion: &mut Criterion) {
    let set_up = || {
        let space = periodic_cubes();
        let (operator, u) = (Laplace.on(&space).unwrap(), Field::project(&space, Wave).unwrap());
        let mut product = vec![0.0; operator.unknowns()];
        operator.jacobian_product(u.values(), u.values(), &mut product).unwrap();
        assert_close(&[dot(u.values(), &product)], &[6.0 * std::f64::consts::PI.powi(2)], 1e-7);
        // A checkerboard of ±1 has only the penalty 4σ|F|, with σ = 10k²/h, on each of 3·16³ faces.
        let sign =
            |x: Point| if x.map(|x| (16.0 * x).floor()).coords.sum() % 2.0 == 0.0 { 1.0 } else { -1.0 };
        let board = Field::project(&space, Coefficient::from_fn(sign)).unwrap();
        operator.jacobian_product(u.values(), board.values(), &mut product).unwrap();
        assert_close(&[dot(board.values(), &product)], &[4.0 * 160.0 / 16.0 * 3.0 * 4096.0], 1e-10);
        assert_eq!(product.len(), 512_000);
        (operator, u, product)
    };
    case(criterion, "laplace_hex", set_up, |(operator, u, product)| {
        operator.jacobian_product(u.values(), u.values(), product).unwrap();
    });
}

pub fn poisson_assembly(criterion: &mut Criterion) {
    let set_up = || {
        let space = Space::dg(&Mesh::unit_box(Shape::Tetrahedron, 10).unwrap(), 3).unwrap();
        let (operator, u) = (Laplace.on(&space).unwrap(), Field::project(&space, Bump).unwrap());
        let (mut matrix, mut product) =
            (operator.jacobian(u.values()).unwrap(), vec![0.0; operator.unknowns()]);
        matrix.apply(u.values(), &mut product).unwrap();
        assert_close(&[dot(u.values(), &product)], &[3.0 / 8.0 * std::f64::consts::PI.powi(2)], 1e-4);
        let (noise, mut wanted) = (rough(120_000), product.clone());
        operator.assemble_jacobian(u.values(), &mut matrix).unwrap();
        matrix.apply(&noise, &mut product).unwrap();
        operator.jacobian_product(u.values(), &noise, &mut wanted).unwrap();
        assert_close(&product, &wanted, 1e-12);
        (operator, u, matrix)
    };
    case(criterion, "poisson_assembly", set_up, |(operator, u, matrix)| {
        operator.assemble_jacobian(u.values(), matrix).unwrap()
    });
}

pub fn poisson_solve(criterion: &mut Criterion) {
    let solve = || {
        let space = Space::dg(&Mesh::unit_box(Shape::Tetrahedron, 10).unwrap(), 3).unwrap();
        let operator = (Laplace + Load).on(&space).unwrap();
        let (mut u, newton) =
            (operator.zero(), Newton::default().linear_solver(LinearSolver::multigrid(1e-8)));
        (newton.solve(&operator, &mut u).unwrap(), u)
    };
    let check = || {
        let (report, u) = solve();
        assert!(report.residuals[report.iterations] <= 1e-8 * report.residuals[0]);
        assert!(u.l2_error(Solution).unwrap() < 2e-5);
    };
    case(criterion, "poisson_solve", check, |()| drop(solve()));
}
