use super::*;

fn both() -> [LinearSolver; 2] {
    [
        LinearSolver::krylov(Cg::default(), BlockJacobi::new),
        LinearSolver::krylov(Gmres::default().restart(10), BlockJacobi::new),
    ]
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn known_solutions_are_found_at_any_scale(a in any_matrix(true), exponent in -200..200) {
        for (solver, a) in both().iter().zip([definite(&a), dominant(&a)]) {
            let a = a.map(|_, _, value| value * 10f64.powi(exponent));
            let (exact, mut x) = (noisy_vector(a.rows()), vec![1.0; a.rows()]);
            let report = solver.solve(&a, &product(&a, &exact), &mut x).unwrap();
            prop_assert!(distance(&x, &exact) < 1e-8);
            prop_assert_eq!(report.residuals.len(), report.iterations + 1);
        }
    }

    #[test]
    fn block_jacobi_inverts_the_block_diagonal(a in any_matrix(true)) {
        let block_of = |row: usize| a.row_starts().partition_point(|&start| start <= row);
        let a = dominant(&a).map(|i, _, value| 1e18f64.powf(noise(i)) * value);
        let diagonal = a.map(|i, j, value| if block_of(i) == block_of(j) { value } else { 0.0 });
        let x = noisy_vector(a.rows());
        prop_assert!(distance(&product(&BlockJacobi::new(&a).unwrap(), &product(&diagonal, &x)), &x) < 1e-13);
    }
}

#[test]
fn there_is_one_iteration_for_each_distinct_eigenvalue() {
    let (a, b) = (dense(30, |i, j| if i == j { (1 + i % 4) as f64 } else { 0.0 }), noisy_vector(30));
    let inverse = Factorization::new(&a).unwrap();
    for (preconditioner, count) in [(None, 4), (Some(&inverse as &dyn LinearMap), 1)] {
        assert_eq!(Cg::default().solve(&a, preconditioner, &b, &mut [0.0; 30]).unwrap().iterations, count);
        assert_eq!(Gmres::default().solve(&a, preconditioner, &b, &mut [0.0; 30]).unwrap().iterations, count);
    }
}

#[test]
fn the_number_of_threads_changes_no_bit() {
    let (a, b) = (dirichlet(100_001, 0.0, 0.5), noisy_vector(100_001));
    for solver in both() {
        let solve = |threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            let mut x = vec![0.0; b.len()];
            (pool.install(|| solver.solve(&a, &b, &mut x)).unwrap(), x)
        };
        let serial = solve(1);
        assert!(distance(&product(&a, &serial.1), &b) < 1e-8);
        assert!(serial == solve(3));
    }
}

#[test]
fn running_out_of_iterations_keeps_the_progress() {
    let (a, b, mut x) = (dirichlet(100, 0.2, 0.1), noisy_vector(100), vec![0.0; 100]);
    let outcome = Gmres::default().restart(3).max_iterations(7).solve(&a, None, &b, &mut x);
    let Error::Solve { residuals, .. } = assert_fails(outcome, "max_iterations") else { panic!() };
    assert!(residuals.len() == 8 && residuals.is_sorted_by(|a, b| a > b));
    assert_eq!(Gmres::default().solve(&a, None, &b, &mut x).unwrap().residuals[0], residuals[7]);
}

#[test]
fn only_the_default_tolerance_yields_to_round_off() {
    let (a, mut x) = (periodic(10, 1e-8), vec![0.0; 100]);
    let b: Vec<f64> = (0..100).map(|i| 1.0 + noise(i)).collect();
    assert_fails(Cg::default().tolerance(1e-10).solve(&a, None, &b, &mut x), "round-off");
    Cg::default().solve(&a, None, &b, &mut x).unwrap();
    assert!(distance(&product(&a, &x), &b) < 1e-6);
}

#[test]
fn failures_name_their_cause() {
    let (b, zero) = (noisy_vector(16), [0.0; 16]);
    let (definite, indefinite) = (dirichlet(16, 0.0, 0.0), dirichlet(16, 0.0, -1.9));
    let cg = |a: &BlockMatrix, m: Option<&dyn LinearMap>| Cg::default().solve(a, m, &b, &mut zero.clone());
    assert_fails(cg(&indefinite, None), "indefinite");
    assert_fails(cg(&definite, Some(&dirichlet(16, 0.0, -5.0))), "preconditioner is not positive");
    assert_fails(cg(&definite, Some(&dirichlet(15, 0.0, 0.0))), "15 × 15");
    assert_fails(
        Cg::default().tolerance(f64::NAN).solve(&definite, None, &b, &mut zero.clone()),
        "tolerance",
    );

    // A cyclic shift brings e₁ back only after 16 products.
    let (shift, mut first) = (dense(16, |i, j| f64::from(i == (j + 1) % 16)), zero);
    first[0] = 1.0;
    let gmres = |a: &BlockMatrix, restart| {
        Gmres::default().restart(restart).solve(a, None, &first, &mut zero.clone())
    };
    assert_fails(gmres(&shift, 15), "stagnates");
    assert_eq!(gmres(&shift, usize::MAX).unwrap().iterations, 16);
    assert_fails(gmres(&shift, 0), "restart");
    assert_fails(gmres(&dense(16, |_, _| 0.0), 5), "broke down");
    assert_fails(BlockJacobi::new(&tridiagonal(6, |i, j| f64::from(i == j || i > 3))), "block 2");
}

#[test]
fn incompatible_data_and_nan_leave_a_finite_iterate() {
    let b: Vec<f64> = (0..100).map(|i| 1.0 + noise(i)).collect();
    for solver in both() {
        let mut x = vec![0.0; 100];
        assert_fails(solver.solve(&periodic(10, 0.0), &b, &mut x), "singular");
        assert!(max_norm(&x).is_finite());
    }
    let (a, spoiled, mut x) = (periodic(10, 1.0), periodic(10, f64::NAN), vec![1.0; 100]);
    assert_fails(Cg::default().solve(&a, Some(&spoiled), &b, &mut x), "not finite");
    assert_fails(Gmres::default().solve(&a, Some(&spoiled), &b, &mut x), "not finite");
    assert_fails(Gmres::default().solve(&spoiled, None, &b, &mut x), "NaN in row 0");
    assert_eq!(x, [1.0; 100]);
}
