use super::*;

/// The error in a solve whose solution has the given size in each unknown, relative to that size.
fn error(a: &BlockMatrix, inverse: &Factorization, size: impl Fn(usize) -> f64) -> f64 {
    let exact: Vec<f64> = (0..a.rows()).map(|i| size(i) * noise(i)).collect();
    let x = product(inverse, &product(a, &exact));
    distance(&x.iter().enumerate().map(|(i, x)| x / size(i)).collect::<Vec<_>>(), &noisy_vector(x.len()))
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn cholesky_solves_in_any_units(a in any_matrix(true), seed in 0..1000usize) {
        let unit = |i: usize| 1e18f64.powf(noise(seed + i));
        let a = definite(&a).map(|i, j, value| unit(i) * value * unit(j));
        let inverse = Factorization::new(&a).unwrap();
        prop_assert!(inverse.is_cholesky());
        prop_assert!(error(&a, &inverse, |i| 1.0 / unit(i)) < 1e-13);
    }

    #[test]
    fn lu_solves_in_any_units(a in any_matrix(true), seed in 0..1000usize) {
        let unit = |i: usize| 1e18f64.powf(noise(seed + i));
        let a = dominant(&a).map(|i, j, value| unit(i + 100) * value * unit(j));
        prop_assert!(error(&a, &Factorization::lu(&a).unwrap(), |i| 1.0 / unit(i)) < 1e-12);
    }

    #[test]
    fn dependent_rows_are_singular(size in 2..80usize, seed in 0..1000usize) {
        let entry = |i: usize, j: usize| noise(seed + 100 * i + j);
        let a = dense(size, |i, j| if i > 0 { entry(i, j) } else { 0.3 * entry(1, j) + entry(size - 1, j) });
        assert_fails(Factorization::new(&a), "singular");
    }

    /// Patterns with empty rows, empty columns and unequal partitions included.
    #[test]
    fn any_matrix_is_solved_or_refused(a in any_matrix(false)) {
        let size = a.rows().min(a.columns());
        let cut = |starts: &[usize]| starts.iter().map(|&start| start.min(size)).collect();
        let pattern = (0..a.row_starts().len() - 1).map(|i| a.pattern.row(i).map(|(j, _)| j).collect());
        let square = BlockMatrix::new(cut(a.row_starts()), cut(a.column_starts()), pattern).unwrap();
        let square = square.map(|i, j, _| a.entry(i, j));
        match Factorization::new(&square) {
            Ok(inverse) => prop_assert!(error(&square, &inverse, |_| 1.0) < 1e-8),
            failure => drop(assert_fails(failure, "singular")),
        }
    }
}

#[test]
fn a_saddle_point_solves_at_any_viscosity() {
    for viscosity in [1e-18, 1.0, 200e9] {
        let divergence = |p: usize, u: usize| f64::from(u == 2 * p) - 0.7 * f64::from(u == 2 * p + 1);
        let laplacian = dirichlet(40, 0.0, 0.0);
        let a = dense(60, |i, j| match (i < 40, j < 40) {
            (true, true) => viscosity * laplacian.entry(i, j),
            (true, false) => divergence(j - 40, i),
            (false, true) => divergence(i - 40, j),
            (false, false) => 0.0,
        });
        let inverse = Factorization::new(&a).unwrap();
        assert!(error(&a, &inverse, |i| if i < 40 { 1.0 } else { viscosity }) < 1e-12);
    }
}

#[test]
fn the_equations_of_two_regions_may_have_different_units() {
    let unit = |i: usize| if i < 200 { 1e18 } else { 1.0 };
    let a = dirichlet(400, 0.01, 0.0).map(|i, _, value| unit(i) * value);
    assert!(error(&a, &Factorization::new(&a).unwrap(), |_| 1.0) < 1e-11);
}

#[test]
fn a_defective_zero_eigenvalue_is_singular() {
    // With every other equation negated, the left null vector is orthogonal to the right one.
    let a = periodic(10, 0.0).map(|i, _, value| if i % 2 == 0 { value } else { -value });
    assert_fails(Factorization::new(&a), "singular");
}

#[test]
fn a_null_space_is_an_error_at_any_scale() {
    for (side, scale) in [(3, 1.0), (10, 1e-18), (30, 200e9), (100, 0.1)] {
        let a = periodic(side, 0.0).map(|_, _, value| scale * value);
        assert_fails(Factorization::new(&a), "no boundary condition");
        assert_fails(Factorization::lu(&a), "singular");
        assert_fails(Factorization::cholesky(&a), "singular");
    }
    for size in [1, 5, 200] {
        assert_fails(Factorization::new(&dense(size, |_, _| 0.0)), "singular");
    }
}

#[test]
fn ill_conditioned_systems_solve() {
    // The eigenvalues run from the shift to about 8.
    let a = periodic(30, 8e-12);
    for inverse in [Factorization::cholesky(&a).unwrap(), Factorization::lu(&a).unwrap()] {
        assert!((3e11..3e12).contains(&inverse.condition()), "{inverse:?}");
        assert!(error(&a, &inverse, |_| 1.0) < 1e-4);
    }
}

#[test]
fn refactoring_follows_the_values_and_the_pattern() {
    let mut inverse = Factorization::new(&dirichlet(50, 0.0, 0.0)).unwrap();
    let cases = [(50, 0.0, 1.0, true), (50, 0.0, -0.5, false), (50, 0.3, 0.0, false), (31, 0.0, 0.0, true)];
    for (size, wind, shift, is_definite) in cases {
        let a = dirichlet(size, wind, shift);
        inverse = inverse.refactor(&a).unwrap();
        assert_eq!(inverse.is_cholesky(), is_definite);
        assert_eq!(Factorization::cholesky(&a).is_ok(), is_definite);
        assert!(error(&a, &inverse, |_| 1.0) < 1e-12);
    }
}

#[test]
fn bad_input_is_located() {
    let a = dirichlet(6, 0.0, 0.0);
    let spoiled = a.map(|i, j, value| if (i, j) == (3, 2) { f64::NAN } else { value });
    assert!(matches!(assert_fails(Factorization::new(&spoiled), "NaN in row 3"), Error::NotFinite(_)));
    let mut x = [1.0; 6];
    assert_fails(LinearSolver::Direct.solve(&a, &[0.0, f64::INFINITY, 0.0, 0.0, 0.0, 0.0], &mut x), "row 1");
    assert_fails(LinearSolver::Direct.solve(&a, &[f64::MAX; 6], &mut x), "the solution");
    assert_eq!(x, [1.0; 6]);
    let wide = BlockMatrix::new(vec![0, 1], vec![0, 2], [vec![0]]).unwrap();
    assert_fails(Factorization::new(&wide), "1 equations for 2 unknowns");
}
