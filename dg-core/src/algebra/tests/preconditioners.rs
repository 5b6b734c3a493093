use super::fronts::{grid, saddle_point};
use super::*;

/// The iterations that solve for a known solution.
#[track_caller]
fn iterations(solver: &LinearSolver, a: &BlockMatrix) -> usize {
    let (b, mut x) = (product(a, &noisy_vector(a.rows())), vec![0.0; a.rows()]);
    let report = solver.solve(a, &b, &mut x).unwrap();
    assert!(distance(&product(a, &x), &b) < 1e-6 * max_norm(&b) + f64::MIN_POSITIVE);
    report.iterations
}

fn ilu() -> LinearSolver {
    LinearSolver::krylov(Gmres::default(), BlockIlu::new)
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn minres_and_ilu_solve_any_pattern(a in any_matrix(true)) {
        iterations(&ilu(), &dominant(&a));
        let indefinite = definite(&a).map(|i, j, value| if i == j && i % 2 == 0 { -value } else { value });
        let positive = definite(&a);
        iterations(&LinearSolver::krylov(Minres::default(), move |_| BlockJacobi::new(&positive)), &indefinite);
    }
}

#[test]
fn ilu_follows_the_flow() {
    // The wind blows along +x and −y, so neither the numbering nor its reverse is downwind.
    let upwind = |i: usize, j: usize| j + 1 == i || j == i + 20;
    let advection = |diffusion: f64| {
        grid([20, 20, 1], |_| 3, |_, _| true).map(|i, j, _| match (i / 3 == j / 3, i == j) {
            (true, true) => 2.0 + 4.0 * diffusion,
            (true, false) => 0.01 * noise(i + 2 * j),
            _ => -f64::from(i % 3 == j % 3) * (f64::from(upwind(i / 3, j / 3)) + diffusion),
        })
    };
    assert_eq!(iterations(&ilu(), &advection(0.0)), 1);
    let a = advection(0.01);
    assert!(
        4 * iterations(&ilu(), &a)
            < iterations(&LinearSolver::krylov(Gmres::default(), BlockJacobi::new), &a)
    );
    assert_eq!(iterations(&ilu(), &dirichlet(100, 0.3, 0.0)), 1);
    assert_fails(BlockIlu::new(&saddle_point(3, 1.0)), "singular");
}

#[test]
fn minres_takes_three_steps_with_the_exact_schur_complement() {
    // diag(K, BK⁻¹Bᵀ)⁻¹ [K Bᵀ; B 0] has the eigenvalues 1 and (1 ± √5)/2.
    for viscosity in [1e-6, 1.0] {
        let (k, b) = (|i: usize| viscosity * (1.0 + i as f64), |p: usize, u: usize| noise(20 * p + u));
        let a = dense(30, |i, j| match (i.min(j), i.max(j)) {
            (u, ..20) => f64::from(i == j) * k(u),
            (u @ ..20, p) => b(p, u),
            _ => 0.0,
        });
        let m = dense(30, |i, j| match i.min(j) {
            ..20 => f64::from(i == j) * k(i),
            _ => (0..20).map(|u| b(i, u) * b(j, u) / k(u)).sum(),
        });
        let solver = LinearSolver::krylov(Minres::default().tolerance(1e-8), move |_| Factorization::new(&m));
        assert_eq!(iterations(&solver, &a), 3);
        assert_fails(
            Minres::default().solve(
                &a,
                Some(&a.map(|i, j, _| -f64::from(i == j))),
                &[1.0; 30],
                &mut [0.0; 30],
            ),
            "positive",
        );
    }
}

/// Bilinear or trilinear elements on a box with `side` vertices along each of `d` axes. The integrand is
/// Σ tensor(cell, [a, k, b, l]) ∂ₖvₐ ∂ₗu_b, and the first cell has a mass term that fixes the null space.
fn elements(d: usize, side: usize, fields: usize, tensor: impl Fn(usize, [usize; 4]) -> f64) -> BlockMatrix {
    let count = side.pow(d as u32);
    let cells = || (0..count).filter(|cell| (0..d).all(|k| cell / side.pow(k as u32) % side + 1 < side));
    let pairs = || (0..1usize << d).flat_map(|p| (0..1usize << d).map(move |q| (p, q)));
    let vertex = |cell: usize, corner: usize| {
        cell + (0..d).map(|k| (corner >> k & 1) * side.pow(k as u32)).sum::<usize>()
    };
    let mut pattern = vec![Vec::new(); count];
    cells().for_each(|cell| pairs().for_each(|(p, q)| pattern[vertex(cell, p)].push(vertex(cell, q))));
    let starts: Vec<usize> = (0..=count).map(|i| i * fields).collect();
    let mut matrix = BlockMatrix::new(starts.clone(), starts, pattern).unwrap();
    let integral = |p: usize, q: usize, k: usize, l: usize| -> f64 {
        let slope = |corner: usize, axis: usize| 2.0 * (corner >> axis & 1) as f64 - 1.0;
        let along = |axis: usize| match (axis == k, axis == l) {
            (true, true) => slope(p, axis) * slope(q, axis),
            (true, false) => slope(p, axis) / 2.0,
            (false, true) => slope(q, axis) / 2.0,
            (false, false) => 0.25 + slope(p, axis) * slope(q, axis) / 12.0,
        };
        (0..d).map(along).product()
    };
    for (cell, (p, q)) in cells().flat_map(|cell| pairs().map(move |pair| (cell, pair))) {
        let mut block = matrix.block_mut(vertex(cell, p), vertex(cell, q)).unwrap();
        for (a, b) in (0..fields * fields).map(|n| (n / fields, n % fields)) {
            let terms = (0..d * d).map(|n| tensor(cell, [a, n / d, b, n % d]) * integral(p, q, n / d, n % d));
            block[(a, b)] += terms.sum::<f64>() + f64::from(cell == 0 && p == q && a == b);
        }
    }
    matrix
}

fn multigrid(modes: Vec<Vec<f64>>) -> LinearSolver {
    LinearSolver::krylov(Cg::default().tolerance(1e-8), move |a| Multigrid::algebraic(a, &modes))
}

#[test]
fn multigrid_iterations_stay_flat() {
    let count = |name: &str, d: usize, side: usize| {
        let diffusion = |kappa: &dyn Fn(usize, usize) -> f64| {
            elements(d, side, 1, |cell, [_, k, _, l]| f64::from(k == l) * kappa(cell, k))
        };
        let is_black =
            |cell: usize| (0..d).map(|k| cell / side.pow(k as u32) % side * 5 / side).sum::<usize>() % 2 == 1;
        let (a, modes) = match name {
            "uniform" => (diffusion(&|_, _| 1.0), vec![]),
            "stretched" => (diffusion(&|_, k| if k == 1 { 1.0 } else { 1e-4 }), vec![]),
            "jumping" => (diffusion(&|cell, _| if is_black(cell) { 1e5 } else { 1.0 }), vec![]),
            "periodic volumes" => (periodic(side, 0.0), vec![]),
            _ => {
                let hooke = |_, [a, k, b, l]: [usize; 4]| {
                    f64::from(a == b && k == l)
                        + f64::from(a == l && k == b)
                        + 1.5 * f64::from(a == k && b == l)
                };
                let x = |i: usize, k: usize| (i / d / side.pow(k as u32) % side) as f64;
                let rigid = |i: usize, p: usize, q: usize| match p == q {
                    true => f64::from(i % d == p),
                    false => f64::from(i % d == p) * x(i, q) - f64::from(i % d == q) * x(i, p),
                };
                let a = elements(d, side, d, hooke);
                let mode = |(p, q)| (0..a.rows()).map(|i| rigid(i, p, q)).collect();
                let modes = (0..d).flat_map(|p| (0..=p).map(move |q| (p, q))).map(mode).collect();
                (a, modes)
            }
        };
        iterations(&multigrid(modes), &a)
    };
    for name in ["uniform", "stretched", "jumping", "periodic volumes", "elastic"] {
        for (d, sides) in [(2, [30, 120]), (3, [9, 18])] {
            if d == 3 && name == "periodic volumes" {
                continue;
            }
            let [coarse, fine] = sides.map(|side| count(name, d, side));
            assert!(fine <= 25 && fine <= coarse + 5, "{name} in {d}D: {coarse} and {fine} iterations");
        }
    }
}

#[test]
fn the_cycle_is_symmetric_and_the_same_on_any_number_of_threads() {
    let a = periodic(200, 1e-3);
    let (x, y): (_, Vec<f64>) = (noisy_vector(a.rows()), (0..a.rows()).map(|i| noise(3 * i)).collect());
    let cycles = |threads| {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
            let cycle = Multigrid::algebraic(&a, &[]).unwrap();
            (product(&cycle, &x), product(&cycle, &y))
        })
    };
    let (mx, my) = cycles(1);
    assert!((vector::dot(&mx, &y) - vector::dot(&my, &x)).abs() < 1e-12 * vector::dot(&mx, &x));
    assert!((mx, my) == cycles(3));
}

#[test]
fn a_borrowed_level_goes_on_top_of_a_cycle() {
    // Linear interpolation, for which PᵀAP is half the coarse matrix.
    let (a, coarse) = (dirichlet(1999, 0.0, 0.0), dirichlet(999, 0.0, 0.0).map(|_, _, value| value / 2.0));
    let pattern = (0..1999usize).map(|i| vec![i.saturating_sub(1) / 2, (i / 2).min(998)]);
    let p = BlockMatrix::new((0..=1999).collect(), (0..=999).collect(), pattern).unwrap();
    let p = p.map(|i, _, _| if i % 2 == 1 { 1.0 } else { 0.5 });
    let smoother = || Chebyshev::new(&a, BlockJacobi::new(&a).unwrap(), 2).unwrap();
    let below = || Multigrid::new(Factorization::new(&coarse).unwrap());
    let cycle = below().with_level(smoother(), &p, p.transpose()).unwrap();
    let report =
        Cg::default().solve(&a, Some(&cycle), &product(&a, &noisy_vector(1999)), &mut [0.0; 1999]).unwrap();
    assert!(report.iterations <= 10, "{report:?}");
    assert_fails(below().with_level(smoother(), &p, &p), "1999 × 999 restriction");
    assert_fails(Multigrid::algebraic(&a, &[vec![1.0; 3]]), "3 values");
    assert_fails(Multigrid::algebraic(&saddle_point(3, 1.0), &[]), "row 2");
    assert_fails(Multigrid::algebraic(&dirichlet(99, 0.0, -0.5), &[]), "indefinite");
}
