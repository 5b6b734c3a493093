//! Forms written inline: matrix-free on hexahedra, and assembled on tetrahedra.

use criterion::Criterion;
use dg_core::Operator;
use dg_core::prelude::*;

use crate::{assert_close, case, dot};

dg_form! {
    fn pressure(U) {
        let [rho, ..m, E] = U;
        0.4 * (E - 0.5 * dot(m, m / rho))
    }

    fn flux(U, direction) {
        let [rho, ..m, E] = U;
        let speed = dot(m / rho, direction);
        [dot(m, direction), ..m * speed + pressure(U) * direction, (E + pressure(U)) * speed]
    }

    fn wave_speed(U) {
        let [rho, ..m, E] = U;
        abs(dot(m / rho, n)) + sqrt(1.4 * pressure(U) / rho)
    }

    form Euler<D in 3> {
        unknown U: (scalar, vector, scalar);
        test V;

        let alpha = max(wave_speed(U)('+'), wave_speed(U)('-'));
        residual -sum(dot(flux(U, I[i]), grad(V)[.., i]) for i in 0..D) * dx
            + dot(avg(flux(U, n)) + alpha / 2 * jump(U), jump(V)) * dS;
    }

    let wave = sin(2 * pi * sum(x));

    expression Gas<D in 3> { value [1 + wave / 10, 1 - wave / 5, wave / 4, 1, 5 + wave]; }

    /// What the residual of `Euler` tends to.
    form Divergence<D in 3> {
        unknown U: (scalar, vector, scalar);
        test V;
        residual dot(div(transpose([flux(U, I[i]) for i in 0..D])), V) * dx;
    }

    form Laplace<D in 3> {
        unknown u: scalar;
        test v;

        let sigma = 10 * degree^2 / h;
        residual dot(grad(u), grad(v)) * dx
            + (sigma * jump(u) * jump(v) - dot(avg(grad(u)), n) * jump(v) - jump(u) * dot(avg(grad(v)), n)) * dF;
    }

    let g = sin(pi * x[0]) * cos(pi * x[1]) * cos(pi * x[2]);

    /// The data that give `Laplace` the solution g.
    form Load<D in 3> {
        test v: scalar;
        residual -3 * pi^2 * g * v * dx + g * (dot(grad(v), n) - 10 * degree^2 / h * v) * ds;
    }

    expression Solution<D in 3> { value g; }
    expression Wave<D in 3> { value wave; }
    expression Bump<D in 3> { value product(sin(pi * x[i]) for i in 0..D); }
}

fn periodic_cubes() -> Space {
    Space::dg(&Grid::new(Shape::Hexahedron, &[16; 3]).periodic(&[0, 1, 2]).build().unwrap(), 4).unwrap()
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
        (operator, u, direction, residual)
    };
    case(criterion, "euler_hex", set_up, |(operator, u, _, result)| {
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
        let (matrix, mut product) = (operator.jacobian(u.values()).unwrap(), vec![0.0; operator.unknowns()]);
        matrix.apply(u.values(), &mut product).unwrap();
        assert_close(&[dot(u.values(), &product)], &[3.0 / 8.0 * std::f64::consts::PI.powi(2)], 1e-4);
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
            (operator.zero(), Newton::default().linear_solver(LinearSolver::Multigrid { tolerance: 1e-8 }));
        (newton.solve(&operator, &mut u).unwrap(), u)
    };
    let check = || {
        let (report, u) = solve();
        assert!(report.residuals[report.iterations] <= 1e-8 * report.residuals[0]);
        assert!(u.l2_error(Solution).unwrap() < 2e-5);
    };
    case(criterion, "poisson_solve", check, |()| drop(solve()));
}
