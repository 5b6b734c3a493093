use std::cell::Cell;

use super::*;

/// R(u) = Au + g(u) − b, where g gives its value and derivative for each unknown.
struct Semilinear {
    a: BlockMatrix,
    g: Box<dyn Fn(f64) -> (f64, f64)>,
    b: Vec<f64>,
    linear: bool,
    jacobians: Cell<usize>,
}

impl Semilinear {
    fn new(a: BlockMatrix, g: impl Fn(f64) -> (f64, f64) + 'static) -> Self {
        Self { b: vec![0.0; a.rows()], a, g: Box::new(g), linear: false, jacobians: Cell::new(0) }
    }

    fn linear(a: BlockMatrix) -> Self {
        Self { linear: true, ..Self::new(a, |_| (0.0, 0.0)) }
    }

    fn solved_by(self, u: &[f64]) -> Self {
        let b = product(&self.a, u).iter().zip(u).map(|(au, &u)| au + (self.g)(u).0).collect();
        Self { b, ..self }
    }
}

impl NonlinearSystem for Semilinear {
    fn size(&self) -> usize {
        self.b.len()
    }

    fn is_linear(&self) -> bool {
        self.linear
    }

    fn residual(&self, u: &[f64], r: &mut [f64]) -> Result<()> {
        self.a.apply(u, r)?;
        for i in 0..u.len() {
            r[i] += (self.g)(u[i]).0 - self.b[i];
            if r[i].is_nan() {
                return Err(Error::NotFinite(format!("g is NaN at node {i}")));
            }
        }
        Ok(())
    }

    fn new_matrix(&self) -> Result<BlockMatrix> {
        Ok(self.a.clone())
    }

    fn jacobian(&self, u: &[f64], matrix: &mut BlockMatrix) -> Result<()> {
        self.jacobians.set(self.jacobians.get() + 1);
        *matrix = self.a.map(|i, j, value| if i == j { value + (self.g)(u[i]).1 } else { value });
        Ok(())
    }
}

/// Solves g(u) = 0, and returns the last iterate too.
fn root(g: impl Fn(f64) -> (f64, f64) + 'static, guess: f64) -> (Result<NewtonReport>, f64) {
    let mut u = [guess];
    (Newton::default().solve_system(&Semilinear::new(dense(1, |_, _| 0.0), g), &mut u), u[0])
}

#[track_caller]
fn assert_root(g: impl Fn(f64) -> (f64, f64) + 'static, guess: f64, exact: f64, tolerance: f64) {
    let (outcome, u) = root(g, guess);
    assert!(outcome.is_ok() && (u - exact).abs() <= tolerance, "from {guess} to {u}: {outcome:?}");
}

fn solvers() -> [Newton; 3] {
    [
        LinearSolver::Direct,
        LinearSolver::krylov(Cg::default(), BlockJacobi::new),
        LinearSolver::krylov(Gmres::default(), BlockJacobi::new),
    ]
    .map(|solver| Newton::default().linear_solver(solver))
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn it_converges_in_any_units_from_any_distance(equation in -30..30, unknown in -30..30, offset in -17..2) {
        let (factor, unit) = (10f64.powi(equation), 10f64.powi(unknown));
        let a = dirichlet(20, 0.0, 0.0).map(|_, _, value| factor / unit * value);
        let cube = move |u: f64| (factor * (u / unit).powi(3), 3.0 * factor / unit * (u / unit).powi(2));
        let exact: Vec<f64> = (0..20).map(|i| unit * noise(i)).collect();
        let system = Semilinear::new(a, cube).solved_by(&exact);
        for newton in solvers() {
            let mut u: Vec<f64> = exact.iter().map(|u| u + unit * 10f64.powi(offset)).collect();
            let report = newton.solve_system(&system, &mut u).unwrap();
            prop_assert!(distance(&u, &exact) < 1e-13 * unit);
            prop_assert!(offset > -8 || report.iterations <= 1);
        }
    }
}

#[test]
fn convergence_is_quadratic() {
    let system =
        Semilinear::new(dirichlet(30, 0.3, 0.0), |u| (u.exp(), u.exp())).solved_by(&noisy_vector(30));
    let report = Newton::default().solve_system(&system, &mut [2.0; 30]).unwrap();
    let steps: Vec<_> = report.residuals.windows(2).filter(|pair| pair[0] < 1.0 && pair[1] > 1e-13).collect();
    assert!(steps.len() >= 2 && steps.iter().all(|pair| pair[1] < pair[0].powi(2)), "{report:?}");
    assert_eq!(system.jacobians.get(), report.iterations);
}

#[test]
fn the_line_search_tames_overshoots_and_inadmissible_states() {
    for guess in [1.5, -10.0, 1e4] {
        assert_root(|u| (u.atan(), 1.0 / (1.0 + u * u)), guess, 0.0, 1e-15);
    }
    assert_root(|u| (u.ln(), 1.0 / u), 100.0, 1.0, 1e-15);
}

#[test]
fn a_small_step_far_from_the_root_is_not_convergence() {
    assert_root(|u| ((u - 1.0).ln(), 1.0 / (u - 1.0)), 1.0 + 1e-14, 2.0, 1e-15);
    // From afar this looks like a line, and its bend like noise.
    assert_root(|u| (u + 1e-8 * (1e9 * u).tanh(), 1.0 + 10.0 / (1e9 * u).cosh().powi(2)), 2e-8, 0.0, 1e-22);
}

#[test]
fn round_off_may_floor_the_residual_at_a_zero_solution() {
    for guess in [0.0, 1e-20, 1e-9, 0.5] {
        assert_root(|u| ((0.1 + u + 0.2) - 0.3 + 1e-17, 1.0), guess, 0.0, 1e-15);
        assert_root(|u| ((1.0 + u).powi(2) - 1.0 + 3e-17, 2.0 + 2.0 * u), guess, 0.0, 1e-15);
    }
}

#[test]
fn round_off_may_floor_an_ill_conditioned_system() {
    let exact = noisy_vector(100);
    let system =
        Semilinear::new(periodic(10, 1e-10), |u| (1e-10 * u.powi(3), 3e-10 * u * u)).solved_by(&exact);
    let mut u = [1.0; 100];
    Newton::default().solve_system(&system, &mut u).unwrap();
    assert!(distance(&u, &exact) < 1e-5);
}

#[test]
fn a_linear_system_takes_one_jacobian() {
    for newton in solvers() {
        for exact in [noisy_vector(40), vec![0.0; 40]] {
            for mut u in [vec![0.0; 40], vec![3.0; 40], exact.clone()] {
                let system = Semilinear::linear(dirichlet(40, 0.0, 0.1)).solved_by(&exact);
                let report = newton.solve_system(&system, &mut u).unwrap();
                assert!(distance(&u, &exact) < 1e-8);
                assert_eq!(system.jacobians.get(), 1);
                assert!(report.iterations == 1 || max_norm(&exact) == 0.0, "{report:?}");
            }
        }
    }
    let singular = Semilinear::linear(periodic(5, 0.0));
    assert_fails(Newton::default().solve_system(&singular, &mut [0.0; 25]), "singular");
}

#[test]
fn failures_keep_the_history_and_the_last_good_state() {
    let (outcome, u) = root(|u| (u * u + 1.0, 2.0 * u), 3.0);
    let Error::Solve { residuals, .. } = assert_fails(outcome, "Newton") else { panic!() };
    assert!(residuals.is_sorted_by(|a, b| a > b) && residuals.last() == Some(&(u * u + 1.0)));

    let (outcome, u) = root(|u| (1.0 + u + u.powf(1.5), 1.0 + 1.5 * u.sqrt()), 0.0);
    assert!(matches!(assert_fails(outcome, "NaN at node 0"), Error::Solve { .. }) && u == 0.0);
    assert!(matches!(root(|u| (u.ln(), 1.0 / u), -1.0).0, Err(Error::NotFinite(_))));
    assert_fails(root(|u| (u - 1.0, -1.0), 0.0).0, "Jacobian is wrong");
    assert_fails(root(|u| (u + u.signum(), 1.0), 1.0).0, "no step");
    assert_fails(root(|u| (u.exp(), u.exp()), 0.0).0, "max_iterations");
    let system = Semilinear::linear(periodic(3, 1.0));
    assert_fails(Newton::default().solve_system(&system, &mut [0.0]), "9 unknowns");
}
